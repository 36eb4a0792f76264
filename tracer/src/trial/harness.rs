//! One allocator under test: the workers that run jobs on it, and the time that they may take.

use super::{Worker, driver_settings, header};
use crate::backend::in_process::{self, Batches, InProcess};
use crate::backend::ptrace::Tracing;
use crate::backend::{self, Capabilities, Launcher, Subject};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::calls::{Role, Sys};
use crate::elf::Library;
use crate::results::BackendKind;
use crate::spec::Spec;
use crate::sys::parallel::{self, locked};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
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
    batches: Option<Batches<'a>>,
}

impl<'a> Harness<'a> {
    pub fn new(spec: &'a Spec, library: &'a Library, limits: Limits, threads: usize) -> Result<Self> {
        Self::with_header(offered(spec, library), library, limits, threads, None)?.measured(false)
    }

    /// For a copy with edits, which may well hang, and on which no score rests.
    pub fn hasty(spec: &'a Spec, library: &'a Library, limits: Limits, threads: usize) -> Result<Self> {
        Self::with_header(offered(spec, library), library, limits, threads, None)?.measured(true)
    }

    fn measured(self, hasty: bool) -> Result<Self> {
        match header::measure(&self, hasty)? {
            None => Ok(self),
            measured => Self::with_header(self.spec, self.library, self.limits, self.threads, measured),
        }
    }

    /// `header` replaces the size that the allocator reports.
    fn with_header(
        spec: &'a Spec,
        library: &'a Library,
        limits: Limits,
        threads: usize,
        header: Option<u64>,
    ) -> Result<Self> {
        let subject = Subject {
            library,
            limits,
            settings: driver_settings(spec, library, header),
            watched: named_syscalls(spec),
            overcommits: spec.contract.replaces_libc,
        };
        let (batches, launcher): (_, Box<dyn Launcher>) = match backend::chosen()? {
            BackendKind::Ptrace => {
                let tracing = Tracing::new(subject)?;
                // Without seccomp, a batch would lack the sandbox that the tracer gives.
                (in_process::has_traps().then(|| tracing.batches()), Box::new(tracing))
            }
            BackendKind::InProcess => {
                let in_process = InProcess::new(subject)?;
                (Some(in_process.batches()), Box::new(in_process))
            }
        };
        Ok(Self { batches, ..Self::with_launcher(spec, library, limits, threads, launcher) })
    }

    pub fn with_launcher(
        spec: &'a Spec,
        library: &'a Library,
        limits: Limits,
        threads: usize,
        launcher: Box<dyn Launcher + 'a>,
    ) -> Self {
        Self { spec, library, limits, threads, launcher, batches: None }
    }

    /// For a test of something else than alignment. Many a replacement of libc's allocator misaligns every block or
    /// lacks `calloc`, and those faults, which have their own tests, would hide the others.
    pub(super) fn overlooking<R>(&self, test: impl FnOnce(&Harness) -> Result<R>) -> Result<R> {
        if !self.spec.contract.replaces_libc || self.spec.contract.alignment == 1 {
            return test(self);
        }
        let mut spec = self.spec.clone();
        spec.contract.alignment = 1;
        let absent =
            [Role::Calloc, Role::Realloc].into_iter().filter(|role| !self.library.functions.contains_key(role));
        spec.signatures.lacking.extend(absent);
        test(&Harness::new(&spec, self.library, self.limits, self.threads)?)
    }

    pub fn has_batches(&self) -> bool {
        self.batches.is_some()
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
        self.each_share(end, allowed, 1, &|worker, share| work(worker, share.start))
    }

    /// As [`Self::each`], with up to `most` neighbouring numbers at a time.
    pub fn each_share(
        &self,
        end: &AtomicU64,
        allowed: Duration,
        most: u64,
        work: &(dyn Fn(&mut Worker, Range<u64>) -> Result<()> + Sync),
    ) -> Result<bool> {
        let pace = Mutex::new(Pace::default());
        let is_too_slow = AtomicBool::new(false);
        // Only the first round is waited for, since nothing is known of the pace before.
        let first_share = most.min(FIRST_ROUND.div_ceil(self.threads.max(1) as u64));
        for (first, last, most) in [(0, FIRST_ROUND, first_share), (FIRST_ROUND, u64::MAX, most)] {
            let stop = || end.load(Relaxed).min(last);
            let shares = || stop().saturating_sub(first).div_ceil(most);
            let left = AtomicU64::new(shares());
            let do_share = |worker: &mut Worker, place: u64| {
                let start = first + place * most;
                let round = start.next_power_of_two().max(FIRST_ROUND);
                let begins_round = round < (start + most).min(stop());
                if begins_round && locked(&pace).time_for(stop().min(2 * round)) > allowed {
                    end.fetch_min(round, Relaxed);
                    is_too_slow.store(true, Relaxed);
                }
                let numbers = start..(start + most).min(stop());
                if !numbers.is_empty() {
                    worker.spent = Duration::ZERO;
                    work(worker, numbers.clone())?;
                    locked(&pace).add(numbers.end - start, worker.spent);
                }
                left.fetch_min(shares(), Relaxed);
                Ok(())
            };
            if shares() > 0 {
                parallel::each(self.threads, &left, || self.worker(), do_share)?;
            }
        }
        Ok(!is_too_slow.load(Relaxed))
    }

    pub fn one<R: Send>(&self, work: impl Fn(&mut Worker) -> Result<R> + Sync) -> Result<R> {
        self.map(&[()], |worker, ()| work(worker))?.pop().ok_or(Error::Interrupted)
    }

    fn worker(&self) -> Worker<'_> {
        Worker::new(self, self.launcher.backend(), self.batches.as_ref().map(Batches::batcher))
    }
}

/// How many numbers have been done, and in how much time.
#[derive(Default)]
struct Pace {
    done: u64,
    spent: Duration,
}

impl Pace {
    fn add(&mut self, done: u64, spent: Duration) {
        self.done += done;
        self.spent += spent;
    }

    fn time_for(&self, numbers: u64) -> Duration {
        self.spent.mul_f64(numbers as f64 / self.done.max(1) as f64)
    }
}

/// The spec without the optional functions that the library lacks, so that no made-up test calls one.
fn offered<'a>(spec: &'a Spec, library: &Library) -> &'a Spec {
    let mut lacking = spec.contract.optional.clone();
    lacking.retain(|role| spec.signatures.has(*role) && !library.functions.contains_key(role));
    if lacking.is_empty() {
        return spec;
    }
    let mut offered = spec.clone();
    offered.signatures.lacking.extend(lacking);
    // A few kilobytes for each allocator, which spares every user of a harness keeping a second spec.
    Box::leak(Box::new(offered))
}

/// The syscalls that a ban or any test's budget is about.
fn named_syscalls(spec: &Spec) -> Vec<Sys> {
    let budgets = spec.tests.iter().filter_map(|test| test.budget.as_ref());
    let budgeted = budgets.flat_map(|budget| &budget.0).map(|rule| rule.sys);
    budgeted.chain(spec.contract.forbidden_syscalls.iter().copied()).collect()
}
