//! One student's result: in full for `results.json`, and as a row for tables.

use super::intake::Student;
use crate::base::points::Points;
use crate::report::json::{self, WordedTest};
use crate::report::words;
use crate::results::{CheckResult, Kind, MemoryBug, PartResult, StyleResult};
use crate::results::{Row, SubmissionStatus};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub student: String,
    /// The download's number for the student.
    pub id: Option<String>,
    /// With style, if it was graded.
    pub score: Points,
    pub max_score: Points,
    pub status: SubmissionStatus,
    pub memory_bug: bool,
    /// The student's page, from the output folder.
    pub report: String,
    /// What was checked, or why nothing was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allocator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    pub notes: Vec<String>,
    /// Each distinct error, the most widespread first.
    pub mistakes: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<PartResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style: Option<StyleResult>,
    pub tests: Vec<WordedTest>,
}

impl Record {
    pub(super) fn new(student: &Student, report: String, max_score: Points) -> Self {
        Self {
            student: student.name.clone(),
            id: student.id.clone(),
            score: Points::ZERO,
            max_score,
            status: SubmissionStatus::Failed,
            memory_bug: false,
            report,
            allocator: None,
            problem: None,
            notes: Vec::new(),
            mistakes: Vec::new(),
            parts: Vec::new(),
            style: None,
            tests: Vec::new(),
        }
    }

    pub(super) fn take(&mut self, result: CheckResult) {
        let unbuilt = result
            .tests
            .iter()
            .all(|test| test.findings.first().is_some_and(|finding| finding.kind() == Kind::BuildError));
        self.status = match (unbuilt, result.passed()) {
            (true, _) if !result.handed_in => SubmissionStatus::NoSource,
            (true, _) => SubmissionStatus::BuildError,
            (false, true) => SubmissionStatus::Passed,
            (false, false) => SubmissionStatus::Failed,
        };
        // Crashes are told apart by line, which means nothing across a class.
        let name = |finding: &crate::results::Finding| {
            if finding.kind() == Kind::Crash {
                finding.kind().name().into()
            } else {
                words::mistake(&finding.mistake())
            }
        };
        let mistakes: indexmap::IndexSet<_> = result
            .mistakes()
            .iter()
            .filter(|mistake| mistake.finding.is_error())
            .map(|mistake| name(mistake.finding))
            .collect();
        (self.score, self.memory_bug, self.mistakes) =
            (result.grand_total().0, result.memory_bug() == MemoryBug::Found, mistakes.into_iter().collect());
        let tests = result.tests.iter().map(|test| WordedTest { about: None, ..json::worded(test) }).collect();
        (self.allocator, self.notes, self.parts, self.style, self.tests) =
            (Some(result.allocator), result.notes, result.parts, result.style, tests);
    }

    pub fn row(&self) -> Row {
        let ran = matches!(self.status, SubmissionStatus::Passed | SubmissionStatus::Failed);
        let lost_to_style = self.style.as_ref().map_or(0, |style| style.max_score.0.saturating_sub(style.score.0));
        let not_handed_in: Points = self
            .parts
            .iter()
            .filter(|part| part.counted && !part.handed_in && part.optional)
            .map(|part| part.max_score)
            .sum();
        Row {
            student: self.student.clone(),
            id: self.id.clone(),
            score: self.score,
            max_score: self.max_score,
            status: self.status,
            full_marks: ran && self.score.0 + lost_to_style + not_handed_in.0 == self.max_score.0,
            memory_bug: self.memory_bug,
            report: self.report.clone(),
            mistakes: self.problem.iter().chain(&self.mistakes).cloned().collect(),
            overlap: self.tests.iter().find_map(|test| test.overlap),
            failed_tests: self
                .tests
                .iter()
                .filter(|test| ran && !test.passed())
                .map(|test| test.name.clone())
                .collect(),
        }
    }
}
