//! Syscall numbers. The lists here have the syscalls of every processor, and `host` adds its own.

use super::host::syscalls as own;
use crate::calls::Sys;
use crate::sys::syscall::Name;
use libc::*;

/// The syscalls that brkcheck makes by number, in itself or in a tracee.
pub mod number {
    pub const OPEN_AT: i64 = libc::SYS_openat;
    pub const CLOSE: i64 = libc::SYS_close;
    pub const CLOSE_RANGE: i64 = libc::SYS_close_range;
    pub const EXECUTE: i64 = libc::SYS_execve;
    pub const FUTEX: i64 = libc::SYS_futex;
    pub const SIGNAL_THREAD: i64 = libc::SYS_tgkill;
    pub const PRCTL: i64 = libc::SYS_prctl;
    pub const SECCOMP: i64 = libc::SYS_seccomp;
    pub const NEW_KEY: i64 = libc::SYS_pkey_alloc;
    pub const PROTECT_WITH_KEY: i64 = libc::SYS_pkey_mprotect;
    pub const LANDLOCK_RESTRICT_SELF: i64 = libc::SYS_landlock_restrict_self;
}

pub const fn memory_number(sys: Sys) -> i64 {
    match sys {
        Sys::Brk => SYS_brk,
        Sys::Mmap => SYS_mmap,
        Sys::Munmap => SYS_munmap,
        Sys::Mremap => SYS_mremap,
        Sys::Madvise => SYS_madvise,
        Sys::Mprotect => SYS_mprotect,
    }
}

/// The other syscalls that brkcheck tells apart.
pub(in crate::sys) fn named() -> impl Iterator<Item = (i64, Name)> {
    NAMED.iter().chain(own::NAMED).copied()
}

/// These reach nothing beyond the process and the descriptors that it has.
pub fn self_contained() -> Vec<i64> {
    [SELF_CONTAINED, own::SELF_CONTAINED].concat()
}

const NAMED: &[(i64, Name)] = &[
    (SYS_openat, Name::OpenAt),
    (SYS_fcntl, Name::Fcntl),
    (SYS_ioctl, Name::Ioctl),
    (SYS_clone, Name::Clone),
    (SYS_clone3, Name::Clone3),
    (SYS_execve, Name::Execute),
    (SYS_execveat, Name::Execute),
    (SYS_futex, Name::Futex),
    (SYS_sched_yield, Name::Yield),
    (SYS_nanosleep, Name::Sleep),
    (SYS_clock_nanosleep, Name::ClockSleep),
    (SYS_setitimer, Name::SetTimer),
    (SYS_clock_gettime, Name::ReadClock),
    (SYS_gettimeofday, Name::ReadClock),
    (SYS_times, Name::ReadClock),
    (SYS_kill, Name::Kill),
    (SYS_tgkill, Name::KillThread),
    (SYS_tkill, Name::SignalIndirectly),
    (SYS_rt_sigqueueinfo, Name::SignalIndirectly),
    (SYS_rt_tgsigqueueinfo, Name::SignalIndirectly),
    (SYS_pidfd_send_signal, Name::SignalIndirectly),
    (SYS_ptrace, Name::Trace),
    (SYS_process_vm_readv, Name::Trace),
    (SYS_process_vm_writev, Name::Trace),
    (SYS_pidfd_getfd, Name::Trace),
    (SYS_socket, Name::Socket),
    (SYS_io_uring_setup, Name::Socket),
    (SYS_prlimit64, Name::Prlimit),
    (SYS_setsid, Name::LeaveGroup),
    (SYS_setpgid, Name::LeaveGroup),
];

#[rustfmt::skip]
const SELF_CONTAINED: &[i64] = &[
    SYS_read, SYS_write, SYS_lseek, SYS_close, SYS_readv, SYS_writev, SYS_pread64, SYS_pwrite64, SYS_fsync,
    SYS_dup, SYS_dup3, SYS_pipe2, SYS_pselect6,
    SYS_fstat, SYS_newfstatat, SYS_statx, SYS_faccessat, SYS_faccessat2, SYS_readlinkat, SYS_getcwd, SYS_getdents64,
    SYS_msync, SYS_mincore, SYS_membarrier,
    SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigsuspend, SYS_sigaltstack, SYS_restart_syscall,
    SYS_getitimer, SYS_clock_getres,
    SYS_getpid, SYS_getppid, SYS_gettid, SYS_getuid, SYS_geteuid, SYS_getgid, SYS_getegid, SYS_getcpu,
    SYS_uname, SYS_sysinfo, SYS_getrusage, SYS_getrandom, SYS_sched_getaffinity,
    SYS_set_tid_address, SYS_set_robust_list, SYS_rseq, SYS_wait4, SYS_waitid, SYS_exit, SYS_exit_group,
];
