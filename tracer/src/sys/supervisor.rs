//! Ends a program of the user's, and all that it started, when brkcheck is told to stop or the time is up.
//!
//! A signal first goes on to the program, so that it can end in its own way. Whatever still runs after [`GRACE`]
//! is killed. brkcheck itself lives on, to write what it has counted.

use super::parallel::locked;
use crate::base::error::{Error, Result};
use crate::results::CutShort;
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, kill, sigaction};
use nix::unistd::Pid;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(10);
const GRACE: Duration = Duration::from_secs(2);
/// How long brkcheck then waits, in all, for a pipe that nobody reads.
const PATIENCE: Duration = Duration::from_secs(5);
/// The first two also end the run. Programs give the others meanings of their own.
const PASSED_ON: [Signal; 6] =
    [Signal::SIGINT, Signal::SIGTERM, Signal::SIGQUIT, Signal::SIGHUP, Signal::SIGUSR1, Signal::SIGUSR2];

/// The first signal that told us to stop, or 0.
static STOP_SIGNAL: AtomicI32 = AtomicI32::new(0);
/// A bit for each signal that has yet to be passed on.
static TO_PASS_ON: AtomicU32 = AtomicU32::new(0);
/// A shell starts a background job so, to keep the terminal's Ctrl-C from it.
static STARTED_IGNORING_CTRL_C: AtomicBool = AtomicBool::new(false);

/// There is one to a process. Its thread runs until brkcheck ends.
pub struct Supervisor(Arc<Mutex<State>>);

struct State {
    root: Pid,
    /// Those that have not been reaped.
    processes: BTreeSet<Pid>,
    time_is_up_at: Option<Instant>,
    grace_ends_at: Option<Instant>,
    /// The root had ended before we were told to stop, so its exit is no answer to that.
    root_ended_unasked: bool,
    /// What the root left behind has had the signal.
    told_the_rest: bool,
    cut_short: Option<CutShort>,
    is_killing: bool,
    waited: Duration,
}

extern "C" fn note(signal: i32, about: *mut libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`.
    let from_terminal = unsafe { (*about).si_code } == libc::SI_KERNEL;
    // The terminal signals the program too.
    if !from_terminal {
        TO_PASS_ON.fetch_or(1 << signal, SeqCst);
    }
    let meant_for_others = from_terminal && STARTED_IGNORING_CTRL_C.load(SeqCst);
    if signal == libc::SIGTERM || (signal == libc::SIGINT && !meant_for_others) {
        let _ = STOP_SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst);
    }
}

fn catch_signals() {
    let action = SigAction::new(SigHandler::SigAction(note), SaFlags::SA_RESTART, SigSet::empty());
    for signal in PASSED_ON {
        // SAFETY: the handler only reads its argument and uses atomics.
        let old = unsafe { sigaction(signal, &action) };
        if signal == Signal::SIGINT && old.is_ok_and(|old| matches!(old.handler(), SigHandler::SigIgn)) {
            STARTED_IGNORING_CTRL_C.store(true, SeqCst);
        }
    }
    // Whoever started us may have left them blocked.
    let _ = SigSet::from_iter(PASSED_ON).thread_unblock();
}

fn stop_signal() -> Option<Signal> {
    Signal::try_from(STOP_SIGNAL.load(SeqCst)).ok()
}

fn main_thread_sleeps() -> bool {
    std::fs::read_to_string("/proc/self/status").is_ok_and(|status| status.contains("\nState:\tS"))
}

impl Supervisor {
    /// Call this after starting `root`, which then inherits the signal handling that brkcheck was given.
    /// The timeout is by the clock on the wall.
    pub fn start(root: Pid, timeout: Option<Duration>) -> Result<Self> {
        catch_signals();
        let state = Arc::new(Mutex::new(State {
            root,
            processes: BTreeSet::from([root]),
            time_is_up_at: timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            grace_ends_at: None,
            root_ended_unasked: false,
            told_the_rest: false,
            cut_short: None,
            is_killing: false,
            waited: Duration::ZERO,
        }));
        let shared = Arc::clone(&state);
        let watch = move || {
            loop {
                std::thread::sleep(TICK);
                locked(&shared).tick();
            }
        };
        std::thread::Builder::new().spawn(watch).map_err(|cause| Error::system("start a thread", cause))?;
        Ok(Self(state))
    }

    pub fn add(&self, process: Pid) {
        let mut state = locked(&self.0);
        state.processes.insert(process);
        // By the next tick it might have made another.
        if state.is_killing {
            let _ = kill(process, Signal::SIGKILL);
        }
    }

    /// For a process that was reaped, and whose id may now be another's.
    pub fn forget(&self, process: Pid) {
        let mut state = locked(&self.0);
        if state.processes.remove(&process) && process == state.root {
            state.root_ended_unasked = stop_signal().is_none();
        }
    }

    /// `None` if the program ended by itself, or by its own answer to a signal.
    pub fn cut_short(&self) -> Option<CutShort> {
        let state = locked(&self.0);
        match (state.cut_short, stop_signal()) {
            (None, Some(signal)) if state.root_ended_unasked => Some(CutShort::Signal(signal as i32)),
            (cut_short, _) => cut_short,
        }
    }
}

impl State {
    fn tick(&mut self) {
        self.pass_signals_on();
        let Some(reason) = self.overdue() else { return };
        self.is_killing = true;
        if !self.processes.is_empty() {
            self.cut_short.get_or_insert(reason);
            self.signal_all(Signal::SIGKILL);
        }
        if main_thread_sleeps() {
            self.waited += TICK;
        }
        if self.waited > PATIENCE {
            if let CutShort::Signal(signal) = reason {
                super::raise(Some(signal));
            }
            std::process::exit(1);
        }
    }

    /// Signals go to the root, as they would without brkcheck, or else to what it has left behind.
    fn pass_signals_on(&mut self) {
        let pending = TO_PASS_ON.swap(0, SeqCst);
        let root_runs = self.processes.contains(&self.root);
        for signal in PASSED_ON.into_iter().filter(|&signal| pending & 1 << signal as i32 != 0) {
            if root_runs {
                let _ = kill(self.root, signal);
            } else if Some(signal) != stop_signal() {
                self.signal_all(signal);
            }
        }
        if !root_runs
            && !self.told_the_rest
            && let Some(signal) = stop_signal()
        {
            self.told_the_rest = true;
            self.signal_all(signal);
        }
    }

    /// Why nothing may run any longer, if that is so.
    fn overdue(&mut self) -> Option<CutShort> {
        let now = Instant::now();
        if self.time_is_up_at.is_some_and(|limit| now >= limit) {
            return Some(CutShort::Timeout);
        }
        let signal = stop_signal()?;
        let grace_ends_at = *self.grace_ends_at.get_or_insert(now + GRACE);
        (now >= grace_ends_at).then_some(CutShort::Signal(signal as i32))
    }

    fn signal_all(&self, signal: Signal) {
        for &process in &self.processes {
            let _ = kill(process, signal);
        }
    }
}
