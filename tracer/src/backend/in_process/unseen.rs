//! Without seccomp, a syscall that bypasses libc goes unseen. Memory that came by one must not pass for a wild block,
//! nor memory that left by one for a leak.

use crate::base::error::{Error, Result};
use crate::calls::{Observation, Sys};
use crate::elf::{Library, section};
use crate::sys::arch::{self, HEAP_ADDRESS, MAPPINGS_START, SERVED_REACH};

pub(super) fn check_nothing_went_unseen(library: &Library, run: &Observation) -> Result<()> {
    let is_in_doubt = has_foreign_block(run) || maps_with_no_way_to_unmap(library, run);
    if !is_in_doubt || library.is_for_reruns() {
        return Ok(());
    }
    let code = section(&library.bytes, ".text").map_or(&[][..], |place| &library.bytes[place]);
    if arch::seems_to_make_syscalls(code) {
        return Err(Error::host(
            "the allocator makes syscalls without libc, and with neither ptrace nor seccomp they cannot be seen",
            "call sbrk, mmap, munmap or syscall from libc, or check it on a machine that has ptrace or seccomp",
        ));
    }
    Ok(())
}

fn has_foreign_block(run: &Observation) -> bool {
    let is_served =
        |block: u64| [HEAP_ADDRESS, MAPPINGS_START].iter().any(|start| start.abs_diff(block) < SERVED_REACH);
    let mut blocks = run.trace.calls.iter().filter(|call| call.role.gives_block()).filter_map(|call| call.result);
    // A small number or a negative one is no address.
    blocks.any(|block| (1 << 32..arch::HIGHEST_ADDRESS).contains(&block) && !is_served(block))
}

fn maps_with_no_way_to_unmap(library: &Library, run: &Observation) -> bool {
    let mut syscalls = run.trace.calls.iter().flat_map(|call| &call.syscalls);
    syscalls.any(|syscall| syscall.sys == Sys::Mmap) && !library.imports().any(|name| name == "munmap")
}
