//! Makes a failing sequence as short and as plain as it can be while it still fails.

use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Halt, Role, Sequence};
use crate::judge::Baseline;
use crate::results::Kind;
use crate::trial::{Trial, Worker};

/// What may be spent on one failure. An ordinary try costs 1.
const EFFORT: u32 = 3000;
/// No honest sequence takes this long. Each such stretch of a try costs more.
const SLOW: std::time::Duration = std::time::Duration::from_millis(30);
const COST_OF_SLOW: u32 = 40;

/// Gives the smallest trial with a finding of this kind, or `None` if the failure does not repeat.
pub fn failure(worker: &mut Worker, sequence: Sequence, kind: Kind) -> Result<Option<Trial>> {
    let (header, mut effort) = (worker.harness.spec.policy.header, EFFORT);
    // Half of the tries at a hang would wait out the limit, so they are hasty. The last run is not.
    let hasty = kind == Kind::Timeout;
    let shrunk = shrink(sequence.clone(), header, |candidate| {
        if effort == 0 {
            return Ok(None);
        }
        let trial = Trial::of_job(worker, &Job { hasty, ..Job::quick(candidate) }, Baseline::Model)?;
        let slowness = match trial.run.halt {
            Some(Halt::Timeout) if hasty => 1,
            Some(Halt::Timeout) => 8,
            halt => (trial.run.time.as_millis() / SLOW.as_millis()).max(halt.is_some().into()) as u32,
        };
        effort = effort.saturating_sub(1 + slowness * COST_OF_SLOW);
        Ok(leading_with(trial, kind).map(|trial| calls_needed(&trial)))
    })?;
    for sequence in [shrunk, sequence] {
        if let Some(mut trial) = leading_with(Trial::of_sequence(worker, sequence, Baseline::Model)?, kind) {
            let needed = calls_needed(&trial);
            trial.sequence.iter_mut().for_each(|sequence| sequence.0.truncate(needed));
            return Ok(Some(trial));
        }
    }
    Ok(None)
}

/// The trial with its error of this kind put first, if it has one.
fn leading_with(mut trial: Trial, kind: Kind) -> Option<Trial> {
    let findings = &mut trial.verdict.findings;
    let place = findings.iter().position(|finding| finding.kind == kind && finding.is_error())?;
    findings[..=place].rotate_right(1);
    Some(trial)
}

fn calls_needed(trial: &Trial) -> usize {
    trial.verdict.findings[0].explanation.call.unwrap_or(trial.log.entries.len() + 1)
}

/// `fails` gives, for a sequence that fails, how many of its calls that took.
fn shrink(
    mut sequence: Sequence,
    header: u64,
    mut fails: impl FnMut(&Sequence) -> Result<Option<usize>>,
) -> Result<Sequence> {
    let mut adopt = |current: &mut Sequence, mut candidate: Sequence| -> Result<bool> {
        let Some(needed) = fails(&candidate)? else { return Ok(false) };
        candidate.0.truncate(needed);
        *current = candidate;
        Ok(true)
    };
    let whole = sequence.clone();
    let mut progress = adopt(&mut sequence, whole)?;
    while std::mem::take(&mut progress) {
        // Cheaper edits first, and dearer ones only once those have stopped helping.
        for edits in [removals, replacements, mergers, smaller_sizes] {
            let mut index = sequence.0.len();
            while index > 0 && !sequence.0.is_empty() {
                index = (index - 1).min(sequence.0.len() - 1);
                for candidate in edits(&sequence, index, header) {
                    if adopt(&mut sequence, candidate)? {
                        progress = true;
                        break;
                    }
                }
            }
            if progress {
                break;
            }
        }
    }
    Ok(sequence)
}

/// Drops actions. Whatever used a dropped action's block uses that action's own, if it had one.
fn without(sequence: &Sequence, dropped: impl Fn(usize) -> bool) -> Sequence {
    let (mut result, mut renamed) = (Sequence::default(), Vec::<Option<usize>>::new());
    for (index, &action) in sequence.0.iter().enumerate() {
        let block = action.block.and_then(|maker| renamed[maker]);
        let orphaned = action.role == Role::Free && action.block.is_some() && block.is_none();
        let keep = action.role == Role::Setup || !(dropped(index) || orphaned);
        renamed.push(if keep { result.push(Action { block, ..action }) } else { block });
    }
    result
}

