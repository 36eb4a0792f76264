//! Carries out the guard's rulings on syscalls that do not manage memory, and holds a test to its limits on files and
//! processes.

use super::execution::Execution;
use super::family::Pending;
use crate::backend::Program;
use crate::backend::guard::{self, Ruling};
use crate::backend::opening::{Open, Upshot, shown_path};
use crate::backend::planner::failure;
use crate::base::limits::Limit;
use crate::calls::{Attempt, Halt};
use crate::sys::syscall::Operation;
use crate::sys::{Pid, Registers, Stopped, machine};

impl Execution<'_> {
    pub fn enter_sandboxed(&mut self, tracee: Stopped, registers: Registers, operation: Operation) {
        match guard::rule(operation, &self.family.processes, self.channels.scratch.rules().is_some()) {
            Ruling::Allow => {
                match operation {
                    Operation::SetTimer { wall_clock } => self.note_timer(wall_clock),
                    Operation::Signal { signal: libc::SIGKILL, .. } => self.killed_own = true,
                    _ => {}
                }
                tracee.resume();
            }
            Ruling::Waits(wait) => self.enter_wait(tracee, wait),
            Ruling::Spawns(offspring) => {
                self.family.has_forked |= !offspring.is_thread;
                self.family.set_pending(tracee.pid, Pending::Spawn(offspring));
                tracee.finish_syscall();
            }
            Ruling::Opens { path, writes } => {
                if writes {
                    self.channels.scratch.mark_used();
                }
                self.family.set_pending(tracee.pid, Pending::Open { path, writes });
                tracee.finish_syscall();
            }
            Ruling::DenyWrite { path } => {
                self.deny(&registers, Attempt::Write(path_at(&tracee, path)));
                tracee.skip_syscall(registers, failure(libc::EACCES));
            }
            Ruling::Decline(errno) => tracee.skip_syscall(registers, failure(errno)),
            Ruling::Deny(attempt) => {
                self.deny(&registers, attempt);
                tracee.skip_syscall(registers, failure(libc::EPERM));
            }
        }
    }

    pub fn leave_open(&mut self, tracee: &Stopped, registers: &Registers, path: u64, writes: bool) {
        let open = Open { writes, result: registers.result(), is_loaded: self.collector.run.loaded };
        match open.upshot(&self.channels.scratch, &self.task.rig.limits, || path_at(tracee, path)) {
            Ok(Upshot::Harmless) => {}
            Ok(Upshot::TooManyFiles) => self.halt(Halt::Limit(Limit::Files)),
            Ok(Upshot::Denied(attempt)) => self.deny(registers, attempt),
            Err(fault) => self.abandon(fault),
        }
    }

    pub fn spawned(&mut self, parent: Stopped, child: Pid) {
        let Some(Pending::Spawn(offspring)) = self.family.take_pending(parent.pid) else { return parent.resume() };
        self.family.add(parent.pid, child, offspring);
        if !offspring.is_thread {
            self.deadline.add(child);
        }
        // The lab's tester starts as many threads as it is asked to.
        let is_limited = !offspring.is_thread || !matches!(self.task.job.program, Program::Tester);
        if is_limited && self.family.spawned >= self.task.rig.limits.processes {
            return self.halt(Halt::Limit(Limit::Processes));
        }
        self.check_memory();
        self.update_standing();
        if let Some(pin) = self.task.pin
            && self.task.job.has_free_lanes()
        {
            pin.place(child, self.family.spawned as usize);
        }
        if let Some(place) = self.strangers.iter().position(|stranger| stranger.pid == child) {
            let child = self.strangers.swap_remove(place);
            self.let_start(child);
        }
        parent.resume();
    }

    /// A spawn that succeeds stops at [`Self::spawned`] instead.
    pub fn leave_failed_spawn(&mut self, registers: &Registers) {
        if let Some(errno) = machine::shortage(registers.result()) {
            self.abandon(machine::refused("start a thread or a process for a test", errno));
        }
    }

    /// Resumes a thread that may be about to run its first instruction.
    pub fn let_start(&mut self, tracee: Stopped) {
        if self.family.greet(tracee.pid)
            && !self.family.is_logged(tracee.pid)
            && let Some(mark) = self.fork_mark
        {
            tracee.patch(mark, &[1]);
        }
        self.update_standing();
        tracee.resume();
    }

    fn deny(&mut self, registers: &Registers, attempt: Attempt) {
        self.drain();
        self.collector.deny(registers.thread(), attempt);
    }
}

fn path_at(tracee: &Stopped, address: u64) -> String {
    shown_path(&tracee.read(address, libc::PATH_MAX as usize))
}
