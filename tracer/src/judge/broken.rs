//! Which named rules a wrong call breaks. Where what was seen leaves several possible, it gives them all.

use crate::calls::{Entry, Sys, Value};
use crate::oracle::Turn;
use crate::results::{Rule, Rules};
use osmem::{Realloc, Step};

/// `program_break` is the break's offset before the call.
pub(super) fn rules(turn: &Turn, actual: &Entry, program_break: u64) -> Rules {
    let expected = &turn.expected;
    if expected.printed != actual.printed {
        let only_format = numbers_in(expected).eq(numbers_in(actual));
        return if only_format { turn.grounds() & (Rule::Layout | Rule::Statistics) } else { turn.grounds() };
    }
    if let Some(rules) = by_break(turn, actual, program_break) {
        return rules;
    }
    if let Some(rules) = by_resizing(turn, actual) {
        return rules;
    }
    match (expected.result, actual.result) {
        (Value::Heap(_), Value::Mapped(..)) | (Value::Mapped(..), Value::Heap(_)) => turn.threshold().into(),
        (Value::Mapped(..), Value::Mapped(..))
            if turn.policy.has_huge_pages() && is_huge(expected) != is_huge(actual) =>
        {
            Rule::HugePages.into()
        }
        (Value::Heap(wanted), Value::Heap(found)) if wanted != found => {
            let near = wanted.abs_diff(found) < 2 * turn.policy.alignment;
            if near { turn.grounds() | Rule::Alignment } else { by_place(turn, found) }
        }
        (Value::Heap(_), Value::Heap(_)) if !expected.mappings().eq(actual.mappings()) => Rule::Mapping | Rule::Remap,
        _ if is_rounding(turn, actual) => Rule::Alignment.into(),
        // The last block grew by the wrong amount, so its size may have been wrong.
        _ if turn.note.step == Step::GrewFreeTop && turn.grounds() != Rule::GrowTop.into() => {
            turn.grounds() - Rule::GrowTop
        }
        _ => turn.grounds(),
    }
}

/// The rules that a call shows to hold although it breaks others.
pub(super) fn kept(turn: &Turn, actual: &Entry, broken: Rules) -> Rules {
    let made_arena =
        turn.policy.has_buddies() && actual.new_break().is_some() && actual.syscalls == turn.expected.syscalls;
    if turn.expected.role.prints() {
        turn.grounds() - broken
    } else if made_arena {
        Rules::from(Rule::Preallocate) - broken
    } else {
        Rules::NONE
    }
}

/// A line with nothing after its label, such as an empty level's, says nothing about any block.
fn numbers_in(entry: &Entry) -> impl Iterator<Item = &str> {
    let lines = entry.printed.as_deref().unwrap_or("").lines().filter(|line| !line.trim_end().ends_with(':'));
    lines.flat_map(|line| line.split(|letter: char| !letter.is_ascii_digit())).filter(|digits| !digits.is_empty())
}

fn is_huge(entry: &Entry) -> bool {
    entry.lines_of(Sys::Mmap).any(|line| line.arguments[3].word() & libc::MAP_HUGETLB as u64 != 0)
}

/// The break fell, or the heap was made at the wrong time or of the wrong size.
fn by_break(turn: &Turn, actual: &Entry, program_break: u64) -> Option<Rules> {
    let found = actual.new_break().unwrap_or(program_break);
    if found < program_break {
        return Some(Rule::KeepBreak.into());
    }
    let wanted = turn.expected.new_break().unwrap_or(program_break);
    let preallocates = found > program_break && found - program_break == turn.policy.preallocate;
    if preallocates && program_break > 0 && found != wanted {
        return Some(Rule::Preallocate.into());
    }
    let is_first_use = turn.before.pieces.is_empty() && turn.expected.result == actual.result && wanted != found;
    if is_first_use && wanted == program_break {
        return Some(Rule::LateHeap.into());
    }
    let is_appended = matches!(turn.note.step, Step::Appended | Step::Bumped);
    (is_first_use && !is_appended).then_some(Rule::Preallocate.into())
}

/// A block stayed that should have moved, moved into its own place, or left one that would have done.
fn by_resizing(turn: &Turn, actual: &Entry) -> Option<Rules> {
    let old = turn.resized()?;
    let took_hole = actual.result != old && actual.new_break().is_none();
    if took_hole && turn.policy.realloc == Realloc::Forward && turn.grows_despite_hole() {
        return Some(Rule::LastOverHole.into());
    }
    let Some(leaving) = turn.leaving() else {
        return (actual.result != turn.expected.result).then(|| turn.grounds());
    };
    if actual.result == old {
        let had_no_room = turn.threshold() == Rule::GrownMapping;
        return Some(if had_no_room { Rule::GrownMapping.into() } else { leaving.into() });
    }
    let (Some(piece), Value::Heap(found)) = (turn.resized_piece(), actual.result) else { return None };
    let takes_old_place = found < piece.end() && found.saturating_add(turn.size()) > piece.block.payload;
    takes_old_place.then_some(Rule::Move | Rule::Absorb)
}

/// The block is on the heap, as it should be, but starts elsewhere.
fn by_place(turn: &Turn, found: u64) -> Rules {
    if turn.policy.has_buddies() && turn.before.pieces.is_empty() {
        // The arena has only just been made.
        let starts_top_block = found.checked_rem(turn.policy.max_block) == Some(turn.policy.header);
        return if starts_top_block { Rule::Tie.into() } else { Rule::Split.into() };
    }
    let Some(taken) = turn.before.around(found) else {
        return if turn.note.step == Step::GrewFreeTop { Rule::GrowTop.into() } else { turn.grounds() };
    };
    // It has a block where the model leaves the spare bytes to the block before.
    if !taken.block.free || found < taken.block.payload {
        return Rule::SplitLimit.into();
    }
    if found != taken.block.payload && turn.policy.has_buddies() {
        return (taken.origin & Rule::Merge.into()) | Rule::Split;
    }
    if found != taken.block.payload {
        return if taken.origin.is_empty() { Rule::Split.into() } else { taken.origin };
    }
    let fits = taken.block.capacity >= turn.policy.round(turn.size());
    let above = turn.before.above(found);
    match turn.hole() {
        // The block is too small unless it has been merged with the next.
        _ if !fits && above.is_some_and(|above| above.block.free) => Rule::Merge.into(),
        None if !fits && above.is_none() => taken.origin | Rule::GrowTop,
        // A buddy system also picks another size if it has halved or merged wrongly.
        Some(hole) if fits && hole.block.capacity != taken.block.capacity && turn.policy.has_buddies() => {
            Rule::Fit | Rule::Split | Rule::Merge
        }
        Some(hole) if fits && hole.block.capacity != taken.block.capacity => Rule::Fit.into(),
        Some(hole) if fits && (hole.origin - taken.origin).is_empty() => Rule::Tie.into(),
        Some(hole) if fits => hole.origin - taken.origin,
        // It grew the last block although another fits.
        Some(_) if turn.note.step == Step::Reused => turn.grounds(),
        _ => taken.origin | Rule::Reuse | Rule::GrowTop,
    }
}

/// The right block, with the break a few bytes off for a size that is to be rounded.
fn is_rounding(turn: &Turn, actual: &Entry) -> bool {
    let (Some(wanted), Some(found)) = (turn.expected.new_break(), actual.new_break()) else { return false };
    let unit = 2 * turn.policy.alignment;
    !turn.size().is_multiple_of(unit) && wanted.abs_diff(found) < unit
}
