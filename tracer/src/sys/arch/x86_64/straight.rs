//! Recognises the few instructions that a loop with no way out is made of, such as `for (;;) count++;`.

use super::Registers;

const REX: std::ops::RangeInclusive<u8> = 0x40..=0x4f;
const REX_B: u8 = 1;
const REX_X: u8 = 2;
/// The DWARF number of each register, in the order in which instructions number them.
const DWARF_NUMBERS: [usize; 16] = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];

/// What an instruction works on.
#[derive(Debug, PartialEq, Eq)]
enum Operand {
    /// Registers, or memory at a fixed place.
    Fixed,
    /// Memory at a fixed distance from the register of this number.
    Based(u8),
}

/// For an instruction that always leads to the same next one: the value of the register by which it finds its
/// memory, or 0 if it uses none. `code` is its first bytes. Any instruction not known to be such gives `None`.
pub fn straight_instruction(code: [u8; 8], registers: &Registers) -> Option<u64> {
    match operand_of(&code)? {
        Operand::Fixed => Some(0),
        Operand::Based(number) => Some(registers.dwarf_values()[DWARF_NUMBERS[usize::from(number)]]),
    }
}

fn operand_of(code: &[u8]) -> Option<Operand> {
    let (rex, code) = if REX.contains(code.first()?) { (code[0], &code[1..]) } else { (0, code) };
    match *code {
        // jmp, nop and lea
        [0xeb | 0xe9 | 0x90 | 0x8d, ..] | [0x0f, 0x1f, ..] | [0xf3, 0x90, ..] => Some(Operand::Fixed),
        // add, sub, xor and mov, and arithmetic with a constant
        [0x01 | 0x03 | 0x29 | 0x2b | 0x31 | 0x33 | 0x89 | 0x8b | 0x81 | 0x83, mode, scale, ..] => {
            operand(rex, mode, scale)
        }
        // mov of a constant
        [0xc7, mode, scale, ..] if mode >> 3 & 7 == 0 => operand(rex, mode, scale),
        // inc and dec, whose opcode is also that of indirect calls and jumps
        [0xff, mode, scale, ..] if mode >> 3 & 7 <= 1 => operand(rex, mode, scale),
        _ => None,
    }
}

/// From the ModR/M byte and the SIB byte that may follow it. An operand with an index gives `None`.
fn operand(rex: u8, mode: u8, scale: u8) -> Option<Operand> {
    const STACK_POINTER_ALONE: u8 = 0x24;
    match (mode >> 6, mode & 7) {
        // A register, or a place relative to the instruction.
        (3, _) | (0, 5) => Some(Operand::Fixed),
        (_, 4) if scale != STACK_POINTER_ALONE || rex & REX_X != 0 => None,
        (_, number) => Some(Operand::Based(number | (rex & REX_B) << 3)),
    }
}

#[cfg(test)]
mod tests {
    use super::{Operand, operand_of};

    #[test]
    fn only_instructions_that_cannot_branch_are_known() {
        let cases: [(&str, &[u8], _); 9] = [
            ("jmp", &[0xeb, 0xf2], Some(Operand::Fixed)),
            ("add $1, %rax", &[0x48, 0x83, 0xc0, 1], Some(Operand::Fixed)),
            ("mov -8(%rbp), %rax", &[0x48, 0x8b, 0x45, 0xf8], Some(Operand::Based(5))),
            ("incl (%r12)", &[0x41, 0xff, 0x04, 0x24], Some(Operand::Based(12))),
            ("mov %eax, (%rdx,%rcx)", &[0x89, 0x04, 0x0a], None),
            ("jne", &[0x75, 0xf2, 0], None),
            ("jmp *%rax", &[0xff, 0xe0, 0], None),
            ("ret", &[0xc3, 0, 0], None),
            ("syscall", &[0x0f, 0x05, 0], None),
        ];
        for (name, code, operand) in cases {
            assert_eq!(operand_of(code), operand, "{name}");
        }
    }
}
