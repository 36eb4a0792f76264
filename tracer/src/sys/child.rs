//! A new process, from the fork to the start of its program.

use super::FileRules;
use super::syscall::number;
use nix::errno::Errno;
use std::ffi::c_char;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::path::Path;

const MAX_DESCRIPTORS: usize = 8;

/// How a child that runs submitted code is held in.
pub struct Confinement<'a> {
    /// These become descriptors 0, 1, 2 and so on. It inherits no others.
    pub descriptors: &'a [BorrowedFd<'a>],
    pub folder: &'a Path,
    pub file_rules: Option<&'a FileRules>,
    pub address_space: u64,
    pub file_size: u64,
}

/// All that the child needs between fork and exec, where it may not allocate or lock.
pub(super) struct Child<'a> {
    pub program: *const c_char,
    pub folder: *const c_char,
    pub arguments: &'a [*const c_char],
    pub environment: &'a [*const c_char],
    pub filter: Option<libc::sock_fprog>,
    pub confinement: Option<&'a Confinement<'a>>,
    pub go: RawFd,
    pub failure: RawFd,
    pub parent: libc::pid_t,
}

impl Child<'_> {
    /// # Safety
    /// Only for the child of a fork.
    pub unsafe fn run(mut self) -> ! {
        // SAFETY: every call is async-signal-safe, and every pointer is to memory that the parent prepared.
        unsafe {
            // This covers the time until PTRACE_O_EXITKILL does.
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            if libc::getppid() != self.parent || libc::read(self.go, [0u8].as_mut_ptr().cast(), 1) != 1 {
                libc::_exit(127);
            }
            libc::prctl(libc::PR_SET_PDEATHSIG, 0);
            libc::signal(libc::SIGPIPE, libc::SIG_DFL);
            if self.confine() && self.install_filter() {
                libc::execve(self.program, self.arguments.as_ptr(), self.environment.as_ptr());
            }
            libc::write(self.failure, Errno::last_raw().to_ne_bytes().as_ptr().cast(), 4);
            libc::_exit(127)
        }
    }

    unsafe fn confine(&mut self) -> bool {
        let Some(confinement) = self.confinement else { return true };
        let count = confinement.descriptors.len().min(MAX_DESCRIPTORS) as i32;
        // SAFETY: as in `run`.
        unsafe {
            libc::setsid();
            (1..32).for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
            libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
            // Best effort: it makes even a broken allocator repeat itself, but containers refuse it.
            libc::personality(libc::ADDR_NO_RANDOMIZE as libc::c_ulong);
            for (resource, wanted) in [
                (libc::RLIMIT_AS, confinement.address_space),
                (libc::RLIMIT_FSIZE, confinement.file_size),
                (libc::RLIMIT_STACK, 8 << 20),
                (libc::RLIMIT_CORE, 0),
            ] {
                libc::setrlimit(resource, &libc::rlimit { rlim_cur: wanted, rlim_max: wanted });
            }
            if libc::chdir(self.folder) != 0 || libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 {
                return false;
            }
            if confinement.file_rules.is_some_and(|file_rules| {
                libc::syscall(number::LANDLOCK_RESTRICT_SELF, file_rules.fd().as_raw_fd(), 0) != 0
            }) {
                return false;
            }
            // Copies come first, since a wanted number may be that of another source.
            let lift = |fd: RawFd| libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, count);
            self.failure = lift(self.failure);
            let mut lifted = [0; MAX_DESCRIPTORS];
            lifted.iter_mut().zip(confinement.descriptors).for_each(|(copy, fd)| *copy = lift(fd.as_raw_fd()));
            if libc::syscall(number::CLOSE_RANGE, count, u32::MAX, libc::CLOSE_RANGE_CLOEXEC) != 0 {
                (count..1024).for_each(|fd| _ = libc::fcntl(fd, libc::F_SETFD, libc::FD_CLOEXEC));
            }
            // Each pipe holds kernel memory that no other limit counts.
            libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur: 1024, rlim_max: 1024 });
            (0..count).zip(lifted).all(|(number, copy)| libc::dup2(copy, number) == number)
        }
    }

    unsafe fn install_filter(&self) -> bool {
        // SAFETY: as in `run`.
        self.filter.as_ref().is_none_or(|program| unsafe {
            // Older kernels would otherwise turn on a costly mitigation that ordinary processes run without.
            let flags = libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
                && libc::syscall(number::SECCOMP, libc::SECCOMP_SET_MODE_FILTER, flags, std::ptr::from_ref(program))
                    == 0
        })
    }
}
