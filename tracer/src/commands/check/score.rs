//! From what a test found to its result: first the points, and only then the explanations.

use super::{Options, Prepared};
use crate::base::points::Points;
use crate::base::text;
use crate::calls::Counts;
use crate::commands::fuzz;
use crate::diagnose::Case;
use crate::results::{Evidence, Status, TestResult};
use crate::spec::{Procedure, Test};
use crate::trial::{Harness, Outcome, Trial};

const OUTPUT_LINES: usize = 40;

fn status(test: &Test, outcome: &Outcome, options: Options) -> Status {
    if outcome.not_run {
        return Status::NotRun;
    }
    let passed = match outcome.log_matches {
        Some(matches) if options.logs_only => matches,
        // The course's checker has no such test. One that has points must still earn them.
        None if options.logs_only && test.points == Points::ZERO => true,
        _ => !outcome.findings().any(|finding| finding.is_error() || options.strict),
    };
    if passed { Status::Passed } else { Status::Failed }
}

pub(super) fn of(test: &Test, outcome: &Outcome, options: Options) -> TestResult {
    let status = status(test, outcome, options);
    // A procedure's trials are only the failing few of its runs.
    let counted = if test.procedure().is_none() { outcome.trials.first() } else { None };
    TestResult {
        name: test.name.clone(),
        status,
        score: if status == Status::Passed { test.points } else { Points::ZERO },
        max_score: test.points,
        waived: false,
        hidden: test.hidden,
        findings: outcome.findings().cloned().collect(),
        syscalls: counted.map_or(Counts::of([]), Trial::counts),
        expected_syscalls: counted.and_then(Trial::expected_counts),
        about: test.about(),
        overlap: outcome.overlap,
        evidence: None,
    }
}

/// The scored result, with clues on its findings and the logs behind them.
pub(super) fn explained(harness: &Harness, prepared: &Prepared, outcome: Outcome, options: Options) -> TestResult {
    let scored = of(&prepared.test, &outcome, options);
    let mut findings = outcome.general;
    for trial in &outcome.trials {
        findings.extend(Case { harness, trial, snippet: prepared.snippet() }.explained());
    }
    findings.sort_by_key(|finding| finding.severity);
    if prepared.test.procedure().is_some_and(|procedure| procedure.is_random() || procedure == Procedure::Traces) {
        findings.retain(fuzz::is_new_mistake());
    }
    let evidence = match outcome.trials.into_iter().next() {
        Some(trial) if options.for_page && findings.is_empty() => {
            let picture = Case { harness, trial: &trial, snippet: None }.picture(None);
            Some(Box::new(Evidence { picture, ..evidence(harness, trial, &prepared.test) }))
        }
        Some(trial) if options.all_evidence || !findings.is_empty() => {
            Some(Box::new(evidence(harness, trial, &prepared.test)))
        }
        _ => None,
    };
    TestResult { findings, evidence, ..scored }
}

fn evidence(harness: &Harness, trial: Trial, test: &Test) -> Evidence {
    let spec = harness.spec;
    let output = [&trial.run.stdout, &trial.run.stderr].map(|stream| text::excerpt(stream, OUTPUT_LINES));
    Evidence {
        signatures: spec.signatures.clone(),
        header: spec.placement_for(trial.run.header).map_or(0, |placement| placement.policy.header),
        picture: None,
        actual: trial.log,
        expected: trial.verdict.expected,
        sequence: trial.sequence,
        output: output.join("\n").trim().into(),
        is_searched: test.procedure().is_some_and(Procedure::is_random),
        snippet: test
            .source()
            .filter(|source| source.builtin.is_some() || test.hidden)
            .map(|source| source.text.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::{Fault, Finding};
    use crate::spec::{Spec, Suite};

    #[test]
    fn a_status_follows_the_findings_the_log_and_the_options() {
        use Status::*;
        let suite = Suite::of_spec(&Spec::named("mymalloc-threads").unwrap()).unwrap();
        let error = Finding::new(Fault::NoCalls);
        let warning = error.clone().warning();
        let plain = Options::default();
        let strict = Options { strict: true, ..plain };
        let logs_only = Options { logs_only: true, ..plain };
        for (name, finding, log_matches, options, expected) in [
            ("test-split", &error, Some(true), plain, Failed),
            ("test-split", &warning, Some(true), plain, Passed),
            ("test-split", &warning, Some(true), strict, Failed),
            ("test-split", &error, Some(true), logs_only, Passed),
            ("test-split", &warning, Some(false), logs_only, Failed),
            ("test-thread-safety", &error, None, logs_only, Failed),
            ("random-sequences", &error, None, logs_only, Passed),
        ] {
            let test = suite.tests.iter().find(|test| test.name == name).unwrap();
            let outcome = Outcome { general: vec![finding.clone()], log_matches, ..Outcome::default() };
            let result = of(test, &outcome, options);
            assert_eq!(result.status, expected, "{name} {options:?}");
            assert_eq!(result.score, if expected == Passed { test.points } else { Points::ZERO });
        }
    }
}
