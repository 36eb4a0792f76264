//! `failure-handling`: makes each request to the kernel fail in turn.

use super::hints::SizeHints;
use super::{Harness, Lodging, Trial, Worker, shrink};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{ALIGNED_ROLES, Action, Call, Role, Sequence, Sys};
use crate::judge::Baseline;
use crate::results::{Fault, Finding, Kind, Mishandling, UncheckedFailure};
use crate::spec::{Spec, Supplier};
use std::collections::BTreeSet;

/// An allocator that makes more requests than this for so few calls has other troubles.
const MOST_REQUESTS: usize = 24;
/// More than allocators take from the kernel ahead of need.
const BEYOND_A_CHUNK: u64 = 40 << 20;

/// Between them, these take every way to the kernel that a spec has.
fn sequences(spec: &Spec) -> Vec<Sequence> {
    if spec.contract.has_region() {
        return vec![Sequence(vec![Action::small_setup()])];
    }
    let hints = SizeHints::of(spec, None);
    let filler = Action::malloc(hints.preallocate.saturating_sub(hints.header + hints.alignment).max(100));
    let large = 2 * hints.mmap_threshold.max(hints.max_block).max(4096);
    let malloc = Action::malloc;
    let calloc = Action::calloc;
    let realloc = |block, size| Action::realloc(Some(block), size);
    let free = |block| Action::free(Some(block));
    let mut all = vec![
        // The first use of the heap, a new last block, and a free last block that grows.
        vec![filler, malloc(200), free(1), malloc(400)],
        vec![calloc(10, 10), filler, calloc(20, 10), free(2), calloc(40, 10)],
        // The last block grows, and then one that is not last has to move.
        vec![filler, malloc(200), realloc(1, 400), malloc(16), realloc(2, 800)],
        // Growth that takes in free neighbours first.
        vec![filler, malloc(200), malloc(200), malloc(200), free(1), free(3), realloc(2, 2000)],
        // To a mapping, between mappings, and from one to the heap.
        vec![malloc(200), malloc(16), realloc(0, large), realloc(2, 2 * large)],
        vec![malloc(large), realloc(0, 200), calloc(large / 8, 8)],
        vec![malloc(large), realloc(0, 2 * large)],
        vec![malloc(100), malloc(200)],
    ];
    if hints.huge_malloc > 0 {
        all.push(vec![malloc(2 * hints.huge_malloc)]);
    }
    if spec.contract.replaces_libc {
        all.push(vec![malloc(200), malloc(BEYOND_A_CHUNK), realloc(0, BEYOND_A_CHUNK), realloc(1, 2 * BEYOND_A_CHUNK)]);
    }
    for role in ALIGNED_ROLES {
        all.push(vec![Action::aligned(role, 64, 256), Action::aligned(role, 64, BEYOND_A_CHUNK)]);
    }
    all.retain(|actions| actions.iter().all(|action| spec.signatures.has(action.role)));
    all.into_iter().map(Sequence).collect()
}

/// The calls up to the one that fails, and then some that would expose a block it had lost.
fn with_probes(sequence: &Sequence, failing: usize) -> Sequence {
    let mut probed = sequence.0[..=failing].to_vec();
    let action = sequence.0[failing];
    if action.role == Role::Setup {
        return Sequence(probed);
    }
    match action.block.map(|maker| sequence.0[maker].request()) {
        Some(old) => probed.extend([
            Action::malloc(old),
            Action::malloc(old),
            Action::malloc(8),
            Action::realloc(Some(failing), old),
        ]),
        None => probed.push(Action::malloc(8)),
    }
    probed.push(Action::malloc(action.request()));
    Sequence(probed)
}

/// A call that fails changes nothing, so these calls meet the heap that the probes should have met.
fn without_call(sequence: &Sequence, failing: usize) -> Sequence {
    let mut actions = sequence.0.clone();
    let failed = actions.remove(failing);
    for action in &mut actions[failing..] {
        if action.block == Some(failing) {
            action.block = failed.block;
        }
    }
    Sequence(actions)
}

