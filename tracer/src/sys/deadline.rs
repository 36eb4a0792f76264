//! Ends programs that take too long. One watchdog thread looks at every [`Deadline`] at each tick.
//!
//! A program is charged for the processor time that it uses and for the time
//! that it sleeps, but not for waiting its turn. So a busy machine makes a run
//! slower without changing its verdict.

use super::parallel::locked;
use super::{Pid, SharedWords, check_interrupt, inspect, machine};
use crate::base::error::Result;
use crate::calls::protocol::{WORD_CALL_BYTES, WORD_HEAD, WORD_MAIL_IS_FULL, WORD_OUTCOME, WORD_REPLAY_PROGRESS};
use nix::sys::signal::{Signal, kill};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(10);
/// Even a wait for a processor costs this much, so that every run ends.
const LEAST_CHARGE: Duration = Duration::from_micros(100);
/// A call may take this long for each byte, as a loop that copies bytes does.
const PER_BYTE: Duration = Duration::from_nanos(20);
const MOST_BYTES: u64 = 1 << 28;
/// A call that has stood still for this long is worth a look, and again whenever that time has grown fourfold.
const FIRST_LOOK: Duration = Duration::from_millis(5);

static DEADLINES: Mutex<Vec<Weak<Mutex<State>>>> = Mutex::new(Vec::new());

pub struct Allowance {
    pub total: Duration,
    pub stall: Option<Stall>,
    /// The program waits for a person.
    pub may_sleep: bool,
}

/// How to tell that a test stands still: its ring does.
pub struct Stall {
    pub ring: Arc<SharedWords>,
    /// A limit on that, shorter than the total.
    pub limit: Option<Duration>,
}

/// What its tracer knows about a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Unknown,
    /// It has one thread and no timer. When it is worth a look, it gets a SIGSTOP, which its tracer must drop.
    Alone,
    /// Every thread has begun a wait that only another could end. If all are asleep, none ever will.
    Blocked,
    /// The tracer holds or steps it, which is not the program's own time.
    Held,
}

/// What a program ran out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overrun {
    Time,
    Memory,
}

struct Process {
    pid: Pid,
    /// The processor time that has been charged, or `None` if all so far is free.
    charged: Option<Duration>,
}

struct State {
    allowance: Allowance,
    most_resident: Option<u64>,
    has_mailbox: bool,
    standing: Standing,
    processes: Vec<Process>,
    used: Duration,
    /// The time since the ring's head and a replay's progress came to be `head`.
    stalled: Duration,
    head: Option<[u64; 2]>,
    next_look: Duration,
    overrun: Option<Overrun>,
}

pub struct Deadline(Arc<Mutex<State>>);

/// Starts the watchdog's thread. It runs wherever the caller may, so call this before pinning.
pub fn start_watchdog() -> Result<()> {
    static STARTED: Mutex<bool> = Mutex::new(false);
    let mut started = locked(&STARTED);
    if !*started {
        std::thread::Builder::new().spawn(watch).map_err(machine::no_thread)?;
        *started = true;
    }
    Ok(())
}

fn watch() {
    loop {
        std::thread::sleep(TICK);
        let states: Vec<_> = locked(&DEADLINES).iter().filter_map(Weak::upgrade).collect();
        for state in states {
            locked(&state).tick();
        }
    }
}

impl Deadline {
    /// For a new process. Call [`start_watchdog`] first to learn whether its time can be kept.
    pub fn new(process: Pid, allowance: Allowance) -> Self {
        let _ = start_watchdog();
        Self::over(Process::new(process), allowance)
    }

    /// For a process whose time so far does not count.
    pub fn from_now(pid: Pid, allowance: Allowance) -> Self {
        Self::over(Process { pid, charged: None }, allowance)
    }

    fn over(process: Process, allowance: Allowance) -> Self {
        let state = Arc::new(Mutex::new(State {
            allowance,
            most_resident: None,
            has_mailbox: false,
            standing: Standing::Unknown,
            processes: vec![process],
            used: Duration::ZERO,
            stalled: Duration::ZERO,
            head: None,
            next_look: FIRST_LOOK,
            overrun: None,
        }));
        let mut deadlines = locked(&DEADLINES);
        deadlines.retain(|other| other.strong_count() > 0);
        deadlines.push(Arc::downgrade(&state));
        Self(state)
    }

    pub fn add(&self, process: Pid) {
        locked(&self.0).processes.push(Process::new(process));
    }

    /// For a process that was reaped, and whose id may now be another's.
    pub fn forget(&self, process: Pid) {
        locked(&self.0).processes.retain(|known| known.pid != process);
    }

    /// Also ends the processes once they have this many bytes in memory together.
    pub fn limit_resident(&self, bytes: u64) {
        locked(&self.0).most_resident = Some(bytes);
    }

    /// From now on, the program may stand still for only this long.
    pub fn limit_stall(&self, limit: Duration) {
        let mut state = locked(&self.0);
        let earlier = state.take_processor_time();
        state.used += earlier;
        state.stalled = Duration::ZERO;
        if let Some(stall) = &mut state.allowance.stall {
            stall.limit = Some(limit);
        }
    }

    /// For a program that sleeps while it waits for our reply, which is not its own time.
    pub fn mind_mailbox(&self) {
        locked(&self.0).has_mailbox = true;
    }

