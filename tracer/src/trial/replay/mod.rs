//! Replays traces on one allocator: once with every check, and then without any, for its speed.
//!
//! `adapt` fits a trace to the functions that the allocator has. The driver checks each call itself, and `failure`
//! makes a finding of what it reports. `example` first has `shrink` cut the trace down, and the judge confirm it.
//! `measure` takes the means.

mod adapt;
mod example;
mod failure;
mod measure;
mod shrink;

pub use measure::{Measured, measure};

use super::{Harness, Trial, Worker};
use crate::backend::{Job, Program, Replay};
use crate::base::error::Result;
use crate::calls::Role;
use crate::calls::protocol::{FLAG_QUICK_EXIT, FLAG_TIMED};
use crate::calls::rep::{Course, Rep, Step};
use crate::judge::Baseline;
use crate::results::{Fault, Replayed, Status, Unfit};
use crate::spec::Supplier;
use crate::sys::machine;
use failure::Conclusion;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// A trace that is over sooner is timed in a few more processes, and the quickest counts.
const LONG_ENOUGH: Duration = Duration::from_millis(5);
const MOST_TIMED_RUNS: usize = 3;
/// A setup call's region is this many times what the trace holds, within these bounds.
const REGION_FACTOR: u64 = 8;
const SMALLEST_REGION: u64 = 1 << 16;
const LARGEST_REGION: u64 = 1 << 30;
/// A longer trace is not run twice over in search of what made its timed run fail.
const MOST_STEPS_DOUBLED: u64 = 1 << 19;
/// Of a large block, one page in this many is sampled.
const LEAST_TOUCHED: u64 = 256;
const DRIVERS_BYTES: u64 = 6 << 20;
const DRIVERS_BYTES_FOR_A_SLOT: u64 = 40;

/// A trace's result, whose findings are still in the trial.
struct Outcome {
    replayed: Replayed,
    failure: Option<Trial>,
}

/// One trace on one allocator.
struct Replayer<'a, 'w> {
    worker: &'a mut Worker<'w>,
    replay: Replay<'a>,
}

/// One run of a trace, judged but for what the driver's own checks found.
struct Run {
    trial: Trial,
    /// `None` if it ended before the trace began.
    course: Option<Course>,
}

fn run(harness: &Harness, reps: &[Rep]) -> Result<Vec<Outcome>> {
    let is_too_slow = AtomicBool::new(false);
    let checked = harness.map(reps, |worker, rep| {
        let mut outcome = Outcome { replayed: Replayed::new(rep), failure: None };
        outcome.replayed.unfit =
            if is_too_slow.load(Relaxed) { Some(Unfit::AfterTooSlow) } else { unfit(harness, rep) };
        if outcome.replayed.unfit.is_some() {
            return Ok((outcome, None));
        }
        let adapted = adapt::to_allocator(rep, harness, &mut outcome.replayed.substitutions)?;
        Replayer::new(worker, adapted.as_ref().unwrap_or(rep)).check(&mut outcome)?;
        let error = outcome.failure.as_ref().and_then(Trial::first_error);
        is_too_slow.fetch_or(error.is_some_and(|error| matches!(*error.fault, Fault::TooSlow { .. })), Relaxed);
        Ok((outcome, adapted))
    })?;
    // One at a time, so that no run takes another's cache.
    let mut outcomes = Vec::new();
    for (rep, (mut outcome, adapted)) in reps.iter().zip(checked) {
        if outcome.replayed.status == Status::Passed {
            let timed = harness.one(|worker| Replayer::new(worker, adapted.as_ref().unwrap_or(rep)).time())?;
            match timed {
                Ok(time) => outcome.replayed.time = Some(time),
                Err(failure) => outcome.fail(*failure),
            }
        }
        outcomes.push(outcome);
    }
    Ok(outcomes)
}

/// Only checks, and looks into no failure.
pub fn all_pass(harness: &Harness, reps: &[Rep]) -> Result<bool> {
    harness.one(|worker| {
        for rep in reps.iter().filter(|rep| unfit(harness, rep).is_none()) {
            let adapted = adapt::to_allocator(rep, harness, &mut Vec::new())?;
            let rep = adapted.as_ref().unwrap_or(rep);
            if Replayer::new(worker, rep).run(rep, 0, false)?.has_failed() {
                return Ok(false);
            }
        }
        Ok(true)
    })
}

/// What rules a trace out before it is run.
fn unfit(harness: &Harness, rep: &Rep) -> Option<Unfit> {
    // A heap that we supply takes memory only where it is touched.
    let untouched = if harness.spec.memory.is_supplied() { rep.peak_bytes - rep.peak_bytes / LEAST_TOUCHED } else { 0 };
    match harness.spec.contract.capacity {
        Some(capacity) if rep.peak_bytes > capacity => Some(Unfit::Capacity(capacity)),
        _ if memory_needed(rep) - untouched > harness.limits.memory => Some(Unfit::Memory(harness.limits)),
        _ if harness.spec.signatures.has(Role::Setup) && rep.peak_bytes > LARGEST_REGION => {
            Some(Unfit::Capacity(LARGEST_REGION))
        }
        _ => None,
    }
}

