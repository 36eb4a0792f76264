//! All that depends on the processor: registers, opcodes, syscall numbers and fixed addresses.
//! No other folder knows one.
//!
//! Each architecture has a folder that offers the items named below. Callers use only those, so that a port adds
//! a folder, its `mod` lines here and in `build.rs`, and a header in `recorder/arch`.

#[cfg(target_arch = "x86_64")]
#[path = "x86_64/mod.rs"]
mod host;

pub(super) use host::{AUDIT_ARCHITECTURE, REGISTER_SETS, script_syscalls, syscalls};
pub use host::{
    BREAKPOINT, DWARF_STACK_POINTER, ELF_MACHINE, HEAP_ADDRESS, HIGHEST_ADDRESS, MAPPINGS_START, NAME, NARROW_FLAGS,
    NARROW_HEAP_ADDRESS, NARROW_LIBRARY_ADDRESS, NARROW_RELOCATION, PROBE_ADDRESS, RING_ADDRESS, Registers,
    SUPPLIED_HEAP_ADDRESS, WIDE_RELOCATION, direct_calls, only_jumps, probe_stub, seems_to_make_syscalls,
    straight_instruction, wide_load,
};

/// The size of this machine's pages. The pages of a spec are `osmem::PAGE`, whatever the machine.
pub fn page_size() -> u64 {
    // SAFETY: `sysconf` touches no memory, and cannot fail for this name.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as u64 }
}
