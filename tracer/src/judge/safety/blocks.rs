//! The block that a call returns, and the payloads that it touches.

use super::{Checker, Live};
use crate::calls::{Call, Damage, Harm};
use crate::results::{Edge, Kind, Violation};

/// No address space is this large.
const IMPOSSIBLE: u64 = 1 << 47;

impl Checker<'_> {
    /// `is_stale` says that the call was given a block that is not live.
    pub(super) fn result(&mut self, call: &Call, block: u64, request: Option<u64>, is_stale: bool) {
        let possible = request.filter(|&size| size < IMPOSSIBLE);
        match (possible, block) {
            (None, 0) => {}
            (None, _) => self.report(Violation::ImpossibleSize),
            (Some(size), 0) => {
                if !is_stale && !call.was_refused_memory() && self.must_succeed(size) {
                    self.report(Violation::NullOnValid);
                }
            }
            (Some(size), _) => self.new_block(block, size),
        }
    }

    pub(super) fn harm(&mut self, harm: &Harm, old: Option<Live>) {
        // Filling a block that overlaps another changes both, and that is the recorder's doing.
        if matches!(harm.damage, Damage::Corrupt | Damage::Suspect) && self.has_error(Kind::Overlap) {
            return;
        }
        let from = harm.first_wrong_byte;
        self.report(match harm.damage {
            Damage::Dirty => Violation::NotZero { from },
            Damage::Lost => Violation::DataLost { size: old.map_or(0, |live| live.size), from },
            Damage::Corrupt | Damage::Suspect => {
                let live = self.blocks.get(&harm.block).map(|&live| self.labelled(live));
                Violation::Overwritten { block: self.label(harm.block), live, from }
            }
        });
    }

    /// Whether there is room for a request wherever the other blocks were put.
    fn must_succeed(&self, size: u64) -> bool {
        let contract = self.contract;
        let is_too_large = size > self.memory_limit / 2 || contract.max_request.is_some_and(|most| size > most);
        // A pool may be full, or may never have been had.
        let is_pooled = contract.pooled_up_to.is_some_and(|most| size <= most);
        let pool_in_doubt = !self.blocks.is_empty() || self.was_refused;
        size > 0 && !(is_too_large || contract.has_region() || (is_pooled && pool_in_doubt))
    }

    fn new_block(&mut self, start: u64, size: u64) {
        let alignment = self.contract.alignment;
        let heap_start = self.names.trace.heap_start;
        // A region is aligned only as the break was.
        let origin = if self.contract.has_region() { heap_start } else { 0 };
        if !start.wrapping_sub(origin).is_multiple_of(alignment) {
            self.report(Violation::Misaligned { block: self.label(start), alignment });
        }
        let (limit, edge) = if (self.names.trace.first_break()..=self.heap_end).contains(&start) {
            (self.heap_end, Edge::Break)
        } else if let Some(mapping) = self.mapping_at(start) {
            (mapping.end, Edge::Mapping)
        } else {
            return self.report(Violation::NeverGranted { block: self.label(start) });
        };
        let end = start.saturating_add(size);
        if end > limit {
            return self.report(Violation::PastEdge { block: self.label(start), excess: end - limit, edge });
        }
        if size == 0 {
            return;
        }
        if let Some(other) = self.block_within(start, end) {
            return self.report(Violation::Overlap { block: self.label(start), other: self.labelled(other) });
        }
        self.blocks.insert(start, Live { start, size, maker: self.index });
    }
}
