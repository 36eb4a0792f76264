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

/// Defines each function under every listed name, exported in the builds that the name lists.
macro_rules! export {
    ($(fn $parameters:tt $(-> $result:ty)? = $body:expr; as $($name:ident if $builds:meta),+;)+) => {
        $(export!(@each $parameters [$(-> $result)?] $body; $($name if $builds),+);)+
    };
    (@each $parameters:tt $result:tt $body:expr; $($name:ident if $builds:meta),+) => {
        $(export!(@one $parameters $result $body; $name if $builds);)+
    };
    (@one $parameters:tt [$($result:tt)*] $body:expr; $name:ident if $builds:meta) => {
        #[cfg_attr($builds, unsafe(no_mangle))]
        unsafe extern "C" fn $name $parameters $($result)* {
            $body
        }
    };
}

export! {
    fn(size: u64) -> Pointer = pointer(heap().malloc(size));
    as os_malloc if any(not(standalone), exports = "osmem"),
        smalloc if any(exports = "naive", exports = "smalloc"),
        _Z7smallocm if any(exports = "naive", exports = "smalloc");

    fn(count: u64, size: u64) -> Pointer = pointer(heap().calloc(count, size));
    as os_calloc if any(not(standalone), exports = "osmem"),
        scalloc if exports = "smalloc", _Z7scallocmm if exports = "smalloc";

    fn(block: Pointer, size: u64) -> Pointer = pointer(heap().realloc(block as u64, size));
    as os_realloc if any(not(standalone), exports = "osmem"),
        srealloc if exports = "smalloc", _Z8sreallocPvm if exports = "smalloc";

    fn(block: Pointer) = heap().free(block as u64);
    as os_free if any(not(standalone), exports = "osmem"),
        sfree if exports = "smalloc", _Z5sfreePv if exports = "smalloc";

    fn() -> u64 = heap().statistics().free_blocks;
    as _num_free_blocks if exports = "smalloc", _Z16_num_free_blocksv if exports = "smalloc";

    fn() -> u64 = heap().statistics().free_bytes;
    as _num_free_bytes if exports = "smalloc", _Z15_num_free_bytesv if exports = "smalloc";

    fn() -> u64 = heap().statistics().blocks;
    as _num_allocated_blocks if exports = "smalloc", _Z21_num_allocated_blocksv if exports = "smalloc";

    fn() -> u64 = heap().statistics().bytes;
    as _num_allocated_bytes if exports = "smalloc", _Z20_num_allocated_bytesv if exports = "smalloc";

    fn() -> u64 = heap().statistics().blocks * policy().header;
    as _num_meta_data_bytes if exports = "smalloc", _Z20_num_meta_data_bytesv if exports = "smalloc";

    fn() -> u64 = policy().header;
    as _size_meta_data if exports = "smalloc", _Z15_size_meta_datav if exports = "smalloc";
}
