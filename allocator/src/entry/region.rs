//! The mymalloc interface. `setupHeap` runs before any other thread calls in.

use super::kernel::{StaticTable, grow_break};
use super::{Global, policy};
use crate::Locking;
use crate::region::{Locks, Node, Pool, Region, write_words};
use core::ffi::{c_char, c_int, c_uint, c_void};
use core::fmt::{self, Write};
use core::sync::atomic::{AtomicI32, Ordering::SeqCst};

unsafe extern "C" {
    safe fn exit(status: c_int) -> !;
    fn printf(format: *const c_char, ...) -> c_int;
    fn sem_init(semaphore: *mut Semaphore, shared: c_int, value: c_uint) -> c_int;
    fn sem_wait(semaphore: *mut Semaphore) -> c_int;
    fn sem_post(semaphore: *mut Semaphore) -> c_int;
}

/// Room for a `sem_t`.
type Semaphore = [u64; 4];

const NODES: usize = 1 << 20;
const LOCKS: usize = 64;

struct State {
    base: u64,
    locking: Locking,
    region: Region<&'static [Node], StaticTable>,
}

/// A POSIX semaphore for each group of nodes.
struct Semaphores([Global<Semaphore>; LOCKS]);

static STATE: Global<Option<State>> = Global::new(None);
static SEMAPHORES: Semaphores = Semaphores([const { Global::new([0; 4]) }; LOCKS]);
static CALLS_IN_PROGRESS: AtomicI32 = AtomicI32::new(0);

#[cfg_attr(standalone, unsafe(no_mangle))]
static memOpIntegrity: AtomicI32 = AtomicI32::new(1);

impl Locks for Semaphores {
    fn with<R>(&self, node: u32, work: impl FnOnce() -> R) -> R {
        let semaphore = self.0[node as usize % LOCKS].get();
        // SAFETY: `setupHeap` initialised it. Only a signal makes the wait fail.
        while unsafe { sem_wait(semaphore) } != 0 {}
        let result = work();
        // SAFETY: as above.
        unsafe { sem_post(semaphore) };
        result
    }
}

/// C's `stdout`, so that our lines keep their order among the program's.
struct Stdout;

impl Write for Stdout {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: the precision bounds the read to the string.
        let written = unsafe { printf(c"%.*s".as_ptr(), text.len() as c_int, text.as_ptr()) };
        if written < 0 { Err(fmt::Error) } else { Ok(()) }
    }
}

fn state() -> Option<&'static State> {
    // SAFETY: after setup only the buddy engine is borrowed mutably, and it serves one thread.
    unsafe { (*STATE.get()).as_ref() }
}

/// The buddy engine, if it has been set up.
fn pool() -> Option<&'static mut Pool<StaticTable>> {
    // SAFETY: this is reached only under a buddy policy, which serves one thread.
    match unsafe { &mut (*STATE.get()).as_mut()?.region } {
        Region::Buddy(pool) => Some(pool),
        Region::Linear(_) => None,
    }
}

/// Gives the address of a new block.
fn allocate(size: c_int) -> Option<u64> {
    let &State { base, locking, ref region } = state()?;
    let offset = match region {
        Region::Linear(list) if locking == Locking::Partition => operation(locking, || list.malloc(size, &SEMAPHORES)),
        Region::Linear(list) => operation(locking, || list.malloc(size, &())),
        Region::Buddy(_) => pool()?.malloc(size),
    };
    Some(base + offset?)
}

/// Runs one call inside the race detector, and inside the lock if there is a single one.
fn operation<R>(locking: Locking, work: impl FnOnce() -> R) -> R {
    let detected = || {
        memOpStart();
        let result = work();
        memOpEnd();
        result
    };
    if locking == Locking::Global { SEMAPHORES.with(0, detected) } else { detected() }
}

/// The lab's printers return nothing, so a closed output has nobody to tell.
fn print(write: impl FnOnce(&State, &mut Stdout) -> fmt::Result) {
    if let Some(state) = state() {
        let _ = write(state, &mut Stdout);
    }
}

#[cfg_attr(standalone, unsafe(no_mangle))]
unsafe extern "C" fn setupHeap(size: c_int, min: c_int, max: c_int) -> c_int {
    // SAFETY: all zeroes is a valid `Node`.
    static STORE: [Node; NODES] = unsafe { core::mem::zeroed() };
    if state().is_some() {
        return 0;
    }
    // SAFETY: there is no state yet, so no other table is in use.
    let table = unsafe { StaticTable::new() };
    let Some(region) = Region::new(&policy(), [size, min, max], &STORE[..], table) else {
        return 0;
    };
    let Some(base) = grow_break(size as u64) else {
        let _ = writeln!(Stdout, "Cannot set break! Behavior undefined!");
        return 0;
    };
    // SAFETY: no other thread has called in yet.
    unsafe {
        for semaphore in &SEMAPHORES.0 {
            sem_init(semaphore.get(), 0, 1);
        }
        *STATE.get() = Some(State { base, locking: policy().locking, region });
    }
    1
}

#[cfg_attr(standalone, unsafe(no_mangle))]
unsafe extern "C" fn mymalloc(size: c_int) -> *mut c_void {
    allocate(size).unwrap_or(0) as *mut c_void
}

#[cfg_attr(standalone, unsafe(no_mangle))]
unsafe extern "C" fn myfree(block: *mut c_void, size: c_int) {
    let Some(&State { base, locking, ref region }) = state() else { return };
    let offset = (block as u64).wrapping_sub(base);
    if let Region::Linear(list) = region {
        let found = operation(locking, || list.free(offset));
        if !found {
            // SAFETY: the format takes one pointer.
            unsafe { printf(c"MyFree(%p) failed! Exiting.\n".as_ptr(), block) };
            exit(1);
        }
    } else if let Some(pool) = pool() {
        pool.free(offset, size);
    }
}

#[cfg_attr(standalone, unsafe(no_mangle))]
extern "C" fn printHeapMetaInfo() {
    print(|state, out| state.region.write_layout(state.base, out));
}

#[cfg_attr(standalone, unsafe(no_mangle))]
extern "C" fn printHeapStatistic() {
    print(|state, out| state.region.write_statistics(out));
}

#[cfg_attr(standalone, unsafe(no_mangle))]
extern "C" fn printHeap() {
    print(|state, out| {
        // SAFETY: the region's `total` bytes lie below the break.
        let word = |index: u32| unsafe { (state.base as *const i32).add(index as usize).read_unaligned() };
        write_words((0..state.region.total() / 4).map(word), out)
    });
}

#[cfg_attr(standalone, unsafe(no_mangle))]
extern "C" fn memOpStart() {
    CALLS_IN_PROGRESS.fetch_add(1, SeqCst);
}

#[cfg_attr(standalone, unsafe(no_mangle))]
extern "C" fn memOpEnd() {
    if CALLS_IN_PROGRESS.fetch_sub(1, SeqCst) > 1 {
        memOpIntegrity.store(0, SeqCst);
    }
}
