//! Runs a suite on one submission and scores it.

mod plan;
mod style;

use crate::trial::{Trial, extremes, failures, races};
pub use plan::{Plan, Prepared, Request, Section};

use crate::backend::Job;
use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::text;
use crate::calls::Counts;
use crate::calls::protocol::FLAG_HANDS_OFF;
use crate::compile::{Built, Compiler};
use crate::results::{CheckResult, Finding, Kind, PartResult, Status, TestResult};
use crate::spec::{Procedure, Source, Test, Work};
use crate::submission::Submission;
use crate::trial::{Harness, Worker};
use crate::{results, trial};

/// The seed of `random-sequences`, and of `fuzz` unless it is given one.
pub const SEED: u64 = 1;
const FAILURES_SHOWN: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub leaks: bool,
    pub strict: bool,
    pub logs_only: bool,
    pub style: bool,
    /// Keep the logs of tests that pass, too.
    pub all_evidence: bool,
}

/// What a test found, before it is scored.
#[derive(Default)]
pub struct Outcome {
    pub findings: Vec<Finding>,
    /// The run that shows the first finding.
    pub trial: Option<Trial>,
    /// What the course's checker would say, where it would say anything.
    pub log_matches: Option<bool>,
    pub overlap: Option<u32>,
}

impl Outcome {
    pub fn of_trials(trials: Vec<Trial>) -> Self {
        let findings = trials.iter().filter_map(|trial| trial.verdict.findings.first().cloned()).collect();
        Self { findings, trial: trials.into_iter().next(), ..Self::default() }
    }
}

pub fn check(plan: &Plan, submission: &Submission, compiler: &Compiler, options: Options) -> Result<CheckResult> {
    let mut result = CheckResult {
        version: results::VERSION,
        spec: plan.name.clone(),
        allocator: submission.label.clone(),
        score: Points::ZERO,
        max_score: Points::ZERO,
        notes: plan.notes.clone(),
        tests: Vec::new(),
        parts: Vec::new(),
        style: None,
        style_points: Points::ZERO,
        handed_in: false,
    };
    for section in &plan.sections {
        let built = submission.build(&section.spec, compiler, section.part.is_some())?;
        let handed_in = built.source.is_some() || built.library.is_ok();
        result.handed_in |= handed_in;
        let skipped = !handed_in && section.part.is_some_and(|part| part.optional);
        let mut tests = if skipped { Vec::new() } else { run_section(section, &built, compiler, options)? };
        let (score, max_score) = (tests.iter().map(|test| test.score).sum::<Points>(), section.max_score());
        if section.is_counted() {
            (result.score, result.max_score) =
                (Points(result.score.0 + score.0), Points(result.max_score.0 + max_score.0));
        }
        if let Some(part) = section.part {
            tests.iter_mut().for_each(|test| test.name = section.full_name(&test.name));
            let file = built.source.clone().unwrap_or_else(|| part.path.clone());
            result.parts.push(PartResult {
                spec: part.spec.clone(),
                file,
                score,
                max_score,
                handed_in,
                optional: part.optional,
                counted: !part.ranked,
            });
        } else {
            result.style_points =
                if max_score == section.spec.total() { section.spec.style_points } else { Points::ZERO };
            if let Some(source) = built.source.as_ref().filter(|source| !submission.label.ends_with(source.as_str())) {
                result.allocator = format!("{}/{source}", submission.label.trim_end_matches('/'));
            }
            result.style = options.style.then(|| style::grade(&section.spec, &built, score, compiler)).transpose()?;
        }
        result.tests.append(&mut tests);
        for note in built.notes.iter().map(|note| text::printable(note).into_owned()) {
            result.notes.extend((!result.notes.contains(&note)).then_some(note));
        }
    }
    result.allocator = text::printable(result.allocator.trim_start_matches("./")).into_owned();
    Ok(result)
}

fn run_section(section: &Section, built: &Built, compiler: &Compiler, options: Options) -> Result<Vec<TestResult>> {
    let library = match &built.library {
        Ok(library) => library,
        Err(finding) => {
            let outcome =
                || Outcome { findings: vec![finding.clone()], log_matches: Some(false), ..Outcome::default() };
            return Ok(section.tests.iter().map(|prepared| score(&prepared.test, outcome(), None, options)).collect());
        }
    };
    let harness = Harness::new(&section.spec, library, compiler.limits, compiler.threads)?;
    let is_program = |prepared: &&Prepared| !matches!(prepared.test.work, Work::Procedure(_));
    let programs: Vec<_> = section.tests.iter().filter(is_program).collect();
    let mut finished = harness
        .map(&programs, |worker, prepared| {
            // The last one is kept for the timeline of a report that has no failure to show.
            let is_last = programs.last().is_some_and(|last| std::ptr::eq(*last, *prepared));
            Ok(score(
                &prepared.test,
                run_program(worker, prepared, options)?,
                Some(&harness),
                Options { all_evidence: options.all_evidence || is_last, ..options },
            ))
        })?
        .into_iter();
    let mut results = Vec::new();
    for Prepared { test, .. } in &section.tests {
        results.extend(match test.work {
            Work::Procedure(procedure) => {
                Some(score(test, run_procedure(&harness, procedure)?, Some(&harness), options))
            }
            _ => finished.next(),
        });
    }
    Ok(results)
}

