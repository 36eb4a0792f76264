//! Memory syscalls: carries out the planner's decision, and logs what happened.

use super::execution::Execution;
use super::mailbox::Letter;
use crate::backend::Ledger;
use crate::backend::ledger::{Size, pages};
use crate::backend::planner::{self, Decision, failure};
use crate::backend::requests::{Asker, shortage_error};
use crate::backend::spec_pages::{self, Remedy};
use crate::base::limits::Limit;
use crate::calls::protocol::RING_BYTES;
use crate::calls::{Halt, Sys, Syscall};
use crate::sys::Pid;
use crate::sys::arch::RING_ADDRESS;

/// The address space of the test's first process, which the log is about.
const LOGGED: usize = 0;

pub(super) struct Space {
    pub ledger: Ledger,
    /// From when it has said that it runs, until it has ended.
    pub process: Option<Pid>,
}

impl Execution<'_> {
    pub fn serve_memory(&mut self, letter: &Letter, sys: Sys) -> u64 {
        let space = self.space_of(letter);
        let syscall = Syscall { sys, arguments: letter.arguments, result: 0, refused: false };
        let held = self.held();
        let ledger = &self.spaces[space].ledger;
        let asker = Asker { ledger, held, is_loaded: self.collector.run.loaded, is_logged: space == LOGGED };
        let answered = match self.requests.decide(self.task, &syscall, asker) {
            Decision::Pass => self.carry_out(space, syscall, syscall.arguments),
            Decision::Place { arguments, .. } => self.carry_out(space, syscall, arguments),
            Decision::Refuse { result } => Some(Syscall { result, refused: true, ..syscall }),
            Decision::Forbid { result } => Some(Syscall { result, ..syscall }),
            Decision::Halt => {
                self.halt(Halt::Limit(Limit::Memory));
                None
            }
        };
        let Some(syscall) = answered else { return failure(libc::ENOMEM) };
        if space == LOGGED && self.task.logs(&syscall) {
            self.reader.add_syscall(&self.driver.channels.ring, letter.thread, syscall);
            self.drain();
        }
        syscall.result
    }

    /// Takes in what the loader has mapped.
    pub fn note_images(&mut self, letter: &Letter) {
        let [driver_start, driver_end, data_bytes, ..] = letter.arguments;
        let ledger = &mut self.spaces[LOGGED].ledger;
        ledger.add_own(pages(driver_start, driver_end.saturating_sub(driver_start).max(1)));
        ledger.add_own(pages(RING_ADDRESS, RING_BYTES));
        self.charge_memory(LOGGED, data_bytes);
    }

    pub fn space_of(&self, letter: &Letter) -> usize {
        (letter.space as usize).min(self.spaces.len() - 1)
    }

    /// For memory that comes with no syscall.
    pub fn charge_memory(&mut self, space: usize, bytes: u64) {
        let ledger = &mut self.spaces[space].ledger;
        ledger.size = ledger.size.plus(Size::of_memory(bytes));
        if planner::exceeds(self.held(), self.task.rig.most_granted()) {
            self.halt(Halt::Limit(Limit::Memory));
        }
    }

    /// Nothing tells us when a test reaps its fork, whose id may then go to another process.
    pub fn forget_ended_forks(&mut self) {
        for space in &mut self.spaces[LOGGED + 1..] {
            if let Some(process) = space.process.take_if(|process| !self.driver.process.has(*process)) {
                self.deadline.forget(process);
                space.ledger = Ledger::default();
            }
        }
    }

    /// A fork counts in full, since it can make its own copy of every page.
    fn held(&mut self) -> Size {
        self.forget_ended_forks();
        self.spaces.iter().map(|space| space.ledger.size).fold(Size::default(), Size::plus)
    }

    /// Gives the syscall with its result. `None` means that the test is over.
    fn carry_out(&mut self, space: usize, mut syscall: Syscall, arguments: [u64; 6]) -> Option<Syscall> {
        let ledger = &mut self.spaces[space].ledger;
        let translation = spec_pages::translate(&Syscall { arguments, ..syscall }, ledger, self.requests.host_page);
        for range in translation.cleared {
            self.driver.clear(range)?;
        }
        match translation.remedy {
            Remedy::Answer { result, refused } => syscall = Syscall { result, refused, ..syscall },
            Remedy::Make { arguments, offset } => {
                syscall.result = self.driver.perform(arguments)?;
                syscall.result = spec_pages::result_with(offset, &syscall);
                if planner::met_shortage(&syscall, ledger) && !self.task.rig.may_be_refused(&syscall, ledger) {
                    self.abandon(shortage_error(&syscall));
                    return None;
                }
            }
        }
        ledger.account(&syscall);
        Some(syscall)
    }
}
