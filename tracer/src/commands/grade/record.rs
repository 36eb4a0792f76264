//! One student's result: in full for `results.json`, and as a row for tables.

use super::intake::Student;
use super::store::Store;
use super::withheld::withheld;
use crate::base::error::Error;
use crate::base::points::Points;
use crate::base::text::{printable, shorten};
use crate::report::json::{self, WordedTest};
use crate::report::words::{self, WordedCause};
use crate::results::{BetterFit, CheckResult, Finding, Inclusion, Kind, MemoryBug, MistakeGroup, PartResult, Row};
use crate::results::{Decisions, HandIn, Severity, StyleResult, SubmissionStatus, Withheld};
use crate::spec::Procedure;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

/// How much of a cause goes into a gradebook.
const SUMMARY_LETTERS: usize = 300;

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub student: String,
    /// The download's number for the student.
    pub id: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub from_moodle: bool,
    /// By Canvas.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub marked_late: bool,
    /// Only `results.json` has it, where staff's decisions have changed `score`.
    #[serde(default, skip_serializing)]
    pub earned_score: Option<Points>,
    /// With style, if it was graded. Only a verdict has one.
    pub score: Option<Points>,
    pub max_score: Points,
    pub status: SubmissionStatus,
    /// `None` if it was not checked.
    pub memory_bug: Option<bool>,
    #[serde(default, skip_serializing_if = "Points::is_zero")]
    pub memory_bug_penalty: Points,
    /// The student's page, from the output folder.
    pub report: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub withheld: Option<Withheld>,
    /// A hash of what they handed in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    #[serde(default)]
    pub hand_in: HandIn,
    /// What was checked; or why nothing was, and what staff can do about that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allocator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next: Option<String>,
    pub notes: Vec<String>,
    /// Each distinct error: those that cost points, and then the others, each with the most widespread first.
    pub mistakes: Vec<String>,
    /// Each distinct error or warning that cost nothing.
    #[serde(default)]
    pub uncharged: Vec<String>,
    #[serde(default)]
    pub causes: Vec<WordedCause>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inclusions: Vec<Inclusion>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub better_fits: Vec<BetterFit>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<PartResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub style: Option<StyleResult>,
    pub tests: Vec<WordedTest>,
}

fn status_of(result: &CheckResult) -> SubmissionStatus {
    let first_kinds = || result.tests.iter().map(|test| test.findings.first().map(Finding::kind));
    if !result.handed_in {
        SubmissionStatus::NoSource
    } else if first_kinds().all(|kind| kind == Some(Kind::BuildError)) {
        SubmissionStatus::BuildError
    } else if result.passed() {
        SubmissionStatus::Passed
    } else {
        SubmissionStatus::Failed
    }
}

/// Crashes are told apart by line, which means nothing across a class.
fn mistake_in_class(group: &MistakeGroup) -> String {
    match group.finding.kind() {
        Kind::Crash => Kind::Crash.name().into(),
        _ => words::mistake(&group.finding.mistake()),
    }
}

/// A cause's name, with its best suspect.
pub(super) fn in_brief(cause: &WordedCause) -> String {
    let name = if cause.kind == Kind::Crash { Kind::Crash.name() } else { &cause.mistake };
    match cause.suspects.first() {
        Some(best) => format!("{name}: see {}:{}", printable(&best.file), best.line),
        None => name.into(),
    }
}

impl Record {
    /// A record that has no verdict yet.
    pub fn new(student: &Student, max_score: Points, source: Option<String>) -> Self {
        Self {
            student: student.name.clone(),
            id: student.id.clone(),
            from_moodle: student.is_from_moodle(),
            marked_late: student.is_marked_late(),
            earned_score: None,
            score: None,
            max_score,
            status: SubmissionStatus::NotGraded,
            memory_bug: None,
            memory_bug_penalty: Points::ZERO,
            report: Store::report_path(&student.name),
            withheld: None,
            source,
            hand_in: HandIn::default(),
            allocator: None,
            problem: None,
            next: None,
            notes: Vec::new(),
            mistakes: Vec::new(),
            uncharged: Vec::new(),
            causes: Vec::new(),
            inclusions: Vec::new(),
            better_fits: Vec::new(),
            parts: Vec::new(),
            style: None,
            tests: Vec::new(),
        }
    }

    pub fn with_result(self, result: &CheckResult) -> Self {
        let mistakes = result.mistakes_by_cost();
        let errors: IndexSet<_> =
            mistakes.all().filter(|group| group.finding.is_error()).map(mistake_in_class).collect();
        let charged: IndexSet<_> = mistakes.charged.iter().map(mistake_in_class).collect();
        let uncharged: IndexSet<_> = mistakes.uncharged.iter().map(mistake_in_class).collect();
        Self {
            score: Some(result.grand_total().0),
            status: status_of(result),
            memory_bug: match result.memory_bug() {
                MemoryBug::Found => Some(true),
                MemoryBug::NotFound => Some(false),
                MemoryBug::NotChecked => None,
            },
            allocator: Some(result.allocator.clone()),
            notes: result.notes.clone(),
            memory_bug_penalty: result.memory_bug_penalty,
            mistakes: errors.into_iter().collect(),
            uncharged: uncharged.difference(&charged).cloned().collect(),
            causes: WordedCause::all_of(result),
            withheld: withheld(result, &self.report),
            inclusions: result.inclusions.clone(),
            better_fits: result.better_fits.clone(),
            parts: result.parts.clone(),
            style: result.style.clone(),
            tests: result.tests.iter().map(|test| WordedTest { about: None, ..json::worded(test) }).collect(),
            ..self
        }
    }

