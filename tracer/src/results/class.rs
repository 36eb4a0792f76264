//! A class, as a row for each student.

use crate::base::points::Points;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SubmissionStatus {
    Passed,
    Failed,
    BuildError,
    /// There are files, but no allocator among them.
    NoSource,
    Empty,
    Unreadable,
}

#[derive(Serialize)]
pub struct Row {
    pub student: String,
    pub id: Option<String>,
    pub score: Points,
    pub max_score: Points,
    pub status: SubmissionStatus,
    /// On the tests, whatever the style.
    pub full_marks: bool,
    pub memory_bug: bool,
    pub report: String,
    pub mistakes: Vec<String>,
    pub overlap: Option<u32>,
    #[serde(skip)]
    pub failed_tests: Vec<String>,
}

impl SubmissionStatus {
    pub fn name(self) -> &'static str {
        ["passed", "failed", "build-error", "no-source", "empty", "unreadable"][self as usize]
    }
}
