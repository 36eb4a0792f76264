//! Tries random sequences, and shrinks each distinct failure.

use super::failure_index::{FailureIndex, Suspects};
use super::{generate, shrink};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::Sequence;
use crate::judge::Baseline;
use crate::sys::parallel::locked;
use crate::trial::{Harness, Trial, Worker};
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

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

pub struct Outcome {
    /// The sequences really run.
    pub runs: u64,
    /// The allowed time ran out first.
    pub too_slow: bool,
    /// Each with its failure as the first finding.
    pub failures: Vec<Trial>,
}

/// The result depends on the seed alone: every sequence is made from its own
/// number, and the choice among those that fail alike goes by length and number.
pub fn run(harness: &Harness, campaign: &Campaign, progress: &(dyn Fn() + Sync)) -> Result<Outcome> {
    let empty = harness.one(|worker| Trial::of_sequence(worker, Sequence::default(), Baseline::Model))?;
    if empty.first_error().is_some() {
        return Ok(Outcome { runs: 0, too_slow: false, failures: vec![empty.explained(harness, None)] });
    }
    let policy = harness.spec.policy_for(empty.run.header);
    let sequence = |number| generate(harness.spec, policy, campaign.seed, number);
    let (end, index) = (AtomicU64::new(campaign.runs), Mutex::new(FailureIndex::default()));
    let finished = harness.each(&end, campaign.allowed, |worker, number| {
        let trial = Trial::of_job(worker, &Job::quick(&sequence(number)), Baseline::Model)?;
        if let Some(enough) = locked(&index).add(number, &trial) {
            end.fetch_min(enough, Relaxed);
        }
        progress();
        Ok(())
    })?;

    let runs = end.load(Relaxed);
    let mut chosen = locked(&index).suspects(runs);
    chosen.truncate(campaign.most_failures);
    let shrunk = harness.map(&chosen, |worker, suspects| shortest(worker, suspects, &sequence))?;
    Ok(Outcome { runs, too_slow: !finished, failures: worth_showing(harness, shrunk.into_iter().flatten().collect()) })
}

fn length(trial: &Trial) -> usize {
    trial.sequence.as_ref().map_or(0, |sequence| sequence.0.len())
}

/// Shrinks one sequence after another, until one becomes short.
fn shortest(worker: &mut Worker, suspects: &Suspects, sequence: &impl Fn(u64) -> Sequence) -> Result<Option<Trial>> {
    let mut best: Option<Trial> = None;
    for &number in &suspects.numbers {
        let shrunk = shrink::failure(worker, sequence(number), suspects.kind)?;
        best = best.into_iter().chain(shrunk).min_by_key(length);
        if best.as_ref().is_some_and(|best| length(best) <= SHORT) {
            break;
        }
    }
    Ok(best)
}

/// Each mistake once, memory bugs first. A failure that stays long is as a rule a late symptom of a
/// short one, so it is left out if a short one is as grave. It returns if it outlives the fix for that.
fn worth_showing(harness: &Harness, mut failures: Vec<Trial>) -> Vec<Trial> {
    let is_mild = |trial: &Trial| !trial.verdict.findings[0].kind.is_memory_bug();
    failures.sort_by_key(|trial| (is_mild(trial), length(trial)));
    if let Some(place) = failures.iter().position(|trial| length(trial) <= SHORT) {
        let later = failures.split_off(place);
        failures.extend(later.into_iter().filter(|trial| length(trial) <= SHORT));
    }
    let mut seen = BTreeSet::new();
    let explained = failures.into_iter().map(|trial| trial.explained(harness, None));
    explained.filter(|trial| seen.insert(trial.verdict.findings[0].explanation.mistake.clone())).collect()
}
