//! Finds races by forcing them: one call is paused at each of its instructions
//! in turn, while another thread makes a second call.

use super::{Harness, Outcome, Trial, Worker};
use crate::backend::{Job, Pause};
use crate::base::error::Result;
use crate::calls::protocol::MAX_LANES;
use crate::calls::{Action, Role, Sequence};
use crate::judge::{Baseline, race_outcome};
use crate::results::{Fault, Finding, RaceOutcome, Schedule};
use crate::spec::Spec;
use crate::sys::parallel::locked;
use osmem::Locking;
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Beyond this many places to pause in one call, they are spread evenly.
pub(super) const MOST_PAUSES: usize = 400;
const TOO_LARGE: u64 = 4096;
const STRESS_ROUNDS: u64 = 100;

/// A duel, and where its first racer stops: before the instruction at `offset`, once that has run `after` times.
#[derive(Clone, Copy)]
pub(super) struct Forced<'a> {
    pub duel: &'a Sequence,
    offset: u64,
    after: usize,
}

impl Forced<'_> {
    pub fn pause(self) -> Pause {
        Pause::At { offset: self.offset, after: self.after }
    }

    /// The interleaving, and the duel's calls up to it, as C.
    pub fn described(self, spec: &Spec) -> (Schedule, Vec<String>) {
        let mut calls = self.duel.spelled(&spec.signatures);
        let racers = self.duel.0.iter().position(|action| action.lane > 0).unwrap_or(0);
        calls.truncate(racers + 2);
        let without_variable = |index: usize| calls[index].rsplit("= ").next().unwrap_or("").to_owned();
        let schedule =
            Schedule { paused: without_variable(racers), paused_at: self.offset, other: without_variable(racers + 1) };
        (schedule, calls)
    }
}

/// A small heap with live blocks, a hole and room to spare, and then the two calls.
pub(super) fn duel(spec: &Spec, [first, second]: [Action; 2]) -> Sequence {
    let mut sequence = Sequence(vec![
        Action::new(Role::Setup, [256, 1, 256]),
        Action::malloc(16),
        Action::malloc(32),
        Action::malloc(16),
        Action::free(Some(2)),
        // A lock that is released twice on the way to NULL shows only afterwards.
        Action::malloc(TOO_LARGE),
        first,
        second,
        Action::malloc(8),
    ]);
    inspect(spec, &mut sequence);
    sequence
}

fn stress(spec: &Spec) -> Sequence {
    let mut sequence = Sequence(vec![Action::new(Role::Setup, [1 << 16, 1, 1 << 16])]);
    for lane in 1..=MAX_LANES as u8 {
        let mut held = None;
        for round in 0..STRESS_ROUNDS {
            let size = 4 + (round * 7 + u64::from(lane)) % 23 * 4;
            let block = sequence.push(Action::malloc(size).in_lane(lane));
            if held.is_some() {
                sequence.push(Action::free(held).in_lane(lane));
            }
            held = block;
        }
    }
    inspect(spec, &mut sequence);
    sequence
}

/// Adds the calls that show what state the others have left.
fn inspect(spec: &Spec, sequence: &mut Sequence) {
    if spec.locking() == Locking::Global {
        sequence.push(Action::new(Role::DetectorFlag, [0; 3]));
    }
    sequence.push(Action::new(Role::PrintLayout, [0; 3]));
}

/// Runs a sequence with lanes, and gives what went wrong in it.
pub(super) fn attempt(
    worker: &mut Worker,
    sequence: &Sequence,
    pause: Option<Pause>,
) -> Result<(Trial, Option<RaceOutcome>)> {
    let trial = Trial::of_job(worker, &Job { pause, ..Job::quick(sequence) }, Baseline::None)?;
    let has_layout = worker.harness.spec.placement.is_some();
    let outcome = match trial.first_error() {
        finding if !has_layout => finding.cloned().map(RaceOutcome::Damage),
        Some(finding) => Some(RaceOutcome::Consequence(finding.clone())),
        None => race_outcome(&trial.observed(worker.harness), pause.is_some()),
    };
    Ok((trial, outcome))
}

