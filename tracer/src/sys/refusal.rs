//! A ptrace request that the kernel refuses. Its tracee could be neither followed nor trusted, so it is killed, and
//! the error waits here for whoever runs this thread's session.

use crate::base::error::{Error, Result};
use nix::errno::Errno;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::cell::Cell;

thread_local! {
    static FIRST: Cell<Option<(&'static str, Errno)>> = const { Cell::new(None) };
}

/// Gives a request's answer, if it has one. `purpose` completes "ptrace cannot".
pub(super) fn answer<T>(tracee: Pid, purpose: &'static str, outcome: nix::Result<T>) -> Option<T> {
    match outcome {
        Ok(answer) => Some(answer),
        // The tracee was killed, and its end arrives through the next wait.
        Err(Errno::ESRCH) => None,
        Err(errno) => {
            FIRST.set(FIRST.get().or(Some((purpose, errno))));
            let _ = kill(tracee, Signal::SIGKILL);
            None
        }
    }
}

/// Fails if a request of this thread has been refused since the last call.
pub fn check_ptrace() -> Result<()> {
    let Some((purpose, errno)) = FIRST.take() else { return Ok(()) };
    Err(Error::host(
        format!("ptrace cannot {purpose} here: {errno}"),
        "this kernel, emulator or container has only a part of ptrace; use a full virtual machine",
    ))
}
