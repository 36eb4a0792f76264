//! Carries out the guard's rulings on syscalls that do not manage memory, and holds a test to its limits on files and
//! processes.

use super::execution::Execution;
use super::mailbox::Letter;
use super::memory::Space;
use crate::backend::Program;
use crate::backend::guard::{self, Offspring, Ruling};
use crate::backend::opening::{Open, Upshot, shown_path};
use crate::backend::planner::failure;
use crate::base::limits::Limit;
use crate::calls::{Attempt, Halt};
use crate::sys::syscall::Operation;

impl Execution<'_> {
    /// Gives the syscall's result.
    pub fn serve_sandboxed(&mut self, letter: &Letter, operation: Operation) -> u64 {
        self.forget_ended_forks();
        let own: Vec<_> = self.spaces.iter().filter_map(|space| space.process).collect();
        match guard::rule(operation, &own, self.driver.channels.scratch.rules().is_some()) {
            Ruling::Allow | Ruling::Waits(_) => match operation {
                Operation::Signal { signal, .. } => self.signal(letter, signal),
                // The cage has let the others through, or else the kernel would refuse them.
                _ => failure(libc::EINVAL),
            },
            Ruling::Spawns(offspring) => self.spawn(letter, offspring),
            Ruling::Opens { path, writes } => self.open(letter, path, writes),
            Ruling::DenyWrite { path } => {
                self.deny(letter, Attempt::Write(self.path_at(path)));
                failure(libc::EACCES)
            }
            Ruling::Decline(errno) => failure(errno),
            Ruling::Deny(attempt) => {
                self.deny(letter, attempt);
                failure(libc::EPERM)
            }
        }
    }

    /// The cage lets a test send no signal, so we send those that stay among its own processes.
    fn signal(&mut self, letter: &Letter, signal: i32) -> u64 {
        if signal == libc::SIGSTOP {
            return 0;
        }
        self.killed_own |= signal == libc::SIGKILL;
        match self.driver.process.signal(letter.number as i64, letter.arguments, signal) {
            Ok(()) => 0,
            Err(errno) => failure(errno as i32),
        }
    }

    /// Gives the new thread's address space.
    fn spawn(&mut self, letter: &Letter, offspring: Offspring) -> u64 {
        self.spawned += 1;
        // The lab's tester starts as many threads as it is asked to.
        let is_limited = !offspring.is_thread || !matches!(self.task.job.program, Program::Tester);
        if is_limited && self.spawned >= self.task.rig.limits.processes {
            self.halt(Halt::Limit(Limit::Processes));
            return failure(libc::EAGAIN);
        }
        let mut space = self.space_of(letter);
        if !offspring.is_thread {
            self.spaces.push(Space { ledger: self.spaces[space].ledger.clone(), process: None });
            space = self.spaces.len() - 1;
            self.charge_memory(space, 0);
        }
        space as u64
    }

    fn open(&mut self, letter: &Letter, path: u64, writes: bool) -> u64 {
        let scratch = &self.driver.channels.scratch;
        if writes {
            scratch.mark_used();
        }
        let Some(result) = self.driver.perform(letter.arguments) else { return failure(libc::EINTR) };
        let open = Open { writes, result, is_loaded: self.collector.run.loaded };
        match open.upshot(scratch, &self.task.rig.limits, || self.path_at(path)) {
            Ok(Upshot::Harmless) => {}
            Ok(Upshot::TooManyFiles) => self.halt(Halt::Limit(Limit::Files)),
            Ok(Upshot::Denied(attempt)) => self.deny(letter, attempt),
            Err(fault) => self.abandon(fault),
        }
        result
    }

    fn deny(&mut self, letter: &Letter, attempt: Attempt) {
        self.drain();
        self.collector.deny(letter.thread, attempt);
    }

    fn path_at(&self, address: u64) -> String {
        shown_path(&self.driver.read(address, libc::PATH_MAX as usize))
    }
}
