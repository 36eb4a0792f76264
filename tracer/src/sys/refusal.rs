//! A ptrace request that the kernel refuses. Its tracee could be neither followed nor trusted, so it is killed, and
//! the error waits here for whoever runs this thread's session.

use super::arch;
use crate::base::error::{Error, Result};
use nix::errno::Errno;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::cell::RefCell;

thread_local! {
    static FIRST: RefCell<Option<Error>> = const { RefCell::new(None) };
}

/// Gives a request's answer, if it has one. `purpose` completes "ptrace cannot".
pub(super) fn answer<T>(tracee: Pid, purpose: &'static str, outcome: nix::Result<T>) -> Option<T> {
    match outcome {
        Ok(answer) => Some(answer),
        // The tracee was killed, and its end arrives through the next wait.
        Err(Errno::ESRCH) => None,
        Err(errno) => {
            keep(partial(&format!("ptrace cannot {purpose} here: {errno}")));
            let _ = kill(tracee, Signal::SIGKILL);
            None
        }
    }
}

/// The error for a child that cannot be traced at all.
pub(super) fn cannot_attach(cause: Errno) -> Error {
    let next = match cause {
        Errno::ENOSYS => &format!(
            "this kernel or emulator (such as qemu-user or Rosetta) has no ptrace; use an {} machine or a full \
             virtual machine",
            arch::NAME
        ),
        _ => {
            "in a container, allow it with --cap-add=SYS_PTRACE; elsewhere, set kernel.yama.ptrace_scope to 1 or less, \
             and do not run brkcheck under strace -f"
        }
    };
    let error = Error::host(format!("ptrace is not available here: {cause}"), next);
    keep(error.clone());
    error
}

/// The error for a ptrace that attaches, and then falls short.
pub(super) fn partial(problem: &str) -> Error {
    Error::host(problem, "this kernel, emulator or container has only a part of ptrace; use a full virtual machine")
}

fn keep(error: Error) {
    FIRST.set(take().or(Some(error)));
}

/// The first request of this thread that was refused since the last call.
pub(super) fn take() -> Option<Error> {
    FIRST.take()
}

/// Fails if a request of this thread has been refused since the last call.
pub fn check_ptrace() -> Result<()> {
    take().map_or(Ok(()), Err)
}