fn replaced(sequence: &Sequence, index: usize, action: Action) -> Sequence {
    let mut result = sequence.clone();
    result.0[index] = action;
    result
}

/// The action that first made the block that an action is about.
fn origin(sequence: &Sequence, index: usize) -> usize {
    std::iter::successors(Some(index), |&at| sequence.0[at].block).last().unwrap_or(index)
}

fn removals(sequence: &Sequence, index: usize, _: u64) -> Vec<Sequence> {
    let mut candidates =
        vec![without(sequence, |at| origin(sequence, at) == index), without(sequence, |at| at == index)];
    candidates.dedup();
    candidates.retain(|candidate| candidate.0.len() < sequence.0.len());
    candidates
}

fn replacements(sequence: &Sequence, index: usize, _: u64) -> Vec<Sequence> {
    let action = sequence.0[index];
    let plain = replaced(sequence, index, Action::malloc(action.request()));
    match (action.role, action.block) {
        // The block is made at its later size: in the place of the resize, or of the first call.
        (Role::Realloc, Some(maker))
            if action.request() > 0 && sequence.0.iter().filter(|other| other.block == Some(maker)).count() == 1 =>
        {
            let first = origin(sequence, index);
            let early = replaced(sequence, first, Action::malloc(action.request()));
            vec![without(&plain, |at| origin(&plain, at) == first), without(&early, |at| at == index)]
        }
        (Role::Calloc | Role::Realloc, None) => vec![plain],
        _ => Vec::new(),
    }
}

/// Two blocks that only take up room can be one, and two that cancel out can both go.
fn mergers(sequence: &Sequence, index: usize, header: u64) -> Vec<Sequence> {
    let is_first = |at: usize| sequence.0[at].role.gives_block() && sequence.0[at].block.is_none();
    let mut candidates = Vec::new();
    for other in (0..sequence.0.len()).filter(|&other| other != index && is_first(index) && is_first(other)) {
        let both = sequence.0[other].request().saturating_add(sequence.0[index].request().next_multiple_of(8) + header);
        let grown = replaced(sequence, other, Action::malloc(both));
        candidates.push(without(&grown, |at| origin(sequence, at) == index));
    }
    for other in 0..index {
        candidates.push(without(sequence, |at| at == index || at == other));
    }
    candidates.retain(|candidate| candidate.0.len() < sequence.0.len());
    candidates
}

fn smaller_sizes(sequence: &Sequence, index: usize, _: u64) -> Vec<Sequence> {
    let action = sequence.0[index];
    let place = match action.role {
        Role::Malloc => 0,
        Role::Calloc | Role::Realloc => 1,
        _ => return Vec::new(),
    };
    let size = action.numbers[place];
    let mut sizes = vec![8, 64, size / 2 / 8 * 8, size / 1000 * 1000, size / 8 * 8];
    sizes.retain(|&smaller| smaller > 0 && smaller < size);
    sizes.dedup();
    let resized = |smaller| {
        let mut numbers = action.numbers;
        numbers[place] = smaller;
        replaced(sequence, index, Action { numbers, ..action })
    };
    sizes.into_iter().map(resized).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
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
            let sequence = crate::trial::generate(&spec, spec.policy, 1, number);
            let shrunk = shrink(sequence.clone(), 32, |candidate| {
                for (index, action) in candidate.0.iter().enumerate() {
                    let is_live = |maker: usize| maker < index && candidate.0[maker].role.gives_block()
                        && candidate.0[..index].iter().all(|earlier| earlier.block != Some(maker));
                    assert!(action.block.is_none_or(is_live), "{candidate:?}");
                }
                Ok(fails(candidate))
            }).unwrap();
            match fails(&sequence) {
                Some(_) => prop_assert_eq!((shrunk.0.len(), fails(&shrunk)), (4, Some(4))),
                None => prop_assert_eq!(shrunk, sequence),
            }
        }
    }
}