fn run_program(worker: &mut Worker, prepared: &Prepared, options: Options) -> Result<Outcome> {
    let job = prepared.job();
    let mut trial = prepared.try_on(worker, &job)?;
    let broken = prepared.test.budget.iter().flat_map(|budget| budget.broken(&trial.counts()).collect::<Vec<_>>());
    let over_budget: Vec<_> =
        broken.map(|(_, sentence)| Finding::new(Kind::Limit, sentence).mistake("over the syscall budget")).collect();
    let mut log_matches = trial.verdict.log_matches;
    // The course's checker neither fills blocks nor guards mappings, and a bug may lie still without that.
    if options.logs_only && !log_matches && trial.verdict.findings.iter().any(|finding| finding.kind.is_memory_bug()) {
        log_matches = prepared.try_on(worker, &Job { flags: FLAG_HANDS_OFF, ..job })?.verdict.log_matches;
    }
    trial.verdict.findings.retain(|finding| options.leaks || finding.kind != Kind::Leak);
    let trial = trial.explained(worker.harness, Some(prepared));
    let log_matches = Some(log_matches && over_budget.is_empty());
    Ok(Outcome {
        findings: trial.verdict.findings.iter().cloned().chain(over_budget).collect(),
        trial: Some(trial),
        log_matches,
        overlap: None,
    })
}

fn run_procedure(harness: &Harness, procedure: Procedure) -> Result<Outcome> {
    let first = (procedure != Procedure::RandomSequences).then(|| harness.one(Trial::of_first_call)).transpose()?;
    if let Some(first) = first.filter(|first| first.first_error().is_some()) {
        let imports = if procedure == Procedure::Imports { forbidden_imports(harness) } else { Vec::new() };
        let outcome = Outcome::of_trials(vec![first.explained(harness, None)]);
        return Ok(Outcome { findings: [imports, outcome.findings].concat(), ..outcome });
    }
    match procedure {
        Procedure::Imports => Ok(Outcome { findings: forbidden_imports(harness), ..Outcome::default() }),
        Procedure::Races => races::run(harness),
        Procedure::FailureHandling => failures::run(harness).map(Outcome::of_trials),
        Procedure::ExtremeSizes => extremes::run(harness).map(Outcome::of_trials),
        Procedure::RandomSequences => {
            let campaign = trial::Campaign {
                seed: SEED,
                runs: harness.spec.checks.sequences,
                most_failures: FAILURES_SHOWN,
                allowed: harness.limits.time_for_many_runs(),
            };
            let fuzzed = trial::run(harness, &campaign, &|| ())?;
            let mut outcome = Outcome::of_trials(fuzzed.failures);
            outcome.findings.extend(fuzzed.too_slow.then(|| too_slow(harness)));
            Ok(outcome)
        }
    }
}

/// No single run took too long, so this is only a warning that the test is incomplete.
pub fn too_slow(harness: &Harness) -> Finding {
    let seconds = harness.limits.time_for_many_runs().as_secs_f64();
    let message = format!(
        "the allocator is so slow that this test was cut short after {seconds} s of its runs (raise --timeout)"
    );
    Finding::new(Kind::Timeout, message)
        .mistake("very slow")
        .hint("look for a sleep, or for printing on every call")
        .warning()
}

fn forbidden_imports(harness: &Harness) -> Vec<Finding> {
    let pattern = harness
        .spec
        .checks
        .forbidden_imports
        .as_ref()
        .and_then(|pattern| regex::Regex::new(&format!("^(?:{pattern})$")).ok());
    let names = harness
        .library
        .symbols
        .imported
        .iter()
        .map(|(name, _)| name)
        .filter(|name| pattern.as_ref().is_some_and(|pattern| pattern.is_match(name)));
    let names = text::listing(names.map(|name| text::printable(name)), "and");
    let hint = if harness.spec.policy.has_region() {
        "use POSIX semaphores, the only locks that the lab allows"
    } else {
        "move the break with sbrk"
    };
    let finding =
        Finding::new(Kind::ForbiddenCall, format!("the allocator uses {names}, which this spec does not allow"))
            .hint(hint);
    (!names.is_empty()).then(|| finding.mistake("forbidden import")).into_iter().collect()
}

fn score(test: &Test, outcome: Outcome, harness: Option<&Harness>, options: Options) -> TestResult {
    let Outcome { findings, trial, log_matches, overlap } = outcome;
    let clean = findings.iter().all(|finding| !finding.is_error() && !options.strict);
    let passed = if options.logs_only { log_matches.unwrap_or(true) } else { clean };
    let counted = trial.as_ref().filter(|_| log_matches.is_some());
    TestResult {
        name: test.name.clone(),
        status: if passed { Status::Passed } else { Status::Failed },
        score: if passed { test.points } else { Points::ZERO },
        max_score: test.points,
        syscalls: counted.map_or(Counts::of([]), Trial::counts),
        expected_syscalls: counted.and_then(Trial::expected_counts),
        about: test.source().and_then(Source::about),
        overlap,
        evidence: trial
            .zip(harness)
            .filter(|_| options.all_evidence || !findings.is_empty())
            .map(|(trial, harness)| Box::new(trial.evidence(harness, test.source()))),
        findings,
    }
}
