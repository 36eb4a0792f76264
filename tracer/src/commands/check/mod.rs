//! `check`: runs a suite on one submission and scores it.
//!
//! A [`Request`] says what the user asked for, and a [`Plan`] is that with every test ready to run.

mod plan;
mod prepared;
mod request;
mod score;
mod style;

pub use plan::{Plan, Section};
pub use prepared::Prepared;
pub use request::Request;

use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::text::printable;
use crate::compile::{Built, Compiler};
use crate::results::{CheckResult, Fault, Finding, PartResult, TestResult};
use crate::spec::Procedure;
use crate::submission::Submission;
use crate::trial::{Harness, Outcome, run_procedure};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub leaks: bool,
    pub strict: bool,
    pub logs_only: bool,
    pub style: bool,
    /// Keep the logs of tests that pass, too.
    pub all_evidence: bool,
}

/// The tests of one section.
#[derive(Default)]
struct Tested {
    tests: Vec<TestResult>,
    searched_for_memory_bugs: bool,
}

pub fn check(plan: &Plan, submission: &Submission, compiler: &Compiler, options: Options) -> Result<CheckResult> {
    let mut result = CheckResult {
        spec: plan.name.clone(),
        allocator: submission.label.clone(),
        notes: plan.notes.clone(),
        searched_for_memory_bugs: true,
        ..CheckResult::default()
    };
    for section in &plan.sections {
        let built = submission.build(&section.spec, compiler, section.part.is_some())?;
        let handed_in = built.source.is_some() || built.library.is_ok();
        let mut tested = Tested::default();
        if handed_in || !section.part.is_some_and(|part| part.optional) {
            tested = run_section(section, &built, compiler, options)?;
        }
        if handed_in {
            result.handed_in = true;
            result.searched_for_memory_bugs &= tested.searched_for_memory_bugs;
        }
        let score: Points = tested.tests.iter().map(|test| test.score).sum();
        if section.is_counted() {
            result.score += score;
            result.max_score += section.max_score();
        }
        match section.part {
            Some(part) => result.parts.push(PartResult {
                spec: part.spec.clone(),
                file: built.source.clone().unwrap_or_else(|| part.path.clone()),
                score,
                max_score: section.max_score(),
                handed_in,
                optional: part.optional,
                counted: section.is_counted(),
            }),
            None => {
                result.allocator = label(submission, &built);
                if section.max_score() == section.spec.total() {
                    result.style_points = section.spec.style_points;
                }
                if options.style {
                    result.style = Some(style::grade(&section.spec, &built, score, compiler)?);
                }
            }
        }
        for test in tested.tests {
            result.tests.push(TestResult { name: section.full_name(&test.name), ..test });
        }
        for note in &built.notes {
            let note = printable(note).into_owned();
            if !result.notes.contains(&note) {
                result.notes.push(note);
            }
        }
    }
    result.searched_for_memory_bugs &= result.handed_in;
    result.allocator = printable(result.allocator.trim_start_matches("./")).into_owned();
    Ok(result)
}

/// The submission as the user named it, down to the source that was taken.
fn label(submission: &Submission, built: &Built) -> String {
    match &built.source {
        Some(source) if !submission.label.ends_with(source) => {
            format!("{}/{source}", submission.label.trim_end_matches('/'))
        }
        _ => submission.label.clone(),
    }
}

fn run_section(section: &Section, built: &Built, compiler: &Compiler, options: Options) -> Result<Tested> {
    match &built.library {
        Ok(library) => {
            run_tests(&Harness::new(&section.spec, library, compiler.limits, compiler.threads)?, section, options)
        }
        Err(failure) => {
            let general = vec![Finding::new(Fault::Build(failure.clone()))];
            let outcome = Outcome { general, log_matches: Some(false), ..Outcome::default() };
            let tests = section.tests.iter().map(|prepared| score::of(&prepared.test, &outcome, options)).collect();
            Ok(Tested { tests, searched_for_memory_bugs: false })
        }
    }
}

/// Snippets and replays run side by side. Each procedure then has all the workers to itself.
fn run_tests(harness: &Harness, section: &Section, options: Options) -> Result<Tested> {
    let programs: Vec<_> = section.tests.iter().filter(|prepared| prepared.test.procedure().is_none()).collect();
    let last_name = programs.last().map(|prepared| &prepared.test.name);
    let finished = harness.map(&programs, |worker, prepared| {
        // The last one is kept for the timeline of a report that has no failure to show.
        let all_evidence = options.all_evidence || Some(&prepared.test.name) == last_name;
        let outcome = prepared.run(worker, options)?;
        Ok(score::explained(harness, prepared, outcome, Options { all_evidence, ..options }))
    })?;
    let mut finished = finished.into_iter();
    let mut tested = Tested::default();
    for prepared in &section.tests {
        let Some(procedure) = prepared.test.procedure() else {
            tested.tests.push(finished.next().expect("each program has a result"));
            continue;
        };
        let outcome = run_procedure(harness, procedure)?;
        tested.searched_for_memory_bugs |= procedure == Procedure::RandomSequences && !outcome.cut_short;
        tested.tests.push(score::explained(harness, prepared, outcome, options));
    }
    Ok(tested)
}