    /// Must be up to date before any thread is resumed.
    pub fn set_standing(&self, standing: Standing) {
        let mut state = locked(&self.0);
        if state.standing == Standing::Held {
            state.take_processor_time();
        } else if standing == Standing::Held {
            let own = state.take_processor_time();
            state.used += own;
        }
        state.standing = standing;
    }

    /// Charges a sleep that is about to begin.
    pub fn charge_sleep(&self, length: Duration) {
        let mut state = locked(&self.0);
        state.note_progress();
        state.charge(length, length);
    }

    /// For how long the program has stood still, if that has made it worth another look.
    pub fn take_look(&self) -> Option<Duration> {
        let mut state = locked(&self.0);
        if !state.is_worth_a_look() {
            return None;
        }
        state.next_look = state.stalled.saturating_mul(4);
        Some(state.stalled)
    }

    pub fn kill_all(&self) {
        locked(&self.0).signal_all(Signal::SIGKILL);
    }

    pub fn used(&self) -> Duration {
        locked(&self.0).used
    }

    pub fn overrun(&self) -> Option<Overrun> {
        locked(&self.0).overrun
    }

    pub fn expired(&self) -> bool {
        self.overrun() == Some(Overrun::Time)
    }
}

impl Drop for Deadline {
    fn drop(&mut self) {
        locked(&self.0).processes.clear();
    }
}

impl Process {
    fn new(pid: Pid) -> Self {
        Self { pid, charged: Some(Duration::ZERO) }
    }
}

impl State {
    fn tick(&mut self) {
        // Most runs end before a second tick, and are spared the look at /proc.
        let has_lasted = self.used > Duration::ZERO;
        let charge = self.time_since_last_tick(has_lasted);
        let has_moved = self.note_progress();
        self.charge(charge, if has_moved { Duration::ZERO } else { charge });
        if self.standing == Standing::Blocked && inspect::are_all_asleep(self.pids()) {
            self.overrun.get_or_insert(Overrun::Time);
        }
        if has_lasted && self.most_resident.is_some_and(|most| self.pids().map(inspect::resident).sum::<u64>() > most) {
            self.overrun.get_or_insert(Overrun::Memory);
        }
        if self.overrun.is_some() || check_interrupt().is_err() {
            self.signal_all(Signal::SIGKILL);
        } else if self.standing == Standing::Alone && self.is_worth_a_look() {
            self.signal_all(Signal::SIGSTOP);
        }
    }

    fn time_since_last_tick(&mut self, has_lasted: bool) -> Duration {
        let is_held = self.standing == Standing::Held;
        let running = if is_held { Duration::ZERO } else { self.take_processor_time() };
        if self.allowance.may_sleep || running >= TICK / 2 {
            running
        } else if has_lasted && inspect::are_idle(self.pids()) && !self.awaits_reply() {
            TICK
        } else if is_held {
            Duration::ZERO
        } else {
            running.max(LEAST_CHARGE)
        }
    }

    fn awaits_reply(&self) -> bool {
        let Some(Stall { ring, .. }) = self.allowance.stall.as_ref().filter(|_| self.has_mailbox) else { return false };
        [WORD_MAIL_IS_FULL, WORD_OUTCOME].iter().any(|&word| ring[word as usize].load(Relaxed) != 0)
    }

    /// The processor time that has been used since this was last called.
    fn take_processor_time(&mut self) -> Duration {
        let mut taken = Duration::ZERO;
        for process in &mut self.processes {
            let Some(now) = inspect::processor_time(process.pid) else { continue };
            taken += now.saturating_sub(process.charged.unwrap_or(now));
            process.charged = Some(now);
        }
        taken
    }

    /// Gives whether the ring has moved since this was last called.
    fn note_progress(&mut self) -> bool {
        let Some(stall) = &self.allowance.stall else { return true };
        let head = Some([WORD_HEAD, WORD_REPLAY_PROGRESS].map(|word| stall.ring[word as usize].load(Relaxed)));
        if head == self.head {
            return false;
        }
        self.head = head;
        self.stalled = Duration::ZERO;
        self.next_look = FIRST_LOOK;
        true
    }

    fn charge(&mut self, time: Duration, stalled: Duration) {
        self.used = self.used.saturating_add(time);
        self.stalled = self.stalled.saturating_add(stalled);
        if self.used > self.allowance.total || self.stall_limit().is_some_and(|limit| self.stalled > limit) {
            self.overrun.get_or_insert(Overrun::Time);
        }
    }

    fn stall_limit(&self) -> Option<Duration> {
        let stall = self.allowance.stall.as_ref()?;
        let bytes = stall.ring[WORD_CALL_BYTES as usize].load(Relaxed);
        // A larger request is one to refuse, not to copy.
        let copying = if bytes <= MOST_BYTES { PER_BYTE * bytes as u32 } else { Duration::ZERO };
        Some(stall.limit? + copying)
    }

    fn is_worth_a_look(&self) -> bool {
        self.stalled >= self.next_look
    }

    fn pids(&self) -> impl Iterator<Item = Pid> {
        self.processes.iter().map(|process| process.pid)
    }

    fn signal_all(&self, signal: Signal) {
        for pid in self.pids() {
            // It may have ended already.
            let _ = kill(pid, signal);
        }
    }
}
