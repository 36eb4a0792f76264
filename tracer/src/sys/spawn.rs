//! Starts a program under ptrace, and follows it and all that it spawns.

use super::child::{Child, Confinement, StartFailure, Step};
use super::syscall::number;
use super::wait::{self, Poller};
use super::{Filter, Stop, Stopped, Wait, machine, refusal};
use crate::base::error::{Error, Result};
use crate::calls::Exit;
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::sys::ptrace::{self, Options};
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{Pid, pipe2};
use std::ffi::{CString, OsStr, OsString, c_char};
use std::fs::File;
use std::io::{Read, Write};
use std::marker::PhantomData;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// The signal of a stop at a syscall, under `PTRACE_O_TRACESYSGOOD`.
const SYSCALL_STOP: i32 = libc::SIGTRAP | 0x80;

/// Set once the probe has found a kernel that knows seccomp, and still takes no filter.
pub(super) static FILTERS_ARE_REFUSED: AtomicBool = AtomicBool::new(false);

pub struct Command<'a> {
    pub program: &'a OsStr,
    /// With the program's name first.
    pub arguments: Vec<OsString>,
    pub environment: Vec<OsString>,
    pub confinement: Option<Confinement<'a>>,
}

/// The traced processes of this thread. Dropping it kills and reaps them, and
/// the kernel kills them if brkcheck itself dies.
pub struct Session<'a> {
    pub root: Pid,
    /// The filter, if the kernel refused it and we have to apply it ourselves.
    emulated: Option<&'a Filter>,
    /// Threads between a syscall's entry and its exit, under an emulated filter,
    /// and whether the caller saw the entry.
    in_syscall: Vec<(Pid, bool)>,
    /// The child says here why it cannot start the program.
    failure: File,
    own_group: bool,
    poller: Option<Poller>,
    this_thread: PhantomData<*const ()>,
}

/// A child that waits for a byte before it starts its program.
pub(super) struct Forked {
    pub root: Pid,
    pub go: File,
    pub failure: File,
}

fn c_strings<'a>(texts: impl IntoIterator<Item = &'a OsStr>) -> Result<Vec<CString>> {
    let convert =
        |text: &OsStr| CString::new(text.as_bytes()).map_err(|cause| Error::system("pass an argument", cause));
    texts.into_iter().map(convert).collect()
}

fn pointers(strings: &[CString]) -> Vec<*const c_char> {
    strings.iter().map(|string| string.as_ptr()).chain([null()]).collect()
}

pub(super) fn fork(command: &Command, filter: Option<libc::sock_fprog>, is_traced: bool) -> Result<Forked> {
    let folder = command.confinement.as_ref().map_or(Path::new("."), |confinement| confinement.folder);
    let paths = c_strings([command.program, folder.as_os_str()])?;
    let arguments = c_strings(command.arguments.iter().map(OsString::as_os_str))?;
    let environment = c_strings(command.environment.iter().map(OsString::as_os_str))?;
    let pipe = |flags| pipe2(OFlag::O_CLOEXEC | flags).map_err(|cause| machine::refused("make a pipe", cause));
    let (go_out, go_in) = pipe(OFlag::empty())?;
    let (failure_out, failure_in) = pipe(OFlag::O_NONBLOCK)?;
    let child = Child {
        program: paths[0].as_ptr(),
        folder: paths[1].as_ptr(),
        arguments: &pointers(&arguments),
        environment: &pointers(&environment),
        filter,
        is_traced,
        confinement: command.confinement.as_ref(),
        go: go_out.as_raw_fd(),
        failure: failure_in.as_raw_fd(),
        parent: Pid::this().as_raw(),
    };
    // Orphans come to us, since a container may have nobody else to reap them.
    let _ = nix::sys::prctl::set_child_subreaper(true);
    // SAFETY: the child makes only raw syscalls, on memory prepared above, and never returns.
    let root = match unsafe { libc::fork() } {
        -1 => return Err(machine::refused("start a process", Errno::last())),
        // SAFETY: this is the child of a fork.
        0 => unsafe { child.run() },
        pid => Pid::from_raw(pid),
    };
    Ok(Forked { root, go: go_in.into(), failure: failure_out.into() })
}

pub(super) fn let_go(mut go: File) -> Result<()> {
    go.write_all(b"!").map_err(|cause| machine::refused("start a process", cause))
}

/// Why a program never started, once its process has ended.
pub(super) fn start_failure(mut failure: &File) -> Option<StartFailure> {
    let mut bytes = [0; 2];
    failure.read_exact(&mut bytes).ok()?;
    Some(StartFailure { step: Step::from_repr(bytes[0])?, errno: Errno::from_raw(bytes[1].into()) })
}

impl<'a> Session<'a> {
    /// Whether the kernel takes seccomp filters. Given no filter, one that does says the address is bad.
    pub fn has_seccomp() -> bool {
        // SAFETY: with a null filter the call can only fail.
        let result = unsafe { libc::syscall(number::SECCOMP, libc::SECCOMP_SET_MODE_FILTER, 0, 0) };
        result == -1 && Errno::last() == Errno::EFAULT && !FILTERS_ARE_REFUSED.load(Relaxed)
    }

