//! What may lie behind a call that went elsewhere than the model's. A guess explains, and never scores.

use crate::calls::{Sys, Value};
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
    NotSplit(Block),
    ExactFitPassedOver(Block),
    NotReused(Block),
    WrongArgument {
        sys: Sys,
        expected: Value,
        actual: Value,
    },
    WrongLength(Sys, Excess),
    WrongCount {
        sys: Sys,
        expected: usize,
        actual: usize,
    },
    SameEffect,
    BreakLowered,
    BreakMovedNeedlessly,
    WrongPreallocation(Excess),
    WrongGrowth(Excess),
    WrongMove(Excess),
}
