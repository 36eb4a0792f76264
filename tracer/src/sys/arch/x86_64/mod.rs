//! x86-64.

mod addresses;
mod code;
mod narrow;
mod registers;
pub mod script_syscalls;
mod straight;
pub mod syscalls;

pub use addresses::{
    HEAP_ADDRESS, HIGHEST_ADDRESS, MAPPINGS_START, NARROW_HEAP_ADDRESS, NARROW_LIBRARY_ADDRESS, PROBE_ADDRESS,
    RING_ADDRESS, SUPPLIED_HEAP_ADDRESS,
};
pub use code::{BREAKPOINT, direct_calls, only_jumps, probe_stub, seems_to_make_syscalls};
pub use narrow::{NARROW_FLAGS, NARROW_RELOCATION, WIDE_RELOCATION, wide_load};
pub use registers::{DWARF_STACK_POINTER, Registers};
pub use straight::straight_instruction;

/// As messages name it.
pub const NAME: &str = "x86-64";
pub const ELF_MACHINE: object::Architecture = object::Architecture::X86_64;
/// How a seccomp filter knows a syscall of this ABI: `AUDIT_ARCH_X86_64`.
pub const AUDIT_ARCHITECTURE: u32 = 0xc000_003e;
/// For `PTRACE_GETREGSET`: `NT_PRSTATUS` and `NT_X86_XSTATE`, which hold every register between them.
pub const REGISTER_SETS: &[usize] = &[1, 0x202];
