//! 32-bit code on this processor is x32 code: it has 32-bit pointers, and runs in a 64-bit process.

use crate::sys::arch::Narrow;
use object::elf;

pub const NARROW: Option<Narrow> = Some(Narrow {
    // Types, structures and headers are then i386's. The assembler would write a line table with 64-bit addresses.
    flags: "-m32 -mx32 -Wa,--64 -gno-as-loc-support -fpack-struct=4 -fno-stack-protector \
            -U_FORTIFY_SOURCE -U__x86_64__ -U__amd64__ -D__i386__",
    wide_relocation: elf::R_X86_64_RELATIVE.0 as u8,
    narrow_relocation: elf::R_X86_64_32.0 as u8,
    wide_load,
});

fn wide_load(address: u64) -> String {
    format!("__asm__ volatile(\"movabs {address:#x}, %0\" : \"=a\"(word));")
}
