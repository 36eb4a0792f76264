//! How a call broke the contract. A hint says what was seen or what the rule asks, and never guesses at the code.

use super::Words;
use crate::base::text;
use crate::calls::{Invocation, Role, Value};
use crate::report::replay::amount;
use crate::results::{Edge, LiveBlock, Misfit, Violation};

const IN_BOUNDS: &str = "A block lies wholly in memory that the kernel has given.";
const UNMAP_AS_MAPPED: &str = "munmap takes the address that mmap gave and the length that mmap was given.";

pub(super) fn of(call: &Invocation, violation: &Violation) -> Words {
    let it = |did: String| Words::new(format!("{call} {did}"));
    match *violation {
        Violation::Breach(breach) => super::contract::breach(call, breach),
        Violation::ImpossibleSize => it("returns a block, though none can be that large".into())
            .rule("An impossible request gives NULL.")
            .hint(refuse_first(call.role)),
        Violation::NullOnValid => it("returns NULL, though there is room".into())
            .rule("A valid request fails only when no memory can be had."),
        Violation::InitFailed => it("reports failure on a heap that has been used".into())
            .rule("The init function may be called again, and then starts with an empty heap.")
            .hint("set every global in it, and not only where it is declared"),
        Violation::HeapRejected => it("reports that the heap is inconsistent".into())
            .rule("The heap checker accepts the heap between any two calls.")
            .hint("either the call before it damaged the heap, or the checker expects too much"),
        Violation::Misaligned { block, alignment } => {
            it(format!("returns {}, which is not a multiple of {alignment}", address(block)))
                .rule(format!("Every payload is aligned to {alignment} bytes."))
                .hint("all that adds up to an address must be a multiple too: the start, the header and each size")
        }
        Violation::PastEdge { block, excess, edge } => {
            let edge = match edge {
                Edge::Break => "the break",
                Edge::Mapping => "its mapping",
            };
            it(format!("returns {}, which ends {} past {edge}", address(block), text::count(excess, "byte")))
                .rule(IN_BOUNDS)
        }
        Violation::NeverGranted { block } => {
            it(format!("returns {}, which is neither below the break nor in a mapping", address(block))).rule(IN_BOUNDS)
        }
        Violation::Overlap { block, other } => {
            let words = it(format!("returns {}, which overlaps {}", address(block), live_block(other)))
                .rule("Live blocks never overlap.");
            if other.start != block {
                return words;
            }
            words.hint(format!("call {} returned this very address, and that block was never freed", other.maker + 1))
        }
        Violation::NotZero { from } => it(format!("returns memory that is not zero{}", from_byte(from)))
            .rule("Every byte of a calloc block is zero.")
            .hint("clear count × size bytes, also when the block is a reused one"),
        Violation::DataLost { size, from } => {
            let kept = text::count(size.min(call.arguments.last().map_or(size, |new| new.word())), "byte");
            it(format!("loses the data of its {size}-byte block{}", from_byte(from)))
                .rule("realloc keeps the data, up to the smaller of the two sizes.")
                .hint(format!("the first {kept} must survive: a move copies them all, before anything overwrites them"))
        }
        Violation::Overwritten { block, live, from } => {
            it(format!("overwrites {}{}", live.map_or_else(|| address(block), live_block), from_byte(from)))
                .rule("A live block changes only when its owner writes to it.")
        }
        Violation::BreakBelow(live) => {
            it(format!("lowers the break below {}", live_block(live))).rule("A live block stays below the break.")
        }
        Violation::FoundChanged { live, from } => {
            Words::new(format!("some call up to {call} has overwritten {}{}", live_block(live), from_byte(Some(from))))
                .rule("A live block changes only when its owner writes to it.")
        }
        Violation::HeapFull { live, heap } => it(format!(
            "returns NULL as the heap can grow no further: it has {}, with {} live",
            amount(heap),
            amount(live)
        ))
        .rule("The traces fit in the heap if freed blocks are used again."),
        Violation::ReleasedNothing { start, misfit } => {
            let why = match misfit {
                Misfit::Length => "with a length that the kernel refuses",
                Misfit::NotTheStart => "which is not the start of its mapping",
                Misfit::NotMapped => "which is not in a live mapping",
            };
            let words = it(format!("unmaps {}, {why}", address(start))).rule(UNMAP_AS_MAPPED);
            match (misfit, start) {
                (Misfit::NotTheStart, _) if call.arguments.first() == Some(&start) => {
                    words.hint("that is the payload's address; pass the one that mmap gave")
                }
                (Misfit::NotMapped, Value::Heap(_)) if !start.is_wild() => {
                    words.hint("that address is on the heap: unmap only a block that was mapped")
                }
                _ => words,
            }
        }
        Violation::ReleasedTooMuch { start, length, mapped } => {
            it(format!("unmaps {length} bytes at {}, where the mapping has only {mapped}", address(start)))
                .rule(UNMAP_AS_MAPPED)
        }
        Violation::ReleasedLive(live) => {
            it(format!("unmaps {}, which are still in use", live_block(live))).rule("A live block stays mapped.")
        }
        Violation::ReleasedTooLittle { start, length } => {
            it(format!("unmaps too little, and leaves {length} bytes mapped at {}", address(start)))
                .rule("munmap takes the whole length that mmap was given.")
                .hint("the length must be the whole mapping's, header included")
        }
        Violation::HugeReleaseNotRounded { length } => {
            it(format!("unmaps {length} bytes of huge pages, which a real kernel refuses"))
                .hint("round the length up to a multiple of 2 MiB")
        }
        Violation::Leak { start, length } => {
            it(format!("leaves {length} bytes mapped at {}, with no block in them", address(start)))
                .rule("A mapping goes back to the kernel when its block is freed or moved.")
        }
    }
}

fn refuse_first(role: Role) -> &'static str {
    match role {
        Role::Calloc => "check count × size for overflow before using the product",
        _ => "refuse such a size before rounding it up or adding a header to it",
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
