//! `failure-handling`: makes each request to the kernel fail in turn.

use super::Trial;
use super::shrink::failure as shrink_failure;
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Role, Sequence, Syscall};
use crate::judge::Baseline;
use crate::results::{Finding, Kind};
use crate::spec::Spec;
use crate::trial::{Harness, Worker};

const SETUP_FAILED: &str = "Cannot set break! Behavior undefined!\n";
/// An allocator that makes more requests than this for so few calls has other troubles.
const MOST_REQUESTS: usize = 24;

/// Between them, these take every way to the kernel that a spec has.
fn sequences(spec: &Spec) -> Vec<Sequence> {
    let policy = &spec.policy;
    if policy.has_region() {
        return vec![Sequence(vec![Action::new(Role::Setup, [1024, 8, 512])])];
    }
    let filler = Action::malloc(policy.preallocate.saturating_sub(policy.header + policy.alignment).max(100));
    let large = 2 * policy.mmap_threshold.max(policy.max_block).max(4096);
    let (malloc, calloc, realloc, free) = (
        Action::malloc,
        Action::calloc,
        |block, size| Action::realloc(Some(block), size),
        |block| Action::free(Some(block)),
    );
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
        vec![malloc(100), malloc(200)],
    ];
    all.extend((policy.huge_malloc > 0).then(|| vec![malloc(2 * policy.huge_malloc)]));
    all.retain(|actions| actions.iter().all(|action| spec.signatures.has(action.role)));
    all.into_iter().map(Sequence).collect()
}

/// The calls up to the one that fails, and then some that would expose a block it had lost.
fn with_probes(sequence: &Sequence, failing: usize) -> Sequence {
    let mut probed = Sequence(sequence.0[..=failing].to_vec());
    let action = sequence.0[failing];
    if action.role != Role::Setup {
        let old = action.block.map(|maker| sequence.0[maker].request());
        probed.0.extend([old, old, Some(8)].into_iter().flatten().map(Action::malloc));
        probed.0.extend(old.map(|size| Action::realloc(Some(failing), size)));
        probed.0.push(Action::malloc(action.request()));
    }
    probed
}

/// One trial for each distinct mistake.
pub fn run(harness: &Harness) -> Result<Vec<Trial>> {
    let mut trials: Vec<_> = harness.map(&sequences(harness.spec), each_failure)?.into_iter().flatten().collect();
    let mut seen = std::collections::BTreeSet::new();
    trials.retain(|trial| seen.insert(trial.verdict.findings[0].explanation.mistake.clone()));
    Ok(trials.into_iter().map(|trial| trial.explained(harness, None)).collect())
}

fn each_failure(worker: &mut Worker, sequence: &Sequence) -> Result<Option<Trial>> {
    let plain = Trial::of_sequence(worker, sequence.clone(), Baseline::None)?;
    if let Some(finding) = plain.first_error() {
        // Each try at shrinking a hang would cost another wait.
        return if finding.kind == Kind::Timeout {
            Ok(Some(plain))
        } else {
            shrink_failure(worker, sequence.clone(), finding.kind)
        };
    }
    for request in 0..plain.run.requests.min(MOST_REQUESTS) {
        let attempt = |worker: &mut Worker, sequence: &Sequence| {
            Trial::of_job(worker, &Job { fail_request: Some(request), ..Job::quick(sequence) }, Baseline::None)
        };
        let Some(failing) =
            attempt(worker, sequence)?.run.trace.calls.iter().position(|call| call.was_refused_memory())
        else {
            continue;
        };
        let mut probed = with_probes(sequence, failing);
        let mut trial = attempt(worker, &probed)?;
        let Some(consequence) = consequence(worker.harness.spec, &trial, failing) else { continue };
        // What goes wrong without the failure too is no matter of checking for one.
        let control = Trial::of_sequence(worker, probed.clone(), Baseline::None)?;
        if let Some(finding) = control.first_error() {
            return shrink_failure(worker, probed, finding.kind);
        }
        probed
            .0
            .truncate(trial.first_error().and_then(|finding| finding.explanation.call).unwrap_or(0).max(failing + 1));
        trial.verdict.findings = vec![unchecked(worker.harness.spec, &trial, failing, &consequence)];
        return Ok(Some(Trial { sequence: Some(probed), ..trial }));
    }
    Ok(None)
}

fn consequence(spec: &Spec, trial: &Trial, failing: usize) -> Option<String> {
    let call = trial.run.trace.calls.get(failing)?;
    if spec.checks.may_exit_on_failure && trial.died_in_call() && trial.run.unfinished() == Some(failing) {
        return None;
    }
    trial.first_error().map(|finding| finding.message.clone()).or_else(|| {
        match (call.role, call.result, call.printed.as_deref()) {
            (Role::Setup, Some(0), Some(printed)) if printed.contains(SETUP_FAILED) => None,
            (Role::Setup, Some(0), _) => Some(format!("it does not print {SETUP_FAILED:?}")),
            (Role::Setup, ..) => Some("it does not return 0".into()),
            _ => None,
        }
    })
}

fn unchecked(spec: &Spec, trial: &Trial, failing: usize, consequence: &str) -> Finding {
    let call = &trial.run.trace.calls[failing];
    let (name, sys) = (
        spec.signatures.name(call.role),
        call.syscalls.iter().find(|syscall| syscall.refused).map_or("brk", |Syscall { sys, .. }| sys.name()),
    );
    let hint = match (call.result, sys) {
        (Some(0), _) if call.role == Role::Realloc => {
            "free or change the old block only once the new memory is in hand"
        }
        (_, "mmap") => "compare mmap's result with MAP_FAILED, not with NULL, before using it",
        _ => "compare sbrk's result with (void *)-1 before using it or changing any header",
    };
    let allowed = if spec.checks.may_exit_on_failure {
        "returns NULL or stops through DIE"
    } else {
        "reports the failure to its caller"
    };
    Finding::new(
        Kind::UncheckedFailure,
        format!(
            "when {sys} fails in call {}, {}: {consequence}",
            failing + 1,
            trial.log.entries[failing].spelled(name)
        ),
    )
    .at(failing)
    .mistake(format!("failed {sys} not handled"))
    .rule(format!("When the kernel refuses memory, the call {allowed}, and every live block stays as it was."))
    .hint(hint)
}
