//! One allocator under test: the workers that run jobs on it, and the time that they may take.

use super::driver_settings;
use crate::backend::ptrace::Tracing;
use crate::backend::{Backend, Capabilities, Job, Launcher, Program, Subject};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::calls::protocol::FLAG_THOROUGH;
use crate::calls::{Damage, Halt, Observation, Sys};
use crate::elf::Library;
use crate::spec::Spec;
use crate::sys::parallel::{self, locked};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// How many numbers [`Harness::each`] does before it first looks at the time.
const FIRST_ROUND: u64 = 8;

/// One allocator, ready to be run.
pub struct Harness<'a> {
    pub spec: &'a Spec,
    pub library: &'a Library,
    pub limits: Limits,
    pub threads: usize,
    launcher: Box<dyn Launcher + 'a>,
}

/// Runs jobs on the thread that made it.
pub struct Worker<'a> {
    pub harness: &'a Harness<'a>,
    backend: Box<dyn Backend + 'a>,
    /// The time of its runs that did not time out.
    spent: Duration,
}

impl<'a> Harness<'a> {
    pub fn new(spec: &'a Spec, library: &'a Library, limits: Limits, threads: usize) -> Result<Self> {
        let subject =
            Subject { library, limits, settings: driver_settings(spec, library), watched: named_syscalls(spec) };
        Ok(Self::with_launcher(spec, library, limits, threads, Box::new(Tracing::new(subject)?)))
    }

    pub fn with_launcher(
        spec: &'a Spec,
        library: &'a Library,
        limits: Limits,
        threads: usize,
        launcher: Box<dyn Launcher + 'a>,
    ) -> Self {
        Self { spec, library, limits, threads, launcher }
    }

    pub fn capabilities(&self) -> Result<Capabilities> {
        self.one(|worker| worker.backend.capabilities())
    }

    /// Gives the results in the order of the items.
    pub fn map<T: Sync, R: Send>(
        &self,
        items: &[T],
        work: impl Fn(&mut Worker, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        parallel::map(self.threads, items, || self.worker(), work)
    }

    /// Does the work for each number below `end`, which the work may lower. Gives whether it got that far.
    ///
    /// Each round doubles the numbers done, and begins only if at the pace so far it would end within `allowed`.
    /// So where the work is cut short depends on whole rounds, and not on which thread was first.
    pub fn each(
        &self,
        end: &AtomicU64,
        allowed: Duration,
        work: impl Fn(&mut Worker, u64) -> Result<()> + Sync,
    ) -> Result<bool> {
        let spent = Mutex::new(Duration::ZERO);
        let mut done = 0;
        while done < end.load(Relaxed) {
            let length = done.max(FIRST_ROUND).min(end.load(Relaxed) - done);
            if done > 0 && locked(&spent).mul_f64((done + length) as f64 / done as f64) > allowed {
                end.store(done, Relaxed);
                return Ok(false);
            }
            let left = AtomicU64::new(length);
            parallel::each(
                self.threads,
                &left,
                || self.worker(),
                |worker, place| {
                    worker.spent = Duration::ZERO;
                    work(worker, done + place)?;
                    *locked(&spent) += worker.spent;
                    left.fetch_min(end.load(Relaxed).saturating_sub(done), Relaxed);
                    Ok(())
                },
            )?;
            done += length;
        }
        Ok(true)
    }

    pub fn one<R: Send>(&self, work: impl Fn(&mut Worker) -> Result<R> + Sync) -> Result<R> {
        self.map(&[()], |worker, ()| work(worker))?.pop().ok_or(Error::Interrupted)
    }

    fn worker(&self) -> Worker<'_> {
        Worker { harness: self, backend: self.launcher.backend(), spent: Duration::ZERO }
    }
}

impl Worker<'_> {
    /// A block that changed with no call to blame is looked into by a second, thorough run.
    pub fn run(&mut self, job: &Job) -> Result<Observation> {
        let mut run = self.run_once(job)?;
        if !has_damage(&run, Damage::Suspect) {
            return Ok(run);
        }
        if run.halt.is_none() && !job.has_lanes() {
            let thorough = self.run_once(&Job { flags: job.flags | FLAG_THOROUGH, ..*job })?;
            if thorough.halt.is_none() && has_damage(&thorough, Damage::Corrupt) {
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

    fn run_once(&mut self, job: &Job) -> Result<Observation> {
        let run = self.backend.run(job)?;
        if run.halt != Some(Halt::Timeout) {
            self.spent += run.time;
        }
        Ok(run)
    }
}

fn has_damage(run: &Observation, damage: Damage) -> bool {
    run.trace.calls.iter().flat_map(|call| &call.harms).any(|harm| harm.damage == damage)
}

/// The syscalls that a ban or any test's budget is about.
fn named_syscalls(spec: &Spec) -> Vec<Sys> {
    let budgets = spec.tests.iter().filter_map(|test| test.budget.as_ref());
    let budgeted = budgets.flat_map(|budget| &budget.0).map(|rule| rule.sys);
    budgeted.chain(spec.contract.forbidden_syscalls.iter().copied()).collect()
}
