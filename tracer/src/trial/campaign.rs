//! Tries random sequences, and shrinks each distinct failure.

use super::failure_index::{Failing, FailureIndex};
use super::forecast::Forecasts;
use super::{Harness, Lodging, Trial, Worker, shrink};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::Sequence;
use crate::judge::Baseline;
use crate::sys::parallel::locked;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// Enough to make little of the switch to the driver, and few enough for their records to stay in the cache.
pub(super) const BATCH: u64 = 16;
/// These show if a spec's contract forbids what its own model does.
const ALWAYS_JUDGED: u64 = BATCH;
/// The most calls that a student should have to follow.
const SHORT: usize = 10;

pub struct Campaign {
    pub seed: u64,
    pub runs: u64,
    /// The most failures to shrink and report.
    pub most_failures: usize,
    /// The time that the sequences may use together.
    pub allowed: Duration,
}

pub struct Found {
    /// The sequences really run.
    pub runs: u64,
    /// The allowed time ran out first.
    pub too_slow: bool,
    /// Coverage chose some of the sequences.
    pub steered: bool,
    /// Each with its failure as the first finding.
    pub failures: Vec<Trial>,
}

impl Campaign {
    /// The result depends on the seed alone: every sequence is made from its own
    /// number, and the choice among those that fail alike goes by length and number.
    pub fn run(&self, harness: &Harness, progress: &(dyn Fn() + Sync)) -> Result<Found> {
        let no_calls = Sequence::default();
        // Every worker tries it, so that their drivers start side by side.
        let workers = vec![(); harness.threads.min(self.runs.div_ceil(BATCH) as usize).max(1)];
        let try_empty =
            |worker: &mut Worker, (): &()| Trial::screened(worker, &Job::quick(&no_calls), &Trial::is_free_of_errors);
        let empty = harness.map(&workers, try_empty)?.swap_remove(0);
        if empty.first_error().is_some() {
            let empty = Trial { sequence: Some(no_calls), ..empty };
            return Ok(Found { runs: 0, too_slow: false, steered: false, failures: vec![empty] });
        }
        let forecasts = &Forecasts::new(harness, empty.run.header, self.seed, self.runs)?;
        let lodging = if harness.has_batches() { Lodging::Batched } else { Lodging::Alone };
        let (found, is_confirmed) = self.search(harness, lodging, forecasts, progress)?;
        if is_confirmed || lodging == Lodging::Alone {
            return Ok(found);
        }
        // This allocator behaves otherwise in a batch, so what a batch let pass proves nothing either.
        Ok(self.search(harness, Lodging::Alone, forecasts, &|| ())?.0)
    }

    /// Also gives whether every failure that was looked into came again in a process of its own.
    fn search(
        &self,
        harness: &Harness,
        lodging: Lodging,
        forecasts: &Forecasts,
        progress: &(dyn Fn() + Sync),
    ) -> Result<(Found, bool)> {
        let end = AtomicU64::new(self.runs);
        let index = Mutex::new(FailureIndex::default());
        let finished = harness.each_share(&end, self.allowed, BATCH, &|worker, numbers| {
            let share: Vec<_> = numbers.clone().map(|number| forecasts.get(number)).collect();
            let mut jobs = Vec::with_capacity(share.len());
            for (number, forecast) in numbers.clone().zip(&share) {
                let foreseen = forecast.digest.filter(|_| number >= ALWAYS_JUDGED);
                jobs.push(Job { foreseen, ..Job::quick(&forecast.sequence) });
            }
            worker.run_all(&jobs, lodging, &mut |place, run| {
                let number = numbers.start + place as u64;
                if !run.was_foreseen {
                    let trial = Trial::of_run(harness, run, Baseline::Model);
                    if let Some(enough) = locked(&index).add(number, &trial) {
                        end.fetch_min(enough, Relaxed);
                    }
                }
                progress();
                number + 1 < end.load(Relaxed)
            })
        })?;

        let runs = end.load(Relaxed);
        let mut chosen = locked(&index).failing(runs);
        chosen.truncate(self.most_failures);
        let sequence = |number| forecasts.get(number).sequence;
        let shrunk = harness.map(&chosen, |worker, failing| shortest(worker, failing, &sequence))?;
        let is_confirmed = shrunk.iter().all(Option::is_some);
        let failures = worth_showing(shrunk.into_iter().flatten().collect());
        Ok((Found { runs, too_slow: !finished, steered: false, failures }, is_confirmed))
    }
}

fn length(trial: &Trial) -> usize {
    trial.sequence.as_ref().map_or(0, |sequence| sequence.0.len())
}

/// Shrinks one sequence after another, until one becomes short.
pub(super) fn shortest(
    worker: &mut Worker,
    failing: &Failing,
    sequence: &dyn Fn(u64) -> Sequence,
) -> Result<Option<Trial>> {
    let mut best: Option<Trial> = None;
    for &number in &failing.numbers {
        let Some(shrunk) = shrink::failure(worker, sequence(number), failing.kind)? else { continue };
        if length(&shrunk) <= SHORT {
            return Ok(Some(shrunk));
        }
        if best.as_ref().is_none_or(|best| length(&shrunk) < length(best)) {
            best = Some(shrunk);
        }
    }
    Ok(best)
}

/// Memory bugs first. A failure that stays long is as a rule a late symptom of a short one, so it
/// is left out if a short one is as grave. It returns if it outlives the fix for that.
pub(super) fn worth_showing(mut failures: Vec<Trial>) -> Vec<Trial> {
    failures.sort_by_key(|trial| (!trial.verdict.findings[0].is_memory_bug(), length(trial)));
    let mut shown = Vec::new();
    let mut has_short = false;
    for trial in failures {
        let is_short = length(&trial) <= SHORT;
        if is_short || !has_short {
            shown.push(trial.showing_first());
        }
        has_short |= is_short;
    }
    shown
}
