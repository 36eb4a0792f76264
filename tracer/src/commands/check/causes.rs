//! The step after the verdict: hands a section's failures to diagnosis, and puts what it finds on their findings.

use super::{Options, Section, score};
use crate::base::error::Result;
use crate::compile::{Built, Compiler};
use crate::diagnose::{self, Failure, Inquiry, Retest};
use crate::results::{CheckResult, Clue, Finding, Hints, TestResult};
use crate::spec::Procedure;
use crate::submission::Submission;
use crate::trial::{Harness, Procedures, Trial};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// One section of a submission, once its tests have run.
pub(super) struct Checked<'a> {
    pub submission: &'a Submission,
    pub section: &'a Section,
    pub built: &'a Built,
    pub compiler: &'a Compiler,
    pub options: Options,
}

impl Options {
    /// Whether a failure is worth building the sources again.
    pub(super) fn searches_lines(self) -> bool {
        self.hints == Hints::Full && !self.quick
    }
}

impl Checked<'_> {
    /// `trials` are each test's runs that have findings.
    pub fn diagnose(&self, tests: &mut Vec<TestResult>, trials: &[Vec<Trial>]) -> Result<()> {
        for finding in tests.iter_mut().flat_map(|test| &mut test.findings) {
            diagnose::suspect_crash_site(finding, self.built.stage.as_ref());
        }
        if !tests.iter().any(|test| test.hidden) {
            return self.find_lines(tests, trials);
        }
        // An origin quotes the calls that it was found from, so none may pass from a hidden test to a visible one.
        let is_visible = Vec::from_iter(tests.iter().map(|test| !test.hidden));
        self.find_lines_among(&is_visible, tests, trials)?;
        let is_unexplained = lend_origins_to_hidden(tests);
        self.find_lines_among(&is_unexplained, tests, trials)
    }

    /// As if the other tests had found nothing.
    fn find_lines_among(&self, is_chosen: &[bool], tests: &mut Vec<TestResult>, trials: &[Vec<Trial>]) -> Result<()> {
        let mut set_aside = Vec::new();
        for (place, test) in tests.iter_mut().enumerate() {
            if !is_chosen[place] {
                set_aside.push((place, std::mem::take(&mut test.findings)));
            }
        }
        self.find_lines(tests, trials)?;
        for (place, findings) in set_aside {
            tests[place].findings = findings;
        }
        Ok(())
    }

    fn find_lines(&self, tests: &mut Vec<TestResult>, trials: &[Vec<Trial>]) -> Result<()> {
        let Self { submission, section, built, compiler, options } = *self;
        let (Ok(library), Some(_)) = (&built.library, &built.stage) else { return Ok(()) };
        if !options.searches_lines() || !tests.iter().any(TestResult::failed) {
            return Ok(());
        }
        let places = shown(tests);
        let mut failures = Vec::new();
        for &(test, finding) in &places {
            let prepared = &section.tests[test];
            let finding = &tests[test].findings[finding];
            failures.push(Failure {
                finding,
                trial: trials[test].iter().find(|trial| self.has_shown(trial, finding)),
                test: prepared.test.procedure().is_none().then(|| prepared.job()),
                counts: tests[test].failed(),
            });
        }
        let procedures = Vec::from_iter(section.tests.iter().filter_map(|prepared| prepared.test.procedure()));
        let retest = Retest {
            passes: &|harness| self.all_pass(harness),
            tests: section.tests.len(),
            sequences: if procedures.iter().any(|procedure| procedure.is_random()) {
                section.spec.sequences
            } else {
                0
            },
            forces_schedules: procedures.contains(&Procedure::Races),
        };
        let is_part = section.part.is_some();
        let spec = &section.spec;
        let inquiry = Inquiry {
            submission,
            spec,
            built,
            library,
            compiler,
            is_part,
            searches_longer: options.search_edits,
            retest,
        };
        for (&(test, finding), clues) in places.iter().zip(inquiry.clues(&failures)?) {
            tests[test].findings[finding].take_in(clues);
        }
        pass_on_origins(tests, &places);
        Ok(())
    }

    fn has_shown(&self, trial: &Trial, finding: &Finding) -> bool {
        let is_same = |own: &Finding| own.kind() == finding.kind() && own.call == finding.call;
        let spelled = trial.sequence.as_ref().map(|sequence| sequence.spelled(&self.section.spec.signatures));
        trial.verdict.findings.iter().any(is_same) && spelled.is_none_or(|calls| calls == finding.calls)
    }

    /// Stops at the first test that fails.
    fn all_pass(&self, harness: &Harness) -> Result<bool> {
        let tests = Vec::from_iter(self.section.tests.iter().filter(|prepared| !prepared.test.waived));
        let has_failed = AtomicBool::new(false);
        harness.map(&tests, |worker, prepared| {
            if prepared.test.procedure().is_none() && !has_failed.load(Relaxed) {
                let outcome = prepared.run(worker, self.options)?;
                has_failed.fetch_or(score::of(&prepared.test, &outcome, self.options).failed(), Relaxed);
            }
            Ok(())
        })?;
        let mut has_failed = has_failed.into_inner();
        let mut procedures = Procedures::new(harness);
        for prepared in tests {
            if let Some(procedure) = prepared.test.procedure().filter(|_| !has_failed) {
                let outcome = procedures.run(procedure)?;
                has_failed = outcome.cut_short || score::of(&prepared.test, &outcome, self.options).failed();
            }
        }
        Ok(!has_failed)
    }
}

