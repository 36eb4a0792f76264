//! The tagged heap over real memory, with a lock, and with mappings for large blocks.

use super::kernel::{abort, grow_break, map_pages, unmap_pages};
use super::{Global, policy};
use crate::tagged::{Store, Tagged};
use crate::{PAGE, Terms};
use core::ffi::c_int;
use core::ptr;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

unsafe extern "C" {
    safe fn sched_yield() -> c_int;
    safe fn pthread_atfork(prepare: extern "C" fn(), parent: extern "C" fn(), child: extern "C" fn()) -> c_int;
}

const BREAK_STEP: u64 = 128 << 10;
const MAPPED_FROM: u64 = 256 << 10;
/// The heap of a spec that allows no `brk`.
const MAPPED_HEAP: u64 = 256 << 20;
/// A mapped block follows the start and the length of its mapping.
const MAPPED_HEADER: u64 = 16;

#[used]
#[unsafe(link_section = ".terms")]
static TERMS: Terms = Terms::LIBC;
static IS_LOCKED: AtomicBool = AtomicBool::new(false);
static HEAP: Global<Option<General>> = Global::new(None);

pub enum Source {
    Break,
    /// A function that works like `sbrk`.
    Supplied(extern "C" fn(isize) -> isize),
    Region {
        top: u64,
        end: u64,
    },
}

pub struct General {
    tagged: Tagged<Source>,
    pub terms: Terms,
    maps: bool,
}

impl Store for Source {
    fn grow(&mut self, by: u64) -> Option<u64> {
        match self {
            Self::Break => grow_break(by),
            Self::Supplied(grow) => Some(grow(by as isize) as u64).filter(|&old| old != u64::MAX),
            Self::Region { top, end } if by <= *end - *top => Some(core::mem::replace(top, *top + by)),
            Self::Region { .. } => None,
        }
    }

    fn load(&self, at: u64) -> u32 {
        // SAFETY: the engine names only its own fields, which are aligned.
        unsafe { *(at as *const u32) }
    }

    fn store(&mut self, at: u64, field: u32) {
        // SAFETY: the engine puts fields only in memory that it has taken, outside every live payload.
        unsafe { *(at as *mut u32) = field }
    }

    fn copy(&mut self, from: u64, to: u64, length: u64) {
        // SAFETY: the ranges lie in two payloads that the call in progress owns.
        unsafe { ptr::copy_nonoverlapping(from as *const u8, to as *mut u8, length as usize) }
    }
}

pub fn terms() -> Terms {
    // SAFETY: the static is valid and aligned. The read is volatile because its bytes are replaced after compilation.
    unsafe { ptr::read_volatile(&raw const TERMS) }
}

extern "C" fn lock() {
    while IS_LOCKED.swap(true, Acquire) {
        sched_yield();
    }
}

extern "C" fn unlock() {
    IS_LOCKED.store(false, Release);
}

/// Does some work on the one heap of the process. Unless [`restart`] has said otherwise, that is the kernel's.
pub fn with_heap<R>(work: impl FnOnce(&mut General) -> R) -> R {
    let is_shared = enter();
    // SAFETY: the lock is held, or else the terms allow only one thread. No work comes here again.
    let result = work(unsafe { &mut *HEAP.get() }.get_or_insert_with(General::over_kernel));
    if is_shared {
        unlock();
    }
    result
}

/// Gives whether it has taken the lock.
fn enter() -> bool {
    static GUARDS_FORKS: AtomicBool = AtomicBool::new(false);
    // SAFETY: as in `terms`.
    if !unsafe { ptr::read_volatile(&raw const TERMS.threads) } {
        return false;
    }
    // Before the lock is taken, since it may allocate.
    if !GUARDS_FORKS.load(Relaxed) && !GUARDS_FORKS.swap(true, Relaxed) {
        pthread_atfork(lock, unlock, unlock);
    }
    lock();
    true
}

/// Forgets every block.
pub fn restart(source: Source) {
    // SAFETY: an init function runs while no other call does.
    unsafe { *HEAP.get() = Some(General::new(source, 0, false)) };
}

