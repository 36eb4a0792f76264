//! The sequences that are worth varying. There is at most one for each edge and a few for each comparison, so their
//! number does not grow with the runs.

use crate::calls::Sequence;
use crate::calls::coverage::{Comparison, Coverage, Edge};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

const MISSES_KEPT: usize = 4;

/// A sequence in which a comparison came close to finding its operands equal.
#[derive(Clone)]
pub(super) struct Miss {
    pub sequence: Arc<Sequence>,
    pub comparison: Comparison,
}

#[derive(Default)]
pub(super) struct Corpus {
    /// Each was the first to take an edge, or to meet a comparison.
    pub sequences: Vec<Arc<Sequence>>,
    edges: FxHashSet<Edge>,
    /// The places whose operands have been equal.
    met: FxHashSet<u16>,
    /// For every other place, with the closest last.
    pub misses: BTreeMap<u16, Vec<Miss>>,
    /// The places whose closest miss has not been aimed at.
    untried: BTreeSet<u16>,
}

impl Corpus {
    /// The part of a run's coverage that would add something, if any would.
    pub fn news(&self, mut coverage: Coverage) -> Option<Coverage> {
        coverage.edges.retain(|edge| !self.edges.contains(edge));
        coverage.comparisons.retain(|comparison| self.is_closest(comparison));
        let is_new = !coverage.edges.is_empty() || !coverage.comparisons.is_empty();
        is_new.then_some(coverage)
    }

    pub fn add(&mut self, sequence: Sequence, coverage: Coverage) {
        let sequence = Arc::new(sequence);
        let mut is_first = false;
        for edge in coverage.edges {
            is_first |= self.edges.insert(edge);
        }
        // Backwards, so that only the run's closest at each place is taken.
        for &comparison in coverage.comparisons.iter().rev() {
            if !self.is_closest(&comparison) {
                continue;
            }
            if comparison.gap == 0 {
                self.note_met(comparison.place);
                is_first = true;
            } else {
                self.note_miss(Miss { sequence: sequence.clone(), comparison });
            }
        }
        if is_first {
            self.sequences.push(sequence);
        }
    }

    /// The misses that have not been aimed at, and now will be.
    pub fn take_untried(&mut self) -> Vec<Miss> {
        let places = std::mem::take(&mut self.untried);
        places.into_iter().filter_map(|place| self.closest(place)).cloned().collect()
    }

    fn closest(&self, place: u16) -> Option<&Miss> {
        self.misses.get(&place)?.last()
    }

    fn is_closest(&self, comparison: &Comparison) -> bool {
        !self.met.contains(&comparison.place)
            && self.closest(comparison.place).is_none_or(|known| comparison.gap < known.comparison.gap)
    }

    fn note_met(&mut self, place: u16) {
        self.met.insert(place);
        self.misses.remove(&place);
    }

    fn note_miss(&mut self, miss: Miss) {
        let place = miss.comparison.place;
        let misses = self.misses.entry(place).or_default();
        if misses.len() == MISSES_KEPT {
            misses.remove(0);
        }
        misses.push(miss);
        self.untried.insert(place);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compared(gaps: &[u32]) -> Coverage {
        let comparisons = gaps.iter().map(|&gap| Comparison { place: 7, gap, call: 0 }).collect();
        Coverage { comparisons, ..Coverage::default() }
    }

    #[test]
    fn a_comparison_is_aimed_at_once_for_each_closer_miss_until_it_is_met() {
        let mut corpus = Corpus::default();
        let mut gaps_to_try_after = |gaps| {
            corpus.add(Sequence::default(), compared(gaps));
            corpus.take_untried().iter().map(|miss| miss.comparison.gap).collect::<Vec<_>>()
        };
        assert_eq!(gaps_to_try_after(&[90, 40]), [40]);
        assert_eq!(gaps_to_try_after(&[50, 40]), [0; 0]);
        assert_eq!(gaps_to_try_after(&[8]), [8]);
        assert_eq!(gaps_to_try_after(&[3, 0]), [0; 0]);
        assert_eq!(corpus.sequences.len(), 1);
        assert!(corpus.news(compared(&[1, 0])).is_none());
    }
}
