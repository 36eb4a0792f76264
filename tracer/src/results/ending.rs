//! How a run can end before its test does.

use super::Kind;
use crate::base::limits::{Limit, Limits};
use crate::calls::{End, Invocation};
use std::time::Duration;

/// What was running at the end.
#[derive(Clone, Debug)]
pub enum Activity {
    Call(Invocation),
    /// Reading the statistic of this name, or the first call of the init function.
    Statistic(String),
    Loading,
    Unloading,
    Test {
        after: Option<Invocation>,
    },
}

/// Whose code that was.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Culprit {
    Function(String),
    Constructor,
    Destructor,
    Test,
}

#[derive(Clone, Debug)]
pub enum Ending {
    Timeout {
        limit: Duration,
        /// The spec has threads, so the allocator may have locks.
        may_lock: bool,
    },
    OverLimit(Limit, Limits),
    RingDamaged,
    /// With libc's message.
    FailedAssertion(String),
    Killed {
        signal: i32,
        access: Option<BadAccess>,
        /// The size of a block that was to grow, if the address lay past that size and within the new one.
        outgrown: Option<u64>,
    },
    /// The test itself gave up, with these last words if it had any.
    FailedCheck {
        said: Option<String>,
        end: End,
    },
    UndefinedSymbol(String),
    /// With the loader's message.
    NotLoadable(String),
    Exited(i32),
    /// The init function gave the result that means failure.
    InitFailed,
}

/// What a faulting address was. Mappings go by their numbers in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadAccess {
    /// Not a valid address at all.
    Wild,
    Null,
    StackOverflow,
    /// `by` is the call that unmapped it, from 0, unless that is the one that crashed.
    Unmapped {
        mapping: u32,
        by: Option<usize>,
    },
    /// The mapping is still there, and does not allow the access.
    Protected(u32),
    PastMapping(u32),
    PastBreak,
    FarAway,
}

impl Activity {
    pub fn culprit(&self) -> Culprit {
        match self {
            Self::Call(Invocation { function, .. }) | Self::Statistic(function) => Culprit::Function(function.clone()),
            Self::Loading => Culprit::Constructor,
            Self::Unloading => Culprit::Destructor,
            Self::Test { .. } => Culprit::Test,
        }
    }
}

impl Ending {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Timeout { .. } => Kind::Timeout,
            Self::OverLimit(..) => Kind::Limit,
            Self::RingDamaged => Kind::OutOfBounds,
            Self::FailedAssertion(_) | Self::FailedCheck { .. } => Kind::Assertion,
            Self::Killed { .. } => Kind::Crash,
            Self::UndefinedSymbol(_) => Kind::MissingSymbol,
            Self::NotLoadable(_) => Kind::BuildError,
            Self::InitFailed => Kind::NullOnValid,
            Self::Exited(_) => Kind::EarlyExit,
        }
    }
}
