//! Turns a finished execution into an observation, or into an error if the machine and not the test decided its end.

use super::execution::Execution;
use crate::backend::driver;
use crate::backend::ending::Ending;
use crate::base::error::Result;
use crate::calls::Observation;
use crate::sys::{self, Session};

impl Execution<'_> {
    pub fn finish(mut self, session: &mut Session) -> Result<Observation> {
        sys::check_interrupt()?;
        sys::check_ptrace()?;
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        if !self.executed {
            return Err(driver::start_error(session.start_failure()));
        }
        let is_ring_whole = self.reader.finish(&self.channels.ring, |event| self.collector.take(event));
        let ending = Ending {
            deadline: &self.deadline,
            is_ring_whole,
            has_spawned: self.family.spawned > 0,
            killed_own: self.killed_own,
        };
        let mut run = ending.observation(self.task, self.channels, self.collector)?;
        run.requests = self.requests.made;
        if let Some(scheduler) = self.scheduler {
            run.path = scheduler.path;
            run.overlapped = scheduler.overlapped;
        }
        Ok(run)
    }
}
