//! Measures the metadata of an allocator that reports its own size for it. Every address depends on that size, so a
//! wrong report must count as one wrong statistic, and not as every block being in the wrong place.

use super::Harness;
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Call, Sequence, Sys};
use osmem::{Engine, Policy};

/// A multiple of every alignment, and below every threshold.
const SMALL: u64 = 512;
const LARGEST_MEASURED: u64 = 256;

/// The size to judge by, if it is not the one that the allocator reports before its first call.
pub(super) fn measure(harness: &Harness, hasty: bool) -> Result<Option<u64>> {
    let Some(placement) = harness.spec.placement.filter(|_| harness.spec.has_statistics()) else { return Ok(None) };
    let policy = &placement.policy;
    let is_arena = policy.engine == Engine::Arena;
    let probe = if is_arena { arena_probe(policy) } else { Sequence(vec![Action::malloc(SMALL); 2]) };
    let run = harness.one(|worker| worker.run(&Job { hasty, ..Job::quick(&probe) }))?;
    let calls = &run.trace.calls;

    let seen = if is_arena { in_arena(calls, policy) } else { in_list(calls) };
    let allowed = seen.filter(|&header| header <= LARGEST_MEASURED && placement.rule_against(header).is_none());
    let reported_later = calls.first().and_then(|call| call.statistics?[5]);
    Ok(allowed.or(reported_later).filter(|&header| Some(header) != run.header))
}

/// What a second block adds to the heap beyond its payload.
fn in_list(calls: &[Call]) -> Option<u64> {
    let [first, second] = calls else { return None };
    let span = second.result?.checked_sub(first.result?)?;
    let growth = new_break(second)?.checked_sub(new_break(first)?)?;
    if span == growth { span.checked_sub(SMALL) } else { None }
}

fn new_break(call: &Call) -> Option<u64> {
    Some(call.syscalls.iter().rfind(|syscall| syscall.sets_break())?.result)
}

/// Pairs of ever larger requests, up to the size of a smallest block, and then a mapping.
fn arena_probe(policy: &Policy) -> Sequence {
    let mut actions = Vec::new();
    for header in (1..=LARGEST_MEASURED.min(policy.min_block / 2)).rev() {
        actions.extend([Action::malloc(policy.min_block - header); 2]);
    }
    actions.push(Action::malloc(2 * policy.max_block));
    Sequence(actions)
}

/// What a smallest block has left beside the largest request that it holds. A mapping must agree, or else this may be
/// a mistake in halving.
fn in_arena(calls: &[Call], policy: &Policy) -> Option<u64> {
    let (pairs, [mapped]) = calls.as_chunks::<2>() else { return None };
    let mut header = None;
    for [first, second] in pairs {
        if first.result?.abs_diff(second.result?) == policy.min_block {
            header = policy.min_block.checked_sub(first.arguments[0]);
        }
    }
    let mmap = mapped.syscalls.iter().find(|syscall| syscall.sys == Sys::Mmap)?;
    let in_front = mapped.result?.wrapping_sub(mmap.result);
    let in_all = mmap.arguments[1].wrapping_sub(mapped.arguments[0]);
    header.filter(|&header| header == in_front || header == in_all)
}
