//! x86-64.

mod code;
mod narrow;
mod registers;
mod straight;
pub mod syscalls;

pub use super::addresses::X86_64 as LAYOUT;
pub use code::{BREAKPOINT, direct_calls, only_jumps, probe_stub, seems_to_make_syscalls};
pub use narrow::NARROW;
pub use registers::Registers;
pub use straight::straight_instruction;

use super::SignalReturn;
use addr2line::gimli;

/// As messages name it.
pub const NAME: &str = "x86-64";
pub const ELF_MACHINE: object::Architecture = object::Architecture::X86_64;
/// How a seccomp filter knows a syscall of this ABI: `AUDIT_ARCH_X86_64`.
pub const AUDIT_ARCHITECTURE: u32 = 0xc000_003e;
/// For `PTRACE_GETREGSET`: `NT_PRSTATUS` and `NT_X86_XSTATE`, which hold every register between them.
pub const REGISTER_SETS: &[usize] = &[1, 0x202];

pub const TRAPS_DIVISION_BY_ZERO: bool = true;
/// The assignments are set for this processor, so no source is foreign to it.
pub const FOREIGN_WORDS: &[&str] = &[];

pub const DWARF_STACK_POINTER: gimli::Register = gimli::X86_64::RSP;
pub const DWARF_VENDOR: gimli::Vendor = gimli::Vendor::Default;
pub const SIGNAL_RETURN: Option<SignalReturn> = None;

/// A return address from the stack, as an address of code. This processor signs none.
pub fn unsigned_address(address: u64) -> u64 {
    address
}
