//! The tests of a contract's options: `zero_size` and `zero_fill`, `bad_free`, and what a replacement of libc's
//! allocator may call.

use super::threads::in_region;
use super::{Harness, Trial, Worker};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::protocol::{FLAG_QUICK_EXIT, FLAG_WATCHES_TLS};
use crate::calls::{ALIGNED_ROLES, Action, Exit, Role, Sequence};
use crate::judge::Baseline;
use crate::results::{Breach, Fault, Finding, Kind, Violation};
use crate::spec::BadFree;
use std::collections::BTreeSet;

const SIZE: u64 = 96;

/// The trial as an example of its first finding, without the calls that come after that.
fn up_to_finding(trial: Trial, mut sequence: Sequence) -> Trial {
    if let Some(call) = trial.verdict.findings[0].call {
        sequence.0.truncate(call + 1);
    }
    Trial { sequence: Some(sequence), ..trial.showing_first() }
}

/// Requests for no bytes, and blocks that have been used before.
pub(super) fn promises(harness: &Harness) -> Result<Vec<Trial>> {
    let malloc = Action::malloc;
    let free = |maker| Action::free(Some(maker));
    let mut all = vec![
        vec![malloc(SIZE), malloc(0), malloc(SIZE)],
        vec![malloc(SIZE), Action::calloc(0, 8), Action::calloc(8, 0)],
        vec![malloc(200), malloc(16), free(0), malloc(200), free(3), malloc(40), malloc(40)],
        vec![malloc(200), malloc(200), malloc(16), free(0), free(1), malloc(400)],
    ];
    if !harness.spec.contract.rejects_null() {
        all.push(vec![malloc(0), malloc(SIZE), free(0), malloc(SIZE)]);
    }
    all.retain(|actions| actions.iter().all(|action| harness.spec.signatures.has(action.role)));
    let found = harness.map(&all, |worker, actions| {
        let sequence = in_region(harness.spec, Sequence(actions.clone()));
        let trial = Trial::of_job(worker, &Job::quick(&sequence), Baseline::None)?;
        Ok(if trial.verdict.findings.is_empty() { None } else { Some(up_to_finding(trial, sequence)) })
    })?;
    let mut seen = BTreeSet::new();
    Ok(found.into_iter().flatten().filter(|trial| seen.insert(trial.verdict.findings[0].mistake())).collect())
}

/// The first pointer that `free` mishandles.
pub(super) fn bad_frees(harness: &Harness) -> Result<Vec<Trial>> {
    let mut strays = vec![Action::free(Some(1)), Action::stray_free(Some(2), 1), Action::stray_free(None, 256)];
    // An allocator that goes by headers cannot tell this from a block, so it is asked only to survive it.
    if harness.spec.contract.bad_free == BadFree::Ignored {
        strays.push(Action::stray_free(Some(2), SIZE / 3));
    }
    let found = harness.map(&strays, |worker, &stray| bad_free(worker, stray))?;
    Ok(found.into_iter().flatten().take(1).collect())
}

fn bad_free(worker: &mut Worker, stray: Action) -> Result<Option<Trial>> {
    let spec = worker.harness.spec;
    let block = Action::malloc(SIZE);
    let before = [block, block, block, block, Action::free(Some(1))];
    let after = [block, block, block, Action::free(Some(2)), Action::free(Some(0)), block];
    let control = in_region(spec, Sequence([&before[..], &after].concat()));
    let trial = Trial::of_job(worker, &Job::quick(&control), Baseline::None)?;
    if !trial.is_free_of_errors() {
        return Ok(Some(up_to_finding(trial, control)));
    }
    let mut sequence = in_region(spec, Sequence([&before[..], &[stray], &after].concat()));
    let place = sequence.0.len() - after.len() - 1;
    let trial = Trial::of_job(worker, &Job::quick(&sequence), Baseline::None)?;
    let Some(consequence) = outcome_of_bad_free(worker.harness, &trial, place) else { return Ok(None) };
    let call = sequence.spelled(&spec.signatures).swap_remove(place);
    sequence.0.truncate(consequence.call.unwrap_or(place).max(place) + 1);
    let finding = Finding::new(Fault::BadFree { call, consequence }).at(place);
    Ok(Some(Trial { sequence: Some(sequence), ..trial.showing(finding) }))
}

/// `place` is the bad call's.
fn outcome_of_bad_free(harness: &Harness, trial: &Trial, place: usize) -> Option<Finding> {
    let run = &trial.run;
    let result = run.trace.calls.get(place).and_then(|call| call.result);
    let must_abort = match (harness.spec.contract.bad_free, result) {
        (BadFree::Abort, None) if run.exit == Exit::Signal(libc::SIGABRT) => return None,
        (BadFree::Abort, Some(_)) => true,
        (BadFree::Error, Some(result)) if result as i32 == 0 => false,
        _ => return trial.first_error().cloned(),
    };
    let call = trial.log.entries[place].invocation(&harness.spec.signatures);
    let violation = Violation::Breach(Breach::BadFreeAccepted { must_abort });
    Some(Finding::new(Fault::Unsafe { call, violation }).at(place))
}

/// Calls each function with a small and a large size, and gives the first that may enter the allocator again.
pub(super) fn reentry(harness: &Harness) -> Result<Vec<Trial>> {
    let mut sequence = Sequence::default();
    for size in [64, 1 << 20] {
        let mut requests = vec![Action::malloc(size), Action::calloc(1, size), Action::realloc(None, size)];
        requests.extend(ALIGNED_ROLES.map(|role| Action::aligned(role, 64, size)));
        for request in requests.into_iter().filter(|request| harness.library.functions.contains_key(&request.role)) {
            let block = sequence.push(request);
            if harness.spec.signatures.has(Role::UsableSize) {
                sequence.push(Action::usable_size(block));
            }
            sequence.push(Action::free(block));
        }
    }
    let job = Job { flags: FLAG_QUICK_EXIT | FLAG_WATCHES_TLS, ..Job::quick(&sequence) };
    let mut trial = harness.one(|worker| Trial::of_job(worker, &job, Baseline::None))?;
    trial.verdict.findings.retain(|finding| finding.kind() == Kind::ForbiddenCall);
    Ok(if trial.verdict.findings.is_empty() { Vec::new() } else { vec![up_to_finding(trial, sequence)] })
}
