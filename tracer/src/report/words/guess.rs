//! A guess at a mistake: by a name that is the same in every test, and as a sentence about one call.
//! The sentence says only what the call did, beside the blocks that the rules give. It never says what the code is like.

use crate::results::{Excess, Guess, GuessKind};
use osmem::Block;

pub(super) fn name(kind: GuessKind) -> &'static str {
    match kind {
        GuessKind::OtherHeader => "header of another size",
        GuessKind::LargeOnHeap => "large block on the heap",
        GuessKind::SmallMapped => "small block mapped",
        GuessKind::BlockForNull => "block where NULL is due",
        GuessKind::NullForBlock => "NULL where a block is due",
        GuessKind::LastBlockMoved => "last block moved",
        GuessKind::NeighbourNotAbsorbed => "free neighbour not absorbed",
        GuessKind::MovedThoughItFits => "block moved though it fits",
        GuessKind::LowerNeighbourNotUsed => "lower neighbour not used",
        GuessKind::Stayed => "block stayed",
        GuessKind::BlockTooSmall => "block too small",
        GuessKind::TieBrokenUpwards => "tie broken upwards",
        GuessKind::NotFirstFit => "not the first fit",
        GuessKind::NotBestFit => "not the best fit",
        GuessKind::RoundedDifferently => "sizes rounded differently",
        GuessKind::SplitTooSmall => "split too small a rest",
        GuessKind::InLiveBlock => "block inside a live one",
        GuessKind::NotMerged => "free neighbours not merged",
        GuessKind::WrongStart => "block starts at the wrong place",
        GuessKind::FreeLastNotExtended => "free last block not extended",
        GuessKind::HoleTooSmall => "free block too small",
        GuessKind::NotSplit => "block not split",
        GuessKind::ExactFitPassedOver => "exact fit passed over",
        GuessKind::NotReused => "freed block not reused",
        GuessKind::WrongArgument => "wrong argument to mmap or munmap",
        GuessKind::WrongLength | GuessKind::WrongPages => "wrong length to mmap or munmap",
        GuessKind::WrongCount => "wrong number of mmap or munmap calls",
        GuessKind::SameEffect => "other syscalls to the same effect",
        GuessKind::BreakLowered => "break lowered",
        GuessKind::BreakNotMoved => "break not moved",
        GuessKind::BreakMovedNeedlessly => "break moved needlessly",
        GuessKind::WrongPreallocation => "wrong preallocation",
        GuessKind::WrongGrowth => "last block grown by the wrong amount",
        GuessKind::WrongMove => "break moved by the wrong amount",
    }
}

