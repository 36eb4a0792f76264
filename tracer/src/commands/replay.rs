//! `replay`: runs traces on one allocator, and explains those that fail.

use crate::base::error::Result;
use crate::calls::rep::Rep;
use crate::compile::{Built, Compiler};
use crate::diagnose::{Case, Inquiry, Retest};
use crate::results::{Fault, Finding, Hints, Performance, Replayed, Status};
use crate::spec::Spec;
use crate::submission::Submission;
use crate::trial::replay::{self, Measured};
use crate::trial::{Harness, Trial};

/// So many calls of a trace cost as much as one random sequence.
const CALLS_FOR_A_SEQUENCE: u64 = 200;

pub struct Request<'a> {
    pub submission: &'a Submission,
    pub spec: &'a Spec,
    pub built: &'a Built,
    pub compiler: &'a Compiler,
    pub reps: &'a [Rep],
    pub hints: Hints,
    /// Try many more edits.
    pub search_edits: bool,
}

pub fn run(request: &Request) -> Result<Performance> {
    let Request { submission, spec, built, compiler, reps, hints, .. } = *request;
    let mut performance = match &built.library {
        Ok(library) => explained(&Harness::new(spec, library, compiler.limits, compiler.threads)?, request)?,
        Err(failure) => {
            let findings = vec![Finding::new(Fault::Build(failure.clone()))];
            let failed = |rep| Replayed { status: Status::Failed, findings: findings.clone(), ..Replayed::new(rep) };
            Performance { spec: spec.name.clone(), traces: reps.iter().map(failed).collect(), ..Performance::default() }
        }
    };
    performance.allocator = submission.label.clone();
    for finding in performance.traces.iter_mut().flat_map(|replayed| &mut replayed.findings) {
        finding.limit_to(hints);
    }
    Ok(performance)
}

fn explained(harness: &Harness, request: &Request) -> Result<Performance> {
    let Measured { mut performance, failures } = replay::measure(harness, request.reps)?;
    let explained = |trial| Case { harness, trial, snippet: None }.explained().swap_remove(0);
    let mut findings = Vec::from_iter(failures.iter().map(explained));
    if request.hints == Hints::Full && !findings.is_empty() {
        name_suspects(harness, request, &mut findings, &failures)?;
    }
    let failed = performance.traces.iter_mut().filter(|replayed| replayed.status == Status::Failed);
    for (replayed, finding) in failed.zip(findings) {
        replayed.findings.push(finding);
    }
    Ok(performance)
}

/// There is a trial for each finding. An edit counts as tested only if every trace passes with it.
fn name_suspects(harness: &Harness, request: &Request, findings: &mut [Finding], trials: &[Trial]) -> Result<()> {
    let Request { submission, spec, built, compiler, reps, .. } = *request;
    let passes = |edited: &Harness| replay::all_pass(edited, reps);
    let sequences = reps.iter().map(|rep| rep.length / CALLS_FOR_A_SEQUENCE).sum();
    let retest = Retest { passes: &passes, tests: reps.len(), sequences, forces_schedules: false };
    let library = harness.library;
    let inquiry = Inquiry {
        submission,
        spec,
        built,
        library,
        compiler,
        is_part: false,
        searches_longer: request.search_edits,
        retest,
    };
    inquiry.name_suspects(findings, trials)
}
