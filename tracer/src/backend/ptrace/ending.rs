//! Turns a finished execution into an observation, or into an error if the machine and not the test decided its end.

use super::driver::{self, OWN_ADDRESS_SPACE};
use super::execution::Execution;
use crate::backend::Program;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::calls::protocol::WORD_QUERY;
use crate::calls::{Exit, Halt, Observation, Role};
use crate::sys::machine::{self, Ulimit};
use crate::sys::{self, Overrun, STACK_BYTES, Session};
use std::sync::atomic::Ordering::Relaxed;

impl Execution<'_> {
    pub fn finish(mut self, session: &mut Session) -> Result<Observation> {
        sys::check_interrupt()?;
        sys::check_ptrace()?;
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        if !self.executed {
            return Err(driver::start_error(session));
        }
        self.channels.scratch.check_room()?;

        let ring = &self.channels.ring;
        let is_whole = self.reader.finish(ring, |event| self.collector.take(event));
        let halt = self.collector.run.halt.or(self.unnoticed_halt(is_whole));
        let mut run = self.collector.finish(self.channels.stdout.take(), self.channels.stderr.take());
        run.halt = halt;
        run.time = self.deadline.used();
        run.requests = self.requests.made;
        run.query = ring[WORD_QUERY as usize].load(Relaxed).checked_sub(1).and_then(Role::from_word);
        if let Some(scheduler) = self.scheduler {
            run.path = scheduler.path;
            run.overlapped = scheduler.overlapped;
        }
        match machine_fault(&run, &self.task.tracing.limits, self.killed_own) {
            Some(fault) => Err(fault),
            None => Ok(run),
        }
    }

    /// A reason for the end that the event loop did not see.
    fn unnoticed_halt(&self, is_ring_whole: bool) -> Option<Halt> {
        match (self.collector.run.exit, self.deadline.overrun()) {
            (Exit::Signal(libc::SIGKILL), Some(Overrun::Time)) => Some(Halt::Timeout),
            (Exit::Signal(libc::SIGKILL), Some(Overrun::Memory)) => Some(Halt::Limit(Limit::Memory)),
            (Exit::Signal(libc::SIGXFSZ), _) => Some(Halt::Limit(Limit::Output)),
            _ if self.collector.is_over() => Some(Halt::Limit(Limit::Log)),
            // A thread that another ends may have been in the middle of a record.
            (Exit::Status(_), _) if !is_ring_whole && self.family.spawned == 0 => Some(Halt::RingDamaged),
            (Exit::Status(_), _) if self.has_lost_calls() => Some(Halt::RingDamaged),
            _ => None,
        }
    }

    /// The calls of a sequence are known, so they cannot be kept from the log. Only a `free` may be left out.
    fn has_lost_calls(&self) -> bool {
        let Program::Sequence(sequence) = self.task.job.program else { return false };
        let run = &self.collector.run;
        let planned = sequence.0.iter().filter(|action| action.role != Role::Free).count();
        run.done == Some(0) && run.trace.calls.iter().filter(|call| call.role != Role::Free).count() < planned
    }
}

/// The limit of the machine that may have ended a run, where it is tighter than ours.
fn machine_fault(run: &Observation, limits: &Limits, killed_own: bool) -> Option<Error> {
    if run.halt == Some(Halt::Limit(Limit::Output)) && Ulimit::FileSize.ceiling() < limits.output {
        return Some(Ulimit::FileSize.error("a test could not write as much as it may"));
    }
    if run.halt.is_some() {
        return None;
    }
    if run.exit == Exit::Signal(libc::SIGKILL) && !killed_own {
        return Some(if Ulimit::ProcessorTime.is_set() {
            Ulimit::ProcessorTime.error("a test was killed from outside")
        } else {
            machine::out_of_memory("a test was killed from outside, as by a kernel that is short of memory")
        });
    }
    if run.crash.as_ref().is_some_and(|crash| crash.stack_overflow) {
        let needs = [(Ulimit::Stack, STACK_BYTES), (Ulimit::AddressSpace, OWN_ADDRESS_SPACE)];
        let (tight, _) = needs.into_iter().find(|(limit, needed)| limit.ceiling() < *needed)?;
        return Some(tight.error("a test may not have got all the stack that it may use"));
    }
    None
}
