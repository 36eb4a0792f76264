//! The block list: headers and payloads end to end, up to the break.
//!
//! A free block is *listed*: counted and indexed. It is unlisted before its
//! size changes.

use super::{Heap, Index, Statistics};
use crate::{Block, Header, Memory, Merge, Status, Step, Table};

impl<M: Memory, T: Table> Heap<M, T> {
    /// Replaces the list by these blocks, which lie end to end in order of address. A model follows a real heap so.
    pub fn relist(&mut self, blocks: impl Iterator<Item = Block>) {
        self.index = Index::new(&self.policy, &self.memory);
        self.tally = Statistics::default();
        self.top = 0;
        self.top_slack = 0;
        for block in blocks {
            let at = block.payload - self.policy.header;
            self.link_last(at, block.capacity);
            if block.free {
                self.list(at, false);
            }
        }
    }

    pub(super) fn take_from_list(&mut self, need: u64) -> Option<u64> {
        if let Some(at) = self.search(need) {
            self.note.step = Step::Reused;
            self.claim(at);
            self.settle(at, need);
            return Some(at);
        }
        let top = self.top;
        if self.policy.grow_top && self.is_free(top) && self.top_meets_break() {
            self.note.step = Step::GrewFreeTop;
            self.note.doubt_if(self.top_slack > 0 && self.policy.preallocate > 0);
            let shortfall = need - self.size(top);
            self.memory.sbrk(shortfall)?;
            self.claim(top);
            self.lengthen_top(shortfall);
            return Some(top);
        }
        let preallocate = if top == 0 { self.policy.preallocate } else { 0 };
        self.note.step = if preallocate > 0 { Step::Preallocated } else { Step::Appended };
        let at = self.append(need.max(preallocate.saturating_sub(self.policy.header)))?;
        self.settle(at, need);
        Some(at)
    }

    /// Frees a block, and gives the block that holds it after any merging.
    pub(super) fn return_to_list(&mut self, at: u64) -> u64 {
        // Also true of the old header once it lies inside a merged block,
        // which is how a second free is recognised.
        self.edit(at, |header| header.status = Status::Free);
        let at = if self.policy.merge == Merge::AtFree { self.merge_around(at) } else { at };
        self.list(at, self.policy.merge == Merge::BeforeSearch);
        at
    }

    /// The free block that the policy picks for `need` bytes.
    pub(super) fn search(&mut self, need: u64) -> Option<u64> {
        self.absorbed_in_vain = false;
        while let Some(at) = self.next_pending() {
            self.unlist(at);
            let merged = self.merge_around(at);
            self.list(merged, false);
        }
        if self.index.enabled {
            return self.index.best(&self.memory, need);
        }
        let mut chosen = None;
        let mut chosen_size = 0;
        for (at, header) in self.walk_down() {
            let fits = header.status == Status::Free && header.size >= need;
            // The walk goes down, so this block lies below the one chosen so far, and wins a tie.
            if fits && (chosen.is_none() || !self.policy.fit.beats_lower(chosen_size, header.size)) {
                chosen = Some(at);
                chosen_size = header.size;
            }
        }
        chosen
    }

    /// Cuts a used block down to `need` bytes if enough is left, and gives whether it did.
    pub(super) fn settle(&mut self, at: u64, need: u64) -> bool {
        let header = self.memory.header(at);
        let spare = header.size - need;
        let splits = self.policy.split > 0 && spare >= self.policy.header + self.policy.split;
        if at == self.top {
            self.top_slack = if splits { 0 } else { spare };
        }
        if splits {
            let rest = at + self.policy.header + need;
            self.hand_over(at, rest);
            self.memory.set_header(at, Header { size: need, sealed: false, ..header });
            let size = spare - self.policy.header;
            self.memory.set_header(rest, Header { size, sealed: header.sealed, below: at, ..Header::default() });
            self.tally.blocks += 1;
            self.tally.bytes -= self.policy.header;
            self.return_to_list(rest);
        }
        splits
    }

    /// Makes an unlisted block and the unlisted one above it into one.
    pub(super) fn join(&mut self, lower: u64, upper: u64) {
        self.hand_over(upper, lower);
        let gone = self.memory.header(upper);
        let gain = self.policy.header + gone.size;
        self.edit(lower, |header| {
            header.size += gain;
            header.sealed = gone.sealed;
        });
        self.tally.blocks -= 1;
        self.tally.bytes += self.policy.header;
    }

