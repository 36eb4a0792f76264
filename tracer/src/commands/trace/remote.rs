//! Has a traced thread make syscalls for us.

use crate::calls::Exit;
use crate::sys::{Registers, Session, Stop, Stopped, Wait};

/// A syscall gives its error as a negative number down to this.
const LOWEST_ERROR: i64 = -4095;

/// A thread, held at the exit of a syscall of its own.
pub struct Remote<'a, 'b> {
    session: &'a mut Session<'b>,
    /// `None` once it has ended.
    tracee: Option<Stopped>,
    exit: Option<Exit>,
    saved: Registers,
    /// A signal that came while it worked for us, or 0.
    deferred_signal: i32,
}

impl<'a, 'b> Remote<'a, 'b> {
    pub fn new(session: &'a mut Session<'b>, tracee: Stopped, saved: Registers) -> Self {
        Self { session, tracee: Some(tracee), exit: None, saved, deferred_signal: 0 }
    }

    /// Gives whether it could.
    pub fn write(&self, address: u64, bytes: &[u8]) -> bool {
        self.tracee.as_ref().is_some_and(|tracee| tracee.write(address, bytes))
    }

    /// One that was killed has no registers, even before we learn of its end.
    pub fn is_alive(&self) -> bool {
        self.tracee().and_then(Stopped::registers).is_some()
    }

    pub fn tracee(&self) -> Option<&Stopped> {
        self.tracee.as_ref()
    }

    /// Runs the thread's own syscall instruction once more, with other arguments. Gives `None` if that fails.
    pub fn syscall(&mut self, number: i64, arguments: [u64; 6]) -> Option<u64> {
        let mut registers = self.saved;
        registers.repeat_syscall(number, arguments);
        self.tracee()?.set_registers(&registers);
        loop {
            let Stop::Signal(signal) = self.step()? else { continue };
            if signal != libc::SIGTRAP {
                self.deferred_signal = signal;
                continue;
            }
            let now = self.tracee()?.registers()?;
            if now.instruction_pointer() == self.saved.instruction_pointer() {
                self.saved.complete_from(&now);
                let failed = (LOWEST_ERROR..0).contains(&(now.result() as i64));
                return (!failed).then_some(now.result());
            }
        }
    }

    /// Lets the thread go on as it was, or gives how it ended meanwhile.
    pub fn resume(self) -> Option<Exit> {
        if let Some(tracee) = self.tracee {
            tracee.set_registers(&self.saved);
            tracee.deliver(self.deferred_signal);
        }
        self.exit
    }

    fn step(&mut self) -> Option<Stop> {
        let tracee = self.tracee.take()?;
        let pid = tracee.pid;
        tracee.step();
        match self.session.wait(Some(pid))? {
            Wait::Stopped(tracee, stop) => {
                self.tracee = Some(tracee);
                Some(stop)
            }
            Wait::Ended(_, exit) => {
                self.exit = Some(exit);
                None
            }
        }
    }
}
