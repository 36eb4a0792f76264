//! A test that waits, sleeps or stands still.
//!
//! A lone thread's sleep is charged for its length before it begins, and the tracer then sleeps in its place. That
//! makes the charge exact on any machine, and ends at once a test that would sleep past its limit.

use super::execution::Execution;
use super::family::Pending;
use super::hang::{self, Outcome};
use crate::calls::Halt;
use crate::sys::syscall::Wait;
use crate::sys::{self, Session, Standing, Stop, Stopped};
use std::time::Duration;

/// How long a sleep may put off an interrupt.
const NAP: Duration = Duration::from_millis(50);

/// The timers that a test has ever set. Their signals come from outside its own instructions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timers {
    None,
    /// These stand still while it waits.
    ProcessorOnly,
    WallClock,
}

impl Execution<'_> {
    pub fn note_timer(&mut self, wall_clock: bool) {
        if wall_clock {
            self.timers = Timers::WallClock;
        } else if self.timers == Timers::None {
            self.timers = Timers::ProcessorOnly;
        }
        self.update_standing();
    }

    pub fn enter_wait(&mut self, tracee: Stopped, wait: Wait) {
        if self.is_scheduled_fork(&tracee) {
            return self.halt(Halt::Timeout);
        }
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.gives_way(&tracee, false);
        }
        if wait != Wait::Endless {
            return tracee.resume();
        }
        self.family.set_pending(tracee.pid, Pending::EndlessWait);
        self.update_standing();
        tracee.finish_syscall();
    }

    /// A schedule's fork has one thread, so a lock that it waits or spins for will never be released.
    pub fn is_scheduled_fork(&self, tracee: &Stopped) -> bool {
        self.scheduler.is_some() && !self.family.is_logged(tracee.pid)
    }

    /// Whether this is a lone thread that begins a sleep, or that the watchdog has stopped for a look.
    pub fn is_pause_of_lone_thread(&self, tracee: &Stopped, stop: &Stop) -> bool {
        match stop {
            Stop::Signal(libc::SIGSTOP) => self.is_alone(),
            Stop::SyscallEntry(registers) => self.is_alone() && hang::sleep_length(tracee, registers).is_some(),
            _ => false,
        }
    }

    /// Gives the event that the loop has to deal with next, if the thread came to one meanwhile.
    pub fn attend_lone_thread(&mut self, session: &mut Session, tracee: Stopped, stop: Stop) -> Option<sys::Wait> {
        self.deadline.set_standing(Standing::Held);
        let (outcome, owed) = hang::examine(session, &self.deadline, &self.channels.ring, tracee, stop);
        if !matches!(outcome, Outcome::TimesOut) {
            sleep(owed);
        }
        self.update_standing();
        match outcome {
            Outcome::TimesOut => self.halt(Halt::Timeout),
            Outcome::Resume(tracee) => tracee.resume(),
            Outcome::EndSleep(tracee, registers) => tracee.skip_syscall(registers, 0),
            Outcome::Event(event) => return event,
        }
        None
    }
}

fn sleep(mut left: Duration) {
    while !left.is_zero() && sys::check_interrupt().is_ok() {
        let nap = left.min(NAP);
        std::thread::sleep(nap);
        left -= nap;
    }
}
