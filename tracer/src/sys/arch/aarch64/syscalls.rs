//! The syscalls that not every processor has, and those by which glibc stands in here for older ones. The lists add
//! to those of `arch::syscalls` and `arch::script_syscalls`.

use crate::sys::syscall::Name;
use libc::{SYS_getpgid, SYS_openat, SYS_ppoll, SYS_setitimer};

/// The `libc` crate lacks these three.
const RENAME_AT: i64 = 38;
const GET_LIMIT: i64 = 163;
const SET_LIMIT: i64 = 164;

pub(in crate::sys) const NAMED: &[(i64, Name)] = &[(SYS_ppoll, Name::Poll), (SET_LIMIT, Name::SetLimit)];
pub const SELF_CONTAINED: &[i64] = &[GET_LIMIT];
pub const FOR_SCRIPTS: &[i64] = &[RENAME_AT, GET_LIMIT, SYS_getpgid, SYS_setitimer];
pub const IGNORED_IN_SCRIPTS: &[i64] = &[];
pub const OPENS: &[(i64, u8)] = &[(SYS_openat, 2)];
