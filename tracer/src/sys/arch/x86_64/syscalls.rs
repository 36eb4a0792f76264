//! The syscalls that not every processor has. The lists add to those of `arch::syscalls` and `arch::script_syscalls`.

use crate::sys::syscall::Name;
use libc::*;

pub(in crate::sys) const NAMED: &[(i64, Name)] = &[
    (SYS_open, Name::Open),
    (SYS_creat, Name::Create),
    (SYS_fork, Name::Fork),
    (SYS_vfork, Name::Vfork),
    (SYS_pause, Name::Pause),
    (SYS_alarm, Name::Alarm),
    (SYS_time, Name::ReadClock),
    (SYS_setrlimit, Name::SetLimit),
];

#[rustfmt::skip]
pub const SELF_CONTAINED: &[i64] = &[
    SYS_dup2, SYS_pipe, SYS_poll, SYS_ppoll, SYS_select, SYS_stat, SYS_lstat, SYS_access, SYS_readlink, SYS_getrlimit,
    SYS_arch_prctl,
];

#[rustfmt::skip]
pub const FOR_SCRIPTS: &[i64] = &[
    SYS_stat, SYS_lstat, SYS_access, SYS_readlink, SYS_mkdir, SYS_rmdir, SYS_unlink, SYS_rename, SYS_renameat, SYS_link,
    SYS_symlink, SYS_dup2, SYS_pipe, SYS_poll, SYS_select, SYS_fork, SYS_vfork, SYS_arch_prctl, SYS_getpgrp,
    SYS_getrlimit, SYS_time, SYS_alarm,
];

pub const IGNORED_IN_SCRIPTS: &[i64] = &[SYS_chmod, SYS_chown, SYS_lchown, SYS_utime, SYS_utimes, SYS_futimesat];
pub const OPENS: &[(i64, u8)] = &[(SYS_open, 1), (SYS_openat, 2)];
