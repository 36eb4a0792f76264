//! The ways in which a call can break the contract. Addresses are as the log labels them.

use super::{Breach, Kind};
use crate::calls::Value;

#[derive(Clone, Copy, Debug)]
pub struct LiveBlock {
    pub start: Value,
    pub size: u64,
    /// The call that returned it, from 0.
    pub maker: usize,
}

/// What bounds the memory that a block lies in.
#[derive(Clone, Copy, Debug)]
pub enum Edge {
    Break,
    Mapping,
}

/// Why a release matches no mapping.
#[derive(Clone, Copy, Debug)]
pub enum Misfit {
    Length,
    NotTheStart,
    NotMapped,
}

/// `from` is the offset of the first wrong byte, where that is known.
#[derive(Clone, Debug)]
pub enum Violation {
    Breach(Breach),
    ImpossibleSize,
    NullOnValid,
    InitFailed,
    /// The allocator's own checker says that the heap is wrong.
    HeapRejected,
    Misaligned {
        block: Value,
        alignment: u64,
    },
    PastEdge {
        block: Value,
        excess: u64,
        edge: Edge,
    },
    NeverGranted {
        block: Value,
    },
    Overlap {
        block: Value,
        other: LiveBlock,
    },
    NotZero {
        from: Option<u64>,
    },
    DataLost {
        size: u64,
        from: Option<u64>,
    },
    Overwritten {
        block: Value,
        live: Option<LiveBlock>,
        from: Option<u64>,
    },
    /// As `Overwritten`, by some call before this one.
    FoundChanged {
        live: LiveBlock,
        from: u64,
    },
    /// A trace used up a heap of fixed size, of which this much was live.
    HeapFull {
        live: u64,
        heap: u64,
    },
    BreakBelow(LiveBlock),
    ReleasedNothing {
        start: Value,
        misfit: Misfit,
    },
    ReleasedTooMuch {
        start: Value,
        length: u64,
        mapped: u64,
    },
    ReleasedLive(LiveBlock),
    /// With what is left.
    ReleasedTooLittle {
        start: Value,
        length: u64,
    },
    HugeReleaseNotRounded {
        length: u64,
    },
    Leak {
        start: Value,
        length: u64,
    },
}

impl Violation {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Breach(breach) => breach.kind(),
            Self::ImpossibleSize => Kind::SizeOverflow,
            Self::NullOnValid | Self::InitFailed => Kind::NullOnValid,
            Self::HeapRejected => Kind::Assertion,
            Self::Misaligned { .. } => Kind::Misaligned,
            Self::PastEdge { .. } | Self::NeverGranted { .. } | Self::BreakBelow(_) => Kind::OutOfBounds,
            Self::Overlap { .. } => Kind::Overlap,
            Self::NotZero { .. } => Kind::DirtyCalloc,
            Self::DataLost { .. } => Kind::ReallocDataLoss,
            Self::Overwritten { .. } | Self::FoundChanged { .. } => Kind::CorruptPayload,
            Self::HeapFull { .. } => Kind::Limit,
            Self::ReleasedNothing { .. }
            | Self::ReleasedTooMuch { .. }
            | Self::ReleasedLive(_)
            | Self::ReleasedTooLittle { .. }
            | Self::HugeReleaseNotRounded { .. } => Kind::BadMunmap,
            Self::Leak { .. } => Kind::Leak,
        }
    }
}
