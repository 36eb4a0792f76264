//! Ends programs that take too long.
//!
//! A program is charged for the processor time that it uses and for the time
//! that it sleeps, but not for waiting its turn. So a busy machine makes a run
//! slower without changing its verdict.

use crate::calls::protocol::{WORD_CALL_BYTES, WORD_HEAD};
use crate::sys;
use crate::sys::parallel::locked;
use crate::sys::{Pid, SharedWords};
use nix::sys::signal::{Signal, kill};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Once, Weak};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(10);
/// Even a wait for a processor costs this much, so that every run ends.
const LEAST_CHARGE: Duration = Duration::from_micros(100);
/// A call may take this long for each byte, as a loop that copies bytes does.
const PER_BYTE: Duration = Duration::from_nanos(20);
const MOST_BYTES: u64 = 1 << 28;

static WATCHES: Mutex<Vec<Weak<Mutex<State>>>> = Mutex::new(Vec::new());

pub struct Allowance {
    pub total: Duration,
    /// A shorter limit on the time for which the ring may stand still.
    pub stall: Option<(Duration, Arc<SharedWords>)>,
    /// The program waits for a person.
    pub may_sleep: bool,
}

struct State {
    allowance: Allowance,
    /// With the processor time that each had used at the last tick.
    processes: Vec<(Pid, Duration)>,
    used: Duration,
    stalled: Duration,
    head: Option<u64>,
    expired: bool,
}

pub struct Deadline(Arc<Mutex<State>>);

/// Starts the watchdog's thread. It runs wherever the caller may, so call this before pinning.
pub fn start_watchdog() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let _ = std::thread::Builder::new().spawn(|| {
            loop {
                std::thread::sleep(TICK);
                let watches: Vec<_> = locked(&WATCHES).iter().filter_map(Weak::upgrade).collect();
                watches.iter().for_each(|watch| locked(watch).tick());
            }
        });
    });
}

impl Deadline {
    pub fn new(process: Pid, allowance: Allowance) -> Self {
        start_watchdog();
        let processes = vec![(process, Duration::ZERO)];
        let state = Arc::new(Mutex::new(State {
            allowance,
            processes,
            used: Duration::ZERO,
            stalled: Duration::ZERO,
            head: None,
            expired: false,
        }));
        let mut watches = locked(&WATCHES);
        watches.retain(|watch| watch.strong_count() > 0);
        watches.push(Arc::downgrade(&state));
        Self(state)
    }

    pub fn add(&self, process: Pid) {
        locked(&self.0).processes.push((process, Duration::ZERO));
    }

    /// For a process that was reaped, and whose id may now be another's.
    pub fn forget(&self, process: Pid) {
        locked(&self.0).processes.retain(|(known, _)| *known != process);
    }

    pub fn kill_all(&self) {
        locked(&self.0).kill_all();
    }

    pub fn used(&self) -> Duration {
        locked(&self.0).used
    }

    pub fn expired(&self) -> bool {
        locked(&self.0).expired
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        locked(&self.0).processes.clear();
    }
}

impl State {
    fn kill_all(&self) {
        self.processes.iter().for_each(|&(process, _)| _ = kill(process, Signal::SIGKILL));
    }

    fn tick(&mut self) {
        let mut charge = Duration::ZERO;
        for (process, before) in &mut self.processes {
            let now = sys::cpu_time(*process).unwrap_or(*before);
            charge += now.saturating_sub(std::mem::replace(before, now));
        }
        // Most runs end before a second tick, and are spared the look at /proc.
        if !self.allowance.may_sleep && charge < TICK / 2 {
            let asleep =
                self.used > Duration::ZERO && sys::are_asleep(self.processes.iter().map(|(process, _)| *process));
            charge = if asleep { TICK } else { charge.max(LEAST_CHARGE) };
        }
        self.used += charge;
        self.expired |= self.used > self.allowance.total;
        if let Some((limit, ring)) = &self.allowance.stall {
            let head = Some(ring[WORD_HEAD as usize].load(Relaxed));
            let bytes =
                Some(ring[WORD_CALL_BYTES as usize].load(Relaxed)).filter(|&bytes| bytes <= MOST_BYTES).unwrap_or(0);
            self.stalled =
                if std::mem::replace(&mut self.head, head) == head { self.stalled + charge } else { Duration::ZERO };
            self.expired |= self.stalled > *limit + PER_BYTE * bytes as u32;
        }
        if self.expired || sys::check_interrupt().is_err() {
            self.kill_all();
        }
    }
}
