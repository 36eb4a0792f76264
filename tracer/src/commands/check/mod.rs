//! `check`: runs a suite on one submission and scores it.
//!
//! A [`Request`] says what the user asked for, and a [`Plan`] is that with every test ready to run.

mod cases;
mod causes;
mod lab;
mod plan;
mod prepared;
mod request;
mod rivals;
mod score;
mod style;
mod waive;

pub use plan::{Plan, Section};
pub use prepared::Prepared;
pub use request::Request;

use crate::backend;
use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::text::printable;
use crate::compile::{Built, Compiler};
use crate::report::summary;
use crate::results::{CheckResult, Fault, Finding, Hints, Inclusion, PartResult, Performance, Status, TestResult};
use crate::spec::{Part, Spec};
use crate::submission::Submission;
use crate::trial::{Harness, Outcome, Procedures, Trial};
use causes::Checked;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub leaks: bool,
    pub strict: bool,
    pub logs_only: bool,
    pub style: bool,
    pub memory_bug_penalty: Points,
    /// Keep the logs of tests that pass, too.
    pub all_evidence: bool,
    /// Draw the heap of the last visible test too, for a page that may have no failure to show.
    pub for_page: bool,
    pub hints: Hints,
    /// Rebuild nothing to find the lines to fix.
    pub quick: bool,
    /// Try many more edits.
    pub search_edits: bool,
}

/// The tests of one section.
#[derive(Default)]
struct Tested {
    tests: Vec<TestResult>,
    /// For each test, the runs that diagnosis may need.
    trials: Vec<Vec<Trial>>,
    searched_for_memory_bugs: bool,
    performance: Option<Performance>,
}

pub fn check(plan: &Plan, submission: &Submission, compiler: &Compiler, options: Options) -> Result<CheckResult> {
    let mut builds = Vec::new();
    for section in &plan.sections {
        builds.push(submission.build(&section.spec, compiler, section.part.is_some())?);
    }
    let mut result = CheckResult {
        handed_in: builds.iter().any(is_handed_in),
        built_from: builds.iter().map(Built::built_from).collect(),
        backend: backend::chosen()?,
        spec: plan.name.clone(),
        allocator: submission.label.clone(),
        notes: plan.notes.clone(),
        max_score: plan.max_score(),
        searched_for_memory_bugs: true,
        ..CheckResult::default()
    };
    for (section, built) in plan.sections.iter().zip(builds) {
        let score = add_tests(&mut result, &Checked { submission, section, built: &built, compiler, options })?;
        add_notes(&mut result, section, &built);
        if let Some(fit) = rivals::best_fit(section, &built, score, compiler, options)? {
            result.better_fits.push(fit);
        }
        if let Some(part) = &section.part {
            result.parts.push(part_result(section, part, &built, score));
            continue;
        }
        result.allocator = label(submission, &built);
        if section.max_score() == section.spec.total() {
            result.style_points = section.spec.style_points;
        }
        if options.style {
            result.style = Some(style::grade(section, &built, score, compiler)?);
        }
    }
    if result.handed_in {
        credit_parts_shown_in_class(&mut result, plan);
    }
    result.charge_for_memory_bug(options.memory_bug_penalty);
    result.searched_for_memory_bugs &= result.handed_in;
    result.allocator = printable(result.allocator.trim_start_matches("./")).into_owned();
    result.unsearched = options.hints.unsearched(submission.is_library(), options.quick);
    result.limit_to(options.hints);
    Ok(result)
}

/// The student's own files that a part includes, if its handout allows none.
pub fn forbidden_inclusions(spec: &Spec, built: &Built) -> Vec<Inclusion> {
    let (Some(stage), Some(file)) = (&built.stage, &built.source) else { return Vec::new() };
    let mut inclusions = Vec::new();
    for path in &stage.included {
        if spec.interface.parts_stand_alone && stage.files.get(path).is_some_and(|file| file.is_own()) {
            inclusions.push(Inclusion { file: file.clone(), included: path.display().to_string() });
        }
    }
    inclusions
}

fn is_handed_in(built: &Built) -> bool {
    built.source.is_some() || built.library.is_ok()
}

