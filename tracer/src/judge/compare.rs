//! Compares a log with the stored one or the model's, and finds the first difference.

use super::{Baseline, Placed, guess, statistics};
use crate::calls::{Entry, Log, Role, Value};
use crate::oracle::Prediction;
use crate::results::{Difference, Fault, Finding, PlacementRule, Violation, WrongOutcome};
use crate::spec::Compare;
use osmem::{Doubt, Engine, Note};

pub(super) struct Comparison {
    /// Wherever the spec leaves a choice, this has what the allocator chose.
    pub expected: Log,
    pub findings: Vec<Finding>,
}

/// Gives `None` if there is nothing to compare with.
pub(super) fn with(placed: &Placed, baseline: Baseline, ended_well: bool) -> Option<Comparison> {
    let actual = &placed.observed.log;
    if let Some(difference) = header_not_allowed(placed) {
        return Some(Comparison { expected: actual.clone(), findings: vec![differs(difference)] });
    }
    let stored = match baseline {
        Baseline::None => return None,
        // The usual case needs no model.
        Baseline::Stored(log) if log == actual => {
            return Some(Comparison { expected: log.clone(), findings: Vec::new() });
        }
        Baseline::Stored(log) if suits(placed, log) => Some(log),
        Baseline::Stored(_) | Baseline::Model => None,
    };
    let prediction = placed.prediction();
    let mut expected = stored.unwrap_or(&prediction.log).clone();
    // An exact log is binding as it stands.
    if stored.is_none() || placed.placement.compare == Compare::Effects {
        leave_choices_open(placed, &mut expected, &prediction);
    }
    let findings = first_difference(placed, &expected, &prediction, ended_well);
    Some(Comparison { expected, findings })
}

fn differs(difference: Difference) -> Finding {
    Finding::new(Fault::Differs(difference))
}

fn header_not_allowed(placed: &Placed) -> Option<Difference> {
    let header = placed.observed.run.header?;
    let rule = placed.placement.rule_against(header)?;
    let function = placed.observed.spec.signatures.name(Role::HeaderSize).into();
    Some(Difference::HeaderNotAllowed { function, header, rule })
}

/// A log of effects holds for one header size only.
fn suits(placed: &Placed, stored: &Log) -> bool {
    let header = |log: &Log| log.opening.map(|[.., header]| header);
    placed.placement.compare == Compare::Exact || header(stored) == header(&placed.observed.log)
}

/// Puts what the allocator chose into `expected`, wherever the spec leaves a choice.
fn leave_choices_open(placed: &Placed, expected: &mut Log, prediction: &Prediction) {
    let actual = &placed.observed.log;
    expected.opening = statistics::settled(expected.opening, None, actual.opening);
    for ((entry, modelled), real) in expected.entries.iter_mut().zip(&prediction.log.entries).zip(&actual.entries) {
        entry.statistics = statistics::settled(entry.statistics, modelled.statistics, real.statistics);
        if entry.role == Role::Setup && placed.placement.policy.bounded {
            entry.clone_from(modelled);
        }
    }
    if let Some((index, doubt)) = prediction.first_doubt() {
        let result_differs =
            expected.entries.get(index).is_some_and(|entry| entry.result != actual.entries[index].result);
        let still_binding = doubt == Doubt::Aftermath && result_differs;
        expected.entries.truncate(index + usize::from(still_binding));
        expected.entries.extend(actual.entries.iter().skip(expected.entries.len()).cloned());
    }
}

fn first_difference(placed: &Placed, expected: &Log, prediction: &Prediction, ended_well: bool) -> Vec<Finding> {
    let actual = &placed.observed.log;
    if actual.opening.is_some() && expected.opening != actual.opening {
        return vec![differs(statistics::difference(placed, None, expected.opening, None))];
    }
    for (index, (entry, real)) in expected.entries.iter().zip(&actual.entries).enumerate() {
        if entry != real && real.result != Value::Unfinished {
            // The model can explain only a call on which it agrees with the log.
            let agrees = prediction.log.entries.get(index).is_some_and(|modelled| modelled.result == entry.result);
            let note = if agrees { prediction.notes.get(index).copied() } else { None };
            return wrong_call(placed, index, entry, note);
        }
    }
    let made = actual.entries.len();
    let logged = expected.entries.len();
    if ended_well && made != logged {
        return vec![differs(Difference::Length { made, logged }).at(made.min(logged))];
    }
    Vec::from_iter(statistics::miscount(placed.observed))
}

fn wrong_call(placed: &Placed, index: usize, expected: &Entry, note: Option<Note>) -> Vec<Finding> {
    let observed = placed.observed;
    let actual = &observed.log.entries[index];
    let call = observed.invocation(index);
    let policy = placed.placement.policy;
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
    if expected.result == actual.result && expected.syscalls == actual.syscalls {
        return only(statistics::difference(placed, Some(index), expected.statistics, rule));
    }
    let mut findings = only(Difference::Outcome(Box::new(WrongOutcome {
        call: call.clone(),
        expected: expected.clone(),
        actual: actual.clone(),
        program_break: observed.log.break_before(index),
        rule,
        guess: guess::likely(placed, index, expected, note),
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
