//! The numbers behind the filter for a Makefile's commands: what make, a shell, the file tools and a compiler need.

use super::host::syscalls as own;
use libc::*;

pub fn allowed() -> Vec<i64> {
    [ALLOWED, own::FOR_SCRIPTS].concat()
}

/// These succeed and do nothing. Landlock does not guard a file's mode, owner or times, and make sets its own ids.
pub fn ignored() -> Vec<i64> {
    [IGNORED, own::IGNORED_IN_SCRIPTS].concat()
}

#[rustfmt::skip]
const ALLOWED: &[i64] = &[
    // Files and folders.
    SYS_read, SYS_write, SYS_readv, SYS_writev, SYS_pread64, SYS_pwrite64, SYS_lseek, SYS_close, SYS_close_range,
    SYS_sendfile, SYS_copy_file_range, SYS_ftruncate, SYS_fsync, SYS_fadvise64, SYS_fstat, SYS_newfstatat, SYS_statx,
    SYS_statfs, SYS_fstatfs, SYS_faccessat, SYS_faccessat2, SYS_readlinkat, SYS_getdents64, SYS_getcwd, SYS_chdir,
    SYS_fchdir, SYS_mkdirat, SYS_unlinkat, SYS_renameat2, SYS_linkat, SYS_symlinkat, SYS_umask,
    // Descriptors.
    SYS_dup, SYS_dup3, SYS_pipe2, SYS_ppoll, SYS_pselect6, SYS_recvfrom,
    // Memory.
    SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_mprotect, SYS_madvise,
    // Its own processes.
    SYS_execve, SYS_wait4, SYS_waitid, SYS_exit, SYS_exit_group,
    SYS_set_tid_address, SYS_set_robust_list, SYS_rseq, SYS_futex, SYS_sched_yield, SYS_sched_getaffinity,
    SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigsuspend, SYS_sigaltstack, SYS_restart_syscall,
    // Questions, and time.
    SYS_getpid, SYS_getppid, SYS_gettid, SYS_getuid, SYS_geteuid, SYS_getgid, SYS_getegid, SYS_getresuid,
    SYS_getresgid, SYS_getgroups, SYS_getrusage, SYS_getrandom, SYS_uname, SYS_sysinfo, SYS_times,
    SYS_gettimeofday, SYS_clock_gettime, SYS_clock_getres, SYS_nanosleep, SYS_clock_nanosleep,
];

const IGNORED: &[i64] =
    &[SYS_fchmod, SYS_fchmodat, SYS_fchown, SYS_fchownat, SYS_utimensat, SYS_fsetxattr, SYS_setresuid, SYS_setresgid];

/// Each with the place of its flags among the arguments.
pub const OPENS: &[(i64, u8)] = own::OPENS;
pub const CLONE: i64 = SYS_clone;
pub const FCNTL: i64 = SYS_fcntl;
pub const IOCTL: i64 = SYS_ioctl;
pub const SOCKET_PAIR: i64 = SYS_socketpair;
pub const PRLIMIT: i64 = SYS_prlimit64;
/// For giving up root's privileges before the filter applies.
pub const CAPSET: i64 = SYS_capset;
