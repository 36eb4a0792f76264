//! One allocator under test: the workers that run jobs on it, and the time that they may take.

use super::driver_settings;
use crate::backend::ptrace::Tracing;
use crate::backend::{Backend, Capabilities, Job, Launcher, Program, Subject};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::calls::protocol::FLAG_THOROUGH;
use crate::calls::{Damage, Halt, Observation};
use crate::elf::Library;
use crate::spec::Spec;
use crate::sys::{self, parallel};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// One allocator, ready to be run.
pub struct Harness<'a> {
    pub spec: &'a Spec,
    pub library: &'a Library,
    pub limits: Limits,
    pub threads: usize,
    launcher: Box<dyn Launcher + 'a>,
    /// The time of all the runs that did not time out.
    spent: Mutex<Duration>,
}

/// Runs jobs on the thread that made it.
pub struct Worker<'a> {
    pub harness: &'a Harness<'a>,
    backend: Box<dyn Backend + 'a>,
}

impl<'a> Harness<'a> {
    pub fn new(spec: &'a Spec, library: &'a Library, limits: Limits, threads: usize) -> Result<Self> {
        let tracing = Tracing::new(Subject { library, limits, settings: driver_settings(spec, library) })?;
        Ok(Self::with_launcher(spec, library, limits, threads, Box::new(tracing)))
    }

    pub fn with_launcher(
        spec: &'a Spec,
        library: &'a Library,
        limits: Limits,
        threads: usize,
        launcher: Box<dyn Launcher + 'a>,
    ) -> Self {
        Self { spec, library, limits, threads, launcher, spent: Mutex::default() }
    }

    pub fn capabilities(&self) -> Result<Capabilities> {
        self.one(|worker| Ok(worker.backend.capabilities()))
    }

    /// Gives the results in the order of the items.
    pub fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&mut Worker, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        parallel::map(self.threads, items, || self.worker(), work)
    }

    /// Does the work for each number below `end`, which the work may lower. Gives
    /// whether it got that far before its runs had used up `allowed`.
    pub fn each(
        &self,
        end: &AtomicU64,
        allowed: Duration,
        work: impl Fn(&mut Worker, u64) -> Result<()> + Sync,
    ) -> Result<bool> {
        let (start, finished) = (*parallel::locked(&self.spent), AtomicBool::new(true));
        parallel::each(
            self.threads,
            end,
            || self.worker(),
            |worker, number| {
                if *parallel::locked(&self.spent) - start <= allowed {
                    return work(worker, number);
                }
                end.fetch_min(number, Relaxed);
                finished.store(false, Relaxed);
                Ok(())
            },
        )?;
        Ok(finished.into_inner())
    }

    pub fn one<R: Send>(&self, work: impl Fn(&mut Worker) -> Result<R> + Sync) -> Result<R> {
        self.map(&[()], |worker, ()| work(worker))?.pop().ok_or(Error::Interrupted)
    }

    fn worker(&self) -> Worker<'_> {
        Worker { harness: self, backend: self.launcher.backend() }
    }
}

impl Worker<'_> {
    pub fn run(&mut self, job: &Job) -> Result<Observation> {
        let run = self.run_once(job)?;
        let unexplained = run
            .trace
            .calls
            .iter()
            .flat_map(|call| &call.harms)
            .next()
            .is_some_and(|harm| harm.damage == Damage::Suspect);
        let repeatable =
            !matches!(job.program, Program::Sequence(sequence) if sequence.0.iter().any(|action| action.lane > 0));
        if unexplained && repeatable && run.halt.is_none() {
            let thorough = self.run_once(&Job { flags: job.flags | FLAG_THOROUGH, ..*job })?;
            return Ok(if thorough.halt.is_none() { thorough } else { run });
        }
        Ok(run)
    }

    fn run_once(&mut self, job: &Job) -> Result<Observation> {
        let harness = self.harness;
        let run = self.backend.run(job)?;
        if run.halt != Some(Halt::Timeout) {
            *parallel::locked(&harness.spent) += run.time;
        }
        sys::check_interrupt().map(|()| run)
    }
}
