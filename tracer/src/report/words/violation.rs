//! How a call broke the contract.

use super::Words;
use crate::base::text;
use crate::calls::{Invocation, Role, Value};
use crate::results::{Edge, LiveBlock, Misfit, Violation};

const IN_BOUNDS: &str = "A block lies wholly in memory that the kernel has given.";
const TOO_LITTLE_ROOM: &str =
    "a block's recorded size may count a header that is not there, or the break moved by too little";
const UNMAP_AS_MAPPED: &str = "munmap takes the address that mmap gave and the length that mmap was given.";

pub(super) fn of(call: &Invocation, violation: &Violation) -> Words {
    let it = |did: String| Words::new(format!("{call} {did}"));
    match *violation {
        Violation::Breach(breach) => super::contract::breach(call, breach),
        Violation::ImpossibleSize => it("returns a block, though none can be that large".into())
            .rule("An impossible request gives NULL.")
            .hint("check the product, and the sum with the padding and the header, for overflow before using them"),
        Violation::NullOnValid => {
            let resizes = call.role == Role::Realloc && call.arguments[0].is_address();
            let hint = if resizes {
                "the block may be marked free though it is in use"
            } else {
                "one path returns without a block"
            };
            it("returns NULL, though there is room".into())
                .rule("A valid request fails only when no memory can be had.")
                .hint(hint)
        }
        Violation::Misaligned { block, alignment } => {
            it(format!("returns {}, which is not a multiple of {alignment}", address(block)))
                .rule(format!("Every payload is aligned to {alignment} bytes."))
                .hint("round every size up before it moves the break or splits a block")
        }
        Violation::PastEdge { block, excess, edge } => {
            let edge = match edge {
                Edge::Break => "the break",
                Edge::Mapping => "its mapping",
            };
            it(format!("returns {}, which ends {} past {edge}", address(block), text::count(excess, "byte")))
                .rule(IN_BOUNDS)
                .hint(TOO_LITTLE_ROOM)
        }
        Violation::NeverGranted { block } => {
            it(format!("returns {}, which is neither below the break nor in a mapping", address(block)))
                .rule(IN_BOUNDS)
                .hint(TOO_LITTLE_ROOM)
        }
        Violation::Overlap { block, other } => {
            let hint = if other.start == block {
                "that block was handed out but left marked free"
            } else {
                "a split or a merge recorded a size that is too large"
            };
            it(format!("returns {}, which overlaps {}", address(block), live_block(other)))
                .rule("Live blocks never overlap.")
                .hint(hint)
        }
        Violation::NotZero { from } => it(format!("returns memory that is not zero{}", from_byte(from)))
            .rule("Every byte of a calloc block is zero.")
            .hint("clear count × size bytes, also when the block is a reused one"),
        Violation::DataLost { size, from } => it(format!("loses the data of its {size}-byte block{}", from_byte(from)))
            .rule("realloc keeps the data, up to the smaller of the two sizes.")
            .hint(
                "copy the smaller of the old block's size and the new size, keep that size up to date, and free the \
                 old block only afterwards",
            ),
        Violation::Overwritten { block, live, from } => {
            it(format!("overwrites {}{}", live.map_or_else(|| address(block), live_block), from_byte(from)))
                .rule("A live block changes only when its owner writes to it.")
                .hint("a header was written, or data copied or cleared, beyond the block that this call is about")
        }
        Violation::BreakBelow(live) => it(format!("lowers the break below {}", live_block(live)))
            .rule("A live block stays below the break.")
            .hint("never pass sbrk a negative amount; a subtraction may have wrapped"),
        Violation::ReleasedNothing { start, misfit } => {
            let why = match misfit {
                Misfit::Length => "with a length that the kernel refuses",
                Misfit::NotTheStart => "which is not the start of its mapping",
                Misfit::NotMapped => "which is not in a live mapping",
            };
            it(format!("unmaps {}, {why}", address(start)))
                .rule(UNMAP_AS_MAPPED)
                .hint("pass the header's address, not the payload's, and only for a block that was mapped")
        }
        Violation::ReleasedTooMuch { start, length, mapped } => {
            it(format!("unmaps {length} bytes at {}, where the mapping has only {mapped}", address(start)))
                .rule(UNMAP_AS_MAPPED)
                .hint("the size in the header may have changed since the block was mapped")
        }
        Violation::ReleasedLive(live) => it(format!("unmaps {}, which are still in use", live_block(live)))
            .rule("A live block stays mapped.")
            .hint("unmap only the block that is being freed, and only once the new one is safe"),
        Violation::ReleasedTooLittle { start, length } => {
            it(format!("unmaps too little, and leaves {length} bytes mapped at {}", address(start)))
                .rule("munmap takes the whole length that mmap was given.")
                .hint("the length must count the header")
        }
        Violation::HugeReleaseNotRounded { length } => {
            it(format!("unmaps {length} bytes of huge pages, which a real kernel refuses"))
                .hint("round the length up to a multiple of 2 MiB")
        }
        Violation::Leak { start, length } => {
            it(format!("leaves {length} bytes mapped at {}, with no block in them", address(start)))
                .rule("A mapping goes back to the kernel when its block is freed or moved.")
                .hint("call munmap on every path that gives up a mapped block")
        }
    }
}

/// A wild address would differ from run to run.
fn address(value: Value) -> String {
    if value.is_wild() { "an address far from the heap".into() } else { value.to_string() }
}

fn live_block(live: LiveBlock) -> String {
    format!("the {} at {} from call {}", text::count(live.size, "byte"), address(live.start), live.maker + 1)
}

fn from_byte(offset: Option<u64>) -> String {
    offset.map_or(String::new(), |offset| format!(", from byte {offset} on"))
}
