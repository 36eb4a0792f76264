//! `fuzz`: a long campaign, with each distinct failure saved as a C program.

use super::export;
use crate::base::error::Result;
use crate::compile::{Built, Compiler};
use crate::diagnose::{Case, Inquiry, Retest};
use crate::elf::Library;
use crate::judge::Baseline;
use crate::results::{Finding, Hints};
use crate::submission::Submission;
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
    /// Try many more edits.
    pub search_edits: bool,
    /// What the harness's library was made from, and how.
    pub submission: &'a Submission,
    pub built: &'a Built,
    pub compiler: &'a Compiler,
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
    let mut trials = Vec::new();
    for trial in found.failures {
        let finding = explained(&trial);
        if is_new(&finding) {
            findings.push(saved(harness, &trial, finding, request)?);
            trials.push(trial);
        }
    }
    if extreme_sizes {
        for trial in extremes::run(harness)? {
            findings.push(saved(harness, &trial, explained(&trial), request)?);
            trials.push(trial);
        }
    }
    if request.hints == Hints::Full && !findings.is_empty() {
        diagnose(harness, request, &mut findings, &trials)?;
    }
    Ok(Fuzzed { runs: found.runs, steered: found.steered, findings })
}

/// There is a trial for each finding.
fn diagnose(harness: &Harness, request: &Request, findings: &mut [Finding], trials: &[Trial]) -> Result<()> {
    let Harness { spec, library, .. } = *harness;
    let Request { seed, submission, built, compiler, .. } = *request;
    let runs = request.runs.min(spec.sequences);
    let passes = |edited: &Harness| {
        for sequence in trials.iter().filter_map(|trial| trial.sequence.as_ref()) {
            if !edited.one(|worker| Trial::of_sequence(worker, sequence.clone(), Baseline::Model))?.is_free_of_errors()
            {
                return Ok(false);
            }
        }
        if request.extreme_sizes && !extremes::run(edited)?.is_empty() {
            return Ok(false);
        }
        let campaign = Campaign { seed, runs, most_failures: 1, allowed: edited.limits.time_for_many_runs() };
        let found = campaign.run(edited, &|| ())?;
        Ok(found.failures.is_empty() && !found.too_slow)
    };
    let retest = Retest { passes: &passes, tests: trials.len(), sequences: runs, forces_schedules: false };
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

fn saved(harness: &Harness, trial: &Trial, finding: Finding, request: &Request) -> Result<Finding> {
    let Some(sequence) = &trial.sequence else { return Ok(finding) };
    let mut quoted = finding.clone();
    quoted.limit_to(request.hints);
    let reproducer =
        export::Reproducer { spec: harness.spec, library: harness.library, trial, sequence, finding: &quoted };
    let path = reproducer.save(request.out)?;
    Ok(Finding { saved_as: Some(path.display().to_string()), ..finding })
}
