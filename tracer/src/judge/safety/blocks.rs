//! The block that a call returns, and the payloads that it touches.

use super::promises::is_alignment_usual;
use super::{Checker, Live};
use crate::calls::{Call, Damage, Harm, Role};
use crate::results::{Breach, Edge, Kind, Violation};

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
                let has_excuse = is_stale || call.was_refused_memory() || !is_alignment_usual(call);
                // C11 lets aligned_alloc refuse a size that is no multiple of the alignment.
                let is_ragged = call.role == Role::AlignedAlloc && !size.is_multiple_of(call.arguments[0]);
                if !has_excuse && !is_ragged && self.must_succeed(size) && !self.has_error(Kind::WrongResult) {
                    self.report(Violation::NullOnValid);
                }
            }
            (Some(size), _) => self.new_block(call, block, size),
        }
    }

    pub(super) fn harm(&mut self, call: &Call, harm: &Harm, old: Option<Live>) {
        // Filling a block that overlaps another changes both, and that is the recorder's doing.
        if matches!(harm.damage, Damage::Corrupt | Damage::Suspect) && self.has_error(Kind::Overlap) {
            return;
        }
        let from = harm.first_wrong_byte;
        self.report(match harm.damage {
            Damage::Dirty if call.role != Role::Calloc => Violation::Breach(Breach::NotCleared(from)),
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
        // libc's contract does not ask an allocator to try the kernel again.
        if contract.replaces_libc && self.was_refused {
            return false;
        }
        let is_too_large = size > self.memory_limit / 2 || contract.max_request.is_some_and(|most| size > most);
        // A pool may be full, or may never have been had.
        let is_pooled = contract.pooled_up_to.is_some_and(|most| size <= most);
        let pool_in_doubt = !self.blocks.is_empty() || self.was_refused;
        size > 0 && !(is_too_large || self.may_be_full() || contract.has_region() || (is_pooled && pool_in_doubt))
    }

    /// The end of the memory that an address lies in, if the allocator has that memory.
    pub(super) fn edge_above(&self, address: u64) -> Option<(u64, Edge)> {
        if (self.names.trace.first_break()..=self.heap_end).contains(&address) {
            return Some((self.heap_end, Edge::Break));
        }
        Some((self.mapping_at(address)?.end, Edge::Mapping))
    }

    fn new_block(&mut self, call: &Call, start: u64, size: u64) {
        if self.contract.replaces_libc {
            self.note_address(start, size);
            // Nothing is read or written through such a pointer, so it may point anywhere.
            if size == 0 {
                return;
            }
        }
        let alignment = match call.role.alignment(call.arguments) {
            Some(asked) if asked.is_power_of_two() => asked,
            Some(_) => 1,
            None => self.contract.alignment_for(size),
        };
        let heap_start = self.names.trace.heap_start;
        // A region is aligned only as the break was.
        let origin = if self.contract.has_region() { heap_start } else { 0 };
        if !start.wrapping_sub(origin).is_multiple_of(alignment) {
            let violation = Violation::Misaligned { block: self.label(start), alignment };
            // Debian 12's mimalloc gets these wrong, and what an allocator in wide use does is only a warning.
            let is_tolerated =
                self.contract.replaces_libc && alignment >= 256 && size <= 1024 && size.is_multiple_of(alignment);
            if is_tolerated { self.warn(violation) } else { self.report(violation) }
        }
        let Some((limit, edge)) = self.edge_above(start) else {
            return self.report(Violation::NeverGranted { block: self.label(start) });
        };
        let end = start.saturating_add(size);
        if end > limit {
            return self.report(Violation::PastEdge { block: self.label(start), excess: end - limit, edge });
        }
        if size == 0 {
            return;
        }
        if let Some(other) = self.settled_block_within(start, end) {
            return self.report(Violation::Overlap { block: self.label(start), other: self.labelled(other) });
        }
        self.blocks.insert(start, Live { start, size, maker: self.index });
    }
}