pub(super) fn run(harness: &Harness) -> Result<Outcome> {
    let spec = harness.spec;
    let choices = |own_block| [Action::malloc(8), Action::malloc(TOO_LARGE), Action::free(Some(own_block))];
    let pairs: Vec<_> = choices(1).into_iter().flat_map(|first| choices(3).map(|second| [first, second])).collect();
    // What is wrong with one thread is no race. It matters here only if it would look like one.
    let alone = harness.map(&pairs, |worker, &pair| {
        let (_, outcome) = attempt(worker, &duel(spec, pair), None)?;
        if outcome.is_none() {
            return Ok(None);
        }
        Trial::of_sequence(worker, duel(spec, pair), Baseline::Model).map(Some)
    })?;
    if let Some(trial) = alone.into_iter().flatten().find(|trial| trial.first_error().is_some()) {
        return Ok(Outcome::of_trials(vec![trial]));
    }
    if !harness.capabilities()?.schedules {
        return Ok(Outcome { not_run: true, ..Outcome::default() });
    }
    let duels: Vec<_> = pairs.iter().map(|[first, second]| duel(spec, [first.in_lane(1), second.in_lane(2)])).collect();
    let forced = force_each(harness, &schedules(harness, &duels, MOST_PAUSES)?)?;
    if forced.findings().next().is_some() {
        return Ok(forced);
    }
    let (_, outcome) = harness.one(|worker| attempt(worker, &stress(spec), None))?;
    let Some(outcome) = outcome else { return Ok(forced) };
    let finding = Finding::new(Fault::Race { threads: MAX_LANES, schedule: None, outcome });
    Ok(Outcome { general: vec![finding], ..Outcome::default() })
}

/// Finds the instructions that each duel's first racer runs, and takes at most `most` of them.
pub(super) fn schedules<'a>(harness: &Harness, duels: &'a [Sequence], most: usize) -> Result<Vec<Forced<'a>>> {
    let paths = harness.map(duels, |worker, duel| Ok(attempt(worker, duel, Some(Pause::Survey))?.0.run.path))?;
    let mut schedules = Vec::new();
    for (duel, path) in duels.iter().zip(&paths) {
        for (place, &offset) in path.iter().enumerate().step_by(path.len().div_ceil(most).max(1)) {
            let after = path[..place].iter().filter(|&&earlier| earlier == offset).count();
            schedules.push(Forced { duel, offset, after });
        }
    }
    Ok(schedules)
}

/// Gives the first schedule that goes wrong, whichever thread finds it.
pub(super) fn force_each(harness: &Harness, schedules: &[Forced]) -> Result<Outcome> {
    let end = AtomicU64::new(schedules.len() as u64);
    let overlapped = AtomicU64::new(0);
    let failed = Mutex::new(BTreeMap::new());
    let finished = harness.each(&end, harness.limits.time_for_many_runs(), |worker, number| {
        let forced = schedules[number as usize];
        let (trial, outcome) = attempt(worker, forced.duel, Some(forced.pause()))?;
        if let Some(outcome) = outcome {
            end.fetch_min(number, Relaxed);
            locked(&failed).insert(number, trial.showing(race(harness.spec, forced, outcome)));
        } else if trial.run.overlapped {
            overlapped.fetch_add(1, Relaxed);
        }
        Ok(())
    })?;
    if let Some((_, trial)) = locked(&failed).pop_first() {
        return Ok(Outcome::of_trials(vec![trial]));
    }
    if !finished {
        return Ok(Outcome::default().too_slow(harness));
    }
    let share = overlapped.into_inner() * 100 / schedules.len().max(1) as u64;
    let may_overlap = harness.spec.locking() == Locking::Partition;
    Ok(Outcome { overlap: may_overlap.then_some(share as u32), ..Outcome::default() })
}

pub(super) fn race(spec: &Spec, forced: Forced, outcome: RaceOutcome) -> Finding {
    let (schedule, calls) = forced.described(spec);
    Finding { calls, ..Finding::new(Fault::Race { threads: 2, schedule: Some(schedule), outcome }) }
}
