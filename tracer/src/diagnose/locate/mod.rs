//! Finds the lines behind a whole result, and tells which findings come from one mistake. docs/diagnosis.md has the
//! method.
//!
//! `sample` reruns each finding as an `example`, among others that pass. In the `examination` of the shortest,
//! `spectrum`, `signs`, `races` and the audit point at lines, and `search` tries the edits that `candidates` picks there, on the runs of `screen`
//! and within an `effort`. `suspects` weighs all that, and `causes` gives each other finding to the cause that
//! explains it.

mod candidates;
mod causes;
mod effort;
mod examination;
mod example;
mod listing;
mod races;
mod sample;
mod screen;
mod search;
mod signs;
mod spectrum;
mod suspects;

use super::rerun::Rerunner;
use super::suspect_crash_site;
use crate::backend::Job;
use crate::base::error::{Error, Result};
use crate::compile::{Built, Compiler};
use crate::elf::Library;
use crate::results::{Clue, Finding};
use crate::spec::Spec;
use crate::submission::Submission;
use crate::trial::{Harness, Trial};
use listing::{Listing, Texts};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// An allocator that failed something.
pub struct Inquiry<'a> {
    pub submission: &'a Submission,
    pub spec: &'a Spec,
    /// Its ordinary build.
    pub built: &'a Built,
    pub library: &'a Library,
    pub compiler: &'a Compiler,
    /// It is one part among several.
    pub is_part: bool,
    pub searches_longer: bool,
    pub retest: Retest<'a>,
}

/// Every test that was run, for a copy with an edit.
pub struct Retest<'a> {
    pub passes: &'a dyn Fn(&Harness) -> Result<bool>,
    /// What that takes: runs in a process of their own, and random sequences.
    pub tests: usize,
    pub sequences: u64,
    pub forces_schedules: bool,
}

/// A finding to explain.
pub struct Failure<'a> {
    pub finding: &'a Finding,
    /// The run that it comes from, if one does.
    pub trial: Option<&'a Trial>,
    /// What made that run, unless a sequence did.
    pub test: Option<Job<'a>>,
    /// Its test failed.
    pub counts: bool,
}

impl Failure<'_> {
    fn is_charged_error(&self) -> bool {
        self.counts && self.finding.is_error()
    }
}

impl<'a> Inquiry<'a> {
    fn harness(&self, library: &'a Library) -> Result<Harness<'a>> {
        Harness::hasty(self.spec, library, self.compiler.limits, self.compiler.threads)
    }

    /// The clues to add to each failure's finding. Only an interruption is an error: any other leaves no clues.
    pub fn clues(&self, failures: &[Failure]) -> Result<Vec<Vec<Clue>>> {
        // Sources that nobody foresaw must not cost their author the verdict.
        match catch_unwind(AssertUnwindSafe(|| self.examine(failures))) {
            Ok(Ok(Some(clues))) => Ok(clues),
            Ok(Err(Error::Interrupted)) => Err(Error::Interrupted),
            _ => Ok(vec![Vec::new(); failures.len()]),
        }
    }

    /// For findings that belong to no test. There is a trial for each.
    pub fn name_suspects(&self, findings: &mut [Finding], trials: &[Trial]) -> Result<()> {
        for finding in &mut *findings {
            suspect_crash_site(finding, self.built.stage.as_ref());
        }
        let failure = |(finding, trial)| Failure { finding, trial: Some(trial), test: None, counts: true };
        let clues = self.clues(&Vec::from_iter(findings.iter().zip(trials).map(failure)))?;
        for (finding, clues) in findings.iter_mut().zip(clues) {
            finding.take_in(clues);
        }
        Ok(())
    }

    fn examine(&self, failures: &[Failure]) -> Result<Option<Vec<Vec<Clue>>>> {
        let Self { spec, library, compiler, .. } = *self;
        let Some(stage) = self.built.stage.as_ref().filter(|_| failures.iter().any(causes::may_have_lines)) else {
            return Ok(None);
        };
        let Some(copy) = self.submission.build_for_rerun(spec, compiler, self.is_part, library)? else {
            return Ok(None);
        };
        let Some(rerunner) = Rerunner::new(spec, &copy, compiler.limits, compiler.threads)? else { return Ok(None) };
        let texts = Texts::of(stage, spec);
        causes::clues(self, &rerunner, &Listing::new(&texts, &rerunner.code), failures).map(Some)
    }
}
