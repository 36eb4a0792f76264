//! Signals, processors and time, for brkcheck's own process and for its children.

use crate::base::error::{Error, Result};
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use nix::unistd::Pid;
use std::fs;
use std::sync::Mutex;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::time::Duration;

static INTERRUPT: AtomicI32 = AtomicI32::new(0);
static PINNED: Mutex<Vec<usize>> = Mutex::new(Vec::new());

fn handle(signal: Signal, handler: SigHandler, flags: SaFlags) -> Option<SigAction> {
    // SAFETY: our only handler stores to an atomic.
    unsafe { sigaction(signal, &SigAction::new(handler, flags, SigSet::empty())) }.ok()
}

extern "C" fn note_interrupt(signal: i32) {
    INTERRUPT.store(signal, Relaxed);
}

/// Turns Ctrl-C and its kin into [`Error::Interrupted`], so that children and
/// temporary files are cleaned up. A second one ends brkcheck at once.
pub fn catch_interrupts() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let old = handle(signal, SigHandler::Handler(note_interrupt), SaFlags::SA_RESETHAND);
        // Under nohup, a hang-up is not meant for us.
        if signal == Signal::SIGHUP && old.is_some_and(|old| matches!(old.handler(), SigHandler::SigIgn)) {
            handle(signal, SigHandler::SigIgn, SaFlags::empty());
        }
    }
    // A file-size limit then shows as a failed write.
    handle(Signal::SIGXFSZ, SigHandler::SigIgn, SaFlags::empty());
}

pub fn check_interrupt() -> Result<()> {
    if INTERRUPT.load(Relaxed) == 0 { Ok(()) } else { Err(Error::Interrupted) }
}

/// Leaves Ctrl-C to a child in the foreground, which gets it from the terminal too.
/// With `forward_to`, signals that are sent to brkcheck alone go on to that child.
pub fn ignore_terminal_signals(forward_to: Option<Pid>) {
    static CHILD: AtomicI32 = AtomicI32::new(0);
    extern "C" fn forward(signal: i32, about: *mut libc::siginfo_t, _: *mut libc::c_void) {
        // SAFETY: the kernel passes a valid `siginfo_t`, and `kill` is async-signal-safe.
        unsafe {
            if (*about).si_code != libc::SI_KERNEL && CHILD.load(Relaxed) > 0 {
                libc::kill(CHILD.load(Relaxed), signal);
            }
        }
    }
    CHILD.store(forward_to.map_or(0, Pid::as_raw), Relaxed);
    for signal in [Signal::SIGINT, Signal::SIGQUIT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGUSR1, Signal::SIGUSR2] {
        handle(signal, SigHandler::SigAction(forward), SaFlags::SA_RESTART);
    }
}

/// Ends brkcheck by a signal: the given one, or else the one that interrupted it.
pub fn raise(signal: Option<i32>) {
    let signal = signal.unwrap_or_else(|| INTERRUPT.load(Relaxed));
    // A core file would be brkcheck's, which helps nobody.
    let _ = nix::sys::prctl::set_dumpable(false);
    // SAFETY: restoring the default action and raising a signal touch no memory.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// The processor time that all of a process's threads have used.
pub fn cpu_time(process: Pid) -> Option<Duration> {
    nix::time::clock_getcpuclockid(process).and_then(|clock| clock.now()).ok().map(Duration::from)
}

/// Whether some thread of these processes sleeps, and none is running or waiting for a processor or for its tracer.
pub fn are_asleep(processes: impl Iterator<Item = Pid>) -> bool {
    let threads =
        processes.filter_map(|process| fs::read_dir(format!("/proc/{process}/task")).ok()).flatten().flatten();
    // The state follows the name, which may itself hold a parenthesis.
    let state = |stat: Vec<u8>| stat.get(stat.iter().rposition(|&byte| byte == b')')? + 2).copied();
    let states: Vec<_> = threads.filter_map(|thread| state(fs::read(thread.path().join("stat")).ok()?)).collect();
    states.iter().any(|state| b"SD".contains(state)) && !states.iter().any(|state| b"Rt".contains(state))
}

/// Keeps this thread, and the children it starts, on one processor. A ptrace
/// stop costs several times more when it has to wake another.
pub struct Pin(usize);

impl Pin {
    /// Stays where the scheduler put us, unless more of our workers are there than elsewhere.
    pub fn take() -> Option<Self> {
        let this_thread = Pid::from_raw(0);
        let (allowed, current) = (sched_getaffinity(this_thread).ok()?, sched_getcpu().ok()?);
        let mut pinned = PINNED.lock().ok()?;
        let choices = (current..CpuSet::count()).chain(0..current).filter(|&cpu| allowed.is_set(cpu) == Ok(true));
        let cpu = choices.min_by_key(|cpu| pinned.iter().filter(|&taken| taken == cpu).count())?;
        pinned.push(cpu);
        drop(pinned);
        let (pin, mut only) = (Self(cpu), CpuSet::new());
        only.set(cpu).and_then(|()| sched_setaffinity(this_thread, &only)).ok().map(|()| pin)
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        if let Ok(mut pinned) = PINNED.lock()
            && let Some(index) = pinned.iter().position(|&cpu| cpu == self.0)
        {
            pinned.swap_remove(index);
        }
    }
}
