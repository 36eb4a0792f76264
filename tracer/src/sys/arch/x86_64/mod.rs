//! x86-64.

mod code;
mod registers;
pub mod syscalls;

pub use code::{BREAKPOINT, probe_stub};
pub use registers::{DWARF_STACK_POINTER, Registers};

/// As messages name it.
pub const NAME: &str = "x86-64";
pub const ELF_MACHINE: object::Architecture = object::Architecture::X86_64;
/// How a seccomp filter knows a syscall of this ABI: `AUDIT_ARCH_X86_64`.
pub const AUDIT_ARCHITECTURE: u32 = 0xc000_003e;
/// For `PTRACE_GETREGSET`: `NT_PRSTATUS` and `NT_X86_XSTATE`, which hold every register between them.
pub const REGISTER_SETS: &[usize] = &[1, 0x202];
/// No mapping can end above this.
pub const HIGHEST_ADDRESS: u64 = 0x7fff_ffff_f000;

/// Where `trace` asks for its probe: far from all that the kernel places.
pub const PROBE_ADDRESS: u64 = 0x5400_0000_0000;