/// By the trace's blocks and the driver's tables, whatever the allocator.
fn memory_needed(rep: &Rep) -> u64 {
    rep.peak_bytes.saturating_add(DRIVERS_BYTES + u64::from(rep.slots) * DRIVERS_BYTES_FOR_A_SLOT)
}

impl Outcome {
    fn fail(&mut self, trial: Trial) {
        self.replayed.status = Status::Failed;
        self.failure = Some(trial);
    }
}

impl Run {
    fn has_failed(&self) -> bool {
        !self.trial.is_free_of_errors() || self.course.as_ref().is_none_or(|course| course.flaw.is_some())
    }
}

impl<'a, 'w> Replayer<'a, 'w> {
    fn new(worker: &'a mut Worker<'w>, rep: &'a Rep) -> Self {
        let Harness { spec, limits, .. } = worker.harness;
        let largest_region = LARGEST_REGION.min(1 << (limits.memory / 2).max(1).ilog2());
        let region_bytes = (rep.peak_bytes * REGION_FACTOR).next_power_of_two().max(SMALLEST_REGION);
        let replay = Replay {
            rep,
            alignment: spec.contract.alignment,
            aligns_by_size: spec.contract.aligns_by_size,
            has_free: spec.signatures.has(Role::Free),
            has_region: spec.contract.has_region() || spec.memory.source == Supplier::Region,
            region_bytes: if spec.signatures.has(Role::Setup) { region_bytes.min(largest_region) } else { 0 },
            restarts: spec.memory.is_supplied() && spec.init.again,
        };
        Self { worker, replay }
    }

    /// Runs the trace, or another in its place.
    fn run(&mut self, rep: &Rep, flags: u64, hasty: bool) -> Result<Run> {
        let program = Program::Replay(Replay { rep, ..self.replay });
        let mut run = self.worker.run(&Job { flags: flags | FLAG_QUICK_EXIT, hasty, ..Job::new(program) })?;
        let course = run.course.take().map(|course| *course);
        if let Some(course) = &course {
            failure::add_last_call(&mut run, rep, course)?;
        }
        let trial = Trial::of_run(self.worker.harness, run, Baseline::None);
        if course.is_none() && trial.is_free_of_errors() {
            return Err(machine::out_of_memory("the kernel refused the driver its tables for a trace"));
        }
        Ok(Run { trial, course })
    }

    fn check(&mut self, outcome: &mut Outcome) -> Result<()> {
        let run = self.run(self.replay.rep, 0, false)?;
        if let Some(course) = &run.course {
            outcome.replayed.samples = course.samples.clone();
            outcome.replayed.syscalls = course.syscalls.clone();
        }
        if !run.has_failed() {
            outcome.replayed.status = Status::Passed;
            return Ok(());
        }
        match self.conclude(self.replay.rep, run)? {
            Conclusion::Failed(trial) => outcome.fail(*trial),
            Conclusion::Unfit(unfit) => outcome.replayed.unfit = Some(unfit),
        }
        Ok(())
    }

    fn time(&mut self) -> Result<std::result::Result<Duration, Box<Trial>>> {
        let mut quickest = Duration::MAX;
        for _ in 0..MOST_TIMED_RUNS {
            let run = self.run(self.replay.rep, FLAG_TIMED, false)?;
            let lap = run.course.as_ref().and_then(|course| course.lap).filter(|_| !run.has_failed());
            let Some(lap) = lap else { return self.why_not_timed(run).map(Err) };
            quickest = quickest.min(lap);
            if self.replay.restarts || lap >= LONG_ENOUGH {
                break;
            }
        }
        Ok(Ok(quickest))
    }

    /// A timed run also starts the allocator again on a used heap, which the checked one did not.
    fn why_not_timed(&mut self, timed: Run) -> Result<Box<Trial>> {
        let rep = self.replay.rep;
        if self.replay.restarts && rep.length <= MOST_STEPS_DOUBLED {
            let once = rep.steps(0, rep.length)?;
            let mut twice = Rep::of_steps(&[&once[..], &[Step::new(Role::Init, 0, 0)], &once].concat())?;
            twice.name = rep.name.clone();
            let run = self.run(&twice, 0, false)?;
            if run.has_failed()
                && let Conclusion::Failed(trial) = self.conclude(&twice, run)?
            {
                return Ok(trial);
            }
        }
        self.own_finding(rep, timed).map(Box::new)
    }
}