/// One trial for each distinct mistake.
pub(super) fn run(harness: &Harness) -> Result<Vec<Trial>> {
    let mut trials: Vec<_> = harness.map(&sequences(harness.spec), each_failure)?.into_iter().flatten().collect();
    let mut seen = BTreeSet::new();
    trials.retain(|trial| seen.insert(trial.verdict.findings[0].mistake()));
    Ok(trials)
}

/// `request` counts the requests to the kernel, from 0.
fn refusing(sequence: &Sequence, request: usize) -> Job<'_> {
    Job { fail_request: Some(request), ..Job::quick(sequence) }
}

fn each_failure(worker: &mut Worker, sequence: &Sequence) -> Result<Option<Trial>> {
    let spec = worker.harness.spec;
    let plain = Trial::screened(worker, &Job::quick(sequence), &Trial::is_free_of_errors)?;
    match plain.first_error().map(Finding::kind) {
        // Each try at shrinking a hang would cost another wait.
        Some(Kind::Timeout) => return Ok(Some(Trial { sequence: Some(sequence.clone()), ..plain })),
        Some(kind) => return shrink::failure(worker, sequence.clone(), kind),
        None => {}
    }
    // No backend counts the requests for more of a supplied heap, since they are no syscalls.
    let requests = if spec.memory.source == Supplier::Grow { MOST_REQUESTS } else { plain.run.requests };
    for request in 0..requests.min(MOST_REQUESTS) {
        let refused = worker.run_lodged(&refusing(sequence, request), Lodging::Batched)?;
        let Some(failing) = refused.trace.calls.iter().position(Call::was_refused_memory) else { continue };
        let mut probed = with_probes(sequence, failing);
        let is_handled = |trial: &Trial| mishandling(spec, trial, failing).is_none();
        let trial = Trial::screened(worker, &refusing(&probed, request), &is_handled)?;
        let Some(mishandling) = mishandling(spec, &trial, failing) else { continue };
        // What goes wrong without the failure too is no matter of checking for one.
        for control in [probed.clone(), without_call(&probed, failing)] {
            if let Some(finding) = Trial::of_sequence(worker, control.clone(), Baseline::None)?.first_error() {
                return shrink::failure(worker, control, finding.kind());
            }
        }
        let last_needed = trial.first_error().and_then(|finding| finding.call).unwrap_or(0).max(failing);
        probed.0.truncate(last_needed + 1);
        let finding = unchecked(spec, &trial, failing, mishandling);
        return Ok(Some(Trial { sequence: Some(probed), ..trial.showing(finding) }));
    }
    Ok(None)
}

pub fn mishandling(spec: &Spec, trial: &Trial, failing: usize) -> Option<Mishandling> {
    let call = trial.run.trace.calls.get(failing)?;
    if spec.contract.may_exit_on_failure && trial.died_in(failing) {
        return None;
    }
    if let Some(finding) = trial.first_error() {
        return Some(Mishandling::Consequence(finding.clone()));
    }
    if call.role != Role::Setup {
        return None;
    }
    if call.result != Some(0) {
        return Some(Mishandling::SetupSucceeded);
    }
    let message = &spec.interface.setup.as_ref()?.failure_message;
    let has_message = call.printed.as_ref().is_some_and(|printed| printed.contains(message));
    if has_message { None } else { Some(Mishandling::NoMessage(message.clone())) }
}

fn unchecked(spec: &Spec, trial: &Trial, failing: usize, mishandling: Mishandling) -> Finding {
    let call = &trial.run.trace.calls[failing];
    let failure = UncheckedFailure {
        call: trial.log.entries[failing].invocation(&spec.signatures),
        sys: call.syscalls.iter().find(|syscall| syscall.refused).map_or(Sys::Brk, |syscall| syscall.sys),
        supplier: spec.grow_function().map(String::from),
        returned_null: call.result == Some(0),
        may_exit: spec.contract.may_exit_on_failure,
        mishandling,
    };
    Finding { severity: spec.contract.failure_handling, ..Finding::new(Fault::UncheckedFailure(failure)).at(failing) }
}
