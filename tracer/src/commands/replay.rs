//! `replay`: runs traces on one allocator, and explains those that fail.

use crate::base::error::Result;
use crate::calls::rep::Rep;
use crate::diagnose::Case;
use crate::results::{Finding, Performance, Replayed, Status};
use crate::spec::Spec;
use crate::trial::Harness;
use crate::trial::replay::{Measured, measure};

pub fn run(harness: &Harness, reps: &[Rep]) -> Result<Performance> {
    let Measured { mut performance, failures } = measure(harness, reps)?;
    let failed = performance.traces.iter_mut().filter(|replayed| replayed.status == Status::Failed);
    for (replayed, trial) in failed.zip(&failures) {
        replayed.findings = Case { harness, trial, snippet: None }.explained();
    }
    Ok(performance)
}

/// For an allocator that does not build.
pub fn not_built(spec: &Spec, reps: &[Rep], finding: &Finding) -> Performance {
    let failed = |rep| Replayed { status: Status::Failed, findings: vec![finding.clone()], ..Replayed::new(rep) };
    Performance { spec: spec.name.clone(), traces: reps.iter().map(failed).collect(), ..Performance::default() }
}
