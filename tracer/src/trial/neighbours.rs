//! Sequences near a failing one, for diagnosis: a shorter one, and those that differ from it in one call.

use super::edits::EDITS;
use super::hints::SizeHints;
use super::shrink::shrink;
use super::{Trial, Worker};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Role, Sequence};
use crate::judge::Baseline;
use crate::results::Kind;

/// As short a sequence that first fails with this kind as so many tries find. Only batches are run.
pub fn shortened(worker: &mut Worker, sequence: &Sequence, kind: Kind, mut tries: u64) -> Result<Option<Sequence>> {
    let header = SizeHints::of(worker.harness.spec, None).header;
    shrink(sequence.clone(), header, |candidate| {
        if tries == 0 {
            return Ok(None);
        }
        tries -= 1;
        let Some(run) = worker.run_in_batch(&Job::quick(candidate)) else {
            return Ok(None);
        };
        let trial = Trial::of_run(worker.harness, run, Baseline::Model);
        let error = trial.first_error().filter(|error| error.kind() == kind);
        Ok(error.map(|error| error.call.unwrap_or(candidate.0.len()) + 1))
    })
}

/// Each still ends in a call like the last, since that is where a failure shows.
pub fn neighbours(sequence: &Sequence, alignment: u64) -> Vec<Sequence> {
    let [removals, ..] = EDITS;
    let mut all = Vec::new();
    for (index, action) in sequence.0.iter().enumerate().rev() {
        if index + 1 < sequence.0.len() {
            all.extend(removals(sequence, index, 0));
        }
        let place = match action.role {
            Role::Malloc => 0,
            Role::Calloc | Role::Realloc => 1,
            _ => continue,
        };
        let size = action.numbers[place];
        for other in [size.saturating_add(alignment), size.saturating_sub(alignment)] {
            if other > 0 && size > 0 {
                let mut neighbour = sequence.clone();
                neighbour.0[index].numbers[place] = other;
                all.push(neighbour);
            }
        }
    }
    all
}
