//! `fuzz`: a long campaign, with each distinct failure saved as a C program.

use super::export;
use crate::base::error::Result;
use crate::diagnose::Case;
use crate::elf::Library;
use crate::results::{Finding, Hints};
use crate::trial::{Campaign, Harness, Trial, extremes};
use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

const FAILURES_SAVED: usize = 24;

pub struct Request<'a> {
    pub seed: u64,
    pub runs: u64,
    /// Also try overflowing and impossible sizes.
    pub extreme_sizes: bool,
    pub out: &'a Path,
    pub hints: Hints,
    /// A copy of the library that tells where it goes, to steer by.
    pub instrumented: Option<&'a Library>,
}

pub struct Fuzzed {
    /// The sequences really run.
    pub runs: u64,
    pub steered: bool,
    pub findings: Vec<Finding>,
}

/// A test that passes the first finding of each mistake. Only diagnosis tells that two crashes are on one line.
pub fn is_new_mistake() -> impl FnMut(&Finding) -> bool {
    let mut seen = BTreeSet::new();
    move |finding| seen.insert(finding.mistake())
}

pub fn run(harness: &Harness, request: &Request, progress: &(dyn Fn() + Sync)) -> Result<Fuzzed> {
    let Request { seed, runs, extreme_sizes, instrumented, .. } = *request;
    let campaign = Campaign { seed, runs, most_failures: FAILURES_SAVED, allowed: Duration::MAX };
    let found = match instrumented {
        Some(library) => {
            let scout = Harness::new(harness.spec, library, harness.limits, harness.threads)?;
            campaign.run_steered(harness, &scout, progress)?
        }
        None => campaign.run(harness, progress)?,
    };
    let explained = |trial: &Trial| Case { harness, trial, snippet: None }.explained().swap_remove(0);
    let mut is_new = is_new_mistake();
    let mut findings = Vec::new();
    for trial in &found.failures {
        let finding = explained(trial);
        if is_new(&finding) {
            findings.push(saved(harness, trial, finding, request)?);
        }
    }
    if extreme_sizes {
        for trial in &extremes::run(harness)? {
            findings.push(saved(harness, trial, explained(trial), request)?);
        }
    }
    Ok(Fuzzed { runs: found.runs, steered: found.steered, findings })
}

fn saved(harness: &Harness, trial: &Trial, finding: Finding, request: &Request) -> Result<Finding> {
    let Some(sequence) = &trial.sequence else { return Ok(finding) };
    let mut quoted = finding.clone();
    quoted.limit_to(request.hints);
    let reproducer =
        export::Reproducer { spec: harness.spec, library: harness.library, trial, sequence, finding: &quoted };
    let path = reproducer.save(request.out)?;
    Ok(Finding { saved_as: Some(path.display().to_string()), ..finding })
}
