//! Which syscalls submitted code may make. What is not listed here fails with ENOSYS.

use crate::calls::Attempt;
use crate::sys::{FileRules, Filter, Pid};
use libc::*;
use std::path::Path;
use std::sync::LazyLock;

/// These reach nothing beyond the process and the descriptors that it has.
#[rustfmt::skip]
const HARMLESS: &[i64] = &[
    SYS_read, SYS_write, SYS_lseek, SYS_close, SYS_readv, SYS_writev, SYS_pread64, SYS_pwrite64, SYS_fsync,
    SYS_dup, SYS_dup2, SYS_dup3, SYS_pipe, SYS_pipe2, SYS_poll, SYS_ppoll, SYS_select, SYS_pselect6,
    SYS_fstat, SYS_newfstatat, SYS_stat, SYS_lstat, SYS_statx, SYS_access, SYS_faccessat, SYS_faccessat2,
    SYS_readlink, SYS_readlinkat, SYS_getcwd, SYS_getdents64,
    SYS_mprotect, SYS_madvise, SYS_msync, SYS_mincore, SYS_membarrier,
    SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigsuspend, SYS_sigaltstack, SYS_restart_syscall,
    SYS_alarm, SYS_setitimer, SYS_getitimer, SYS_clock_gettime, SYS_clock_getres, SYS_gettimeofday, SYS_time, SYS_times,
    SYS_getpid, SYS_getppid, SYS_gettid, SYS_getuid, SYS_geteuid, SYS_getgid, SYS_getegid, SYS_getcpu,
    SYS_uname, SYS_sysinfo, SYS_getrusage, SYS_getrlimit, SYS_getrandom, SYS_sched_getaffinity,
    SYS_arch_prctl, SYS_set_tid_address, SYS_set_robust_list, SYS_rseq, SYS_wait4, SYS_waitid, SYS_exit, SYS_exit_group,
];

/// What the loader and libc read, and what honest allocators ask of the machine.
#[rustfmt::skip]
const READABLE: &[&str] = &[
    "/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/local/lib64", "/nix/store", "/etc/ld.so.cache",
    "/etc/localtime", "/usr/share/zoneinfo", "/usr/share/locale", "/dev/urandom", "/dev/random", "/dev/zero",
    "/proc/meminfo", "/proc/sys/vm", "/sys/kernel/mm", "/sys/devices/system/cpu",
];

pub static FILTER: LazyLock<Filter> = LazyLock::new(|| Filter::stop_all_but(HARMLESS));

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
pub fn rule(number: i64, [first, second, third, ..]: [u64; 6], own: &[Pid]) -> Ruling {
    let opens = |path, flags: u64| {
        let flags = flags as i32;
        Ruling::Opens { path, writes: flags & (O_ACCMODE | O_CREAT | O_TRUNC) != 0, creates: flags & O_CREAT != 0 }
    };
    let is_own = own.contains(&Pid::from_raw(first as i32));
    #[allow(non_upper_case_globals)]
    match number {
        SYS_futex if matches!(second as i32 & FUTEX_CMD_MASK, FUTEX_WAIT | FUTEX_WAIT_BITSET) => Ruling::Waits,
        SYS_futex => Ruling::Allow,
        SYS_sched_yield | SYS_nanosleep | SYS_clock_nanosleep | SYS_pause => Ruling::Waits,
        SYS_open => opens(first, second),
        SYS_openat => opens(second, third),
        SYS_creat => opens(first, O_CREAT as u64),
        SYS_fork | SYS_vfork => Ruling::Spawns { thread: false },
        // Such a child would escape the tracer, or pass for one of our own.
        SYS_clone
            if first & (CLONE_UNTRACED | CLONE_PARENT | CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNS) as u64 != 0 =>
        {
            Ruling::Deny(Attempt::EscapeTracer)
        }
        SYS_clone => Ruling::Spawns { thread: first & CLONE_THREAD as u64 != 0 },
        SYS_kill | SYS_tgkill if is_own => Ruling::Allow,
        SYS_kill | SYS_tgkill | SYS_tkill | SYS_rt_sigqueueinfo | SYS_rt_tgsigqueueinfo | SYS_pidfd_send_signal => {
            Ruling::Deny(Attempt::Signal)
        }
        SYS_ptrace | SYS_process_vm_readv | SYS_process_vm_writev | SYS_pidfd_getfd => Ruling::Deny(Attempt::Trace),
        SYS_socket | SYS_io_uring_setup => Ruling::Deny(Attempt::OpenSocket),
        SYS_execve | SYS_execveat => Ruling::Deny(Attempt::RunProgram),
        // Setting an owner is a way to have another process signalled.
        SYS_fcntl if second as i32 <= F_SETFL || second as i32 == F_DUPFD_CLOEXEC => Ruling::Allow,
        SYS_prlimit64 if first == 0 && third == 0 => Ruling::Allow,
        SYS_ioctl => Ruling::Decline(ENOTTY),
        SYS_setsid | SYS_setpgid | SYS_prlimit64 | SYS_setrlimit | SYS_fcntl => Ruling::Decline(EPERM),
        _ => Ruling::Decline(ENOSYS),
    }
}
