//! A new process, from the fork to the start of its program.

use super::FileRules;
use super::machine::Ulimit;
use super::syscall::number;
use nix::errno::Errno;
use nix::sys::resource::{RLIM_INFINITY, Resource, setrlimit};
use std::ffi::c_char;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::path::Path;

const MAX_DESCRIPTORS: usize = 8;
/// What a confined child gets, unless the machine allows less.
pub const STACK_BYTES: u64 = 8 << 20;
/// Each pipe holds kernel memory that no other limit counts.
pub const OPEN_FILES: u64 = 1024;

/// How a child that runs submitted code is held in.
pub struct Confinement<'a> {
    /// These become descriptors 0, 1, 2 and so on. It inherits no others.
    pub descriptors: &'a [BorrowedFd<'a>],
    pub folder: &'a Path,
    pub file_rules: Option<&'a FileRules>,
    pub address_space: u64,
    pub file_size: u64,
}

/// What a child does before its program runs, each worded as a failure.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::FromRepr)]
#[repr(u8)]
pub enum Step {
    #[strum(to_string = "its folder cannot be entered")]
    Folder,
    #[strum(to_string = "the kernel refuses PR_SET_NO_NEW_PRIVS")]
    Privileges,
    #[strum(to_string = "the kernel refuses Landlock's rules")]
    FileRules,
    #[strum(to_string = "its descriptors cannot be set up")]
    Descriptors,
    #[strum(to_string = "the kernel refuses setrlimit")]
    Limits,
    #[strum(to_string = "the kernel refuses its seccomp filter")]
    Filter,
    Program,
}

/// Why a child's program never started.
#[derive(Clone, Copy)]
pub struct StartFailure {
    pub step: Step,
    pub errno: Errno,
}

impl std::fmt::Display for StartFailure {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.step {
            Step::Program => write!(out, "{}", self.errno),
            step => write!(out, "{step}: {}", self.errno),
        }
    }
}

fn during<T>(step: Step, outcome: nix::Result<T>) -> Result<T, StartFailure> {
    outcome.map_err(|errno| StartFailure { step, errno })
}

/// All that the child needs between fork and exec, where it may not allocate or lock.
pub(super) struct Child<'a> {
    pub program: *const c_char,
    pub folder: *const c_char,
    pub arguments: &'a [*const c_char],
    pub environment: &'a [*const c_char],
    pub filter: Option<libc::sock_fprog>,
    pub confinement: Option<&'a Confinement<'a>>,
    /// A byte arrives here once the parent traces us.
    pub go: RawFd,
    /// Takes the step and the errno, a byte each, if the program cannot be started.
    pub failure: RawFd,
    pub parent: libc::pid_t,
    pub is_traced: bool,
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
            if self.is_traced {
                libc::prctl(libc::PR_SET_PDEATHSIG, 0);
            }
            libc::signal(libc::SIGPIPE, libc::SIG_DFL);
            let Err(StartFailure { step, errno }) = self.start();
            libc::write(self.failure, [step as u8, errno as u8].as_ptr().cast(), 2);
            libc::_exit(127)
        }
    }

    fn start(&mut self) -> Result<std::convert::Infallible, StartFailure> {
        if let Some(confinement) = self.confinement {
            start_afresh();
            self.fence_in(confinement)?;
            during(Step::Descriptors, self.arrange_descriptors(confinement.descriptors))?;
            during(Step::Limits, set_limits(confinement))?;
        }
        if let Some(filter) = &self.filter {
            during(Step::Privileges, nix::sys::prctl::set_no_new_privs())?;
            during(Step::Filter, install(filter))?;
        }
        // SAFETY: the parent made these strings, and ended both lists with a null pointer.
        unsafe { libc::execve(self.program, self.arguments.as_ptr(), self.environment.as_ptr()) };
        during(Step::Program, Err(Errno::last()))
    }

    fn fence_in(&self, confinement: &Confinement) -> Result<(), StartFailure> {
        // SAFETY: the parent made this string.
        during(Step::Folder, Errno::result(unsafe { libc::chdir(self.folder) }))?;
        during(Step::Privileges, nix::sys::prctl::set_no_new_privs())?;
        if let Some(rules) = confinement.file_rules {
            // SAFETY: this takes only numbers.
            let outcome = unsafe { libc::syscall(number::LANDLOCK_RESTRICT_SELF, rules.fd().as_raw_fd(), 0) };
            during(Step::FileRules, Errno::result(outcome))?;
        }
        Ok(())
    }

    fn arrange_descriptors(&mut self, wanted: &[BorrowedFd]) -> nix::Result<()> {
        let count = wanted.len().min(MAX_DESCRIPTORS) as RawFd;
        // SAFETY: these calls take only numbers, and nothing in this process uses a descriptor again.
        unsafe {
            // Copies come first, since a wanted number may be that of another source.
            let lift = |fd: RawFd| Errno::result(libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, count));
            self.failure = lift(self.failure)?;
            let mut copies = [0; MAX_DESCRIPTORS];
            for (copy, fd) in copies.iter_mut().zip(wanted) {
                *copy = lift(fd.as_raw_fd())?;
            }
            if libc::syscall(number::CLOSE_RANGE, count, u32::MAX, libc::CLOSE_RANGE_CLOEXEC) != 0 {
                for fd in count..OPEN_FILES as RawFd {
                    libc::fcntl(fd, libc::F_SETFD, libc::FD_CLOEXEC);
                }
            }
            for (number, copy) in (0..count).zip(copies) {
                Errno::result(libc::dup2(copy, number))?;
            }
        }
        Ok(())
    }
}

/// Leaves behind brkcheck's session and its signal settings.
fn start_afresh() {
    // SAFETY: these calls take only numbers, and an empty set of signals is all zeroes.
    unsafe {
        libc::setsid();
        for signal in 1..32 {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
        // Best effort: it makes even a broken allocator repeat itself, but containers refuse it.
        libc::personality(libc::ADDR_NO_RANDOMIZE as libc::c_ulong);
    }
}

fn set_limits(confinement: &Confinement) -> nix::Result<()> {
    for (limit, wanted) in [
        (Ulimit::AddressSpace, confinement.address_space),
        (Ulimit::FileSize, confinement.file_size),
        (Ulimit::Stack, STACK_BYTES),
        (Ulimit::OpenFiles, OPEN_FILES),
        (Ulimit::Data, RLIM_INFINITY),
        (Ulimit::ProcessorTime, RLIM_INFINITY),
    ] {
        let granted = wanted.min(limit.ceiling());
        setrlimit(limit.resource(), granted, granted)?;
    }
    setrlimit(Resource::RLIMIT_CORE, 0, 0)
}

fn install(filter: &libc::sock_fprog) -> nix::Result<()> {
    let with_flags = |flags: libc::c_ulong| {
        // SAFETY: the kernel only reads the filter, which the parent made.
        let outcome =
            unsafe { libc::syscall(number::SECCOMP, libc::SECCOMP_SET_MODE_FILTER, flags, &raw const *filter) };
        Errno::result(outcome).map(drop)
    };
    // Without the flag, older kernels turn on a costly mitigation. Some sandboxes refuse it.
    with_flags(libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW).or_else(|_| with_flags(0))
}
