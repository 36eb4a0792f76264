//! How a call that went elsewhere than the model's departs from the rules. A guess explains, and never scores.

use crate::calls::{Invocation, Sys, Value};
use osmem::Block;

/// By how much a length is too long, or if negative too short.
#[derive(Clone, Copy, Debug)]
pub struct Excess {
    pub bytes: i64,
    pub is_one_header: bool,
}

/// Numbers are sizes in bytes, and blocks are the model's.
#[derive(Clone, Debug, strum::EnumDiscriminants)]
#[strum_discriminants(name(GuessKind), derive(PartialOrd, Ord, Hash))]
pub enum Guess {
    /// With the built-in spec that has such headers, if there is one.
    OtherHeader {
        found: u64,
        expected: u64,
        sibling: Option<String>,
    },
    LargeOnHeap(u64),
    SmallMapped(u64),
    BlockForNull,
    NullForBlock,
    LastBlockMoved,
    NeighbourNotAbsorbed,
    MovedThoughItFits,
    LowerNeighbourNotUsed,
    Stayed,
    BlockTooSmall {
        taken: u64,
        need: u64,
    },
    TieBrokenUpwards(u64),
    NotFirstFit {
        passed: u64,
        taken: u64,
    },
    NotBestFit {
        taken: u64,
        best: u64,
        is_first_fit: bool,
    },
    RoundedDifferently {
        off_by: i64,
        alignment: u64,
    },
    SplitTooSmall(Block),
    InLiveBlock(Block),
    NotMerged {
        hole: Block,
        used_a_piece: bool,
    },
    /// With the distance from the free block's front.
    WrongStart(u64),
    FreeLastNotExtended(u64),
    HoleTooSmall {
        hole: Block,
        need: u64,
    },
    /// With the call that should have left the hole, from 0, if it is known.
    NotSplit {
        hole: Block,
        by: Option<(usize, Invocation)>,
    },
    ExactFitPassedOver(Block),
    NotReused(Block),
    WrongArgument {
        sys: Sys,
        expected: Value,
        actual: Value,
    },
    WrongLength(Sys, Excess),
    /// Only whole pages were compared.
    WrongPages(Sys, Excess),
    WrongCount {
        sys: Sys,
        expected: usize,
        actual: usize,
    },
    SameEffect,
    BreakLowered,
    BreakNotMoved(u64),
    BreakMovedNeedlessly,
    WrongPreallocation(Excess),
    WrongGrowth(Excess),
    WrongMove(Excess),
}

impl Guess {
    /// Whether it takes for granted that the allocator has the model's free blocks, and chose badly among them.
    pub fn is_about_choice(&self) -> bool {
        matches!(
            self,
            Self::TieBrokenUpwards(_) | Self::NotFirstFit { .. } | Self::NotBestFit { .. } | Self::BlockTooSmall { .. }
        )
    }

    /// Whether it is true whatever state the heap is in.
    pub fn needs_no_sound_heap(&self) -> bool {
        matches!(
            self,
            Self::OtherHeader { .. }
                | Self::BlockForNull
                | Self::WrongArgument { .. }
                | Self::WrongLength(..)
                | Self::WrongPages(..)
                | Self::WrongPreallocation(_)
        )
    }
}