pub(super) fn sentence(guess: &Guess) -> String {
    match guess {
        Guess::OtherHeader { found, expected, sibling } => {
            let advice = match sibling {
                Some(spec) => format!("this looks like a solution for another edition: check it with --spec {spec}"),
                None => "the payload starts right after one header".into(),
            };
            format!("the header seems to take {found} bytes, not {expected}; {advice}")
        }
        Guess::LargeOnHeap(size) => format!("put {size} bytes on the heap, which belong in a mapping"),
        Guess::SmallMapped(size) => format!("mapped {size} bytes, which belong on the heap"),
        Guess::BlockForNull => "returned a block where the rule asks for NULL".into(),
        Guess::NullForBlock => "returned NULL where there is room".into(),
        Guess::LastBlockMoved => "moved a block at the end of the heap, which should grow where it is".into(),
        Guess::NeighbourNotAbsorbed => "moved the block, though the free space after it is enough".into(),
        Guess::MovedThoughItFits => "moved a block that is large enough as it is".into(),
        Guess::LowerNeighbourNotUsed => {
            "did not grow into the free space below the block, as the rule asks here".into()
        }
        Guess::Stayed => "kept the block where it is, though it has to move".into(),
        Guess::BlockTooSmall { taken, need } => format!("took a free block of {taken} bytes for {need}"),
        Guess::TieBrokenUpwards(size) => format!("took the higher of two free blocks of {size} bytes"),
        Guess::NotFirstFit { passed, taken } => {
            format!("passed over a lower free block of {passed} bytes, and took one of {taken}")
        }
        Guess::NotBestFit { taken, best, is_first_fit } => {
            let which = if *is_first_fit { "the first" } else { "a" };
            format!("took {which} free block that fits, {taken} bytes; a {best}-byte one fits better")
        }
        Guess::RoundedDifferently { off_by, alignment: 1 } => {
            format!("is off by {off_by} bytes; this spec rounds no size")
        }
        Guess::RoundedDifferently { off_by, alignment } => {
            format!("is off by {off_by} bytes; each earlier size counts as rounded up to exactly {alignment}")
        }
        Guess::SplitTooSmall(Block { payload, capacity, .. }) => format!(
            "used the spare end of the live {capacity}-byte block at {payload:#x}, which is too small to be split off"
        ),
        Guess::InLiveBlock(Block { payload, capacity, .. }) => {
            format!("used bytes that the rules leave to the live {capacity}-byte block at {payload:#x}")
        }
        Guess::NotMerged { hole, used_a_piece: true } => {
            format!("used one piece of {} as if it had not been merged", free_bytes(hole))
        }
        Guess::NotMerged { hole, used_a_piece: false } => {
            format!("did not use {}, which several blocks make up together with their headers", free_bytes(hole))
        }
        Guess::WrongStart(distance) => {
            format!("starts {distance} bytes into the free block, and not at its front")
        }
        Guess::FreeLastNotExtended(size) => format!("added a new block, though the last one, {size} bytes, is free"),
        Guess::HoleTooSmall { hole: Block { payload, capacity, .. }, need } => {
            format!("took the free space at {payload:#x}, which has {capacity} bytes, for {need}")
        }
        Guess::NotSplit { hole, by } => {
            let splitter =
                by.as_ref().map_or("an earlier call".into(), |(index, call)| format!("call {}, {call},", index + 1));
            format!("did not use {}, which {splitter} should have split off", free_bytes(hole))
        }
        Guess::ExactFitPassedOver(hole) => format!("did not use {}, an exact fit", free_bytes(hole)),
        Guess::NotReused(hole) => {
            format!("did not use {}, which an earlier call gave back", free_bytes(hole))
        }
        Guess::WrongArgument { sys, expected, actual } if actual.is_wild() => {
            format!("passed an address to {} in place of `{expected}`", sys.name())
        }
        Guess::WrongArgument { sys, expected, actual } => {
            format!("passed `{actual}` to {} in place of `{expected}`", sys.name())
        }
        Guess::WrongLength(sys, excess) => format!("gave {} a length that is {}", sys.name(), amount(excess)),
        Guess::WrongPages(sys, excess) => {
            format!("in whole pages, the length given to {} is {}", sys.name(), amount(excess))
        }
        Guess::WrongCount { sys, expected, actual } => format!("called {} {actual} times, not {expected}", sys.name()),
        Guess::SameEffect => "the outcome is right, but the syscalls differ in number or order".into(),
        Guess::BreakLowered => "lowered the break, which only ever rises".into(),
        Guess::BreakNotMoved(bytes) => format!("did not move the break, which has to rise by {bytes} bytes"),
        Guess::BreakMovedNeedlessly => "moved the break, though this call needs no more heap".into(),
        Guess::WrongPreallocation(excess) => format!("the first move of the break is {}", amount(excess)),
        Guess::WrongGrowth(excess) => {
            format!("the move is {}; it should be the new size less the block's present size", amount(excess))
        }
        Guess::WrongMove(excess) => format!("the move is {}", amount(excess)),
    }
}

fn free_bytes(hole: &Block) -> String {
    format!("the {} free bytes at {:#x}", hole.capacity, hole.payload)
}

fn amount(excess: &Excess) -> String {
    let header = if excess.is_one_header { " (one header)" } else { "" };
    let direction = if excess.bytes > 0 { "long" } else { "short" };
    format!("{} bytes{header} too {direction}", excess.bytes.unsigned_abs())
}
