//! The osmem and smalloc interfaces. As their handouts allow, they serve one thread.

use super::kernel::{Kernel, StaticTable};
use super::{Global, policy};
use crate::heap::Heap;
use core::ffi::c_void;

type Pointer = *mut c_void;

fn heap() -> &'static mut Heap<Kernel, StaticTable> {
    static HEAP: Global<Option<Heap<Kernel, StaticTable>>> = Global::new(None);
    // SAFETY: calls neither overlap nor nest, and the table is made once.
    unsafe { (*HEAP.get()).get_or_insert_with(|| Heap::new(policy(), Kernel::new(&policy()), StaticTable::new())) }
}

fn pointer(payload: Option<u64>) -> Pointer {
    payload.unwrap_or(0) as Pointer
}

#[unsafe(no_mangle)]
unsafe extern "C" fn os_malloc(size: u64) -> Pointer {
    pointer(heap().malloc(size))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn os_calloc(count: u64, size: u64) -> Pointer {
    pointer(heap().calloc(count, size))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn os_realloc(block: Pointer, size: u64) -> Pointer {
    pointer(heap().realloc(block as u64, size))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn os_free(block: Pointer) {
    heap().free(block as u64);
}

under_each_name!(smalloc, _Z7smallocm: fn(size: u64) -> Pointer {
    pointer(heap().malloc(size))
});

under_each_name!(scalloc, _Z7scallocmm: fn(count: u64, size: u64) -> Pointer {
    pointer(heap().calloc(count, size))
});

under_each_name!(srealloc, _Z8sreallocPvm: fn(block: Pointer, size: u64) -> Pointer {
    pointer(heap().realloc(block as u64, size))
});

under_each_name!(sfree, _Z5sfreePv: fn(block: Pointer) -> () {
    heap().free(block as u64);
});

under_each_name!(_num_free_blocks, _Z16_num_free_blocksv: fn() -> u64 {
    heap().statistics().free_blocks
});

under_each_name!(_num_free_bytes, _Z15_num_free_bytesv: fn() -> u64 {
    heap().statistics().free_bytes
});

under_each_name!(_num_allocated_blocks, _Z21_num_allocated_blocksv: fn() -> u64 {
    heap().statistics().blocks
});

under_each_name!(_num_allocated_bytes, _Z20_num_allocated_bytesv: fn() -> u64 {
    heap().statistics().bytes
});

under_each_name!(_num_meta_data_bytes, _Z20_num_meta_data_bytesv: fn() -> u64 {
    heap().statistics().blocks * policy().header
});

under_each_name!(_size_meta_data, _Z15_size_meta_datav: fn() -> u64 {
    policy().header
});