    pub fn spawn(command: &Command<'_>, filter: Option<&'a Filter>) -> Result<Self> {
        let (installed, emulated) = if Self::has_seccomp() { (filter, None) } else { (None, filter) };
        let Forked { root, go, failure } = fork(command, installed.map(Filter::program), true)?;
        let own_group = command.confinement.is_some();
        let session = Self {
            root,
            emulated,
            in_syscall: Vec::new(),
            failure,
            own_group,
            // Only the user's own program is free to run on another processor than ours.
            poller: if own_group { None } else { Poller::if_useful() },
            this_thread: PhantomData,
        };
        let options = Options::PTRACE_O_EXITKILL
            | Options::PTRACE_O_TRACESYSGOOD
            | Options::PTRACE_O_TRACESECCOMP
            | Options::PTRACE_O_TRACEEXEC
            | Options::PTRACE_O_TRACECLONE
            | Options::PTRACE_O_TRACEFORK
            | Options::PTRACE_O_TRACEVFORK;
        ptrace::seize(root, options).map_err(refusal::cannot_attach)?;
        let_go(go)?;
        Ok(session)
    }

    /// Why the program never started, once the root process has ended.
    pub fn start_failure(&mut self) -> Option<StartFailure> {
        start_failure(&self.failure)
    }

    /// The next event of one thread, or of any. `None` means that none is left.
    pub fn wait(&mut self, of: Option<Pid>) -> Option<Wait> {
        loop {
            let (pid, status) = match &mut self.poller {
                Some(poller) => poller.next(of)?,
                None => wait::next(of, 0)?,
            };
            if !libc::WIFSTOPPED(status) {
                self.in_syscall.retain(|(thread, _)| *thread != pid);
                let exited = libc::WIFEXITED(status);
                let exit =
                    if exited { Exit::Status(libc::WEXITSTATUS(status)) } else { Exit::Signal(libc::WTERMSIG(status)) };
                return Some(Wait::Ended(pid, exit));
            }
            let tracee = Stopped { pid, stops_at_every_syscall: self.emulated.is_some(), this_thread: PhantomData };
            match self.decode(&tracee, libc::WSTOPSIG(status), status >> 16) {
                Some(stop) => return Some(Wait::Stopped(tracee, stop)),
                None => tracee.resume(),
            }
        }
    }

    /// Kills and reaps a process that has one thread.
    pub fn end(&mut self, process: Stopped) {
        let _ = kill(process.pid, Signal::SIGKILL);
        while let Some(Wait::Stopped(..)) = self.wait(Some(process.pid)) {}
    }

    fn decode(&mut self, tracee: &Stopped, signal: i32, event: i32) -> Option<Stop> {
        let other = || {
            let answer = refusal::answer(tracee.pid, "tell a new thread's id", ptrace::getevent(tracee.pid));
            answer.map(|pid| Pid::from_raw(pid as i32))
        };
        match event {
            libc::PTRACE_EVENT_SECCOMP => tracee.registers().map(Stop::SyscallEntry),
            libc::PTRACE_EVENT_FORK | libc::PTRACE_EVENT_VFORK | libc::PTRACE_EVENT_CLONE => other().map(Stop::Spawned),
            libc::PTRACE_EVENT_EXEC => {
                let former = other()?;
                self.in_syscall.retain(|(thread, _)| *thread != tracee.pid && *thread != former);
                if self.emulated.is_some() {
                    // The exit of `execve` is still to come.
                    self.in_syscall.push((tracee.pid, true));
                }
                Some(Stop::Exec(former))
            }
            libc::PTRACE_EVENT_STOP if signal == libc::SIGTRAP => Some(Stop::Attached),
            libc::PTRACE_EVENT_STOP => Some(Stop::Suspended),
            _ if signal == SYSCALL_STOP => self.syscall_stop(tracee),
            _ => Some(Stop::Signal(signal)),
        }
    }

    /// With a filter in the kernel, only an exit stops like this. Without one, entries and exits take turns.
    fn syscall_stop(&mut self, tracee: &Stopped) -> Option<Stop> {
        let Some(filter) = self.emulated else { return Some(Stop::SyscallExit) };
        if let Some(index) = self.in_syscall.iter().position(|(thread, _)| *thread == tracee.pid) {
            let (_, entry_was_shown) = self.in_syscall.swap_remove(index);
            return entry_was_shown.then_some(Stop::SyscallExit);
        }
        let registers = tracee.registers()?;
        let stops = filter.stops(registers.number());
        self.in_syscall.push((tracee.pid, stops));
        stops.then_some(Stop::SyscallEntry(registers))
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // Once the root is reaped its id may be another's. That of a group with members may not.
        let state = wait::next(Some(self.root), libc::WNOHANG);
        let root_runs = state.is_some_and(|(pid, status)| pid != self.root || libc::WIFSTOPPED(status));
        if root_runs {
            let _ = kill(self.root, Signal::SIGKILL);
        }
        if self.own_group {
            let _ = killpg(self.root, Signal::SIGKILL);
        }
        // Beside the user's own program, a shell may have handed us children that end only after we do.
        let flags = if self.own_group || root_runs { 0 } else { libc::WNOHANG };
        while let Some((pid, status)) = wait::next(None, flags).filter(|(pid, _)| pid.as_raw() != 0) {
            if libc::WIFSTOPPED(status) {
                let _ = kill(pid, Signal::SIGKILL);
            }
        }
    }
}
