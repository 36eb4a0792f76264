//! The syscalls that a Makefile's commands may make. Landlock decides which files those reach.
//!
//! Any other fails as unknown. So there is no network, no signal to a process, and no way out of the process group.

use crate::base::error::{Error, Result};
use crate::sys::arch::script_syscalls::{self, CLONE, FCNTL, IOCTL, OPENS, PRLIMIT, SOCKET_PAIR};
use seccompiler::SeccompAction::{Allow, Errno};
use seccompiler::SeccompCmpOp::{Eq, MaskedEq};
use seccompiler::{
    BackendError, BpfProgram, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter, SeccompRule,
};
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// Not those that have the kernel signal another process, or lock a file against it.
pub const HARMLESS_FCNTL: [i32; 6] =
    [libc::F_DUPFD, libc::F_DUPFD_CLOEXEC, libc::F_GETFD, libc::F_SETFD, libc::F_GETFL, libc::F_SETFL];
/// Python cannot open a file without the first two, nor cargo read a pipe without the last.
const HARMLESS_IOCTL: [libc::Ioctl; 4] = [libc::FIOCLEX, libc::FIONCLEX, libc::TCGETS, libc::FIONBIO];
const NEW_NAMESPACE_OR_PARENT: i32 = libc::CLONE_NEWUSER | libc::CLONE_PARENT;

/// In the order in which to apply them.
pub fn for_scripts() -> Result<&'static [BpfProgram]> {
    static FILTERS: LazyLock<std::result::Result<[BpfProgram; 2], BackendError>> = LazyLock::new(compile);
    match &*FILTERS {
        Ok(filters) => Ok(filters),
        Err(cause) => Err(Error::system("make a seccomp filter", cause)),
    }
}

pub fn argument(index: u8, test: SeccompCmpOp, value: i32) -> std::result::Result<SeccompRule, BackendError> {
    SeccompRule::new(vec![SeccompCondition::new(index, SeccompCmpArgLen::Dword, test, value as u64)?])
}

fn compile() -> std::result::Result<[BpfProgram; 2], BackendError> {
    let always = |numbers: &[i64]| numbers.iter().map(|&number| (number, Vec::new())).collect::<BTreeMap<_, _>>();
    let mut allowed = always(&[script_syscalls::allowed(), script_syscalls::ignored()].concat());
    allowed.insert(CLONE, vec![argument(0, MaskedEq(NEW_NAMESPACE_OR_PARENT as u64), 0)?]);
    allowed.insert(PRLIMIT, vec![argument(0, Eq, 0)?]);
    // Rust starts a program over such a pair. Unlike a datagram's, its ends can reach only each other.
    allowed.insert(SOCKET_PAIR, vec![argument(1, Eq, libc::SOCK_SEQPACKET | libc::SOCK_CLOEXEC)?]);
    for command in HARMLESS_FCNTL {
        allowed.entry(FCNTL).or_default().push(argument(1, Eq, command)?);
    }
    for request in HARMLESS_IOCTL {
        allowed.entry(IOCTL).or_default().push(argument(1, Eq, request as i32)?);
    }
    // Before its third version, Landlock lets a file that may only be read be opened with O_TRUNC.
    for &(open, flags) in OPENS {
        let keeps_contents = argument(flags, MaskedEq(libc::O_TRUNC as u64), 0)?;
        let writes = |mode| argument(flags, MaskedEq(libc::O_ACCMODE as u64), mode);
        allowed.insert(open, vec![keeps_contents, writes(libc::O_WRONLY)?, writes(libc::O_RDWR)?]);
    }
    let processor = std::env::consts::ARCH.try_into()?;
    Ok([
        SeccompFilter::new(always(&script_syscalls::ignored()), Allow, Errno(0), processor)?.try_into()?,
        SeccompFilter::new(allowed, Errno(libc::ENOSYS as u32), Allow, processor)?.try_into()?,
    ])
}
