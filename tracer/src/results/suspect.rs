//! The lines of an allocator that a mistake may lie on.

use super::{Clue, Finding};

/// Where a mistake comes from. Findings with equal origins have one cause.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// At most three, best first.
    pub suspects: Vec<Suspect>,
    pub edit: Option<TestedEdit>,
    /// The calls that the suspects' reasons count, as C. Empty if they count none.
    pub calls: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suspect {
    /// Relative to the submission.
    pub file: String,
    /// From 1.
    pub line: usize,
    pub function: Option<String>,
    /// The line itself, if the source is at hand.
    pub text: Option<String>,
    pub why: Why,
}

/// What a line was seen to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Why {
    Crashed,
}

/// A change that was made to a copy, after which the failures were gone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TestedEdit {
    /// Relative to the submission.
    pub file: String,
    /// From `line` on, the lines `removed` give way to the lines `added`. They have no line ends.
    pub line: usize,
    pub removed: Vec<String>,
    pub added: Vec<String>,
}

impl Finding {
    pub fn origin(&self) -> Option<&Origin> {
        self.clues.iter().find_map(|clue| match clue {
            Clue::Origin(origin) => Some(origin),
            _ => None,
        })
    }
}
