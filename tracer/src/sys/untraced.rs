//! A confined program that has no tracer.
//!
//! It is the child of a thread of its own, its keeper. So no tracer's wait meets it, any worker may use it, and the
//! kernel kills it if brkcheck dies.

use super::spawn::{self, Forked};
use super::syscall::number;
use super::{Cage, Command, machine};
use crate::base::error::{Error, Result};
use crate::calls::Exit;
use nix::errno::Errno;
use nix::sched::{sched_getaffinity, sched_setaffinity};
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{Pid, getpgid};
use std::fs::File;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::{self, JoinHandle};

const KEEPER_STACK: usize = 256 << 10;

/// Dropping it kills and reaps its process group.
pub struct Untraced {
    pub root: Pid,
    failure: File,
    exit: Arc<OnceLock<Exit>>,
    keeper: Option<JoinHandle<()>>,
}

impl Untraced {
    /// `on_end` is called once [`Self::exit`] has an answer.
    pub fn spawn(command: &Command, cage: Option<&Cage>, on_end: impl FnOnce() + Send + 'static) -> Result<Self> {
        let exit = Arc::new(OnceLock::new());
        let (send, receive) = mpsc::sync_channel(1);
        let loan = (command, cage);
        let loan_address = (&raw const loan).expose_provenance();
        let kept_exit = exit.clone();
        let keep = move || {
            // SAFETY: the lender waits for what is sent below, and the loan is not used after that.
            let (command, cage) =
                unsafe { *std::ptr::with_exposed_provenance::<(&Command, Option<&Cage>)>(loan_address) };
            let forked = spawn::fork(command, cage.map(Cage::program), false);
            let root = forked.as_ref().ok().map(|forked| forked.root);
            let _ = send.send(forked);
            if let Some(root) = root {
                kept_exit.get_or_init(|| await_end(root));
                on_end();
            }
        };
        let keeper = thread::Builder::new().stack_size(KEEPER_STACK).spawn(keep).map_err(machine::no_thread)?;
        let Forked { root, go, failure } =
            receive.recv().map_err(|cause| Error::system("start a process", cause))??;
        let process = Self { root, failure, exit, keeper: Some(keeper) };
        spawn::let_go(go)?;
        Ok(process)
    }

    /// How the first process ended, if it has.
    pub fn exit(&self) -> Option<Exit> {
        self.exit.get().copied()
    }

    pub fn start_failure(&self) -> Option<super::StartFailure> {
        spawn::start_failure(&self.failure)
    }

    /// Whether a process is the first, or descends from it. Only then may an id that the program gave be used.
    pub fn has(&self, process: Pid) -> bool {
        process.as_raw() > 0 && getpgid(Some(process)) == Ok(self.root)
    }

    /// Makes one of its processes' `kill` or `tgkill` in its place, and gives the syscall's result.
    pub fn signal(&self, syscall: i64, [process, thread, ..]: [u64; 6], signal: i32) -> nix::Result<()> {
        let process = process as i32;
        if !self.has(Pid::from_raw(process)) {
            return Err(Errno::ESRCH);
        }
        // SAFETY: these calls take only numbers.
        let result = unsafe {
            match syscall {
                number::SIGNAL_THREAD => libc::syscall(number::SIGNAL_THREAD, process, thread, signal),
                _ => libc::kill(process, signal).into(),
            }
        };
        Errno::result(result).map(drop)
    }

    /// Moves it to the processors of this thread. Where that is refused, it is only slower.
    pub fn join_this_thread(&self) {
        if let Ok(ours) = sched_getaffinity(Pid::from_raw(0)) {
            let _ = sched_setaffinity(self.root, &ours);
        }
    }

    pub fn kill_all(&self) {
        // Its id stays its own until the drop, since the keeper does not reap it.
        let _ = kill(self.root, Signal::SIGKILL);
        let _ = killpg(self.root, Signal::SIGKILL);
    }
}

impl Drop for Untraced {
    fn drop(&mut self) {
        self.kill_all();
        if let Some(keeper) = self.keeper.take() {
            let _ = keeper.join();
        }
        for whom in [self.root.as_raw(), -self.root.as_raw()] {
            // SAFETY: no status is asked for.
            while unsafe { libc::waitpid(whom, std::ptr::null_mut(), libc::__WALL) } > 0
                || Errno::last() == Errno::EINTR
            {}
        }
    }
}

/// Leaves the process unreaped. `nix` fails on real-time signals.
fn await_end(process: Pid) -> Exit {
    // SAFETY: all zeroes is a valid `siginfo_t`, and `waitid` fills in its status.
    unsafe {
        let mut about: libc::siginfo_t = std::mem::zeroed();
        while libc::waitid(libc::P_PID, process.as_raw() as u32, &mut about, libc::WEXITED | libc::WNOWAIT) != 0 {
            if Errno::last() != Errno::EINTR {
                return Exit::Signal(libc::SIGKILL);
            }
        }
        if about.si_code == libc::CLD_EXITED {
            Exit::Status(about.si_status())
        } else {
            Exit::Signal(about.si_status())
        }
    }
}
