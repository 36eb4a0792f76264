//! The six statistics that some allocators report after each call.

use super::{Observed, Placed};
use crate::calls::{Role, STATISTIC_ROLES, Statistics, Value};
use crate::oracle::Model;
use crate::results::{Difference, Fault, Finding, PlacementRule, WrongStatistic};
use rustc_hash::FxHashSet;

/// The expected statistics, with the allocator's own for those that are not pinned.
pub(super) fn settled(
    expected: Option<Statistics>,
    modelled: Option<Statistics>,
    actual: Option<Statistics>,
) -> Option<Statistics> {
    // If the run ended while they were being read, that is reported as such.
    let (Some(mut expected), Some(actual)) = (expected, actual) else { return actual };
    for (index, value) in expected.iter_mut().enumerate() {
        if value.is_none() || modelled.is_some_and(|modelled| modelled[index].is_none()) {
            *value = actual[index];
        }
    }
    Some(expected)
}

/// Before the first call, all but the header's size are 0.
pub(super) fn at_opening(placed: &Placed) -> Option<Difference> {
    let actual = placed.observed.log.opening?;
    let untouched = Model::new(placed.observed.spec, placed.placement, 0).finish();
    let expected = settled(untouched.log.opening, None, Some(actual));
    (expected != Some(actual)).then(|| difference(placed, None, expected, None))
}

/// For the statistics after a call, or with `None` before the first.
pub(super) fn difference(
    placed: &Placed,
    call: Option<usize>,
    expected: Option<Statistics>,
    rule: Option<PlacementRule>,
) -> Difference {
    let observed = placed.observed;
    let actual = call.map_or(observed.log.opening, |index| observed.log.entries[index].statistics);
    let mut wrong = Vec::new();
    for (index, role) in STATISTIC_ROLES.into_iter().enumerate() {
        if let (Some(expected), Some(actual)) = (expected.unwrap_or_default()[index], actual.unwrap_or_default()[index])
            && expected != actual
        {
            wrong.push(WrongStatistic { role, function: observed.spec.signatures.name(role).into(), expected, actual });
        }
    }
    let after = call.map(|index| observed.invocation(index));
    Difference::Statistics { after, wrong, header: placed.placement.policy.header, rule }
}

/// Wherever blocks are placed, those that are not free are the live ones. So this holds past any open rule.
pub(super) fn miscount(observed: &Observed) -> Option<Finding> {
    let mut live = FxHashSet::default();
    for (index, entry) in observed.log.entries.iter().enumerate() {
        let [Some(free), _, Some(all), ..] = entry.statistics? else { return None };
        if entry.role == Role::Free || entry.result.is_address() {
            live.remove(entry.arguments.first().unwrap_or(&Value::NULL));
        }
        if entry.result.is_address() {
            live.insert(entry.result);
        }
        let used = all.wrapping_sub(free) as usize;
        // One handout lets mappings go uncounted.
        let on_heap = || live.iter().filter(|block| matches!(block, Value::Heap(_))).count();
        if used != live.len() && used != on_heap() {
            let difference = Difference::Miscount { after: observed.invocation(index), all, free, live: live.len() };
            return Some(Finding::new(Fault::Differs(difference)).at(index));
        }
    }
    None
}