/// Runs a section's tests, and gives their score.
fn add_tests(result: &mut CheckResult, checked: &Checked) -> Result<Points> {
    let Checked { section, built, compiler, options, .. } = *checked;
    if !is_handed_in(built) && section.part.as_ref().is_some_and(Part::is_optional) {
        return Ok(Points::ZERO);
    }
    let mut tested = run_section(section, built, compiler, options)?;
    if is_handed_in(built) {
        result.searched_for_memory_bugs &= tested.searched_for_memory_bugs;
    }
    if let Some(performance) = tested.performance {
        result.performance = Some(Performance { allocator: result.allocator.clone(), ..performance });
        result.hides_traces = section.spec.hides_traces();
    }
    if result.handed_in {
        give_waived_tests(section, &mut tested.tests);
    }
    let score = tested.tests.iter().map(|test| test.score).sum();
    checked.diagnose(&mut tested.tests, &tested.trials)?;
    if section.is_counted() {
        result.score += score;
    }
    for test in tested.tests {
        result.tests.push(TestResult { name: section.full_name(&test.name), ..test });
    }
    Ok(score)
}

/// Their findings stay.
fn give_waived_tests(section: &Section, results: &mut [TestResult]) {
    for (prepared, result) in section.tests.iter().zip(results) {
        if prepared.test.waived {
            result.waived = true;
            result.status = Status::Passed;
            result.score = result.max_score;
        }
    }
}

fn add_notes(result: &mut CheckResult, section: &Section, built: &Built) {
    let inclusions = forbidden_inclusions(&section.spec, built);
    for note in built.notes.iter().cloned().chain(inclusions.iter().map(summary::inclusion)) {
        let note = printable(&note).into_owned();
        if !result.notes.contains(&note) {
            result.notes.push(note);
        }
    }
    result.inclusions.extend(inclusions);
}

fn part_result(section: &Section, part: &Part, built: &Built, score: Points) -> PartResult {
    PartResult {
        spec: section.spec.name.clone(),
        file: built.source.clone().unwrap_or_else(|| part.path.clone()),
        score,
        max_score: section.max_score(),
        handed_in: is_handed_in(built),
        optional: part.is_optional(),
        counted: section.is_counted(),
        credited: false,
    }
}

/// So a complete archive gets full marks, and a class has one maximum whoever hands such a part in.
fn credit_parts_shown_in_class(result: &mut CheckResult, plan: &Plan) {
    for (section, part) in plan.sections.iter().zip(&mut result.parts) {
        let is_shown_in_class = section.part.as_ref().is_some_and(|part| part.shown_in_class);
        if is_shown_in_class && part.counted && !part.handed_in {
            part.credited = true;
            part.score = part.max_score;
            result.score += part.score;
            result.notes.push(summary::credit(part));
        }
    }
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
            let harness = Harness::new(&section.spec, library, compiler.limits, compiler.threads)?;
            run_tests(&harness, &section.tests, options)
        }
        Err(failure) => {
            let general = vec![Finding::new(Fault::Build(failure.clone()))];
            let outcome = Outcome { general, log_matches: Some(false), ..Outcome::default() };
            let tests = section.tests.iter().map(|prepared| score::of(&prepared.test, &outcome, options)).collect();
            Ok(Tested { tests, ..Tested::default() })
        }
    }
}

fn to_diagnose(outcome: &Outcome, options: Options) -> Vec<Trial> {
    outcome
        .trials
        .iter()
        .filter(|trial| options.searches_lines() && !trial.verdict.findings.is_empty())
        .cloned()
        .collect()
}

/// Snippets and replays run side by side. Each procedure then has all the workers to itself.
fn run_tests(harness: &Harness, tests: &[Prepared], options: Options) -> Result<Tested> {
    let programs: Vec<_> = tests.iter().filter(|prepared| prepared.test.procedure().is_none()).collect();
    let last_name = programs.iter().rfind(|prepared| !prepared.test.hidden).map(|prepared| &prepared.test.name);
    let finished = harness.map(&programs, |worker, prepared| {
        let for_page = options.for_page && Some(&prepared.test.name) == last_name;
        let outcome = prepared.run(worker, options)?;
        let trials = to_diagnose(&outcome, options);
        Ok((score::explained(harness, prepared, outcome, Options { for_page, ..options }), trials))
    })?;
    let mut finished = finished.into_iter();
    let mut procedures = Procedures::new(harness);
    let mut tested = Tested::default();
    for prepared in tests {
        let Some(procedure) = prepared.test.procedure() else {
            let (test, trials) = finished.next().expect("each program has a result");
            tested.tests.push(test);
            tested.trials.push(trials);
            continue;
        };
        let mut outcome = procedures.run(procedure)?;
        tested.performance = outcome.performance.take().or(tested.performance);
        tested.searched_for_memory_bugs |= procedure.is_random() && !outcome.cut_short;
        tested.trials.push(to_diagnose(&outcome, options));
        tested.tests.push(score::explained(harness, prepared, outcome, options));
    }
    Ok(tested)
}
