//! An observation beside its placement model.

use super::Observed;
use crate::calls::{Sequence, Value};
use crate::oracle::{Model, Prediction, merge_free_neighbours};
use crate::results::HeapPicture;
use crate::spec::{Compare, Placement};
use osmem::{Block, Merge};

pub struct Placed<'a> {
    pub(super) observed: &'a Observed<'a>,
    pub(super) placement: Placement,
}

impl Placed<'_> {
    pub(super) fn prediction(&self) -> Prediction {
        let Observed { spec, run, log, .. } = self.observed;
        Prediction::of(spec, self.placement, log, &run.trace)
    }

    /// The model's blocks just before a call.
    pub(super) fn blocks_before(&self, index: usize) -> Vec<Block> {
        let Observed { spec, run, log, .. } = self.observed;
        let mut sequence = Sequence::from_log(log);
        sequence.0.truncate(index);
        Model::run(spec, self.placement, &sequence.0, Some(&run.trace)).blocks()
    }

    /// The first call that an exact log would pin although the spec leaves it open.
    pub fn first_open_call(&self) -> Option<usize> {
        match self.placement.compare {
            Compare::Exact => self.prediction().first_doubt().map(|(index, _)| index),
            Compare::Effects => None,
        }
    }

    /// The heap just before a call, unless an earlier call touched an open rule. `expected` is the call's right result.
    pub fn heap_before(&self, index: usize, expected: Option<Value>) -> Option<HeapPicture> {
        let log = &self.observed.log;
        let entry = log.entries.get(index)?;
        if self.prediction().first_doubt().is_some_and(|(doubted, _)| doubted < index) {
            return None;
        }
        let policy = &self.placement.policy;
        let mut blocks = self.blocks_before(index);
        if policy.merge == Merge::BeforeSearch {
            blocks = merge_free_neighbours(&blocks, policy.header);
        }
        let offset = |value| if let Value::Heap(offset) = value { Some(offset) } else { None };
        Some(HeapPicture {
            blocks,
            header: policy.header,
            program_break: log.break_before(index),
            passed_in: entry.arguments.first().copied().and_then(offset),
            expected: expected.filter(|&expected| expected != entry.result).and_then(offset),
            returned: offset(entry.result),
        })
    }
}
