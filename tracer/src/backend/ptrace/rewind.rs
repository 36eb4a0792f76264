//! Spares a built-in snippet its fork: the last one's process is put back as it was before that began.
//!
//! All that the process can write to is restored, with its registers and its break. One that has changed anything else
//! is left to end.

use super::execution::Execution;
use super::waiting::Timers;
use crate::backend::ledger::Ledger;
use crate::calls::Exit;
use crate::calls::protocol::Bell;
use crate::sys::arch::RING_ADDRESS;
use crate::sys::{MemoryMap, Registers, Stopped};
use std::ops::Range;

/// Copying more than this takes longer than a fork.
const MOST_SAVED: usize = 512 << 10;
/// What the calls of a test may find on the stack.
const STACK_SAVED: u64 = 16 << 10;

/// A process just before its first test.
pub(super) struct Mark {
    /// At the entry of a `brk` that moves the break back.
    registers: Registers,
    /// Each piece with its address.
    memory: Vec<(u64, Vec<u8>)>,
    ledger: Ledger,
}

/// A process that has finished a test, and is held there.
pub(super) struct Spent {
    pub process: Stopped,
    pub mark: Mark,
}

impl Mark {
    /// `registers` are those of the bell.
    fn take(process: &Stopped, mut registers: Registers, ledger: &Ledger) -> Option<Self> {
        let places = places_to_save(&MemoryMap::of(process.pid), &registers);
        let length = |place: &Range<u64>| (place.end - place.start) as usize;
        let bytes = places.iter().map(length).sum();
        if !(1..=MOST_SAVED).contains(&bytes) || ledger.program_break != ledger.heap_start {
            return None;
        }
        let memory: Vec<_> =
            places.iter().map(|place| (place.start, process.read(place.start, length(place)))).collect();
        let is_whole = memory.iter().map(|(_, piece)| piece.len()).sum::<usize>() == bytes;
        registers.set_arguments([ledger.program_break, 0, 0, 0, 0, 0]);
        is_whole.then(|| Self { registers, memory, ledger: ledger.clone() })
    }
}

/// All that can be written to, but for the ring, the depths of the stack, and the tables that the bell names.
fn places_to_save(map: &MemoryMap, bell: &Registers) -> Vec<Range<u64>> {
    let [.., driver_tables, library_tables, library_tables_end] = bell.arguments();
    let mut places = Vec::new();
    for mapping in map.mappings().iter().filter(|mapping| mapping.is_writable && mapping.place.start != RING_ADDRESS) {
        let Range { start, end } = mapping.place;
        if mapping.place.contains(&driver_tables) {
            places.push(start..driver_tables);
        } else if mapping.place.contains(&library_tables) {
            places.extend([start..library_tables, library_tables_end.clamp(library_tables, end)..end]);
        } else if mapping.place.contains(&bell.stack_pointer()) {
            places.push(start.max(bell.stack_pointer().saturating_sub(STACK_SAVED))..end);
        } else {
            places.push(start..end);
        }
    }
    places
}

impl Spent {
    /// Gives whether the process, once resumed, will start on the job that is then in the ring.
    pub fn rewind(&self) -> bool {
        self.process.set_registers(&self.mark.registers);
        self.process.write_all(&self.mark.memory)
    }
}

impl Execution<'_> {
    pub fn start_rewound(&mut self, Spent { process, mark }: Spent) {
        self.collector.run.was_rewound = true;
        self.mark = Some(mark);
        self.let_start(process);
    }

    pub fn answer_rewind_bell(&mut self, tracee: Stopped, registers: Registers) {
        self.drain();
        let run = &self.collector.run;
        let is_before_test = run.loaded && run.trace.calls.is_empty();
        match Bell::from_word(registers.arguments()[2]) {
            Some(Bell::Mark) if self.task.job.rewinds() && is_before_test => {
                self.mark = Mark::take(&tracee, registers, self.family.first_ledger());
            }
            Some(Bell::Spent) if self.can_be_rewound() => {
                self.collector.run.exit = Exit::Status(0);
                self.ready = Some(tracee);
                return;
            }
            _ => {}
        }
        tracee.resume();
    }

    fn can_be_rewound(&self) -> bool {
        let has_same_mappings = self.mark.as_ref().is_some_and(|mark| mark.ledger.maps_as(self.family.first_ledger()));
        has_same_mappings
            && self.collector.run.done == Some(0)
            && self.collector.run.halt.is_none()
            && self.family.spawned == 0
            && self.timers == Timers::None
            && !self.channels.scratch.is_used()
    }
}
