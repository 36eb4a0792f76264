//! All that depends on the processor: registers, opcodes, syscall numbers and fixed addresses.
//! No other folder knows one.
//!
//! Each processor has a folder that offers the items named below, and the files here hold what they share. A port adds
//! a folder, a layout in `addresses`, and two headers in `recorder/arch`.

mod addresses;
pub(super) mod script_syscalls;
pub(super) mod syscalls;

#[cfg_attr(target_arch = "x86_64", path = "x86_64/mod.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aarch64/mod.rs")]
mod host;

/// So that its tests run on every machine.
#[cfg(all(test, not(target_arch = "aarch64")))]
#[allow(dead_code)]
#[path = "aarch64/code.rs"]
mod aarch64_code;

pub use addresses::{NARROW_HEAP_ADDRESS, NARROW_LIBRARY_ADDRESS, SUPPLIED_HEAP_ADDRESS};
pub(super) use host::{AUDIT_ARCHITECTURE, REGISTER_SETS};
pub use host::{
    BREAKPOINT, DWARF_STACK_POINTER, DWARF_VENDOR, ELF_MACHINE, FOREIGN_WORDS, NAME, NARROW, Registers, SIGNAL_RETURN,
    TRAPS_DIVISION_BY_ZERO, direct_calls, only_jumps, probe_stub, seems_to_make_syscalls, straight_instruction,
    unsigned_address,
};

pub const RING_ADDRESS: u64 = host::LAYOUT.ring;
pub const MAPPINGS_START: u64 = host::LAYOUT.mappings;
pub const HEAP_ADDRESS: u64 = host::LAYOUT.heap;
pub const SERVED_REACH: u64 = host::LAYOUT.reach;
pub const PROBE_ADDRESS: u64 = host::LAYOUT.probe;
pub const HIGHEST_ADDRESS: u64 = host::LAYOUT.highest;

/// How code with 32-bit pointers is made to run in a 64-bit process.
pub struct Narrow {
    pub flags: &'static str,
    /// The relocation that writes an address as 8 bytes, and the one that writes it as 4.
    pub wide_relocation: u8,
    pub narrow_relocation: u8,
    /// Gives a C statement that loads the `unsigned long long` called `word` from an address beyond the code's reach.
    pub wide_load: fn(address: u64) -> String,
}

/// The kernel's code to which a signal's handler returns, where no unwind table describes it.
pub struct SignalReturn {
    /// Its first bytes.
    pub code: u64,
    /// How far above the stack pointer the interrupted registers lie: by DWARF number, then the instruction pointer.
    pub registers_at: u64,
}

/// The size of this machine's pages. The pages of a spec are `osmem::PAGE`, whatever the machine.
pub fn host_page() -> u64 {
    // SAFETY: `sysconf` touches no memory, and cannot fail for this name.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as u64 }
}

/// The first place for a mapping from this address on.
pub fn clear_of_heaps(address: u64) -> u64 {
    if (HEAP_ADDRESS..host::LAYOUT.above_heaps).contains(&address) { host::LAYOUT.above_heaps } else { address }
}

/// Whether the number that a fault is about could be an address. x86-64 names no other, so we drop those elsewhere.
pub fn could_be_address(number: u64) -> bool {
    number.min(!number) <= HIGHEST_ADDRESS.next_power_of_two()
}
