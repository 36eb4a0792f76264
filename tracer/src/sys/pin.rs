//! Keeps a worker and its tests on one processor, since a ptrace stop that has to wake another costs several times
//! more.

use super::parallel::locked;
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use std::sync::Mutex;

const THIS_THREAD: Pid = Pid::from_raw(0);

/// The processor of each pin there is.
static PINNED: Mutex<Vec<usize>> = Mutex::new(Vec::new());

/// Holds for the thread that took it, and for the children that it then starts.
pub struct Pin {
    /// All that the thread could use before, the one that it is on first.
    processors: Vec<usize>,
}

impl Pin {
    /// Stays where the scheduler put us, unless more of our workers are there than elsewhere.
    pub fn take() -> Option<Self> {
        let allowed = sched_getaffinity(THIS_THREAD).ok()?;
        let current = sched_getcpu().ok()?;
        let from_current = (current..CpuSet::count()).chain(0..current);
        let mut processors: Vec<_> = from_current.filter(|&processor| allowed.is_set(processor) == Ok(true)).collect();

        let mut pinned = locked(&PINNED);
        let workers_on = |processor| pinned.iter().filter(|&&taken| taken == processor).count();
        let emptiest = (0..processors.len()).min_by_key(|&index| workers_on(processors[index]))?;
        processors.rotate_left(emptiest);
        pinned.push(processors[0]);
        drop(pinned);

        let pin = Self { processors };
        pin.place(THIS_THREAD, 0);
        Some(pin)
    }

    /// Moves a thread this many processors on from ours, and round again if there are fewer.
    pub fn place(&self, thread: Pid, distance: usize) {
        let mut only = CpuSet::new();
        if only.set(self.processors[distance % self.processors.len()]).is_ok() {
            // Where this is refused, every thread may run anywhere, which is only slower.
            let _ = sched_setaffinity(thread, &only);
        }
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        let mut pinned = locked(&PINNED);
        if let Some(index) = pinned.iter().position(|&processor| processor == self.processors[0]) {
            pinned.swap_remove(index);
        }
    }
}
