//! What the jobs give and the reports show. Serialised, this is the JSON format.

mod class;
mod usage;

pub use class::{Row, SubmissionStatus};
pub use usage::{Cause, Followed, Usage};

use crate::base::points::Points;
use crate::calls::Counts;
use serde::{Deserialize, Serialize};

/// The version of every JSON document that brkcheck writes.
pub const VERSION: u32 = 1;
/// The mistake that may mean that the wrong spec was chosen, which would explain all the others.
pub const OTHER_HEADER: &str = "header of another size";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    BuildError,
    MissingSymbol,
    ForbiddenCall,
    Race,
    UncheckedFailure,
    SizeOverflow,
    BadMunmap,
    OutOfBounds,
    Overlap,
    CorruptPayload,
    ReallocDataLoss,
    DirtyCalloc,
    Misaligned,
    NullOnValid,
    Leak,
    Crash,
    Timeout,
    Limit,
    Assertion,
    EarlyExit,
    LogMismatch,
    WrongStats,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    #[default]
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub kind: Kind,
    pub severity: Severity,
    pub message: String,
    #[serde(flatten)]
    pub explanation: Box<Explanation>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Explanation {
    /// The same words for every test that one mistake fails.
    pub mistake: String,
    /// The wrong call's place in its test, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<usize>,
    /// The snippet's file and line, and that line's text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// The allocator's file and line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub location: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actual: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    /// The heap just before the wrong call, as text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heap: Option<String>,
    /// What the compiler or the allocator printed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// A sequence that shows the fault, and the C file that it was saved as.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snippet: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Passed,
    Failed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TestResult {
    pub name: String,
    pub status: Status,
    pub score: Points,
    pub max_score: Points,
    pub findings: Vec<Finding>,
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

/// The logs behind a verdict, for diffs, timelines and the debugger.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub signatures: crate::calls::Signatures,
    pub policy: osmem::Policy,
    pub actual: crate::calls::Log,
    pub expected: Option<crate::calls::Log>,
    /// The first entry that is wrong.
    pub wrong: Option<usize>,
    /// The calls, if they were made up and not a snippet's.
    pub sequence: Option<crate::calls::Sequence>,
    pub output: String,
    /// The snippet's text, if it is a built-in one. A course's own may be secret.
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
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StyleResult {
    pub score: Points,
    pub max_score: Points,
    pub warnings: u64,
    /// Each linter's findings, or `None` if it could not run.
    pub linters: std::collections::BTreeMap<String, Option<u64>>,
    pub summary: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CheckResult {
    pub version: u32,
    /// The spec, or the edition when there are parts.
    pub spec: String,
    /// What was checked.
    pub allocator: String,
    pub score: Points,
    pub max_score: Points,
    /// What was chosen and what was repaired.
    pub notes: Vec<String>,
    pub tests: Vec<TestResult>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<PartResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style: Option<StyleResult>,
    /// The points that the handout gives for style, graded or not.
    #[serde(skip)]
    pub style_points: Points,
    /// Whether any source or library was found.
    #[serde(skip)]
    pub handed_in: bool,
}

/// One mistake, and every test that shows it, the simplest first.
pub struct Mistake<'a> {
    pub finding: &'a Finding,
    pub tests: Vec<&'a TestResult>,
}

impl Kind {
    pub fn name(self) -> String {
        serde_json::to_value(self).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
    }

    /// Whether it would harm a program, as opposed to breaking a rule of placement.
    pub fn is_memory_bug(self) -> bool {
        self == Self::Race || (Self::BadMunmap..=Self::Timeout).contains(&self)
    }
}

impl Finding {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        let explanation = Box::new(Explanation { mistake: kind.name(), ..Explanation::default() });
        Self { kind, severity: Severity::Error, message: message.into(), explanation }
    }

    /// `index` counts from 0.
    pub fn at(mut self, index: usize) -> Self {
        self.explanation.call = Some(index + 1);
        self
    }

    pub fn mistake(mut self, mistake: impl Into<String>) -> Self {
        self.explanation.mistake = mistake.into();
        self
    }

    pub fn rule(mut self, rule: impl Into<String>) -> Self {
        self.explanation.rule = Some(rule.into());
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.explanation.hint = Some(hint.into());
        self
    }

    pub fn output(mut self, output: String) -> Self {
        self.explanation.output = Some(output).filter(|output| !output.trim().is_empty());
        self
    }

    pub fn warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn index(&self) -> Option<usize> {
        self.explanation.call?.checked_sub(1)
    }
}

impl TestResult {
    pub fn passed(&self) -> bool {
        self.status == Status::Passed
    }
}

impl CheckResult {
    pub fn passed(&self) -> bool {
        self.tests.iter().all(TestResult::passed)
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.tests.iter().flat_map(|test| &test.findings)
    }

    pub fn has_memory_bug(&self) -> bool {
        self.findings().any(|finding| finding.is_error() && finding.kind.is_memory_bug())
    }

    /// The score and the most possible, with style if it was graded.
    pub fn grand_total(&self) -> (Points, Points) {
        let (score, most) = self.style.as_ref().map_or((0, 0), |style| (style.score.0, style.max_score.0));
        (Points(self.score.0 + score), Points(self.max_score.0 + most))
    }

    /// Groups the tests by their first finding, since later ones tend to follow from it.
    /// Each finding with a sequence of its own counts as a first one.
    pub fn mistakes(&self) -> Vec<Mistake<'_>> {
        let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
        for (place, test) in self.tests.iter().enumerate() {
            let part = test.name.split_once('/').map(|(part, _)| part);
            let leading = test
                .findings
                .iter()
                .enumerate()
                .filter(|(index, finding)| *index == 0 || !finding.explanation.calls.is_empty());
            for (_, finding) in leading {
                groups
                    .entry((part, finding.severity, &finding.explanation.mistake))
                    .or_default()
                    .push((test, finding, place));
            }
        }
        let mut mistakes: Vec<_> = groups
            .into_values()
            .map(|mut members| {
                // A snippet can be read and debugged, so it beats a random sequence.
                // Suites begin with their simpler tests, and an early call has less before it.
                members.sort_by_key(|(_, finding, place)| {
                    (!finding.explanation.calls.is_empty(), 2 * place + finding.explanation.call.unwrap_or(0))
                });
                members.dedup_by_key(|(test, ..)| &test.name);
                Mistake { finding: members[0].1, tests: members.into_iter().map(|(test, ..)| test).collect() }
            })
            .collect();
        mistakes.sort_by_key(|Mistake { finding, tests }| {
            (finding.severity, finding.explanation.mistake != OTHER_HEADER, std::cmp::Reverse(tests.len()))
        });
        mistakes
    }
}
