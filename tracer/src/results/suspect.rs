//! The lines of an allocator that a mistake may lie on.

use super::{Clue, Fact, Finding};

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

/// What a line was seen to do. Calls count from 0, and functions go by their names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Why {
    /// The tested edit is on it.
    Proven,
    /// With this change the failing calls pass, and so does every run that was tried and had passed.
    Mended {
        change: Change,
        /// No run that was tried still fails.
        is_whole: bool,
    },
    /// Some change to it makes the failing calls pass, and others fail.
    Matters,
    Audit(Fact),
    /// Of the sequences that were rerun.
    Ran {
        failing: Tally,
        passing: Tally,
    },
    /// The same for the way that was taken from it.
    Branched {
        failing: Tally,
        passing: Tally,
    },
    /// In none of so many sequences did the code under this condition run.
    NeverHeld(usize),
    Crashed,
    /// It made the call within which that happened.
    Led(Box<Why>),
    Looped(usize),
    Waited(usize),
    KeptLock(usize),
    /// It was the last to run in the call.
    EndedAfter(usize),
    GaveNull(usize),
    Filled(usize),
    /// It worked out a sum or a product in a call with a huge size.
    Computed(usize),
    Printed(usize),
    /// It is part of a statistic that was wrong.
    Counted(String),
    /// Something forbidden.
    Uses(String),
    Requested {
        call: usize,
        function: String,
    },
    Refused {
        call: usize,
        function: String,
    },
    /// One thread stood here while the other ran.
    Paused,
    /// The function writes here while it holds no lock.
    Unguarded(String),
    /// The function releases a lock here that it does not hold.
    Unlocked(String),
}

/// Each holds the new code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    Replaced(String),
    Added(String),
    Removed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    pub part: usize,
    pub whole: usize,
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
    /// A new origin takes the place of the old.
    pub fn take_in(&mut self, clues: Vec<Clue>) {
        let is_origin = |clue: &Clue| matches!(clue, Clue::Origin(_));
        if clues.iter().any(is_origin) {
            self.clues.retain(|clue| !is_origin(clue));
        }
        self.clues.extend(clues);
    }

    pub fn origin(&self) -> Option<&Origin> {
        self.clues.iter().find_map(|clue| match clue {
            Clue::Origin(origin) => Some(origin),
            _ => None,
        })
    }
}
