//! Compares a log with the stored one or the model's, and finds the first difference.

use super::difference::{differs, wrong_call};
use super::{Baseline, Observed, Placed, charge, statistics};
use crate::calls::{Log, Role, Value};
use crate::oracle::{Follower, Prediction};
use crate::results::{Charge, Difference, Finding, Rules};
use crate::spec::{Compare, Placement};
use osmem::Doubt;

pub(super) struct Comparison {
    /// Wherever the spec leaves a choice, this has what the allocator chose.
    pub expected: Log,
    pub findings: Vec<Finding>,
}

/// Gives `None` if there is nothing to compare with.
pub(super) fn with(placed: &Placed, baseline: Baseline, ended_well: bool) -> Option<Comparison> {
    let actual = &placed.observed.log;
    let has_own_header = placed.observed.run.header == Some(placed.placement.policy.header);
    if let Some(difference) = placed.header_not_allowed()
        && !is_charged_by_rule(placed)
        && !(has_own_header && matches!(baseline, Baseline::None))
    {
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
    let is_exact = placed.placement.compare == Compare::Exact;
    // An exact log pins every call that it holds, unless its snippet names its rules and so leaves the open ones open.
    let binding = stored.is_some() && is_exact && !placed.observed.names_its_rules();
    if !binding {
        leave_choices_open(placed, &mut expected, &prediction);
    }
    let mut findings = first_difference(placed, &expected, &prediction, ended_well);
    let differs = !findings.is_empty() || placed.header_not_allowed().is_some();
    // The model can name the rules only of a log that it would have written itself.
    if differs && is_charged_by_rule(placed) && stored.is_none_or(|log| is_modelled(placed, log)) {
        let charged = charge::differences(placed, binding);
        findings = charged.findings;
        if let Some((index, entry)) = charged.expected
            && actual.entries[..index] != expected.entries[..index.min(expected.entries.len())]
        {
            expected.entries.clone_from(&actual.entries);
            expected.entries[index] = entry;
        }
    }
    if findings.is_empty() && stored.is_some() {
        findings = first_detour(placed, &expected);
    }
    Some(Comparison { expected, findings })
}

/// Whether some difference may cost nothing.
fn is_charged_by_rule(placed: &Placed) -> bool {
    let observed = placed.observed;
    let has_exceptions = observed.own != Rules::ALL || !observed.spec.waived.rules.is_empty();
    has_exceptions && observed.log.entries.len() <= Follower::MOST_CALLS
}

/// Whether the model would have written a stored log, and so can stand in for it.
fn is_modelled(placed: &Placed, stored: &Log) -> bool {
    let Observed { spec, run, log, .. } = placed.observed;
    let results = |log: &Log| Vec::from_iter(log.entries.iter().map(|entry| entry.result));
    if results(&Prediction::of(spec, placed.placement, stored, &run.trace).log) != results(stored) {
        return false;
    }
    // Such a snippet may make other calls on a heap that is not the reference's.
    if placed.observed.names_its_rules() {
        return true;
    }
    let mut pairs = log.entries.iter().zip(&stored.entries);
    log.entries.len() <= stored.entries.len()
        && pairs.all(|(real, entry)| real.role == entry.role && real.words() == entry.words())
}

/// The first call that reaches the right outcome by other syscalls.
fn first_detour(placed: &Placed, expected: &Log) -> Vec<Finding> {
    let actual = &placed.observed.log;
    let mut pairs = expected.entries.iter().zip(&actual.entries).enumerate();
    let Some((index, (entry, real))) = pairs.find(|(_, (entry, real))| entry.syscalls != real.syscalls) else {
        return Vec::new();
    };
    if entry.statistics != real.statistics || !entry.has_effect_of(real, actual.break_before(index)) {
        return Vec::new();
    }
    let findings = wrong_call(placed, index, entry, None, Vec::new).into_iter();
    findings.map(|finding| Finding { charge: Some(Charge::SameEffect), ..finding.warning() }).collect()
}

/// A log of effects holds for one header size only.
fn suits(placed: &Placed, stored: &Log) -> bool {
    let Placement { compare, policy, .. } = placed.placement;
    compare == Compare::Exact || stored.opening.is_none_or(|[.., header]| header == Some(policy.header))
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
        if entry == real || real.result == Value::Unfinished {
            continue;
        }
        if entry.statistics != real.statistics || !entry.has_effect_of(real, actual.break_before(index)) {
            // The model can explain only a call on which it agrees with the log.
            let agrees = prediction.log.entries.get(index).is_some_and(|modelled| modelled.result == entry.result);
            let note = if agrees { prediction.notes.get(index).copied() } else { None };
            return wrong_call(placed, index, entry, note, || placed.blocks_before(index));
        }
    }
    let made = actual.entries.len();
    let logged = expected.entries.len();
    if ended_well && made != logged {
        return vec![differs(Difference::Length { made, logged }).at(made.min(logged))];
    }
    Vec::from_iter(statistics::miscount(placed.observed))
}
