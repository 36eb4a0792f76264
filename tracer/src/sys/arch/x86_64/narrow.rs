//! 32-bit code on this processor is x32 code: it has 32-bit pointers, and runs in a 64-bit process.

use object::elf;

/// Types, structures and headers are then i386's. The assembler would write a line table with 64-bit addresses.
pub const NARROW_FLAGS: &str = "-m32 -mx32 -Wa,--64 -gno-as-loc-support -fpack-struct=4 -fno-stack-protector \
                                -U_FORTIFY_SOURCE -U__x86_64__ -U__amd64__ -D__i386__";
/// The relocation that writes an address as 8 bytes, and the one that writes it as 4.
pub const WIDE_RELOCATION: u8 = elf::R_X86_64_RELATIVE.0 as u8;
pub const NARROW_RELOCATION: u8 = elf::R_X86_64_32.0 as u8;

/// A C statement by which 32-bit code loads the `unsigned long long` called `word` from an address beyond its reach.
pub fn wide_load(address: u64) -> String {
    format!("__asm__ volatile(\"movabs {address:#x}, %0\" : \"=a\"(word));")
}
