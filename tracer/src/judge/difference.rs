//! The findings for one call that is not as expected.

use super::{Placed, guess, statistics};
use crate::calls::{Entry, Value};
use crate::results::{Difference, Fault, Finding, PlacementRule, Violation, WrongOutcome};
use osmem::{Block, Engine, Note};

pub(super) fn differs(difference: Difference) -> Finding {
    Finding::new(Fault::Differs(difference))
}

/// `note` is the model's, if it agrees with `expected`. `blocks` gives its heap before the call.
pub(super) fn wrong_call(
    placed: &Placed,
    index: usize,
    expected: &Entry,
    note: Option<Note>,
    blocks: impl FnOnce() -> Vec<Block>,
) -> Vec<Finding> {
    let observed = placed.observed;
    let actual = &observed.log.entries[index];
    let call = observed.invocation(index);
    let policy = placed.placement.policy;
    let program_break = observed.log.break_before(index);
    let rule = note.map(|note| PlacementRule { policy, role: actual.role, note });
    let only = |difference| vec![differs(difference).at(index)];
    if expected.role != actual.role || expected.arguments != actual.arguments {
        return only(Difference::OtherCall { made: call, logged: expected.invocation(&observed.spec.signatures) });
    }
    if expected.printed != actual.printed {
        let [expected, actual] = [expected, actual].map(printed_lines);
        let line = expected.iter().zip(&actual).take_while(|(one, other)| one == other).count();
        let [expected, actual] = [expected, actual].map(|lines| lines.get(line).map(|text| text.to_string()));
        return only(Difference::Printout { call, line, expected, actual });
    }
    if expected.statistics != actual.statistics && expected.has_effect_of(actual, program_break) {
        return only(statistics::difference(placed, Some(index), expected.statistics, rule));
    }
    let blocks = if note.is_some() { blocks() } else { Vec::new() };
    let mut findings = only(Difference::Outcome(Box::new(WrongOutcome {
        call: call.clone(),
        expected: expected.clone(),
        actual: actual.clone(),
        program_break,
        rule,
        guess: guess::likely(placed, index, expected, note, blocks),
    })));
    // Where the heap can fill up, only the model knows that there was room.
    let can_fill_up =
        policy.has_region() || (policy.engine == Engine::Arena && matches!(expected.result, Value::Heap(_)));
    if can_fill_up && expected.result.is_address() && actual.result == Value::NULL {
        findings.push(Finding::new(Fault::Unsafe { call, violation: Violation::NullOnValid }).at(index));
    }
    findings
}

fn printed_lines(entry: &Entry) -> Vec<&str> {
    entry.printed.as_deref().unwrap_or("").split_inclusive('\n').collect()
}
