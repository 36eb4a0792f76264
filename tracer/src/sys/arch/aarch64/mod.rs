//! aarch64.

mod code;
mod registers;
pub mod syscalls;

pub use super::addresses::AARCH64 as LAYOUT;
pub use code::{BREAKPOINT, direct_calls, only_jumps, probe_stub, seems_to_make_syscalls};
pub use registers::{Registers, straight_instruction};

use super::{Narrow, SignalReturn};
use addr2line::gimli;

pub const NAME: &str = "aarch64";
pub const ELF_MACHINE: object::Architecture = object::Architecture::Aarch64;
/// `AUDIT_ARCH_AARCH64`.
pub const AUDIT_ARCHITECTURE: u32 = 0xc000_00b7;
/// `NT_PRSTATUS`, `NT_PRFPREG` and the thread pointer.
pub const REGISTER_SETS: &[usize] = &[1, 2, registers::THREAD_POINTER_SET];
pub const NARROW: Option<Narrow> = None;

/// Left to itself, it gives 0.
pub const TRAPS_DIVISION_BY_ZERO: bool = false;
/// By these, a compiler's error shows that it is about code for x86-64 alone: inline assembly, as gcc, its assembler
/// and clang refuse it, and then headers, functions and constants.
#[rustfmt::skip]
pub const FOREIGN_WORDS: &[&str] = &[
    "in 'asm'", "in ‘asm’", "{standard input}", "Error: unknown mnemonic", "Error: operand", "invalid register name",
    "in asm", "<inline asm>", "instruction mnemonic",
    "intrin.h", "cpuid.h", "__builtin_ia32_", "__builtin_cpu_", "MAP_32BIT",
];

pub const DWARF_STACK_POINTER: gimli::Register = gimli::AArch64::SP;
pub const DWARF_VENDOR: gimli::Vendor = gimli::Vendor::AArch64;
/// The registers follow a `siginfo_t`, the start of a `ucontext_t` and the fault's address.
pub const SIGNAL_RETURN: Option<SignalReturn> =
    Some(SignalReturn { code: code::SIGNAL_RETURN, registers_at: 128 + 176 + 8 });

/// A return address from the stack, without the signature that pointer authentication puts in its upper bits.
pub fn unsigned_address(mut address: u64) -> u64 {
    // SAFETY: this is `xpaclri`, which changes only that register, and does nothing on a processor that signs none.
    unsafe { std::arch::asm!("hint #7", inout("lr") address, options(nomem, nostack, preserves_flags)) };
    address
}
