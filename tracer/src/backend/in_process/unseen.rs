//! Without seccomp, a syscall that bypasses libc goes unseen. Memory that came by one must not pass for a wild block.

use crate::base::error::{Error, Result};
use crate::calls::Observation;
use crate::elf::{Library, section};
use crate::sys::arch::{self, HEAP_ADDRESS, MAPPINGS_START};

/// All memory that the interposer gives out lies this close to where it starts, and none of the kernel's choice does.
const NEAR: u64 = 1 << 40;

pub(super) fn check_nothing_went_unseen(library: &Library, run: &Observation) -> Result<()> {
    let is_served = |block: u64| [HEAP_ADDRESS, MAPPINGS_START].iter().any(|start| start.abs_diff(block) < NEAR);
    let mut blocks = run.trace.calls.iter().filter(|call| call.role.gives_block()).filter_map(|call| call.result);
    // A small number or a negative one is no address.
    let has_foreign_block = blocks.any(|block| (1 << 32..arch::HIGHEST_ADDRESS).contains(&block) && !is_served(block));
    if !has_foreign_block {
        return Ok(());
    }
    let code = section(&library.bytes, ".text").map_or(&[][..], |place| &library.bytes[place]);
    if arch::seems_to_make_syscalls(code) {
        return Err(Error::host(
            "the allocator makes syscalls without libc, and with neither ptrace nor seccomp they cannot be seen",
            "call sbrk, mmap or syscall from libc, or check it on a machine that has ptrace or seccomp",
        ));
    }
    Ok(())
}
