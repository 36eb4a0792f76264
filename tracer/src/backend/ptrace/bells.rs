//! The recorder's messages to the tracer.

use super::execution::Execution;
use crate::backend::ledger::pages;
use crate::backend::relay;
use crate::calls::protocol::{Bell, DOORBELL};
use crate::calls::{Halt, Role, Sys};
use crate::sys::{Pid, Registers, Stopped};

/// A ring that stays full for this many messages has a slot that will never be filled.
const FRUITLESS_BELLS: u32 = 20_000;

impl Execution<'_> {
    pub fn is_bell(&self, thread: Pid, sys: Sys, registers: &Registers) -> bool {
        sys == Sys::Munmap && registers.arguments()[0] == DOORBELL && self.is_in_driver(thread, registers)
    }

    /// These two bells are a `brk`, so that going on from one can move the break back.
    pub fn is_rewind_bell(&self, thread: Pid, sys: Sys, registers: &Registers) -> bool {
        sys == Sys::Brk && registers.arguments()[..2] == [0, DOORBELL] && self.is_in_driver(thread, registers)
    }

    /// Only the driver's own code has a bell. From anywhere else it is an ordinary syscall.
    fn is_in_driver(&self, thread: Pid, registers: &Registers) -> bool {
        self.family.ledger(thread).has_own(pages(registers.instruction_pointer(), 1))
    }

    pub fn answer(&mut self, tracee: Stopped, registers: &Registers) {
        let [_, bell, detail, ..] = registers.arguments();
        let records = self.drain();
        match (Bell::from_word(bell), &mut self.scheduler) {
            (Some(Bell::Ready), _) if !self.collector.run.loaded && tracee.pid == self.family.processes[0] => {
                self.collector.note_loaded(self.task.rig.library.functions.contains_key(&Role::HeaderSize));
                self.fork_mark = Some(detail);
                self.ready = Some(tracee);
                return;
            }
            (Some(Bell::Full), _) => {
                self.fruitless_bells = if records == 0 { self.fruitless_bells + 1 } else { 0 };
                if self.fruitless_bells > FRUITLESS_BELLS {
                    self.halt(Halt::RingDamaged);
                }
            }
            (Some(Bell::Snapshot), _) => {
                self.collector.take_snapshot(registers.thread(), |start, length| tracee.read(start, length));
            }
            (Some(Bell::ArenaGrew), _) => self.charge_memory(tracee.pid, detail),
            (Some(Bell::Steps), _) => {
                if let Err(fault) = relay::feed(self.task.job, self.channels, &mut self.collector, detail) {
                    self.abandon(fault);
                }
            }
            (Some(Bell::FirstWaits), Some(scheduler)) => return scheduler.lane_waits(tracee, 0, detail),
            (Some(Bell::SecondWaits), Some(scheduler)) => return scheduler.lane_waits(tracee, 1, detail),
            (Some(Bell::LaneDone), Some(scheduler)) => scheduler.gives_way(&tracee, true),
            _ => {}
        }
        tracee.resume();
    }
}