    pub fn with_no_files(self) -> Self {
        let problem = Some("the submission holds no files".into());
        Self { score: Some(Points::ZERO), status: SubmissionStatus::Empty, problem, ..self }
    }

    /// An interruption is not one student's trouble, and is given back.
    pub fn with_trouble(self, error: Error) -> Result<Self, Error> {
        let (status, problem, next) = match error {
            Error::Input { problem, next } => (SubmissionStatus::Unreadable, problem, next),
            Error::Host { problem, next } => (SubmissionStatus::NotGraded, problem, next),
            Error::Interrupted => return Err(error),
        };
        Ok(Self { status, problem: Some(printable(&problem).into()), next: Some(next), ..self })
    }

    /// Release 0.1.0 gave 0 for what it could not read, and said "no memory bug" without having searched for one.
    pub fn withdraw_what_was_not_seen(&mut self) {
        if !self.status.is_verdict() {
            self.score = None;
        }
        let was_searched = self.tests.iter().any(|test| test.short_name() == Procedure::RandomSequences.name());
        if self.memory_bug == Some(false) && !was_searched {
            self.memory_bug = None;
        }
    }

    /// Style and optional parts that were not handed in do not count against it.
    fn has_full_marks(&self) -> bool {
        let lost_to_style = self.style.as_ref().map_or(0, |style| style.max_score.0.saturating_sub(style.score.0));
        let left_out =
            self.parts.iter().filter(|part| part.counted && part.optional && !part.handed_in && !part.credited);
        let excused = Points(lost_to_style) + left_out.map(|part| part.max_score).sum();
        self.status.was_run() && self.score.is_some_and(|score| score + excused == self.max_score)
    }

    /// The cause to fix first, with its best suspect. A result that was stored without causes has only its name.
    fn first_error(&self) -> Option<String> {
        let cause = self.causes.iter().find(|cause| cause.severity == Severity::Error);
        cause.filter(|cause| !cause.suspects.is_empty()).map(in_brief).or_else(|| self.mistakes.first().cloned())
    }

    /// The failed tests that lowered the score, and the others.
    fn failures(&self) -> (Vec<String>, Vec<String>) {
        let (mut costly, mut free) = (Vec::new(), Vec::new());
        for test in self.tests.iter().filter(|test| test.failed() && self.status.was_run()) {
            let list = if test.lost_points() && test.is_counted(&self.parts) { &mut costly } else { &mut free };
            list.push(test.name.clone());
        }
        (costly, free)
    }

    /// Under `--strict` a warning may be one.
    fn charged_mistakes(&self) -> Vec<String> {
        let errors = self.mistakes.iter().filter(|mistake| !self.uncharged.contains(mistake));
        let warnings = self.causes.iter().filter(|cause| cause.charged && cause.severity == Severity::Warning);
        let distinct: IndexSet<_> = errors.chain(warnings.map(|cause| &cause.mistake)).cloned().collect();
        distinct.into_iter().collect()
    }

    /// What the student should fix first, or why nothing was checked.
    fn first_cause(&self) -> Option<String> {
        if let Some(withheld) = &self.withheld {
            return withheld.first_visible_error.clone();
        }
        let Some(cause) = self.causes.iter().find(|cause| cause.charged || cause.severity == Severity::Error) else {
            return self.problem.clone();
        };
        let mut text = in_brief(cause);
        if !cause.charged {
            text += " (it cost no points)";
        }
        Some(format!("{text}. {}", shorten(&cause.summary, SUMMARY_LETTERS)))
    }

    pub fn row(&self) -> Row {
        let (failed_tests, free_failures) = self.failures();
        Row {
            student: self.student.clone(),
            id: self.id.clone(),
            from_moodle: self.from_moodle,
            marked_late: self.marked_late,
            score: self.score,
            decisions: Decisions::default(),
            max_score: self.max_score,
            status: self.status,
            full_marks: self.has_full_marks(),
            memory_bug: match self.memory_bug {
                Some(true) => MemoryBug::Found,
                Some(false) => MemoryBug::NotFound,
                None => MemoryBug::NotChecked,
            },
            report: self.report.clone(),
            withheld: self.withheld.clone(),
            source: self.source.clone(),
            hand_in: self.hand_in.clone(),
            problem: self.problem.clone(),
            next: self.next.clone(),
            mistakes: self.charged_mistakes(),
            uncharged: self.uncharged.clone(),
            memory_bug_penalty: self.memory_bug_penalty,
            parts: self.parts.clone(),
            inclusions: self.inclusions.clone(),
            better_fits: self.better_fits.clone(),
            first_error: self.first_error(),
            first_cause: self.first_cause(),
            overlap: self.tests.iter().find_map(|test| test.overlap),
            failed_tests,
            free_failures,
        }
    }
}
