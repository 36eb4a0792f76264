//! What a thread was doing when it got a fatal signal.

use super::fork_server::LIBRARY_NAME;
use crate::calls::Crash;
use crate::elf::Library;
use crate::sys::{Pid, Stopped, arch};

/// A crash inside libc is traced back by searching the stack for return addresses.
pub fn examine(tracee: &Stopped, library: &Library, known_base: u64) -> Option<Crash> {
    const STACK_SEARCHED: usize = 16 << 10;
    let (registers, address) = (tracee.registers()?, tracee.fault_address());
    let base = Some(known_base).filter(|&base| base != 0).or_else(|| library_base(tracee.pid));
    let in_library = |address: u64| Some(address.wrapping_sub(base?)).filter(|offset| library.code.contains(offset));
    let stack = tracee.read(registers.stack_pointer(), STACK_SEARCHED);
    let words = stack.chunks_exact(8).filter_map(|bytes| bytes.try_into().ok()).map(u64::from_le_bytes);
    let callers = words.filter_map(in_library).filter(|&offset| library.follows_call(offset)).map(|offset| offset - 1);
    Some(Crash {
        address,
        stack_overflow: address
            .is_some_and(|address| address.abs_diff(registers.stack_pointer()) < 16 * arch::page_size()),
        frames: in_library(registers.instruction_pointer()).into_iter().chain(callers).take(4).collect(),
    })
}

/// Where the allocator lies in a process that has not yet said so.
fn library_base(process: Pid) -> Option<u64> {
    let maps = std::fs::read_to_string(format!("/proc/{process}/maps")).ok()?;
    u64::from_str_radix(maps.lines().find(|line| line.contains(LIBRARY_NAME))?.split('-').next()?, 16).ok()
}
