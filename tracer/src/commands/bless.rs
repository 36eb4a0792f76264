//! `bless`: makes a suite's logs from a trusted allocator.

use super::check::Prepared;
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::calls::{Invocation, parse_log};
use crate::compile::Compiler;
use crate::diagnose::Case;
use crate::judge::Baseline;
use crate::results::{Fault, Finding};
use crate::spec::{Folders, Spec, Suite, Test};
use crate::sys::parallel;
use crate::trial::{Harness, Trial, Worker};
use std::path::PathBuf;

/// A test that is to get a new log.
pub struct Candidate {
    prepared: Prepared,
    old: Option<String>,
}

pub struct Blessing {
    pub test: String,
    path: PathBuf,
    /// The present log's text, if there is one.
    pub old: Option<String>,
    /// Or why the run cannot be trusted.
    pub new: std::result::Result<String, Finding>,
    /// The first call whose outcome the spec leaves open, if the log is compared exactly.
    pub open_call: Option<(usize, Invocation)>,
}

/// The tests that have a log, among those named or else among all.
pub fn candidates(suite: Suite, names: &[String], spec: &Spec, compiler: &Compiler) -> Result<Vec<Candidate>> {
    let mut tests = Vec::new();
    for name in names {
        tests.extend(suite.select(name, spec)?);
    }
    if names.is_empty() {
        tests = suite.tests;
    }
    tests.retain(|test| test.procedure().is_none() && test.budget.is_none());
    // A snippet's old log is about to be replaced, so it need not even parse.
    let prepare = |(): &mut (), test: &Test| {
        let prepared = Prepared::new(test.without_log(), spec, compiler)?;
        Ok(Candidate { prepared, old: test.log_text().map(str::to_owned) })
    };
    parallel::map(compiler.threads, &tests, || (), prepare)
}

/// Runs each test, and writes nothing.
pub fn propose(harness: &Harness, candidates: &[Candidate], folders: &Folders) -> Result<Vec<Blessing>> {
    harness.map(candidates, |worker, candidate| Blessing::of(worker, candidate, folders))
}

impl Blessing {
    fn of(worker: &mut Worker, candidate: &Candidate, folders: &Folders) -> Result<Self> {
        let harness = worker.harness;
        let prepared = &candidate.prepared;
        let trial = Trial::of_job(worker, &prepared.job(), Baseline::None)?;
        let observed = trial.observed(harness);
        let mut open_call = None;
        // A snippet that names its rules is compared only up to such a call.
        if prepared.test.checks.is_empty() {
            open_call = observed.placed().and_then(|placed| placed.first_open_call());
        }
        let findings = Case { harness, trial: &trial, snippet: prepared.snippet() }.explained();
        let new = match findings.into_iter().find(Finding::is_error) {
            Some(finding) => Err(finding),
            None if trial.log.entries.is_empty() => Err(Finding::new(Fault::NoCalls)),
            None => Ok(trial.log.text(&harness.spec.signatures)),
        };
        Ok(Self {
            test: prepared.test.name.clone(),
            path: folders.log(&prepared.test.name),
            old: candidate.old.clone(),
            new,
            open_call: open_call.map(|index| (index, observed.invocation(index))),
        })
    }

    pub fn changes(&self) -> bool {
        self.new.as_ref().is_ok_and(|new| Some(new) != self.old.as_ref())
    }

    /// Writes the log if it changes. A file there that is not as brkcheck writes logs is moved aside, to the path given.
    pub fn write(&self, spec: &Spec) -> Result<Option<PathBuf>> {
        let Ok(new) = &self.new else { return Ok(None) };
        if !self.changes() {
            return Ok(None);
        }
        let moved = if self.path.is_file() && !self.is_ours(spec) { Some(self.move_aside()?) } else { None };
        files::write(&self.path, new)?;
        Ok(moved)
    }

    fn is_ours(&self, spec: &Spec) -> bool {
        let Ok(text) = std::fs::read_to_string(&self.path) else { return false };
        parse_log(&text, "", &spec.signatures).is_ok_and(|log| log.text(&spec.signatures) == text)
    }

    fn move_aside(&self) -> Result<PathBuf> {
        let mut number = 1;
        loop {
            let aside = self.path.with_added_extension(format!("old-{number}"));
            if aside.symlink_metadata().is_err() {
                std::fs::rename(&self.path, &aside).map_err(|cause| Error::writing(&aside, &cause))?;
                return Ok(aside);
            }
            number += 1;
        }
    }
}
