//! The kinds of finding, by the names that JSON has for them.

use serde::{Deserialize, Serialize};

/// Of several findings at one call, the kind that is listed first is shown first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Kind {
    BuildError,
    MissingSymbol,
    ForbiddenCall,
    Race,
    UncheckedFailure,
    SizeOverflow,
    BadMunmap,
    OutOfBounds,
    Overlap,
    CorruptPayload,
    ReallocDataLoss,
    DirtyCalloc,
    Misaligned,
    NullOnValid,
    WrongResult,
    Leak,
    Crash,
    Timeout,
    Limit,
    Assertion,
    EarlyExit,
    LogMismatch,
    WrongStats,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    #[default]
    Error,
    /// A real defect that the handout does not ask about.
    Warning,
}

impl Kind {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether it would harm a program, as opposed to breaking a rule of the handout. A hang does.
    pub fn is_memory_bug(self) -> bool {
        match self {
            Self::Race
            | Self::BadMunmap
            | Self::OutOfBounds
            | Self::Overlap
            | Self::CorruptPayload
            | Self::ReallocDataLoss
            | Self::DirtyCalloc
            | Self::Misaligned
            | Self::NullOnValid
            | Self::Leak
            | Self::Crash
            | Self::Timeout => true,
            Self::BuildError
            | Self::MissingSymbol
            | Self::ForbiddenCall
            | Self::UncheckedFailure
            | Self::SizeOverflow
            | Self::WrongResult
            | Self::Limit
            | Self::Assertion
            | Self::EarlyExit
            | Self::LogMismatch
            | Self::WrongStats => false,
        }
    }
}
