//! The ways in which a call can break a promise about its result, where no memory need be harmed.

use super::Kind;

#[derive(Clone, Copy, Debug)]
pub enum Breach {
    /// Of a `posix_memalign`.
    Status {
        found: i32,
        is_alignment_valid: bool,
    },
    UsableTooSmall {
        usable: u64,
        asked: u64,
    },
    /// It reaches into another block, or into memory that the allocator does not have.
    UsableTooLarge {
        usable: u64,
        room: u64,
    },
    UsableOfNull(u64),
    ZeroSizeIsNull,
    ZeroSizeIsBlock,
    /// A block of no bytes has the address of another live block.
    ZeroSizeIsShared,
    /// With the offset of the first byte that is not zero.
    NotCleared(Option<u64>),
    BadFreeAccepted {
        must_abort: bool,
    },
    GoodFreeRefused(i32),
}

impl Breach {
    pub fn kind(self) -> Kind {
        match self {
            Self::UsableTooLarge { .. } => Kind::OutOfBounds,
            Self::NotCleared(_) => Kind::DirtyCalloc,
            _ => Kind::WrongResult,
        }
    }
}