impl General {
    fn new(source: Source, step: u64, maps: bool) -> Self {
        Self { tagged: Tagged::new(source, policy().alignment, step), terms: terms(), maps }
    }

    #[cold]
    fn over_kernel() -> Self {
        let terms = terms();
        let mut source = Source::Break;
        if !terms.may_move_break {
            source = Source::Region { top: 0, end: 0 };
        }
        Self::new(source, BREAK_STEP, terms.may_map && !terms.checks_frees)
    }

    /// `alignment` is a power of two.
    pub fn allocate(&mut self, size: u64, alignment: u64, clears: bool) -> Option<u64> {
        if size == 0 && self.terms.zero_size_is_null {
            return None;
        }
        if let Source::Region { end: 0, .. } = self.tagged.store {
            let top = map_pages(MAPPED_HEAP, false)?;
            self.tagged.store = Source::Region { top, end: top + MAPPED_HEAP };
        }
        let is_large = self.maps && size >= MAPPED_FROM;
        if !is_large && let Some(block) = self.tagged.allocate_aligned(size, alignment) {
            if clears || self.terms.zero_fill {
                // SAFETY: the range is the payload just allocated.
                unsafe { ptr::write_bytes(block as *mut u8, 0, size as usize) };
            }
            return Some(block);
        }
        if self.maps { map_block(size, alignment.max(policy().alignment).max(MAPPED_HEADER)) } else { None }
    }

    /// Gives whether the block was a live one, as far as the terms have that checked.
    pub fn release(&mut self, block: u64) -> bool {
        if self.terms.checks_frees && !self.tagged.is_live(block) {
            return if self.terms.aborts { abort() } else { false };
        }
        if self.tagged.holds(block) {
            self.tagged.release(block);
        } else if block != 0 {
            let [start, length] = mapping_of(block);
            unmap_pages(start, length);
        }
        true
    }

    pub fn resize(&mut self, block: u64, size: u64) -> Option<u64> {
        if block == 0 {
            return self.allocate(size, 1, false);
        }
        if size == 0 {
            if policy().zero_frees() {
                self.release(block);
            }
            return None;
        }
        let room = self.usable_size(block);
        let is_mapped = !self.tagged.holds(block);
        if is_mapped && (room / 2..=room).contains(&size) {
            return Some(block);
        }
        if !is_mapped && let Some(resized) = self.resize_on_heap(block, size) {
            return Some(resized);
        }
        // Spare room keeps a mapping that grows in small steps from being copied at each.
        let wanted = if is_mapped && size > room { size.max(room + room / 2) } else { size };
        let moved = self.allocate(wanted, 1, false).or_else(|| self.allocate(size, 1, false))?;
        self.tagged.store.copy(block, moved, room.min(size));
        self.release(block);
        Some(moved)
    }

    pub fn usable_size(&self, block: u64) -> u64 {
        if self.tagged.holds(block) {
            return self.tagged.usable_size(block);
        }
        if block == 0 {
            return 0;
        }
        let [start, length] = mapping_of(block);
        start + length - block
    }

    pub fn is_sound(&self) -> bool {
        self.tagged.is_sound()
    }

    fn resize_on_heap(&mut self, block: u64, size: u64) -> Option<u64> {
        if self.maps && size >= MAPPED_FROM { None } else { self.tagged.resize(block, size) }
    }
}

fn map_block(size: u64, alignment: u64) -> Option<u64> {
    let length = size.max(1).checked_add(alignment)?.checked_next_multiple_of(PAGE)?;
    let start = map_pages(length, false)?;
    let block = (start + MAPPED_HEADER).next_multiple_of(alignment);
    // SAFETY: the header lies in the new mapping, in front of the block.
    unsafe { *((block - MAPPED_HEADER) as *mut [u64; 2]) = [start, length] };
    Some(block)
}

fn mapping_of(block: u64) -> [u64; 2] {
    // SAFETY: a live block that is not on the heap came from `map_block`.
    unsafe { *((block - MAPPED_HEADER) as *const [u64; 2]) }
}
