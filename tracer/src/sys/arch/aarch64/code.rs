//! Machine code that brkcheck writes into a tracee, or looks for in a library. Each instruction is 32 bits.

use std::ops::Range;

pub const INSTRUCTION_BYTES: u64 = 4;
/// `brk #0`.
pub const BREAKPOINT: &[u8] = &0xd420_0000_u32.to_le_bytes();
/// `mov x8, #139` and a syscall, which make `rt_sigreturn`.
pub const SIGNAL_RETURN: u64 = 0xd280_1168 | (SYSCALL as u64) << 32;

/// `svc #0`.
const SYSCALL: u32 = 0xd400_0001;
const NOP: u32 = 0xd503_201f;
const YIELD: u32 = 0xd503_203f;
/// `b` and `bl`, whose other bits count instructions.
const JUMP: u32 = 0x1400_0000;
const CALL: u32 = 0x9400_0000;
const DISTANCE: u32 = 0x03ff_ffff;

/// What an instruction works on.
#[derive(Debug, PartialEq, Eq)]
pub enum Operand {
    Registers,
    /// Memory at a fixed distance from the register of this number.
    Based(usize),
}

/// `stxr` and its kin, by the numbers of their registers.
#[derive(Debug, PartialEq, Eq)]
pub struct ExclusiveStore {
    pub address: usize,
    /// One or two, of which `bytes` each are stored.
    pub values: Vec<usize>,
    pub bytes: usize,
    /// Gets 0 if the store was made.
    pub status: usize,
}

fn instructions(code: &[u8]) -> impl Iterator<Item = u32> {
    code.as_chunks().0.iter().map(|bytes| u32::from_le_bytes(*bytes))
}

fn register_at(instruction: u32, bit: u32) -> usize {
    (instruction >> bit & 31) as usize
}

/// A function, to be placed at `address`, that calls `probe` with its own six arguments and then the `extra` ones.
pub fn probe_stub(address: u64, probe: u64, extra: [u64; 3]) -> Vec<u8> {
    let to_probe = probe.wrapping_sub(address + 4 * INSTRUCTION_BYTES) / INSTRUCTION_BYTES;
    // The extra arguments follow the code. Two have registers, and the third goes on the stack.
    let stub = [
        0x5800_0106, // ldr x6, first
        0x5800_0127, // ldr x7, second
        0x5800_0150, // ldr x16, third
        0xa9bf_7bf0, // stp x16, x30, [sp, #-16]!
        CALL | to_probe as u32 & DISTANCE,
        0xa8c1_7bf0, // ldp x16, x30, [sp], #16
        0xd65f_03c0, // ret
        NOP,
    ];
    [stub.map(u32::to_le_bytes).as_flattened(), extra.map(u64::to_le_bytes).as_flattened()].concat()
}

pub fn seems_to_make_syscalls(code: &[u8]) -> bool {
    instructions(code).any(|instruction| instruction == SYSCALL)
}

/// The direct calls in code that lies at `address`, each with its target.
pub fn direct_calls(code: &[u8], address: u64) -> Vec<(Range<u64>, u64)> {
    let mut calls = Vec::new();
    for (start, instruction) in (address..).step_by(INSTRUCTION_BYTES as usize).zip(instructions(code)) {
        if instruction & !DISTANCE == CALL {
            let bytes = (instruction << DISTANCE.leading_zeros()) as i32 >> (DISTANCE.leading_zeros() - 2);
            calls.push((start..start + INSTRUCTION_BYTES, start.wrapping_add_signed(bytes.into())));
        }
    }
    calls
}

/// Whether code is one instruction that at most jumps.
pub fn only_jumps(code: &[u8]) -> bool {
    code.try_into().map(u32::from_le_bytes).is_ok_and(|only| only == NOP || only & !DISTANCE == JUMP)
}

