//! Why a submission gave no library.

use super::Kind;
use crate::base::limits::{Limit, Limits};

#[derive(Clone, Debug)]
pub enum BuildFailure {
    /// With the name of the file that the spec asks for.
    NoSource(String),
    /// With the compiler's first errors.
    Errors(String),
    OverLimit(Limit, Limits),
    /// The compiler gave these errors, and was stopped at a limit before it had done.
    ErrorsThenLimit(String, Limit, Limits),
    /// What was built cannot be loaded, for this reason.
    Unusable(String),
}

impl BuildFailure {
    pub fn kind(&self) -> Kind {
        match self {
            Self::NoSource(_) | Self::Errors(_) | Self::ErrorsThenLimit(..) | Self::Unusable(_) => Kind::BuildError,
            Self::OverLimit(Limit::BuildTime, _) => Kind::Timeout,
            Self::OverLimit(..) => Kind::Limit,
        }
    }
}
