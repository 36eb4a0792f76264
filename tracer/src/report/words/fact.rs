//! What a line was seen to do in an instrumented rerun.

use crate::base::text::{count, printable};
use crate::results::{Act, Fact, Flaw, Target, Whereabouts};

pub fn sentence(fact: &Fact) -> String {
    let who = fact.call.map_or("the start-up code".into(), call);
    let place = fact.within.as_ref().map_or("here".into(), |function| format!("in {function}(), called from here"));
    let act = match &fact.act {
        Act::Wrote { name, number: Some(number) } => format!("{who} wrote {number} to `{name}` {place}"),
        Act::Wrote { name, number: None } => format!("{who} set `{name}` {place}"),
        Act::WroteNull { name } => format!("{who} set `{name}` to NULL {place}"),
        Act::StoredPointer { is_null: true } => format!("{who} stored NULL {place}"),
        Act::StoredPointer { is_null: false } => format!("{who} stored a pointer {place}"),
        Act::Overwrote { name } => format!("{who} wrote over `{name}` {place}"),
        Act::WroteOnly { name, stale } => format!("{who} wrote `{name}` {place}, and left `{stale}` as it was"),
        Act::Read => format!("{who} last looked at the block {place}"),
        Act::Skipped { name } => format!("this line writes `{name}` in other calls, and {who} did not run it"),
        Act::MovedBreak { by } => format!("{who} moved the break by {by} {place}"),
        Act::Released => format!("{who} gave memory back {place}"),
        Act::Stored { bytes, to } => format!("{who} wrote {}{} {place}", count(*bytes, "byte"), at("at", *to)),
        Act::Filled { bytes, byte, to } => {
            format!("{who} filled {} with {byte}{} {place}", count(*bytes, "byte"), at("at", *to))
        }
        Act::Copied { bytes, from, to } => {
            format!("{who} copied {}{}{} {place}", count(*bytes, "byte"), at("from", *from), at("to", *to))
        }
    };
    let sentence = match &fact.flaw {
        Some(wrong) => format!("{act}. {}", flaw(wrong, fact.later)),
        None => act,
    };
    printable(&sentence).into_owned()
}

fn call(index: usize) -> String {
    format!("call {}", index + 1)
}

fn at(preposition: &str, whereabouts: Whereabouts) -> String {
    let (block, distance) = match whereabouts {
        Whereabouts::Passed(distance) => ("the old block", distance),
        Whereabouts::Returned(distance) => ("the block it returned", distance),
        Whereabouts::Elsewhere => return String::new(),
    };
    let bytes = count(distance.unsigned_abs(), "byte");
    match distance {
        0 => format!(" {preposition} {block}"),
        1.. => format!(" {preposition} byte {distance} of {block}"),
        _ => format!(" {preposition} the place {bytes} before {block}"),
    }
}

fn flaw(flaw: &Flaw, later: Option<usize>) -> String {
    let bytes = |number: &u64| count(*number, "byte");
    let state = match flaw {
        Flaw::PastBreak { bytes: excess } => format!("a block ends {} past the break", bytes(excess)),
        Flaw::ShortOfBreak { bytes: gap } => format!("the last block ends {} short of the break", bytes(gap)),
        Flaw::OverLive { maker } => format!("a block runs over the one from {}, which is in use", call(*maker)),
        Flaw::OverNext { link, bytes: excess } => {
            format!("a block ends {} past the start of its `{link}`", bytes(excess))
        }
        Flaw::ShortOfNext { link, bytes: gap } => format!("a block ends {} short of its `{link}`", bytes(gap)),
        Flaw::NoHeaderAtEnd => "no header follows where a block's size says that it ends".into(),
        Flaw::TooSmall { holds, asked } => {
            format!("a block's size leaves it {} of the {asked} asked for", bytes(holds))
        }
        Flaw::FooterDiffers => "a block's footer does not repeat its header".into(),
        Flaw::MarkedFree { maker } => format!("the block from {} is in use but marked free", call(*maker)),
        Flaw::MarkedUsed => "a block that is not in use is marked as used".into(),
        Flaw::Unmarked { name } => format!("a block's `{name}` says neither used nor free"),
        Flaw::Unsized { name } => format!("the list has a block whose `{name}` was never set"),
        Flaw::WrongAboutBelow { name } => format!("a block's `{name}` does not tell whether the one below is in use"),
        Flaw::Unmerged => "two free blocks lie side by side, not merged".into(),
        Flaw::Dangling { link, target } => match target {
            Target::InsideBlock => format!("`{link}` points into the middle of a block"),
            Target::Released => format!("`{link}` points to memory that was given back"),
            Target::Unset => format!("`{link}` holds leftover bytes"),
            Target::Wild => format!("`{link}` points to no block"),
        },
        Flaw::Circle { link } => format!("`{link}` leads in a circle"),
        Flaw::Unmirrored { link, back } => format!("a block's `{link}` names one whose `{back}` does not point back"),
        Flaw::Unlisted { link } => format!("a block cannot be reached by following `{link}`"),
        Flaw::ListedAsFree { maker } => format!("the block from {} is in use but listed as free", call(*maker)),
        Flaw::NotFirst { name } => format!("`{name}` is not the first block"),
        Flaw::NotLast { name } => format!("`{name}` is not the last block"),
        Flaw::Askew { offset, size } => format!("a free block of {} starts at offset {offset}", bytes(size)),
        Flaw::ListedTwice { offset } => format!("offset {offset} lies in two free blocks"),
        Flaw::Lost { offset, bytes: gap } => format!("no block holds the {} at offset {offset}", bytes(gap)),
        Flaw::Trespass { maker, offset } => {
            return format!("That reached byte {offset} of the block from {}, which was in use", call(*maker));
        }
        Flaw::WrongByte { offset } => format!("byte {offset} of the block is wrong"),
        Flaw::RanOut { bytes: room, is_source } => {
            let side = if *is_source { "source" } else { "target" };
            return format!("The allocator's memory ends {} into the {side}", bytes(room));
        }
        Flaw::CrashedOn { call: index } => return format!("Call {} crashed following that pointer", index + 1),
        Flaw::CrashedIn { call: index } => return format!("Call {} crashed on an address in it", index + 1),
        Flaw::Counted { call: index } => {
            return format!("It is read for the statistics that are wrong at {}", call(*index));
        }
    };
    format!("After {}, {state}", later.map_or("that call".into(), call))
}
