//! The scored tests of one submission.

use super::{BackendKind, BuiltFrom, Finding, HeapPicture, Hints, Performance, Unsearched};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::text;
use crate::calls::{Counts, Log, Sequence, Signatures};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Passed,
    Failed,
    /// The backend cannot run it. That is neither a pass nor a zero.
    NotRun,
}

/// On ordinary calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryBug {
    Found,
    NotFound,
    /// None was seen, but the search for them did not run to its end.
    NotChecked,
}

/// With findings in words for `F`, this is a test in the JSON format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TestResult<F = Finding> {
    /// After its part's name and a slash, if there are several parts.
    pub name: String,
    pub status: Status,
    pub score: Points,
    pub max_score: Points,
    /// Staff gave it to everyone, so it is passed whatever its findings.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub waived: bool,
    /// Only staff may see its findings and its evidence.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hidden: bool,
    pub findings: Vec<F>,
    /// Syscalls made inside allocator calls.
    pub syscalls: Counts,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected_syscalls: Option<Counts>,
    /// The rule that the test is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub about: Option<String>,
    /// The percentage of forced schedules in which two calls overlapped safely.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub overlap: Option<u32>,
    #[serde(skip)]
    pub evidence: Option<Box<Evidence>>,
}

/// The logs behind a verdict, for diffs, pages and the debugger.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub signatures: Signatures,
    /// The size of a block's header, or 0 if that is unknown.
    pub header: u64,
    pub actual: Log,
    pub expected: Option<Log>,
    /// For a page with no failure to show. A finding has its own.
    pub picture: Option<HeapPicture>,
    /// The calls, if they were made up and not a snippet's.
    pub sequence: Option<Sequence>,
    /// A search came upon the test's sequences, so the test may not make them again once the allocator has changed.
    pub is_searched: bool,
    pub output: String,
    /// The snippet's text, if it is built in or for staff alone. A course's own may be secret.
    pub snippet: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartResult {
    pub spec: String,
    pub file: String,
    pub score: Points,
    pub max_score: Points,
    pub handed_in: bool,
    pub optional: bool,
    /// Whether its score is part of the total.
    pub counted: bool,
    /// It is shown in class and was not handed in, so it has its points unchecked.
    #[serde(default)]
    pub credited: bool,
}

/// A part that includes another of the student's files, although the handout forbids that.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inclusion {
    pub file: String,
    pub included: String,
}

/// A source that scores far more under a rival of the spec that it was checked with.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BetterFit {
    /// The spec that it was checked with, and its score there.
    pub checked_as: String,
    pub checked_score: Points,
    pub checked_max_score: Points,
    pub spec: String,
    pub score: Points,
    pub max_score: Points,
    /// What checks it so, such as `--edition buddy`.
    pub option: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StyleResult {
    pub score: Points,
    pub max_score: Points,
    pub warnings: u64,
    /// Each linter's findings, or `None` if it could not run.
    pub linters: BTreeMap<String, Option<u64>>,
    pub summary: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct CheckResult {
    pub backend: BackendKind,
    /// The spec, or the edition when there are parts.
    pub spec: String,
    /// What was checked.
    pub allocator: String,
    /// After the penalty.
    pub score: Points,
    pub max_score: Points,
    /// What was taken for a memory bug that cost no test its points.
    pub memory_bug_penalty: Points,
    /// What was chosen and what was repaired.
    pub notes: Vec<String>,
    /// One for each section of the plan.
    pub built_from: Vec<BuiltFrom>,
    pub tests: Vec<TestResult>,
    pub parts: Vec<PartResult>,
    pub inclusions: Vec<Inclusion>,
    pub better_fits: Vec<BetterFit>,
    pub style: Option<StyleResult>,
    /// On traces, which is no part of the score.
    pub performance: Option<Performance>,
    /// The points that the handout gives for style, graded or not.
    pub style_points: Points,
    /// Whether any source or library was found.
    pub handed_in: bool,
    /// Whether all the random sequences ran, on all that was handed in.
    pub searched_for_memory_bugs: bool,
    pub hints: Hints,
    /// `performance` is on the traces of a hidden test.
    pub hides_traces: bool,
    /// It has hidden tests, and what they showed was taken out.
    pub withholds_hidden: bool,
    /// Set where the user could have had the lines to fix, and has not.
    pub unsearched: Option<Unsearched>,
}

impl<F> TestResult<F> {
    pub fn passed(&self) -> bool {
        self.status == Status::Passed
    }

    pub fn failed(&self) -> bool {
        self.status == Status::Failed
    }

    pub fn lost_points(&self) -> bool {
        self.failed() && self.score < self.max_score
    }

    /// The name of its part's spec, if there are several parts.
    pub fn part(&self) -> Option<&str> {
        self.name.split_once('/').map(|(part, _)| part)
    }

    /// Whether its points are part of the total.
    pub fn is_counted(&self, parts: &[PartResult]) -> bool {
        parts.iter().all(|part| part.counted || self.part() != Some(&part.spec))
    }

    /// Its name without its part's.
    pub fn short_name(&self) -> &str {
        self.name.split_once('/').map_or(&self.name, |(_, name)| name)
    }
}

impl CheckResult {
    /// Whether no test failed, and no penalty was taken.
    pub fn passed(&self) -> bool {
        !self.tests.iter().any(TestResult::failed) && self.memory_bug_penalty.is_zero()
    }

    /// The tests that have points and did not run. With any, the score is no grade.
    pub fn missing_from_score(&self) -> impl Iterator<Item = &TestResult> {
        self.tests.iter().filter(|test| test.status == Status::NotRun && test.max_score > Points::ZERO)
    }

    /// Fails, as a fault of the machine, if the score is no grade.
    pub fn ensure_complete(&self) -> Result<()> {
        let missing: Vec<_> = self.missing_from_score().map(|test| &test.name).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let names = text::shorten(&text::listing(missing, "and"), 200);
        Err(Error::host(
            format!("the score is no grade, since this machine could not run {names}"),
            "forced schedules need the ptrace backend, and single steps; `brkcheck doctor` says what this machine lacks",
        ))
    }

    pub fn memory_bug(&self) -> MemoryBug {
        if self.tests.iter().any(TestResult::shows_memory_bug) {
            MemoryBug::Found
        } else if self.searched_for_memory_bugs {
            MemoryBug::NotFound
        } else {
            MemoryBug::NotChecked
        }
    }

    /// The score and the most possible, with style if it was graded.
    pub fn grand_total(&self) -> (Points, Points) {
        match &self.style {
            Some(style) => (self.score + style.score, self.max_score + style.max_score),
            None => (self.score, self.max_score),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::test_result;

    #[test]
    fn a_test_that_did_not_run_spoils_a_score_only_if_it_has_points() {
        let with_points = |points| {
            let test = TestResult { max_score: Points(points), ..test_result("races", Status::NotRun, 0) };
            CheckResult { tests: vec![test], ..CheckResult::default() }.ensure_complete()
        };
        assert!(with_points(0).is_ok());
        assert!(matches!(with_points(1), Err(Error::Host { problem, .. }) if problem.ends_with("could not run races")));
    }
}
