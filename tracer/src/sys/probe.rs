//! Finds out how much of ptrace works here, by making each request of a child. Emulators and containers refuse some
//! requests, and take others without carrying them out.

use super::spawn::FILTERS_ARE_REFUSED;
use super::syscall::{memory_number, number};
use super::{Allowance, Command, Deadline, Filter, Registers, Session, StartFailure, Step, Stop, Stopped, Wait};
use super::{check_interrupt, machine, parallel, refusal, start_watchdog};
use crate::base::error::{Error, Result};
use crate::calls::Sys;
use nix::sys::ptrace;
use nix::sys::signal::{Signal, kill};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// A child that stands still is charged a hundredth of the time, so the probe gives up after 5 s.
const ALLOWED: Duration = Duration::from_millis(50);
/// What the child's syscall is made to return.
const PLANTED_RESULT: u64 = 0x6272_6b00;

#[derive(Clone)]
pub enum PtraceSupport {
    Full,
    /// All but single steps and breakpoints.
    NoSteps,
    /// Too little to follow a test, for this reason.
    Unusable(Error),
}

/// The first call tries it. A machine that has no room for the child is an error, and is asked again.
pub fn ptrace_support() -> Result<&'static PtraceSupport> {
    static KNOWN: OnceLock<PtraceSupport> = OnceLock::new();
    if let Some(known) = KNOWN.get() {
        return Ok(known);
    }
    start_watchdog()?;
    // On a thread of its own, since a session that ends reaps all of its thread's children.
    let found = parallel::map(1, &[()], || (), |(), ()| probe())?.pop().ok_or(Error::Interrupted)?;
    check_interrupt()?;
    Ok(KNOWN.get_or_init(|| found))
}

/// Whether a tracee can be stepped and given a breakpoint.
pub fn can_step() -> Result<bool> {
    Ok(matches!(ptrace_support()?, PtraceSupport::Full))
}

/// The child gets no further than its `execve`, or without seccomp the loader's first syscalls.
fn probe() -> Result<PtraceSupport> {
    let filter = Filter::stop_only(&[number::EXECUTE, memory_number(Sys::Brk), memory_number(Sys::Mmap)]);
    let program = "/proc/self/exe".as_ref();
    let command = Command { program, arguments: vec!["brkcheck".into()], environment: Vec::new(), confinement: None };
    let mut session = match Session::spawn(&command, Some(&filter)) {
        Ok(session) => session,
        Err(error) => return refusal::take().map(PtraceSupport::Unusable).ok_or(error),
    };
    let deadline = Deadline::new(session.root, Allowance { total: ALLOWED, stall: None, may_sleep: false });

    let followed = follow(&mut session);
    if let Some(refused) = refusal::take() {
        return Ok(PtraceSupport::Unusable(refused));
    }
    let Some(tracee) = followed else {
        return match session.start_failure() {
            Some(StartFailure { errno, .. }) if machine::is_shortage(errno) => {
                Err(machine::refused("start a process", errno))
            }
            Some(StartFailure { step: Step::Filter | Step::Privileges, .. }) => {
                FILTERS_ARE_REFUSED.store(true, Relaxed);
                drop(deadline);
                drop(session);
                probe()
            }
            _ if deadline.expired() => Ok(PtraceSupport::Unusable(refusal::partial("ptrace does not answer here"))),
            _ => Ok(PtraceSupport::Unusable(refusal::partial("ptrace takes requests here, and does not obey them"))),
        };
    };
    let has_stepped = step(&mut session, tracee).is_some();
    Ok(if refusal::take().is_none() && has_stepped { PtraceSupport::Full } else { PtraceSupport::NoSteps })
}

/// Does to the child all that is done to a test. Gives it, stopped at a signal, if it obeyed.
fn follow(session: &mut Session) -> Option<Stopped> {
    let (tracee, mut registers) = first_syscall(session)?;
    refusal::answer(tracee.pid, "tell a new thread's id", ptrace::getevent(tracee.pid))?;
    let stack = registers.stack_pointer();
    tracee.patch(stack, &tracee.peek_surely(stack)?.to_ne_bytes());

    registers.skip_syscall(PLANTED_RESULT);
    tracee.set_registers(&registers);
    tracee.finish_syscall();
    let Wait::Stopped(tracee, Stop::SyscallExit) = session.wait(None)? else { return None };
    if tracee.registers()?.result() != PLANTED_RESULT {
        return None;
    }

    kill(tracee.pid, Signal::SIGSTOP).ok()?;
    tracee.resume();
    let Wait::Stopped(tracee, Stop::Signal(libc::SIGSTOP)) = session.wait(None)? else { return None };
    tracee.fault_address();
    Some(tracee)
}

fn first_syscall(session: &mut Session) -> Option<(Stopped, Registers)> {
    loop {
        match session.wait(None)? {
            Wait::Stopped(tracee, Stop::SyscallEntry(registers)) => return Some((tracee, registers)),
            Wait::Stopped(tracee, _) => tracee.resume(),
            Wait::Ended(..) => return None,
        }
    }
}

/// Writes to the child's code, as a breakpoint does, and runs one instruction.
fn step(session: &mut Session, tracee: Stopped) -> Option<Stopped> {
    let code = tracee.registers()?.instruction_pointer();
    tracee.patch(code, &tracee.peek_surely(code)?.to_ne_bytes());
    tracee.step();
    let Wait::Stopped(tracee, Stop::Signal(libc::SIGTRAP)) = session.wait(None)? else { return None };
    Some(tracee)
}
