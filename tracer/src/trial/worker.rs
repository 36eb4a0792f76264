//! Runs jobs on one thread: each in a process of its own, or many in one.

use super::Harness;
use crate::backend::in_process::Batcher;
use crate::backend::{Backend, Job, Program};
use crate::base::error::Result;
use crate::calls::protocol::FLAG_THOROUGH;
use crate::calls::{Damage, Halt, Observation};
use std::time::Duration;

pub struct Worker<'a> {
    pub harness: &'a Harness<'a>,
    pub(super) backend: Box<dyn Backend + 'a>,
    batcher: Option<Batcher<'a>>,
    /// The time of its runs that did not time out.
    pub(super) spent: Duration,
    /// Every snippet that it has run was flawless.
    pub expects_a_pass: bool,
}

/// Where a job is run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lodging {
    /// In a fresh process, under the backend. Only such a run is ground for a finding.
    Alone,
    /// In a process that has run others, if it can be. That is many times faster, and serves to search.
    Batched,
}

impl<'a> Worker<'a> {
    pub(super) fn new(harness: &'a Harness, backend: Box<dyn Backend + 'a>, batcher: Option<Batcher<'a>>) -> Self {
        Self { harness, backend, batcher, spent: Duration::ZERO, expects_a_pass: true }
    }

    pub fn run(&mut self, job: &Job) -> Result<Observation> {
        self.run_lodged(job, Lodging::Alone)
    }

    pub fn run_lodged(&mut self, job: &Job, lodging: Lodging) -> Result<Observation> {
        let run = self.run_once(job, lodging)?;
        self.looked_into(job, lodging, run)
    }

    /// Gives `None` if the job needs a process of its own.
    pub fn run_in_batch(&mut self, job: &Job) -> Option<Observation> {
        self.try_batch(std::slice::from_ref(job), Lodging::Batched).pop()?
    }

    /// Passes each job's place and observation to `take`, in order, for as long as that gives true.
    pub fn run_all(
        &mut self,
        jobs: &[Job],
        lodging: Lodging,
        take: &mut dyn FnMut(usize, Observation) -> bool,
    ) -> Result<()> {
        let mut place = 0;
        while place < jobs.len() {
            for mut batched in self.try_batch(&jobs[place..], lodging) {
                // A virtual machine's pause can pass for a call's own time, but not twice.
                if !jobs[place].hasty && batched.as_ref().is_some_and(|run| run.halt == Some(Halt::Timeout)) {
                    batched = self.run_in_batch(&jobs[place]);
                }
                let run = self.or_alone(batched, &jobs[place])?;
                if !take(place, self.looked_into(&jobs[place], lodging, run)?) {
                    return Ok(());
                }
                place += 1;
            }
        }
        Ok(())
    }

    /// A block that changed with no call to blame is looked into by a second, thorough run.
    fn looked_into(&mut self, job: &Job, lodging: Lodging, mut run: Observation) -> Result<Observation> {
        if !has_damage(&run, Damage::Suspect) {
            return Ok(run);
        }
        if run.halt.is_none() && !job.has_lanes() {
            let thorough = self.run_once(&Job { flags: job.flags | FLAG_THOROUGH, foreseen: None, ..*job }, lodging)?;
            if thorough.halt.is_none() && (has_damage(&thorough, Damage::Corrupt) || thorough.exit != run.exit) {
                run = thorough;
            }
        }
        // A sequence writes to no block, so the change is the allocator's. A snippet's may be its own.
        if !matches!(job.program, Program::Sequence(_)) {
            for call in &mut run.trace.calls {
                call.harms.retain(|harm| harm.damage != Damage::Suspect);
            }
        }
        Ok(run)
    }

    fn run_once(&mut self, job: &Job, lodging: Lodging) -> Result<Observation> {
        let batched = self.try_batch(std::slice::from_ref(job), lodging).pop().flatten();
        self.or_alone(batched, job)
    }

    fn try_batch(&mut self, jobs: &[Job], lodging: Lodging) -> Vec<Option<Observation>> {
        match &mut self.batcher {
            Some(batcher) if lodging == Lodging::Batched => batcher.run(jobs),
            _ => vec![None],
        }
    }

    fn or_alone(&mut self, batched: Option<Observation>, job: &Job) -> Result<Observation> {
        let run = match batched {
            Some(run) => run,
            None => self.backend.run(job)?,
        };
        if run.halt != Some(Halt::Timeout) {
            self.spent += run.time;
        }
        Ok(run)
    }
}

fn has_damage(run: &Observation, damage: Damage) -> bool {
    run.trace.calls.iter().flat_map(|call| &call.harms).any(|harm| harm.damage == damage)
}
