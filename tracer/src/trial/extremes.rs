//! `extreme-sizes`: requests that overflow, or that no machine could meet.

use super::Trial;
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Role, Sequence};
use crate::judge::Baseline;
use crate::results::{Finding, Kind};
use crate::spec::Spec;
use crate::trial::{Harness, Worker};

/// For each function, the requests to try on it. The block to resize is the first action's.
fn requests(spec: &Spec) -> Vec<Vec<Action>> {
    let header = spec.policy.header;
    let sizes = if spec.signatures.int_arguments {
        vec![1 << 30, (1 << 30) + 1, i32::MAX as u64 - 3]
    } else {
        // The last two would pass for small ones if they were cut to 32 bits.
        vec![
            u64::MAX,
            u64::MAX - 7,
            u64::MAX - header.max(8),
            u64::MAX - 4095,
            1 << 63,
            (1 << 63) - 1,
            (1 << 48) + 8,
            (1 << 40) + 8,
        ]
    };
    let products =
        [(1 << 63 | 1, 2), (2, 1 << 63 | 8), (1 << 32, 1 << 32), (1 << 61 | 1, 8), (u64::MAX, u64::MAX), (1, u64::MAX)];
    let mut all: Vec<Vec<_>> = vec![
        sizes.iter().map(|&size| Action::malloc(size)).collect(),
        products.iter().map(|&(count, size)| Action::calloc(count, size)).collect(),
        sizes.iter().map(|&size| Action::realloc(Some(0), size)).collect(),
    ];
    all.retain(|actions| spec.signatures.has(actions[0].role));
    all
}

/// The first request that each function mishandles.
pub fn run(harness: &Harness) -> Result<Vec<Trial>> {
    let first_failure = |worker: &mut Worker, requests: &Vec<Action>| {
        requests.iter().find_map(|&request| attempt(worker, request).transpose()).transpose()
    };
    Ok(harness
        .map(&requests(harness.spec), first_failure)?
        .into_iter()
        .flatten()
        .map(|trial| trial.explained(harness, None))
        .collect())
}

fn attempt(worker: &mut Worker, request: Action) -> Result<Option<Trial>> {
    let spec = worker.harness.spec;
    let first = if spec.policy.has_region() { Action::new(Role::Setup, [1024, 8, 512]) } else { Action::malloc(100) };
    let sequence = Sequence(vec![first, request, Action::malloc(100)]);
    let mut trial = Trial::of_job(worker, &Job { refuse_excess: true, ..Job::quick(&sequence) }, Baseline::None)?;
    let Some(error) = trial
        .first_error()
        .cloned()
        .filter(|_| !(spec.checks.may_exit_on_failure && trial.died_in_call() && trial.run.unfinished() == Some(1)))
    else {
        return Ok(None);
    };
    // A fault that comes before the request, or without it, is for the other tests to report.
    if Trial::of_sequence(worker, Sequence(vec![first, Action::malloc(100)]), Baseline::None)?.first_error().is_some()
        || error.kind == Kind::MissingSymbol
    {
        return Ok(None);
    }
    let message = match (error.kind, error.index()) {
        (Kind::SizeOverflow, _) | (_, Some(1)) => error.message,
        _ => format!("after {}, {}", sequence.spelled(&spec.signatures)[1], error.message),
    };
    let finding = Finding::new(Kind::SizeOverflow, message)
        .at(1)
        .mistake("sizes that overflow are not refused")
        .rule("A request that overflows, or that can never be met, gives NULL and changes nothing.")
        .hint("refuse such sizes first: before multiplying, rounding up or adding the header");
    trial.verdict.findings = vec![Finding { severity: spec.checks.extreme_sizes, ..finding }];
    Ok(Some(Trial { sequence: Some(Sequence(sequence.0[..2].to_vec())), ..trial }))
}