/// A finding that was not listed, or did not come again, takes the origin of one like it. Else it would stand alone.
fn pass_on_origins(tests: &mut [TestResult], places: &[(usize, usize)]) {
    let mut origins = Vec::new();
    for &(test, finding) in places {
        let finding = &tests[test].findings[finding];
        if let Some(origin) = finding.origin() {
            origins.push((finding.mistake(), origin.clone()));
        }
    }
    for (test, result) in tests.iter_mut().enumerate() {
        for (place, finding) in result.findings.iter_mut().enumerate() {
            let is_unexplained = !places.contains(&(test, place)) || finding.origin().is_none();
            let mistake = finding.mistake();
            if is_unexplained && let Some((_, origin)) = origins.iter().find(|(known, _)| *known == mistake) {
                finding.take_in(vec![Clue::Origin(origin.clone())]);
            }
        }
    }
}

/// Gives each hidden finding the origin of a visible one like it. Says of each test whether it still needs its own.
fn lend_origins_to_hidden(tests: &mut [TestResult]) -> Vec<bool> {
    let mut origins = Vec::new();
    for finding in tests.iter().filter(|test| !test.hidden).flat_map(|test| &test.findings) {
        if let Some(origin) = finding.origin() {
            origins.push((finding.mistake(), origin.clone()));
        }
    }
    let mut is_unexplained = vec![false; tests.len()];
    for (place, test) in tests.iter_mut().enumerate().filter(|(_, test)| test.hidden) {
        for (index, finding) in test.findings.iter_mut().enumerate() {
            let mistake = finding.mistake();
            match origins.iter().find(|(known, _)| *known == mistake) {
                Some((_, origin)) => finding.take_in(vec![Clue::Origin(origin.clone())]),
                None => is_unexplained[place] |= index == 0,
            }
        }
    }
    is_unexplained
}

/// The findings that a report would list, in its order: each by its test's place and its own.
fn shown(tests: &mut Vec<TestResult>) -> Vec<(usize, usize)> {
    let result = CheckResult { tests: std::mem::take(tests), ..CheckResult::default() };
    let mut places = Vec::new();
    for symptom in result.causes().iter().flat_map(|cause| &cause.symptoms) {
        for (place, test) in result.tests.iter().enumerate() {
            if let Some(own) = test.findings.iter().position(|finding| std::ptr::eq(finding, symptom.finding)) {
                places.push((place, own));
            }
        }
    }
    *tests = result.tests;
    places
}
