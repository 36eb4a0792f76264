//! Waits for this thread's tracees.

use nix::errno::Errno;
use nix::unistd::Pid;
use std::time::{Duration, Instant};

/// Longer than it takes to wake a tracee on another processor and have it stop again.
const POLL: Duration = Duration::from_micros(100);
/// The most waits that sleep at once between two tries at polling.
const LONGEST_REST: u32 = 1023;
/// Polling starts once this many stops in a row were one thread's.
const STREAK: u32 = 16;

/// Polls for a moment before it sleeps. A tracer that is not on its tracee's
/// processor is then awake at the next stop, which saves half the wake-ups.
/// Where polling does not pay, as on a busy machine, it is tried ever more rarely.
#[derive(Default)]
pub(super) struct Poller {
    last: Option<Pid>,
    rest: u32,
    rest_left: u32,
}

/// Gives a thread and its status, or id 0 if `flags` has `WNOHANG` and nothing has happened.
/// `nix` fails on real-time signals, so the status is left raw. `__WNOTHREAD`
/// keeps each tracer thread to its own tracees.
pub(super) fn next(of: Option<Pid>, flags: i32) -> Option<(Pid, i32)> {
    let flags = flags | libc::__WALL | libc::__WNOTHREAD;
    loop {
        let mut status = 0;
        // SAFETY: `status` is valid for the call.
        match unsafe { libc::waitpid(of.map_or(-1, Pid::as_raw), &mut status, flags) } {
            -1 if Errno::last() == Errno::EINTR => {}
            -1 => return None,
            pid => return Some((Pid::from_raw(pid), status)),
        }
    }
}

impl Poller {
    /// With one processor, polling only keeps the tracee waiting.
    pub fn if_useful() -> Option<Self> {
        std::thread::available_parallelism().is_ok_and(|processors| processors.get() > 1).then(Self::default)
    }

    pub fn next(&mut self, of: Option<Pid>) -> Option<(Pid, i32)> {
        let (pid, status) = self.poll(of)?;
        // When several threads are busy, they have better use for the processor.
        if self.last.replace(pid) != Some(pid) {
            self.rest_left = self.rest_left.max(STREAK);
        }
        Some((pid, status))
    }

    fn poll(&mut self, of: Option<Pid>) -> Option<(Pid, i32)> {
        if self.rest_left > 0 {
            self.rest_left -= 1;
            return next(of, 0);
        }
        let start = Instant::now();
        while start.elapsed() < POLL {
            let (pid, status) = next(of, libc::WNOHANG)?;
            if pid.as_raw() != 0 {
                self.rest /= 2;
                return Some((pid, status));
            }
        }
        self.rest = (2 * self.rest + 1).min(LONGEST_REST);
        self.rest_left = self.rest;
        next(of, 0)
    }
}
