//! What shows only when submissions are held against each other, against a gradebook, or against the last run.

use super::NamedIn;
use crate::base::points::Points;
use serde::{Deserialize, Serialize};

/// Submissions go by their `student`, and people by their name and number.
#[derive(Default, Serialize)]
pub struct Review {
    pub teams: Vec<Team>,
    pub doubts: Vec<Doubt>,
    pub claimed_twice: Vec<Contest>,
    pub moved: Vec<Move>,
    /// The submissions that the last run did not have, and those that only it had.
    pub new: Vec<String>,
    pub gone: Vec<String>,
    pub copies: Vec<Copies>,
}

/// A submission that is more than one person's.
#[derive(Serialize)]
pub struct Team {
    pub student: String,
    pub members: Vec<String>,
}

/// A submitter who does not get the submission's grade.
#[derive(Clone, Serialize)]
pub struct Doubt {
    pub student: String,
    pub submitter: String,
    pub named_in: NamedIn,
    pub reason: Unsure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unsure {
    NotInGradebook,
    /// It is the name of somebody in the gradebook, and nothing more.
    NoNumber,
    /// The number fits several people, or the name or address beside it is another's.
    Ambiguous,
    /// The list and the archive's name each have somebody whom the other lacks.
    Contradicted,
}

/// A person whom several submissions claim.
#[derive(Serialize)]
pub struct Contest {
    pub person: String,
    pub students: Vec<String>,
    /// One team handed in the same work more than once, so there is nothing to choose.
    pub same_work: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Move {
    pub student: String,
    pub from: Option<Points>,
    pub to: Option<Points>,
    /// `None` if a result does not say what was handed in.
    pub work_changed: Option<bool>,
    /// The graded files that differ, or that only one of the runs had.
    pub files: Vec<String>,
    pub setup_changed: Vec<SetupChange>,
    /// Adjustments, or the late penalty.
    pub decisions_changed: bool,
    pub now_passes: Vec<String>,
    pub now_fails: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SetupChange {
    pub what: Aspect,
    /// Of the options, only those that differ. Empty if there were none, or if it was not recorded.
    pub from: String,
    pub to: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Aspect {
    Brkcheck,
    Spec,
    Suite,
    Options,
    Compiler,
    Backend,
}

/// Submissions whose own code is equal apart from spacing and comments.
#[derive(Serialize)]
pub struct Copies {
    pub students: Vec<String>,
    /// As the first of them names them.
    pub files: Vec<String>,
}
