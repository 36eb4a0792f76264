//! Makes a failing sequence as short and as plain as it can be while it still fails.

use super::edits::{EDITS, Edit};
use super::hints::SizeHints;
use super::{Lodging, Trial, Worker};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Halt, Observation, Sequence};
use crate::judge::Baseline;
use crate::results::Kind;
use std::time::Duration;

/// What may be spent on one failure. An ordinary try costs 1.
const EFFORT: u32 = 3000;
/// No honest sequence takes this long. Each such stretch of a try costs more.
const SLOW: Duration = Duration::from_millis(30);
const COST_OF_SLOW: u32 = 40;

/// `fails` gives, for a sequence that fails, how many of its calls that took.
struct Shrinker<F> {
    sequence: Sequence,
    header: u64,
    fails: F,
}

/// Gives the smallest trial with a finding of this kind, or `None` if the failure does not repeat.
/// However it was found, the trial is of a run in a process of its own.
pub fn failure(worker: &mut Worker, sequence: Sequence, kind: Kind) -> Result<Option<Trial>> {
    if worker.harness.has_batches()
        && let Some(trial) = shrunk_and_confirmed(worker, &sequence, kind, Lodging::Batched)?
    {
        return Ok(Some(trial));
    }
    match shrunk_and_confirmed(worker, &sequence, kind, Lodging::Alone)? {
        Some(trial) => Ok(Some(trial)),
        None => confirmed(worker, sequence, kind),
    }
}

fn shrunk_and_confirmed(
    worker: &mut Worker,
    sequence: &Sequence,
    kind: Kind,
    lodging: Lodging,
) -> Result<Option<Trial>> {
    let header = SizeHints::of(worker.harness.spec, None).header;
    let mut effort = EFFORT;
    // Half of the tries at a hang would wait out the limit, so they are hasty. The last run is not.
    let hasty = kind == Kind::Timeout;
    let shrunk = shrink(sequence.clone(), header, |candidate| {
        if effort == 0 {
            return Ok(None);
        }
        let run = worker.run_lodged(&Job { hasty, ..Job::quick(candidate) }, lodging)?;
        effort = effort.saturating_sub(cost(&run, hasty));
        let trial = Trial::of_run(worker.harness, run, Baseline::Model);
        Ok(leading_with(trial, kind).map(|trial| calls_needed(&trial)))
    })?;
    let Some(shrunk) = shrunk else { return Ok(None) };
    confirmed(worker, shrunk, kind)
}

fn confirmed(worker: &mut Worker, mut sequence: Sequence, kind: Kind) -> Result<Option<Trial>> {
    let trial = Trial::of_job(worker, &Job::quick(&sequence), Baseline::Model)?;
    let Some(trial) = leading_with(trial, kind) else { return Ok(None) };
    sequence.0.truncate(calls_needed(&trial));
    Ok(Some(Trial { sequence: Some(sequence), ..trial }))
}

fn cost(run: &Observation, hasty: bool) -> u32 {
    let stretches = (run.time.as_millis() / SLOW.as_millis()) as u32;
    let slowness = match run.halt {
        Some(Halt::Timeout) if hasty => 1,
        Some(Halt::Timeout) => 8,
        Some(_) => stretches.max(1),
        None => stretches,
    };
    1 + slowness * COST_OF_SLOW
}

/// The trial with its error of this kind put first, if it has one.
fn leading_with(mut trial: Trial, kind: Kind) -> Option<Trial> {
    let findings = &mut trial.verdict.findings;
    let place = findings.iter().position(|finding| finding.kind() == kind && finding.is_error())?;
    findings[..=place].rotate_right(1);
    Some(trial)
}

fn calls_needed(trial: &Trial) -> usize {
    trial.verdict.findings[0].call.unwrap_or(trial.log.entries.len()) + 1
}

/// Gives `None` if the sequence does not fail to begin with.
pub(super) fn shrink(
    sequence: Sequence,
    header: u64,
    fails: impl FnMut(&Sequence) -> Result<Option<usize>>,
) -> Result<Option<Sequence>> {
    let mut shrinker = Shrinker { sequence: sequence.clone(), header, fails };
    if !shrinker.adopt(sequence)? {
        return Ok(None);
    }
    while shrinker.improve()? {}
    Ok(Some(shrinker.sequence))
}

impl<F: FnMut(&Sequence) -> Result<Option<usize>>> Shrinker<F> {
    /// Takes a candidate if it fails too, and gives whether it did.
    fn adopt(&mut self, mut candidate: Sequence) -> Result<bool> {
        let Some(needed) = (self.fails)(&candidate)? else { return Ok(false) };
        candidate.0.truncate(needed);
        self.sequence = candidate;
        Ok(true)
    }

    /// Tries dearer edits only once the cheaper ones have stopped helping. Gives whether any helped.
    fn improve(&mut self) -> Result<bool> {
        for edit in EDITS {
            if self.sweep(edit)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Tries one kind of edit on each action, from the last to the first.
    fn sweep(&mut self, edit: Edit) -> Result<bool> {
        let mut helped = false;
        let mut index = self.sequence.0.len();
        while index > 0 {
            index -= 1;
            for candidate in edit(&self.sequence, index, self.header) {
                if self.adopt(candidate)? {
                    helped = true;
                    break;
                }
            }
            index = index.min(self.sequence.0.len());
        }
        Ok(helped)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calls::{Action, Role};
    use crate::spec::Spec;
    use proptest::prelude::*;

    /// Stands for a bug: a live block is resized to over 1000 bytes after some block was freed.
    fn fails(sequence: &Sequence) -> Option<usize> {
        let freed = sequence.0.iter().position(|action| action.role == Role::Free && action.block.is_some())?;
        let is_trigger =
            |action: &Action| action.role == Role::Realloc && action.block.is_some() && action.request() > 1000;
        sequence.0.iter().skip(freed).position(is_trigger).map(|after| freed + after + 1)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn shrinking_keeps_sequences_valid_and_reaches_the_minimum(number: u64) {
            let spec = Spec::named("osmem").unwrap();
            let sequence = crate::trial::generate(&spec, None, 1, number);
            let shrunk = shrink(sequence.clone(), 32, |candidate| {
                for (index, action) in candidate.0.iter().enumerate() {
                    let is_live = |maker: usize| maker < index && candidate.0[maker].role.gives_block()
                        && candidate.0[..index].iter().all(|earlier| earlier.block != Some(maker));
                    assert!(action.block.is_none_or(is_live), "{candidate:?}");
                }
                Ok(fails(candidate))
            }).unwrap();
            let reached = shrunk.map(|shrunk| (shrunk.0.len(), fails(&shrunk)));
            prop_assert_eq!(reached, fails(&sequence).map(|_| (4, Some(4))));
        }
    }
}
