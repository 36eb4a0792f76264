//! Remembers which sequences failed, in memory that does not grow with their number.

use super::Trial;
use crate::results::{Kind, Mistake};
use std::collections::{BTreeMap, BTreeSet};

/// A run stops once this many sequences have hung or passed a limit, since each is slow.
const MOST_SLOW: usize = 3;
/// The most sequences to shrink for one mistake.
const STARTS: usize = 3;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Symptom {
    kind: Kind,
    mistake: Mistake,
    /// For a crash, its offset in the library.
    crashed_at: Option<u64>,
}

#[derive(Default)]
pub(super) struct FailureIndex {
    /// For each symptom and each call at which it showed, the lowest sequence.
    seen: BTreeMap<Symptom, BTreeMap<Option<usize>, u64>>,
    slow: BTreeSet<u64>,
}

/// The sequences that show one symptom soonest.
pub(super) struct Failing {
    pub kind: Kind,
    pub numbers: Vec<u64>,
    /// The call at which the first of them shows it.
    call: Option<usize>,
}

impl FailureIndex {
    /// Gives the number of runs that will do, once too many were slow.
    pub fn add(&mut self, number: u64, trial: &Trial) -> Option<u64> {
        for finding in trial.verdict.findings.iter().filter(|finding| finding.is_error()) {
            let kind = finding.kind();
            let crashed_at = match &trial.run.crash {
                Some(crash) if kind == Kind::Crash => crash.frames.first().copied(),
                _ => None,
            };
            // Each hang takes the whole time limit to confirm, and a circular list hangs in any function.
            let mistake = if kind == Kind::Timeout { Mistake::Of(kind) } else { finding.mistake() };
            let by_call = self.seen.entry(Symptom { kind, mistake, crashed_at }).or_default();
            let lowest = by_call.entry(finding.call).or_insert(number);
            *lowest = number.min(*lowest);
            if matches!(kind, Kind::Timeout | Kind::Limit) {
                self.slow.insert(number);
            }
        }
        self.slow.iter().nth(MOST_SLOW - 1).map(|last| last + 1)
    }

    /// From the first `runs` sequences. Every kind gets its turn before any gets a second.
    pub fn failing(&self, runs: u64) -> Vec<Failing> {
        let mut found = Vec::new();
        for (symptom, by_call) in &self.seen {
            let soonest: Vec<_> = by_call.iter().filter(|(_, number)| **number < runs).take(STARTS).collect();
            if let Some((call, _)) = soonest.first() {
                let numbers = soonest.iter().map(|(_, number)| **number).collect();
                found.push(Failing { kind: symptom.kind, numbers, call: **call });
            }
        }
        found.sort_by_key(|failing| (failing.call, failing.numbers[0]));
        let mut turns = BTreeMap::<Kind, usize>::new();
        let mut by_turn = BTreeMap::new();
        for failing in found {
            let turn = turns.entry(failing.kind).or_default();
            *turn += 1;
            by_turn.insert((*turn, failing.kind), failing);
        }
        by_turn.into_values().collect()
    }
}
