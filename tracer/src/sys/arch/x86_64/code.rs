//! Machine code that brkcheck writes into a tracee, or looks for in a library.

use std::ops::Range;

/// `int3`.
pub const BREAKPOINT: &[u8] = &[0xcc];
/// The length of `syscall`.
pub(super) const SYSCALL_BYTES: u64 = 2;

const MOVE_TO_RAX: [u8; 2] = [0x48, 0xb8];
const PUSH_RAX: u8 = 0x50;
const CALL: u8 = 0xe8;
const CALL_BYTES: u64 = 5;
const NOP: u8 = 0x90;
const SHORT_JUMP: u8 = 0xeb;
const JUMP: u8 = 0xe9;
const ADD_24_TO_RSP: [u8; 4] = [0x48, 0x83, 0xc4, 24];
const RETURN: u8 = 0xc3;

/// A function, to be placed at `address`, that calls `probe` with its own six arguments and then the `extra` ones.
pub fn probe_stub(address: u64, probe: u64, extra: [u64; 3]) -> Vec<u8> {
    let mut code = Vec::new();
    // Arguments past the sixth go on the stack, the last one first. Three of them leave it aligned.
    for argument in extra.into_iter().rev() {
        code.extend(MOVE_TO_RAX);
        code.extend(argument.to_le_bytes());
        code.push(PUSH_RAX);
    }
    let after_call = address + code.len() as u64 + CALL_BYTES;
    code.push(CALL);
    code.extend((probe.wrapping_sub(after_call) as u32).to_le_bytes());
    code.extend(ADD_24_TO_RSP);
    code.push(RETURN);
    code
}

/// Whether code has the bytes of a `syscall` instruction. Before a 0 they are taken for part of a distance.
pub fn seems_to_make_syscalls(code: &[u8]) -> bool {
    code.windows(3).any(|bytes| matches!(bytes, [0x0f, 0x05, 1..=u8::MAX]))
}

/// What may be direct calls in code that lies at `address`, each with its target. Only a known target proves one.
pub fn direct_calls(code: &[u8], address: u64) -> Vec<(Range<u64>, u64)> {
    let mut calls = Vec::new();
    for (start, bytes) in (address..).zip(code.windows(CALL_BYTES as usize)) {
        if let &[CALL, a, b, c, d] = bytes {
            let end = start + CALL_BYTES;
            calls.push((start..end, end.wrapping_add_signed(i32::from_le_bytes([a, b, c, d]).into())));
        }
    }
    calls
}

/// Whether code is one instruction that at most jumps.
pub fn only_jumps(code: &[u8]) -> bool {
    matches!(code, [NOP] | [SHORT_JUMP, _] | [JUMP, _, _, _, _])
}
