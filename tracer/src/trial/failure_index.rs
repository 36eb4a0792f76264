//! Remembers which sequences failed, in memory that does not grow with their number.

use crate::results::Kind;
use crate::trial::Trial;
use std::collections::{BTreeMap, BTreeSet};

/// A run stops once this many sequences have hung or passed a limit, since each is slow.
const MOST_SLOW: usize = 3;
/// The most sequences to shrink for one mistake.
const STARTS: usize = 3;

/// A kind, a mistake, and for a crash its place.
type Symptom = (Kind, String, Option<u64>);

#[derive(Default)]
pub(super) struct FailureIndex {
    /// For each symptom and each call at which it showed, the lowest sequence.
    seen: BTreeMap<Symptom, BTreeMap<usize, u64>>,
    slow: BTreeSet<u64>,
}

/// The sequences that show one mistake soonest.
pub(super) struct Suspects {
    pub kind: Kind,
    pub numbers: Vec<u64>,
}

impl FailureIndex {
    /// Gives the number of runs that will do, once too many were slow.
    pub fn add(&mut self, number: u64, trial: &Trial) -> Option<u64> {
        for finding in trial.verdict.findings.iter().filter(|finding| finding.is_error()) {
            let crash = trial.run.crash.as_ref().filter(|_| finding.kind == Kind::Crash);
            let place = crash.and_then(|crash| crash.frames.first().copied());
            let by_call = self.seen.entry((finding.kind, finding.explanation.mistake.clone(), place)).or_default();
            let lowest = by_call.entry(finding.explanation.call.unwrap_or(0)).or_insert(number);
            *lowest = number.min(*lowest);
            if matches!(finding.kind, Kind::Timeout | Kind::Limit) {
                self.slow.insert(number);
            }
        }
        self.slow.iter().nth(MOST_SLOW - 1).map(|last| last + 1)
    }

    /// From the first `runs` sequences. Every kind gets its turn before any gets a second.
    pub fn suspects(&self, runs: u64) -> Vec<Suspects> {
        let soonest = self.seen.iter().filter_map(|((kind, ..), by_call)| {
            let shown: Vec<_> = by_call.iter().filter(|(_, number)| **number < runs).take(STARTS).collect();
            let numbers = shown.iter().map(|(_, number)| **number).collect();
            Some((*shown.first()?, Suspects { kind: *kind, numbers }))
        });
        let mut found: Vec<_> = soonest.collect();
        found.sort_by_key(|(first, _)| *first);
        let mut turns = BTreeMap::<Kind, usize>::new();
        let mut take_turn = |kind| (*turns.entry(kind).and_modify(|turn| *turn += 1).or_default(), kind);
        let ordered: BTreeMap<_, _> =
            found.into_iter().map(|(_, suspects)| (take_turn(suspects.kind), suspects)).collect();
        ordered.into_values().collect()
    }
}
