//! What an allocator was seen to do wrong.

use super::{Activity, BuildFailure, Difference, Ending, Finding, Kind, Violation};
use crate::calls::{Attempt, Bound, Forbidden, Invocation, Sys};
use std::time::Duration;

#[derive(Clone, Debug)]
pub enum Fault {
    Build(BuildFailure),
    MissingFunction(String),
    /// The contract does not insist on it.
    MissingOptional(String),
    /// The run did not reach the end of its test. `output` is the last that it wrote to standard error.
    Ended {
        during: Activity,
        how: Ending,
        output: String,
    },
    /// The sandbox refused something.
    Denied {
        during: Option<Invocation>,
        attempt: Attempt,
    },
    /// It called libc's allocator: in a call, or else in a constructor.
    OtherAllocator {
        during: Option<Invocation>,
        function: Forbidden,
    },
    BannedSyscall {
        call: Invocation,
        sys: Sys,
    },
    /// `instead` is the interface's advice.
    BannedImports {
        names: Vec<String>,
        instead: String,
    },
    /// While one call was paused, the other waited for something that is not a semaphore.
    OtherLock(Schedule),
    /// It broke the contract.
    Unsafe {
        call: Invocation,
        violation: Violation,
    },
    /// It differs from the log or the placement model.
    Differs(Difference),
    OverBudget {
        rule: Bound,
        made: u64,
    },
    /// No single run took too long, but a test of many runs was cut short.
    TooSlow {
        allowed: Duration,
    },
    /// A test to bless has nothing to log.
    NoCalls,
    /// An impossible request was not simply refused. It is given, as C, if the consequence came in a later call.
    HugeRequest {
        earlier: Option<String>,
        consequence: Finding,
    },
    /// A pointer that is no live block was not dealt with as the contract asks. The call is given as C.
    BadFree {
        call: String,
        consequence: Finding,
    },
    UncheckedFailure(UncheckedFailure),
    /// Without a schedule, this many threads ran freely.
    Race {
        threads: u64,
        schedule: Option<Schedule>,
        outcome: RaceOutcome,
    },
}

/// A request to the kernel was made to fail, and the allocator did not cope.
#[derive(Clone, Debug)]
pub struct UncheckedFailure {
    pub call: Invocation,
    pub sys: Sys,
    /// The supplied function that was refused, where that was no syscall.
    pub supplier: Option<String>,
    pub returned_null: bool,
    /// The contract lets the call end the program.
    pub may_exit: bool,
    pub mishandling: Mishandling,
}

#[derive(Clone, Debug)]
pub enum Mishandling {
    Consequence(Finding),
    /// The setup call did not print this.
    NoMessage(String),
    SetupSucceeded,
}

/// A forced interleaving of two calls, which are given as C.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub paused: String,
    /// An offset in the library.
    pub paused_at: u64,
    pub other: String,
}

/// What calls that ran at once left behind. Offsets are from the region's start.
#[derive(Clone, Debug)]
pub enum RaceOutcome {
    Consequence(Finding),
    /// The same, for an allocator that may lock in any way.
    Damage(Finding),
    /// The child of a `fork` waited for a lock that the paused thread held.
    ChildIsStuck,
    NullWithRoom(Invocation),
    DetectorTripped,
    /// A partition does not start where the one before it ends.
    Misplaced {
        start: u64,
        previous_end: u64,
    },
    Incomplete {
        covered: u64,
        total: u64,
    },
    WrongAboutBlock(u64),
}

impl Fault {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Build(failure) => failure.kind(),
            Self::MissingFunction(_) | Self::MissingOptional(_) => Kind::MissingSymbol,
            Self::Ended { how, .. } => how.kind(),
            Self::Denied { .. }
            | Self::OtherAllocator { .. }
            | Self::BannedSyscall { .. }
            | Self::BannedImports { .. }
            | Self::OtherLock(_) => Kind::ForbiddenCall,
            Self::Unsafe { violation, .. } => violation.kind(),
            Self::Differs(difference) => difference.kind(),
            Self::OverBudget { .. } => Kind::Limit,
            Self::TooSlow { .. } => Kind::Timeout,
            Self::NoCalls => Kind::LogMismatch,
            Self::HugeRequest { .. } => Kind::SizeOverflow,
            Self::BadFree { consequence, .. } => consequence.kind(),
            Self::UncheckedFailure(_) => Kind::UncheckedFailure,
            Self::Race { .. } => Kind::Race,
        }
    }

    /// Whether it shows only when a request to the kernel is refused.
    pub fn needs_refusal(&self) -> bool {
        matches!(self, Self::HugeRequest { .. } | Self::UncheckedFailure(_))
    }

    /// The finding by which this fault showed, if it is one that shows only through another.
    pub fn consequence(&self) -> Option<&Finding> {
        match self {
            Self::HugeRequest { consequence, .. }
            | Self::BadFree { consequence, .. }
            | Self::UncheckedFailure(UncheckedFailure { mishandling: Mishandling::Consequence(consequence), .. })
            | Self::Race {
                outcome: RaceOutcome::Consequence(consequence) | RaceOutcome::Damage(consequence), ..
            } => Some(consequence),
            _ => None,
        }
    }
}
