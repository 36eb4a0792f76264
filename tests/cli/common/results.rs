//! brkcheck's JSON, as its users read it. These types share no code with those that write it.
//!
//! A plain `Option` is a field that may be left out. One marked `nullable` must be there, and may be `null`.
//! `rest` holds the fields that are not named, so that two results are equal only if all of their fields are.

use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// How often each function or syscall was called.
pub type Counts = BTreeMap<String, u64>;

fn nullable<'de, D: Deserializer<'de>, T: Deserialize<'de>>(field: D) -> Result<Option<T>, D::Error> {
    Option::deserialize(field)
}

/// `check --format json`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Check {
    pub version: u32,
    pub spec: String,
    pub allocator: String,
    pub score: f64,
    pub max_score: f64,
    pub notes: Vec<String>,
    pub tests: Vec<Test>,
    pub parts: Option<Vec<Part>>,
    pub style: Option<Style>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Test {
    pub name: String,
    pub status: Status,
    pub score: f64,
    pub max_score: f64,
    pub findings: Vec<Finding>,
    pub syscalls: Counts,
    pub expected_syscalls: Option<Counts>,
    pub overlap: Option<u32>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Passed,
    Failed,
    NotRun,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Finding {
    pub kind: Kind,
    pub severity: Severity,
    pub message: String,
    pub mistake: String,
    pub line: Option<String>,
    pub source: Option<String>,
    pub location: Option<String>,
    pub rule: Option<String>,
    pub expected: Option<String>,
    pub actual: Option<String>,
    pub hint: Option<String>,
    pub heap: Option<String>,
    pub output: Option<String>,
    pub calls: Option<Vec<String>>,
    pub snippet: Option<String>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Assertion,
    BadMunmap,
    BuildError,
    CorruptPayload,
    Crash,
    DirtyCalloc,
    EarlyExit,
    ForbiddenCall,
    Leak,
    Limit,
    LogMismatch,
    Misaligned,
    MissingSymbol,
    NullOnValid,
    WrongResult,
    OutOfBounds,
    Overlap,
    Race,
    ReallocDataLoss,
    SizeOverflow,
    Timeout,
    UncheckedFailure,
    WrongStats,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Part {
    pub spec: String,
    pub file: String,
    pub score: f64,
    pub max_score: f64,
    pub handed_in: bool,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Style {
    pub score: f64,
    pub max_score: f64,
    /// Each linter's number of findings, or `None` if it could not run.
    pub linters: BTreeMap<String, Option<u64>>,
}

/// `fuzz --format json`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Fuzz {
    pub version: u32,
    pub spec: String,
    pub seed: u64,
    pub runs: u64,
    pub findings: Vec<Finding>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

/// `trace --count --format json`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Trace {
    pub version: u32,
    pub calls: Counts,
    pub syscalls: Counts,
    pub outside: Counts,
    pub requested_bytes: u64,
    pub peak_live_bytes: u64,
    pub peak_kernel_bytes: u64,
    pub missing: Vec<String>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

/// The `results.json` of `grade`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Class {
    pub version: u32,
    pub spec: String,
    pub submissions: Vec<Submission>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Submission {
    pub student: String,
    #[serde(deserialize_with = "nullable")]
    pub id: Option<String>,
    #[serde(deserialize_with = "nullable")]
    pub score: Option<f64>,
    pub max_score: f64,
    pub status: String,
    #[serde(deserialize_with = "nullable")]
    pub memory_bug: Option<bool>,
    pub report: String,
    pub problem: Option<String>,
    pub notes: Vec<String>,
    pub mistakes: Vec<String>,
    pub tests: Vec<Test>,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

/// `doctor` and `selfcheck`, with `--format json`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Checklist {
    pub version: u32,
    pub ready: bool,
    pub checks: Vec<ChecklistItem>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct ChecklistItem {
    pub subject: String,
    #[serde(flatten)]
    pub rest: Map<String, Value>,
}

impl Check {
    pub fn findings(&self) -> Vec<&Finding> {
        self.tests.iter().flat_map(|test| &test.findings).collect()
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.findings().iter().any(|finding| finding.kind == kind)
    }

    /// The first finding of a kind that must be there.
    #[track_caller]
    pub fn finding(&self, kind: Kind) -> &Finding {
        let Some(finding) = self.findings().into_iter().find(|finding| finding.kind == kind) else {
            panic!("no {kind:?} among {:#?}", self.complaints());
        };
        finding
    }

    #[track_caller]
    pub fn test(&self, name: &str) -> &Test {
        let Some(test) = self.tests.iter().find(|test| test.name == name) else {
            panic!("there is no result for {name}");
        };
        test
    }

    /// The names of the tests that failed.
    pub fn failed(&self) -> Vec<&str> {
        self.tests.iter().filter(|test| test.status == Status::Failed).map(|test| test.name.as_str()).collect()
    }

    /// A line for each finding, to show when an assertion fails.
    pub fn complaints(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for test in &self.tests {
            for finding in &test.findings {
                lines.push(format!("{}: {:?}: {}", test.name, finding.kind, finding.message));
            }
        }
        lines
    }

    #[track_caller]
    pub fn assert_score(&self, score: f64) {
        assert_eq!(self.score, score, "{:#?}", self.complaints());
    }

    /// Every test ran and passed, with full marks and not even a warning.
    #[track_caller]
    pub fn assert_flawless(&self) {
        assert!(!self.tests.is_empty(), "no test ran");
        assert!(self.findings().is_empty(), "{:#?}", self.complaints());
        for test in &self.tests {
            assert_eq!(test.status, Status::Passed, "{}", test.name);
        }
        self.assert_score(self.max_score);
    }
}

impl Class {
    #[track_caller]
    pub fn student(&self, name: &str) -> &Submission {
        let Some(submission) = self.submissions.iter().find(|submission| submission.student == name) else {
            panic!("there is no row for {name}");
        };
        submission
    }
}
