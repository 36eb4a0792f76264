//! The JSON format of `check`.

use super::words::{Explanation, WordedCause};
use crate::base::points::Points;
use crate::results::{BackendKind, BetterFit, CheckResult, Inclusion, PartResult, StyleResult, TestResult, VERSION};
use serde::Serialize;

/// A test with its findings in words, as results store it.
pub type WordedTest = TestResult<Explanation>;

#[derive(Serialize)]
struct CheckDocument<'a> {
    version: u32,
    spec: &'a str,
    allocator: &'a str,
    backend: BackendKind,
    score: Points,
    max_score: Points,
    #[serde(skip_serializing_if = "Points::is_zero")]
    memory_bug_penalty: Points,
    notes: &'a [String],
    causes: Vec<WordedCause>,
    tests: Vec<WordedTest>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    parts: &'a [PartResult],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    inclusions: &'a [Inclusion],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    better_fits: &'a [BetterFit],
    #[serde(skip_serializing_if = "Option::is_none")]
    style: Option<&'a StyleResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    performance: Option<serde_json::Value>,
}

pub fn document(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only string keys") + "\n"
}

pub fn worded(test: &TestResult) -> WordedTest {
    WordedTest {
        name: test.name.clone(),
        status: test.status,
        score: test.score,
        max_score: test.max_score,
        waived: test.waived,
        hidden: test.hidden,
        findings: test.findings.iter().map(Explanation::of).collect(),
        syscalls: test.syscalls.clone(),
        expected_syscalls: test.expected_syscalls.clone(),
        about: test.about.clone(),
        overlap: test.overlap,
        evidence: None,
    }
}

pub(super) fn check(result: &CheckResult) -> String {
    document(&CheckDocument {
        version: VERSION,
        spec: &result.spec,
        allocator: &result.allocator,
        backend: result.backend,
        score: result.score,
        max_score: result.max_score,
        memory_bug_penalty: result.memory_bug_penalty,
        notes: &result.notes,
        causes: WordedCause::all_of(result),
        tests: result.tests.iter().map(worded).collect(),
        parts: &result.parts,
        inclusions: &result.inclusions,
        better_fits: &result.better_fits,
        style: result.style.as_ref(),
        performance: result.performance.as_ref().map(super::replay::summary),
    })
}