/// For the few instructions that a loop with no way out is made of, such as `for (;;) count++;`.
pub fn straight_operand(instruction: u32) -> Option<Operand> {
    /// Each is the bits that tell it, and their value.
    const ON_REGISTERS: [(u32, u32); 8] = [
        (!DISTANCE, JUMP),
        (!(NOP ^ YIELD), NOP),
        (0x1f00_0000, 0x1000_0000), // adr and adrp
        (0x1f80_0000, 0x1100_0000), // add and sub of a constant
        (0x1f80_0000, 0x1280_0000), // mov of a constant
        (0x1fe0_fc00, 0x0b00_0000), // add and sub of a register that is not shifted
        (0x7fe0_ffe0, 0x2a00_03e0), // mov of a register
        (0x7fe0_fc00, 0x4a00_0000), // eor
    ];
    /// Loads and stores that leave their base as it is.
    const ON_MEMORY: [(u32, u32); 2] = [(0x3f00_0000, 0x3900_0000), (0x3f20_0c00, 0x3800_0000)];

    let is_among = |kinds: &[(u32, u32)]| kinds.iter().any(|(bits, value)| instruction & bits == *value);
    if is_among(&ON_MEMORY) {
        return Some(Operand::Based(register_at(instruction, 5)));
    }
    is_among(&ON_REGISTERS).then_some(Operand::Registers)
}

pub fn exclusive_store(instruction: u32) -> Option<ExclusiveStore> {
    let size = instruction >> 30;
    let is_pair = instruction & 1 << 21 != 0;
    // A pair of a smaller size is `casp`.
    if instruction & 0x3fc0_0000 != 0x0800_0000 || (is_pair && size < 2) {
        return None;
    }
    let mut values = vec![register_at(instruction, 0)];
    if is_pair {
        values.push(register_at(instruction, 10));
    }
    let (address, status) = (register_at(instruction, 5), register_at(instruction, 16));
    Some(ExclusiveStore { address, values, bytes: 1 << size, status })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stub_calls_the_probe_and_that_call_is_found() {
        for probe in [0x1000, 0x9000] {
            assert_eq!(direct_calls(&probe_stub(0x2000, probe, [1, 2, 3]), 0x2000), [(0x2010..0x2014, probe)]);
        }
    }

    #[test]
    fn only_instructions_that_cannot_branch_are_known() {
        let cases = [
            ("b", 0x17ff_fffd, Some(Operand::Registers)),
            ("yield", YIELD, Some(Operand::Registers)),
            ("add x0, x0, #1", 0x9100_0400, Some(Operand::Registers)),
            ("ldr x0, [sp, #8]", 0xf940_07e0, Some(Operand::Based(31))),
            ("stur w1, [x29, #-4]", 0xb81f_c3a1, Some(Operand::Based(29))),
            ("str x1, [x0], #8", 0xf800_8401, None),
            ("ldr x0, [x1, x2]", 0xf862_6820, None),
            ("b.ne", 0x54ff_ffe1, None),
            ("cbnz x0", 0xb5ff_ffe0, None),
            ("bl", CALL, None),
            ("ret", 0xd65f_03c0, None),
            ("svc", SYSCALL, None),
        ];
        for (name, instruction, operand) in cases {
            assert_eq!(straight_operand(instruction), operand, "{name}");
        }
    }

    #[test]
    fn an_exclusive_store_is_told_from_its_neighbours() {
        let store =
            |values: &[usize], bytes| Some(ExclusiveStore { address: 1, values: values.into(), bytes, status: 17 });
        let cases = [
            ("stlxr w17, w0, [x1]", 0x8811_fc20, store(&[0], 4)),
            ("stxrb w17, w0, [x1]", 0x0811_7c20, store(&[0], 1)),
            ("stxp w17, x2, x3, [x1]", 0xc831_0c22, store(&[2, 3], 8)),
            ("ldaxr w0, [x1]", 0x885f_fc20, None),
            ("stlr w0, [x1]", 0x889f_fc20, None),
            ("casp x2, x3, x4, x5, [x1]", 0x4822_7c24, None),
        ];
        for (name, instruction, expected) in cases {
            assert_eq!(exclusive_store(instruction), expected, "{name}");
        }
    }
}
