//! The ways in which a run can differ from its log or from the placement model.

use super::{Guess, Kind};
use crate::calls::{Entry, Invocation, Role};
use osmem::{Note, Policy};

#[derive(Clone, Debug)]
pub enum Difference {
    HeaderNotAllowed {
        function: String,
        header: u64,
        rule: HeaderRule,
    },
    /// The numbers of calls.
    Length {
        made: usize,
        logged: usize,
    },
    OtherCall {
        made: Invocation,
        logged: Invocation,
    },
    Outcome(Box<WrongOutcome>),
    /// Without a call, they were wrong before the first.
    Statistics {
        after: Option<Invocation>,
        wrong: Vec<WrongStatistic>,
        header: u64,
        rule: Option<PlacementRule>,
    },
    /// The statistics disagree with the number of live blocks.
    Miscount {
        after: Invocation,
        all: u64,
        free: u64,
        live: usize,
    },
    /// The first line that differs, from 0. `None` is the end of the output.
    Printout {
        call: Invocation,
        line: usize,
        expected: Option<String>,
        actual: Option<String>,
    },
}

/// A call whose result or syscalls are not the expected ones.
#[derive(Clone, Debug)]
pub struct WrongOutcome {
    pub call: Invocation,
    pub expected: Entry,
    pub actual: Entry,
    /// The break's offset before the call.
    pub program_break: u64,
    pub rule: Option<PlacementRule>,
    pub guess: Option<Guess>,
}

#[derive(Clone, Debug)]
pub struct WrongStatistic {
    pub role: Role,
    pub function: String,
    pub expected: u64,
    pub actual: u64,
}

/// The step by which the model decided a call.
#[derive(Clone, Copy, Debug)]
pub struct PlacementRule {
    pub policy: Policy,
    pub role: Role,
    pub note: Note,
}

/// What the size of a header must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderRule {
    AtMost(u64),
    MultipleOf(u64),
}

impl Difference {
    pub fn kind(&self) -> Kind {
        match self {
            Self::HeaderNotAllowed { .. } | Self::Statistics { .. } | Self::Miscount { .. } => Kind::WrongStats,
            Self::Printout { call, .. } if call.role == Role::PrintStatistics => Kind::WrongStats,
            Self::Length { .. } | Self::OtherCall { .. } | Self::Outcome(_) | Self::Printout { .. } => {
                Kind::LogMismatch
            }
        }
    }
}