    /// Joins a block with the free one above it.
    pub(super) fn absorb(&mut self, at: u64, upper: u64) {
        self.unlist(upper);
        self.join(at, upper);
    }

    /// Makes a free block a used one.
    pub(super) fn claim(&mut self, at: u64) {
        self.unlist(at);
        self.edit(at, |header| {
            header.status = Status::Heap;
            header.pending = false;
        });
    }

    fn unlist(&mut self, at: u64) {
        self.index.remove(&mut self.memory, at);
        self.tally.free_blocks -= 1;
        self.tally.free_bytes -= self.size(at);
    }

    pub(super) fn lengthen_top(&mut self, by: u64) {
        self.edit(self.top, |header| header.size += by);
        self.tally.bytes += by;
        self.top_slack = 0;
    }

    /// False once other code has moved the break.
    pub(super) fn top_meets_break(&mut self) -> bool {
        self.memory.sbrk(0) == Some(self.end(self.top))
    }

    pub(super) fn free_above(&self, at: u64) -> Option<u64> {
        let header = self.memory.header(at);
        let upper = at + self.policy.header + header.size;
        (at != self.top && !header.sealed && self.is_free(upper)).then_some(upper)
    }

    pub(super) fn free_below(&self, at: u64) -> Option<u64> {
        let lower = self.memory.header(at).below;
        (self.is_free(lower) && !self.memory.header(lower).sealed).then_some(lower)
    }

    pub(super) fn is_free(&self, at: u64) -> bool {
        at != 0 && self.memory.header(at).status == Status::Free
    }

    pub(super) fn size(&self, at: u64) -> u64 {
        self.memory.header(at).size
    }

    /// Every block of the list, from the last to the first.
    pub(super) fn walk_down(&self) -> impl Iterator<Item = (u64, Header)> {
        let visit = |at: u64| (at != 0).then(|| (at, self.memory.header(at)));
        core::iter::successors(visit(self.top), move |(_, header)| visit(header.below))
    }

    fn end(&self, at: u64) -> u64 {
        at + self.policy.header + self.size(at)
    }

    fn list(&mut self, at: u64, pending: bool) {
        self.edit(at, |header| {
            header.status = Status::Free;
            header.pending = pending;
        });
        self.index.insert(&mut self.memory, at);
        self.tally.free_blocks += 1;
        self.tally.free_bytes += self.size(at);
    }

    fn next_pending(&self) -> Option<u64> {
        if self.index.pending == 0 {
            return None;
        }
        if self.index.enabled {
            return Some(self.index.first_pending);
        }
        self.walk_down().find(|(_, header)| header.pending).map(|(at, _)| at)
    }

    /// Joins an unlisted block with the free runs on both sides.
    fn merge_around(&mut self, mut at: u64) -> u64 {
        while let Some(upper) = self.free_above(at) {
            self.absorb(at, upper);
        }
        while let Some(lower) = self.free_below(at) {
            self.unlist(lower);
            self.join(lower, at);
            at = lower;
        }
        at
    }

    /// Makes whatever follows `old` follow `new`.
    fn hand_over(&mut self, old: u64, new: u64) {
        if old == self.top {
            self.top = new;
        } else if !self.memory.header(old).sealed {
            self.edit(self.end(old), |header| header.below = new);
        } else if let Some(next) = self.after_gap(old) {
            self.edit(next, |header| header.below = new);
        }
    }

    fn after_gap(&self, sealed: u64) -> Option<u64> {
        self.walk_down().find(|(_, header)| header.below == sealed).map(|(at, _)| at)
    }

    /// Moves the break for a new used block at the end of the list.
    fn append(&mut self, size: u64) -> Option<u64> {
        let at = self.take_aligned(self.policy.header + size, self.policy.alignment)?;
        self.link_last(at, size);
        Some(at)
    }

    fn link_last(&mut self, at: u64, size: u64) {
        if self.top == 0 {
            self.index.origin = at;
        } else if self.end(self.top) != at {
            self.edit(self.top, |header| header.sealed = true);
        }
        self.memory.set_header(at, Header { size, status: Status::Heap, below: self.top, ..Header::default() });
        self.top = at;
        self.tally.blocks += 1;
        self.tally.bytes += size;
    }
}
