//! Carries out the guard's rulings on syscalls that do not manage memory, and holds a test to its limits on files and
//! processes.

use super::execution::Execution;
use super::family::Pending;
use crate::backend::Program;
use crate::backend::guard::{self, Ruling};
use crate::backend::planner::failure;
use crate::base::limits::Limit;
use crate::base::text;
use crate::calls::{Attempt, Denial, Halt};
use crate::sys::machine::{self, Ulimit};
use crate::sys::syscall::Operation;
use crate::sys::{OPEN_FILES, Pid, Registers, Stopped};
use nix::errno::Errno;

const MOST_DENIALS: usize = 8;
const LONGEST_PATH_SHOWN: usize = 80;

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
        let scratch = &self.channels.scratch;
        match machine::errno_of(registers.result()) {
            // Only what is in the folder counts, so a log may be opened for each line.
            None if writes && scratch.count_files() > self.task.tracing.limits.files => {
                self.halt(Halt::Limit(Limit::Files))
            }
            Some(Errno::EACCES | Errno::EROFS) if writes => {
                let path = path_at(tracee, path);
                match scratch.folder() {
                    Err(no_folder) if !path.contains('/') => self.abandon(no_folder),
                    _ => self.deny(registers, Attempt::Write(path)),
                }
            }
            // The loader's search for libraries is no attempt of the allocator's.
            Some(Errno::EACCES) if self.collector.run.loaded => {
                self.deny(registers, Attempt::Read(path_at(tracee, path)))
            }
            Some(Errno::EMFILE) if Ulimit::OpenFiles.ceiling() >= OPEN_FILES => {}
            Some(errno @ (Errno::EMFILE | Errno::ENFILE | Errno::ENOMEM | Errno::ENOSPC | Errno::EDQUOT)) => {
                self.abandon(machine::refused("open a file for a test", errno));
            }
            _ => {}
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
        if is_limited && self.family.spawned >= self.task.tracing.limits.processes {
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
        let call = self.collector.call_of(registers.thread());
        let denials = &mut self.collector.run.denials;
        let has_room = attempt.is_hostile() || denials.len() < MOST_DENIALS;
        if has_room && denials.iter().all(|known| known.attempt != attempt) {
            denials.push(Denial { attempt, call });
        }
    }
}

/// The path at an address, as a finding shows it.
fn path_at(tracee: &Stopped, address: u64) -> String {
    let mut bytes = tracee.read(address, libc::PATH_MAX as usize);
    if let Some(end) = bytes.iter().position(|&byte| byte == 0) {
        bytes.truncate(end);
    }
    text::shorten(&text::printable(&String::from_utf8_lossy(&bytes)), LONGEST_PATH_SHOWN)
}
