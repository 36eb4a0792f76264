//! The sandbox's rules: which files submitted code may open, and which syscalls it may make. Pure.

use crate::calls::Attempt;
use crate::sys::Pid;
use crate::sys::syscall::{Operation, Wait};
use libc::{EINVAL, ENOSYS, ENOTTY, EOPNOTSUPP, EPERM};

/// What the loader and libc read, and what honest allocators ask of the machine.
#[rustfmt::skip]
pub const READABLE: &[&str] = &[
    "/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/local/lib64", "/nix/store", "/etc/ld.so.cache",
    "/etc/localtime", "/usr/share/zoneinfo", "/usr/share/locale", "/dev/urandom", "/dev/random", "/dev/zero",
    "/proc/meminfo", "/proc/sys/vm", "/sys/kernel/mm", "/sys/devices/system/cpu",
];
/// Besides the scratch folder. Older allocators map `/dev/zero`, opened for writing.
pub const WRITABLE: [&str; 2] = ["/dev/null", "/dev/zero"];

/// With these, a child would escape the tracer, pass for one of our own, or live in another world.
pub const ESCAPING: i32 = libc::CLONE_UNTRACED
    | libc::CLONE_PARENT
    | libc::CLONE_NEWUSER
    | libc::CLONE_NEWPID
    | libc::CLONE_NEWNS
    | libc::CLONE_NEWNET
    | libc::CLONE_NEWIPC
    | libc::CLONE_NEWUTS
    | libc::CLONE_NEWCGROUP;

#[derive(Debug, PartialEq, Eq)]
pub enum Ruling {
    Allow,
    Waits(Wait),
    Spawns(Offspring),
    /// The file rules decide.
    Opens {
        path: u64,
        writes: bool,
    },
    /// Fails as the file rules would have it fail, and is reported.
    DenyWrite {
        path: u64,
    },
    /// Fails with this errno. Honest code may ask, and copes.
    Decline(i32),
    /// Fails, and is reported.
    Deny(Attempt),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offspring {
    pub is_thread: bool,
    pub shares_addresses: bool,
}

/// `own` are the test's processes. Without file rules, nothing may be written.
pub fn rule(operation: Operation, own: &[Pid], has_file_rules: bool) -> Ruling {
    match operation {
        // The planner rules on memory.
        Operation::Memory(_) => Ruling::Allow,
        Operation::Wake | Operation::SetTimer { .. } | Operation::ReadClock | Operation::ReadOwnLimit => Ruling::Allow,
        Operation::Wait(wait) => Ruling::Waits(wait),
        Operation::Open { path, flags } => open(path, flags, has_file_rules),
        Operation::Spawn { flags } if flags & ESCAPING as u64 != 0 => Ruling::Deny(Attempt::EscapeTracer),
        Operation::Spawn { flags } => Ruling::Spawns(Offspring {
            is_thread: flags & libc::CLONE_THREAD as u64 != 0,
            shares_addresses: flags & libc::CLONE_VM as u64 != 0,
        }),
        Operation::Signal { process, .. } if own.contains(&process) => Ruling::Allow,
        Operation::Signal { .. } | Operation::SignalIndirectly => Ruling::Deny(Attempt::Signal),
        Operation::Trace => Ruling::Deny(Attempt::Trace),
        Operation::Socket => Ruling::Deny(Attempt::OpenSocket),
        Operation::Execute => Ruling::Deny(Attempt::RunProgram),
        Operation::Fcntl { command: libc::F_DUPFD..=libc::F_SETFL | libc::F_DUPFD_CLOEXEC } => Ruling::Allow,
        // Setting an owner is a way to have another process signalled.
        Operation::Fcntl { .. } | Operation::LeaveGroup | Operation::ChangeLimit => Ruling::Decline(EPERM),
        Operation::Ioctl => Ruling::Decline(ENOTTY),
        // Flags in memory could change after we had read them. libc falls back on `clone`.
        Operation::SpawnFrom { .. } | Operation::Other => Ruling::Decline(ENOSYS),
    }
}

fn open(path: u64, flags: i32, has_file_rules: bool) -> Ruling {
    let mode = flags & libc::O_ACCMODE;
    let writes = mode != libc::O_RDONLY || flags & (libc::O_CREAT | libc::O_TRUNC) != 0;
    // Before its third version, Landlock sees only the mode, and lets a file be emptied that is opened for reading.
    let truncates_unseen = flags & libc::O_TRUNC != 0 && !matches!(mode, libc::O_WRONLY | libc::O_RDWR);
    if truncates_unseen || (writes && !has_file_rules) {
        Ruling::DenyWrite { path }
    } else if mode == libc::O_ACCMODE {
        // Landlock checks no right at all for this mode.
        Ruling::Decline(EINVAL)
    } else if flags & libc::O_TMPFILE == libc::O_TMPFILE {
        // A file without a name could not be counted.
        Ruling::Decline(EOPNOTSUPP)
    } else {
        Ruling::Opens { path, writes }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use libc::{O_ACCMODE, O_CREAT, O_RDONLY, O_TRUNC, O_WRONLY};

    #[test]
    fn an_open_reaches_the_kernel_only_if_every_landlock_would_check_it() {
        let ruling = |flags, has_file_rules| rule(Operation::Open { path: 1, flags }, &[], has_file_rules);
        assert_eq!(ruling(O_WRONLY | O_TRUNC, true), Ruling::Opens { path: 1, writes: true });
        assert_eq!(ruling(O_RDONLY, false), Ruling::Opens { path: 1, writes: false });
        for (flags, has_file_rules) in [(O_RDONLY | O_TRUNC, true), (O_ACCMODE | O_TRUNC, true), (O_CREAT, false)] {
            assert_eq!(ruling(flags, has_file_rules), Ruling::DenyWrite { path: 1 }, "{flags}");
        }
    }

    #[test]
    fn only_the_tests_own_processes_may_be_signalled() {
        let own = [Pid::from_raw(7)];
        let ruling = |pid| rule(Operation::Signal { process: Pid::from_raw(pid), signal: libc::SIGTERM }, &own, true);
        assert_eq!(ruling(7), Ruling::Allow);
        for pid in [8, 0, -1, -7] {
            assert_eq!(ruling(pid), Ruling::Deny(Attempt::Signal), "{pid}");
        }
    }
}
