//! The signals of brkcheck's own process.

use crate::base::error::{Error, Result};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use nix::unistd::Pid;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

static INTERRUPT: AtomicI32 = AtomicI32::new(0);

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
