//! The rule behind each step of an engine, in one sentence.

use crate::calls::{Role, Value};
use crate::results::{Guess, PlacementRule, WrongOutcome};
use osmem::{Engine, Fit, Merge, Policy, Realloc, Step};

/// The rule that a wrong call broke, which is not always that of the step by which the model placed its block.
pub(super) fn of_outcome(wrong: &WrongOutcome) -> Option<String> {
    let rule = wrong.rule.as_ref()?;
    let policy = &rule.policy;
    let arena_is_due = policy.engine == Engine::Arena && wrong.program_break == 0;
    if arena_is_due && wrong.expected.new_break() != wrong.actual.new_break() {
        let bytes = policy.arena_blocks * policy.max_block;
        return Some(format!("The first request makes the arena of {bytes} bytes, even if it is refused or mapped."));
    }
    if rule.note.step == Step::Kept && matches!(wrong.expected.result, Value::Mapped(..)) {
        return Some("A mapping that is resized to its own size stays where it is.".into());
    }
    Some(match &wrong.guess {
        Some(Guess::SmallMapped(_)) => format!("Only {} gets a mapping of its own.", large_request(policy, rule.role)),
        Some(Guess::NotSplit { by: Some((_, call)), .. }) if call.role == Role::Realloc => {
            format!("When a block has more room than its new size needs, {}.", split(policy))
        }
        _ => sentence(rule),
    })
}

pub(super) fn sentence(rule: &PlacementRule) -> String {
    let mut words = step(&rule.policy, rule.role, rule.note.step);
    if rule.note.moved {
        return format!("A block that cannot stay is allocated anew, copied and then freed: {words}.");
    }
    words[..1].make_ascii_uppercase();
    words + "."
}

fn split(policy: &Policy) -> String {
    match policy.split {
        0 if policy.has_region() => "the rest becomes a hole".into(),
        0 => "it is never split".into(),
        least => format!("it is split if {} bytes or more are left", policy.header + least),
    }
}

/// Which requests are mapped.
fn large_request(policy: &Policy, role: Role) -> String {
    let with_header = format!("with its {}-byte header", policy.header);
    let threshold = match (policy.engine, role) {
        (Engine::Arena, _) => return format!("a request that takes over {} bytes {with_header}", policy.max_block),
        (_, Role::Calloc) if policy.calloc_threshold > 0 => policy.calloc_threshold,
        _ if policy.threshold_cap > 0 => {
            let start = policy.mmap_threshold;
            return format!("a request that reaches the threshold ({start} bytes, until freeing a mapping raises it)");
        }
        _ => policy.mmap_threshold,
    };
    if policy.threshold_counts_header {
        format!("a request that takes {threshold} bytes or more {with_header}")
    } else {
        format!("a request of {threshold} bytes or more")
    }
}

fn step(policy: &Policy, role: Role, step: Step) -> String {
    let header = policy.header;
    let split = split(policy);
    match step {
        _ if role == Role::Setup => "setting up moves the break by the heap's size, once, and returns 1".into(),
        Step::Nothing if role == Role::DetectorFlag => {
            "the race detector stays in place: each call starts and ends it once".into()
        }
        Step::Freed | Step::Unmapped if role == Role::Realloc => {
            "resizing a block to 0 frees it, and gives NULL".into()
        }
        Step::Nothing => {
            "a request for nothing gives NULL, freeing NULL does nothing, and neither changes the heap".into()
        }
        Step::TooLarge if policy.max_request > 0 => {
            format!("a request of more than {} bytes gives NULL and changes nothing", policy.max_request)
        }
        Step::TooLarge => "an impossible request gives NULL".into(),
        Step::AlreadyFree => "a block that is already free is left alone, and resizing it gives NULL".into(),
        Step::NoRoom => "when no free block fits, the result is NULL and the heap does not grow".into(),
        Step::Bumped => "the break moves by exactly the request, and the old break is the block".into(),
        Step::Mapped => {
            let pages = if policy.has_huge_pages() { ", in ordinary pages below the limit for huge ones" } else { "" };
            format!("{} gets a mapping of its own, for its size plus the header{pages}", large_request(policy, role))
        }
        Step::MappedHuge => "a request above the limit for huge pages is mapped with MAP_HUGETLB".into(),
        Step::Unmapped => "freeing a mapped block unmaps all of it, header included".into(),
        Step::Preallocated => {
            format!("the first use of the heap moves the break by {} bytes, header included, once", policy.preallocate)
        }
        Step::Reused => {
            let choice = match policy.fit {
                Fit::First => "the lowest free block that fits",
                Fit::Best => "the smallest free block that fits, the lowest of equals,",
                Fit::Worst => "the largest free block, the lowest of equals,",
            };
            let merged = if policy.merge == Merge::Never { "" } else { "once free neighbours are merged, " };
            format!("{merged}{choice} is used from its front, and {split}")
        }
        Step::GrewFreeTop => {
            "when nothing fits and the last block is free, that block grows by just the shortfall".into()
        }
        Step::Appended => format!("when nothing fits, the break moves by the size plus the {header}-byte header"),
        Step::Freed if policy.has_buddies() => {
            "a freed block merges with its buddy for as long as that is free and whole".into()
        }
        Step::Freed if policy.merge == Merge::AtFree => {
            "a freed heap block merges with its free neighbours on both sides, and the break stays".into()
        }
        Step::Freed => "a freed heap block is only marked free, and the break stays".into(),
        Step::Kept => format!("a block that is large enough stays where it is, and {split}"),
        Step::MergedUp => format!("a growing block takes in the free space after it, and {split}"),
        Step::MergedDown => format!("a growing block first tries the free block below it, and {split}"),
        Step::MergedBoth => "a growing block takes in both free neighbours when neither is enough alone".into(),
        Step::GrewLast if policy.realloc == Realloc::Neighbours => {
            "a block at the end of the heap takes in its free neighbours, and moves the break by just the shortfall"
                .into()
        }
        Step::GrewLast => "a block at the end of the heap grows by moving the break by just the shortfall".into(),
        Step::Halved => "the smallest free block that fits, the lowest of equals, is halved for as long as the \
                         request fits its lower half"
            .into(),
        Step::MergedBuddies => {
            "a growing block merges with its free buddies, just far enough, if that gives it room".into()
        }
    }
}
