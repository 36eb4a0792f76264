//! What a thread was doing when it got a fatal signal.

use crate::backend::driver::LIBRARY_NAME;
use crate::backend::ending::is_stack_overflow;
use crate::calls::Crash;
use crate::elf::{Frame, Library, Memory, UnwindTables};
use crate::sys::{MemoryMap, Registers, Stopped, arch};
use rustc_hash::FxHashMap;

const FRAMES_KEPT: usize = 4;
/// A damaged stack may lead in a circle.
const MOST_FRAMES: usize = 64;

impl Memory for Stopped {
    fn bytes(&self, address: u64, length: usize) -> Vec<u8> {
        self.read(address, length)
    }

    fn word(&self, address: u64) -> Option<u64> {
        self.peek(address)
    }
}

/// `known_base` is where the allocator lies, or 0 in a process that has not yet said so.
pub fn examine(tracee: &Stopped, library: &Library, known_base: u64) -> Option<Crash> {
    let registers = tracee.registers()?;
    let address = tracee.fault_address().filter(|&address| arch::could_be_address(address));
    let stack_overflow = is_stack_overflow(address, registers.stack_pointer());
    let map = MemoryMap::of(tracee.pid);
    let base =
        if known_base == 0 && !library.is_narrow() { map.start_of_file_named(LIBRARY_NAME) } else { Some(known_base) };
    let frames = base.map_or(Vec::new(), |base| allocator_frames(tracee, registers, &map, library, base));
    Some(Crash { address, stack_overflow, frames })
}

/// The offsets of the innermost frames that are the allocator's, past any of libc's.
fn allocator_frames(tracee: &Stopped, registers: Registers, map: &MemoryMap, library: &Library, base: u64) -> Vec<u64> {
    let mut next = if map.is_code(registers.instruction_pointer()) {
        Some(Frame::innermost(&registers))
    } else {
        // A call through a wild pointer.
        Frame::just_left(registers, tracee)
    };
    let mut tables = FxHashMap::default();
    let mut offsets = Vec::new();
    for _ in 0..MOST_FRAMES {
        let Some(frame) = next else { break };
        let offset = frame.instruction.wrapping_sub(base);
        if library.code.contains(&offset) {
            offsets.push(offset);
        } else if !offsets.is_empty() {
            break;
        }
        if offsets.len() == FRAMES_KEPT {
            break;
        }
        if let Some(interrupted) = frame.interrupted_by_signal(tracee) {
            next = Some(interrupted);
            continue;
        }
        let Some(file) = map.start_of_file_at(frame.instruction) else { break };
        let Some(tables) = tables.entry(file).or_insert_with(|| UnwindTables::read(file, tracee)) else { break };
        next = tables.caller(&frame, tracee);
    }
    offsets
}
