//! The limits that this machine puts on brkcheck. Meeting one is never a submission's fault.

use super::headroom;
use crate::base::error::Error;
use crate::base::text;
use nix::errno::Errno;
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use std::io;
use std::sync::LazyLock;

/// Something that `ulimit` can make scarce.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ulimit {
    AddressSpace,
    Data,
    Stack,
    FileSize,
    OpenFiles,
    Processes,
    ProcessorTime,
}

impl Ulimit {
    pub(super) fn resource(self) -> Resource {
        match self {
            Self::AddressSpace => Resource::RLIMIT_AS,
            Self::Data => Resource::RLIMIT_DATA,
            Self::Stack => Resource::RLIMIT_STACK,
            Self::FileSize => Resource::RLIMIT_FSIZE,
            Self::OpenFiles => Resource::RLIMIT_NOFILE,
            Self::Processes => Resource::RLIMIT_NPROC,
            Self::ProcessorTime => Resource::RLIMIT_CPU,
        }
    }

    fn command(self) -> &'static str {
        match self {
            Self::AddressSpace => "ulimit -v",
            Self::Data => "ulimit -d",
            Self::Stack => "ulimit -s",
            Self::FileSize => "ulimit -f",
            Self::OpenFiles => "ulimit -n",
            Self::Processes => "ulimit -u",
            Self::ProcessorTime => "ulimit -t",
        }
    }

    /// The limit that binds brkcheck itself.
    pub(super) fn current(self) -> u64 {
        getrlimit(self.resource()).map_or(RLIM_INFINITY, |(soft, _)| soft)
    }

    /// The most that a child can be given.
    pub fn ceiling(self) -> u64 {
        getrlimit(self.resource()).map_or(RLIM_INFINITY, |(_, hard)| hard)
    }

    pub fn is_set(self) -> bool {
        self.current() != RLIM_INFINITY
    }

    /// The error for running into this limit.
    pub fn error(self, problem: &str) -> Error {
        Error::host(format!("{problem} ({})", self.setting()), format!("raise {}", self.command()))
    }

    /// "ulimit -v is 300 MiB".
    fn setting(self) -> String {
        let value = match (self, self.current()) {
            (_, RLIM_INFINITY) => "unlimited".into(),
            (Self::OpenFiles | Self::Processes, count) => count.to_string(),
            (Self::ProcessorTime, seconds) => format!("{seconds} s"),
            (Self::AddressSpace | Self::Data | Self::Stack | Self::FileSize, bytes) => text::bytes(bytes),
        };
        format!("{} is {value}", self.command())
    }
}

/// The errno in a syscall's raw result.
pub fn errno_of(result: u64) -> Option<Errno> {
    (-4095..0).contains(&(result as i64)).then(|| Errno::from_raw(-(result as i32)))
}

/// The errno of a `clone` for which the machine had no room.
pub fn shortage(result: u64) -> Option<Errno> {
    errno_of(result).filter(|&errno| is_shortage(errno))
}

pub(super) fn is_shortage(errno: Errno) -> bool {
    matches!(errno, Errno::EAGAIN | Errno::ENOMEM)
}

/// Whether a small request for memory cannot fail: there is no `ulimit` on memory, and the kernel promises pages
/// that it may not have.
pub fn always_grants_memory() -> bool {
    static GRANTS: LazyLock<bool> = LazyLock::new(|| {
        let is_unlimited = [Ulimit::AddressSpace, Ulimit::Data].iter().all(|limit| limit.ceiling() == RLIM_INFINITY);
        let policy = std::fs::read_to_string("/proc/sys/vm/overcommit_memory").unwrap_or_default();
        is_unlimited && matches!(policy.trim(), "0" | "1")
    });
    *GRANTS
}

/// The error for a syscall that should not fail. It names the limit that the errno points to.
pub fn refused(action: &str, cause: impl Into<io::Error>) -> Error {
    let cause = cause.into();
    let Some(errno) = cause.raw_os_error().map(Errno::from_raw) else { return Error::system(action, cause) };
    let problem = format!("cannot {action}: {}", errno.desc());
    match errno {
        Errno::EMFILE => Ulimit::OpenFiles.error(&problem),
        Errno::EFBIG => Ulimit::FileSize.error(&problem),
        Errno::ENOMEM => out_of_memory(&problem),
        Errno::EAGAIN => Error::host(
            format!("{problem} ({})", Ulimit::Processes.setting()),
            "raise ulimit -u or the container's limit on processes, or lower -j",
        ),
        Errno::ENFILE => Error::host(problem, "end other programs, or lower -j"),
        Errno::ENOSPC | Errno::EDQUOT => Error::host(problem, "the disk is full; free some space, or set TMPDIR"),
        _ => Error::system(action, cause),
    }
}

/// The error for memory that the kernel would not give.
pub fn out_of_memory(problem: &str) -> Error {
    let limits: Vec<_> = [Ulimit::AddressSpace, Ulimit::Data].into_iter().filter(|limit| limit.is_set()).collect();
    if limits.is_empty() {
        return Error::host(problem, "give the machine or the container more memory, or lower -j or --limit memory");
    }
    let settings = text::listing(limits.iter().map(|limit| limit.setting()), "and");
    let commands = text::listing(limits.iter().map(|limit| limit.command()), "and");
    Error::host(format!("{problem} ({settings})"), format!("raise {commands}"))
}

/// glibc gives the same errno for too many threads as for a stack that does not fit.
pub(super) fn no_thread(cause: io::Error) -> Error {
    let limits = [Ulimit::Processes, Ulimit::AddressSpace, Ulimit::Data].into_iter().filter(|limit| limit.is_set());
    let settings = text::listing(limits.map(Ulimit::setting), "and");
    Error::host(
        format!("cannot start a thread: {cause}"),
        format!("raise the limit on processes or on memory: {settings}"),
    )
}

/// How many workers the machine's limits have room for.
pub(super) fn most_workers() -> u64 {
    static MOST: LazyLock<u64> = LazyLock::new(|| {
        workers_within(Ulimit::OpenFiles.current(), headroom::processes(), Ulimit::AddressSpace.current())
    });
    *MOST
}

fn workers_within(open_files: u64, processes: u64, address_space: u64) -> u64 {
    let room = |limit: u64, own: u64, each: u64| limit.saturating_sub(own) / each;
    let by_files = room(open_files, 24, 16);
    // A thread, with a driver and a test of four threads, or with make and a compiler's passes.
    let by_processes = room(processes, 8, 8);
    // Mostly the ring, and the arena that glibc reserves for each thread.
    let by_address_space = room(address_space, 256 << 20, 160 << 20);
    by_files.min(by_processes).min(by_address_space).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scarcest_limit_decides_the_workers_and_one_is_always_tried() {
        assert_eq!(workers_within(90, u64::MAX, u64::MAX), 4);
        assert_eq!(workers_within(1024, 100, u64::MAX), 11);
        assert_eq!(workers_within(1024, 100, 1 << 30), 4);
        assert_eq!(workers_within(3, 0, 0), 1);
    }

    #[test]
    fn an_errno_names_its_limit() {
        for (errno, advice) in [(Errno::EMFILE, "ulimit -n"), (Errno::EAGAIN, "ulimit -u"), (Errno::EFBIG, "ulimit -f")]
        {
            assert!(matches!(refused("go on", errno), Error::Host { next, .. } if next.contains(advice)), "{errno}");
        }
    }
}
