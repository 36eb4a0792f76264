//! A class, as a row for each student.

use super::{BetterFit, Decisions, HandIn, Inclusion, MemoryBug, PartResult, Withheld};
use crate::base::points::Points;
use serde::{Deserialize, Serialize};
use strum::{EnumIter, IntoStaticStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, EnumIter, IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum SubmissionStatus {
    Passed,
    Failed,
    BuildError,
    /// There are files, but no allocator among them.
    NoSource,
    Empty,
    /// brkcheck cannot open the files, or cannot tell that they are one student's.
    Unreadable,
    /// This machine could not do the job.
    NotGraded,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub student: String,
    pub id: Option<String>,
    pub from_moodle: bool,
    /// By Canvas.
    pub marked_late: bool,
    /// There is one only if the student's own work was judged. It is final once the decisions are applied.
    pub score: Option<Points>,
    pub decisions: Decisions,
    pub max_score: Points,
    pub status: SubmissionStatus,
    /// On the tests, whatever the style.
    pub full_marks: bool,
    pub memory_bug: MemoryBug,
    pub report: String,
    pub withheld: Option<Withheld>,
    /// A hash of all that was handed in.
    pub source: Option<String>,
    pub hand_in: HandIn,
    /// Why nothing was checked, and what staff can do about it.
    pub problem: Option<String>,
    pub next: Option<String>,
    /// Those that cost points, and those that did not.
    pub mistakes: Vec<String>,
    pub uncharged: Vec<String>,
    pub memory_bug_penalty: Points,
    pub parts: Vec<PartResult>,
    pub inclusions: Vec<Inclusion>,
    pub better_fits: Vec<BetterFit>,
    /// The first error, which may have cost nothing.
    pub first_error: Option<String>,
    /// The same in a sentence or two, for the student.
    pub first_cause: Option<String>,
    pub overlap: Option<u32>,
    /// Those that cost points, and those that did not.
    pub failed_tests: Vec<String>,
    pub free_failures: Vec<String>,
}

impl SubmissionStatus {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether it judges the student's work, and so comes with a score.
    pub fn is_verdict(self) -> bool {
        match self {
            Self::Passed | Self::Failed | Self::BuildError | Self::NoSource | Self::Empty => true,
            Self::Unreadable | Self::NotGraded => false,
        }
    }

    /// Whether the tests ran.
    pub fn was_run(self) -> bool {
        matches!(self, Self::Passed | Self::Failed)
    }
}

impl Row {
    /// The score before any decision of staff.
    pub fn earned(&self) -> Option<Points> {
        self.decisions.earned.or(self.score)
    }

    /// What a table has room for.
    pub fn first_mistake(&self) -> &str {
        self.problem.as_ref().or(self.first_error.as_ref()).map_or("", String::as_str)
    }
}
