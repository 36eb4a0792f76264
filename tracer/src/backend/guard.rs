//! Which syscalls submitted code may make. What is not listed here fails with ENOSYS.

use crate::calls::Attempt;
use crate::sys::syscall::{Operation, SELF_CONTAINED};
use crate::sys::{FileRules, Filter, Pid};
use libc::*;
use std::path::Path;
use std::sync::LazyLock;

/// What the loader and libc read, and what honest allocators ask of the machine.
#[rustfmt::skip]
const READABLE: &[&str] = &[
    "/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/local/lib64", "/nix/store", "/etc/ld.so.cache",
    "/etc/localtime", "/usr/share/zoneinfo", "/usr/share/locale", "/dev/urandom", "/dev/random", "/dev/zero",
    "/proc/meminfo", "/proc/sys/vm", "/sys/kernel/mm", "/sys/devices/system/cpu",
];

pub static FILTER: LazyLock<Filter> = LazyLock::new(|| Filter::stop_all_but(SELF_CONTAINED));

pub fn file_rules(scratch: Option<&Path>) -> Option<FileRules> {
    FileRules::new(READABLE, &scratch.into_iter().chain([Path::new("/dev/null")]).collect::<Vec<_>>())
}

pub enum Ruling {
    Allow,
    /// The thread is about to wait for another.
    Waits,
    Spawns {
        thread: bool,
    },
    Opens {
        path: u64,
        writes: bool,
        creates: bool,
    },
    /// Fails with this errno. Honest code may ask, and copes.
    Decline(i32),
    /// Fails, and is reported.
    Deny(Attempt),
}

/// Rules on a syscall that does not manage memory. `own` are the test's processes.
pub fn rule(operation: Operation, own: &[Pid]) -> Ruling {
    match operation {
        Operation::Wait(_) => Ruling::Waits,
        Operation::Memory(_)
        | Operation::Wake
        | Operation::SetTimer
        | Operation::ReadClock
        | Operation::ReadOwnLimit => Ruling::Allow,
        Operation::Open { path, flags } => {
            Ruling::Opens { path, writes: flags & (O_ACCMODE | O_CREAT | O_TRUNC) != 0, creates: flags & O_CREAT != 0 }
        }
        // Such a child would escape the tracer, or pass for one of our own.
        Operation::Spawn { flags }
            if flags & (CLONE_UNTRACED | CLONE_PARENT | CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNS) as u64 != 0 =>
        {
            Ruling::Deny(Attempt::EscapeTracer)
        }
        Operation::Spawn { flags } => Ruling::Spawns { thread: flags & CLONE_THREAD as u64 != 0 },
        Operation::Signal { process, .. } if own.contains(&process) => Ruling::Allow,
        Operation::Signal { .. } | Operation::SignalIndirectly => Ruling::Deny(Attempt::Signal),
        Operation::Trace => Ruling::Deny(Attempt::Trace),
        Operation::Socket => Ruling::Deny(Attempt::OpenSocket),
        Operation::Execute => Ruling::Deny(Attempt::RunProgram),
        // Setting an owner is a way to have another process signalled.
        Operation::Fcntl { command } if command <= F_SETFL || command == F_DUPFD_CLOEXEC => Ruling::Allow,
        Operation::Ioctl => Ruling::Decline(ENOTTY),
        Operation::LeaveGroup | Operation::ChangeLimit | Operation::Fcntl { .. } => Ruling::Decline(EPERM),
        Operation::SpawnFrom { .. } | Operation::Other => Ruling::Decline(ENOSYS),
    }
}
