//! libc's interface, under its own names and under the malloc lab's. The lab's also serve a spec that states its own.

use super::general::{Source, restart, terms, with_heap};
use core::ffi::{c_int, c_void};

type Pointer = *mut c_void;

unsafe extern "C" {
    safe fn __errno_location() -> *mut c_int;
    /// The spec's under brkcheck, and the host's anywhere else.
    safe fn getpagesize() -> c_int;
    /// The heap that brkcheck's driver supplies, and the one that the lab's does.
    safe fn recorder_grow(by: isize) -> isize;
    safe fn mem_sbrk(by: isize) -> isize;
}

// A program may have either of them, or neither.
#[cfg(standalone)]
core::arch::global_asm!(".weak recorder_grow", ".weak mem_sbrk");

fn supplied() -> Source {
    for grow in [recorder_grow as extern "C" fn(isize) -> isize, mem_sbrk] {
        // The compiler would take a function's address never to be null.
        if core::hint::black_box(grow as usize) != 0 {
            return Source::Supplied(grow);
        }
    }
    Source::Break
}

const ENOMEM: c_int = 12;
const EINVAL: c_int = 22;

fn failure(errno: c_int) -> Pointer {
    // SAFETY: the address is that of this thread's `errno`.
    unsafe { *__errno_location() = errno };
    core::ptr::null_mut()
}

fn pointer(block: Option<u64>, size: u64) -> Pointer {
    match block {
        None if size > 0 => failure(ENOMEM),
        _ => block.unwrap_or(0) as Pointer,
    }
}

#[inline(never)]
fn allocate(size: u64, alignment: u64, clears: bool) -> Pointer {
    if !alignment.is_power_of_two() {
        return failure(EINVAL);
    }
    pointer(with_heap(|heap| heap.allocate(size, alignment, clears)), size)
}

under_each_name!(malloc, mm_malloc: fn(size: u64) -> Pointer {
    allocate(size, 1, false)
});

under_each_name!(calloc, mm_calloc: fn(count: u64, size: u64) -> Pointer {
    allocate(count.saturating_mul(size), 1, true)
});

under_each_name!(realloc, mm_realloc: fn(block: Pointer, size: u64) -> Pointer {
    pointer(with_heap(|heap| heap.resize(block as u64, size)), size)
});

under_each_name!(free, mm_free: fn(block: Pointer) -> c_int {
    if with_heap(|heap| heap.release(block as u64)) { 0 } else { -1 }
});

under_each_name!(memalign, aligned_alloc, mm_memalign, mm_aligned_alloc: fn(alignment: u64, size: u64) -> Pointer {
    allocate(size, alignment, false)
});

under_each_name!(posix_memalign, mm_posix_memalign: fn(place: &mut Pointer, alignment: u64, size: u64) -> c_int {
    if !alignment.is_power_of_two() || alignment < size_of::<Pointer>() as u64 {
        return EINVAL;
    }
    let block = allocate(size, alignment, false);
    if block.is_null() && size > 0 {
        return ENOMEM;
    }
    *place = block;
    0
});

under_each_name!(valloc, mm_valloc: fn(size: u64) -> Pointer {
    allocate(size, getpagesize() as u64, false)
});

under_each_name!(pvalloc, mm_pvalloc: fn(size: u64) -> Pointer {
    let page = getpagesize() as u64;
    allocate(size.checked_next_multiple_of(page).unwrap_or(u64::MAX), page, false)
});

under_each_name!(malloc_usable_size, mm_usable_size: fn(block: Pointer) -> u64 {
    with_heap(|heap| heap.usable_size(block as u64))
});

under_each_name!(mm_init: fn(start: u64, size: u64) -> c_int {
    restart(if terms().is_given_region { Source::Region { top: start, end: start + size } } else { supplied() });
    terms().init_result.into()
});

under_each_name!(mm_checkheap: fn() -> c_int {
    with_heap(|heap| heap.is_sound() == heap.terms.check_result).into()
});
