//! `realloc` of a block on the list, under each [`Realloc`] policy.

use super::{Heap, Request};
use crate::{Memory, Realloc, Status, Step, Table};

impl<M: Memory, T: Table> Heap<M, T> {
    pub(super) fn resize_in_list(&mut self, at: u64, request: Request) -> Option<u64> {
        match self.policy.realloc {
            Realloc::Keep => self.keep_or_move(at, request),
            Realloc::Forward => self.grow_forward(at, request),
            Realloc::Neighbours => self.grow_into_neighbours(at, request),
        }
    }

    fn keep_or_move(&mut self, at: u64, request: Request) -> Option<u64> {
        let size = self.size(at);
        // Where blocks split and merge, only shrinking in place is pinned.
        let loose = self.policy.split > 0;
        self.note.doubt_if(loose && request.need >= size);
        if request.need > size {
            return self.relocate(at, size, request);
        }
        self.note.step = Step::Kept;
        let split = self.settle(at, request.need);
        self.note.doubt_aftermath_if(loose && (split || self.free_above(at).is_some()));
        Some(at)
    }

    fn grow_forward(&mut self, at: u64, request: Request) -> Option<u64> {
        let (size, need) = (self.size(at), request.need);
        let last = at == self.top;
        self.note.doubt_if(last && self.top_slack > 0 && need > size - self.top_slack);
        self.note.step = Step::Kept;
        if need > size && self.is_large(request) {
            let run = || core::iter::successors(Some(at), |&block| self.free_above(block));
            let room: u64 = run().map(|block| self.policy.header + self.size(block)).sum();
            let could_stay = room - self.policy.header >= need || run().last() == Some(self.top);
            self.note.doubt_if(could_stay);
            return self.relocate(at, size, request);
        }
        if need > size && last && self.top_meets_break() {
            self.note.step = Step::GrewLast;
            self.memory.sbrk(need - size)?;
            self.lengthen_top(need - size);
        }
        while self.size(at) < need {
            let Some(upper) = self.free_above(at) else {
                let (absorbed, last_after_absorbing) = (self.size(at) > size, at == self.top);
                let new = self.relocate(at, size, request)?;
                self.note.doubt_if(last_after_absorbing && self.note.step != Step::Reused);
                self.absorbed_in_vain = absorbed;
                return Some(new);
            };
            self.note.step = Step::MergedUp;
            self.note.doubt_aftermath_if(self.absorbed_in_vain);
            self.absorb(at, upper);
        }
        // Slack too small to split could also go to a free block above.
        let slack = !self.settle(at, need) && self.size(at) > need;
        self.note.doubt_aftermath_if(slack && self.free_above(at).is_some());
        Some(at)
    }

    fn grow_into_neighbours(&mut self, at: u64, request: Request) -> Option<u64> {
        let (size, need) = (self.size(at), request.need);
        let large = self.is_large(request);
        self.note.doubt_if(large);
        if large && need > size {
            return self.relocate(at, size, request);
        }
        let (lower, upper) = (self.free_below(at), self.free_above(at));
        let gain = |block: Option<u64>| block.map_or(0, |block| self.policy.header + self.size(block));
        let (down, up) = (gain(lower), gain(upper));
        let (step, lower, upper) = if size >= need {
            (Step::Kept, None, None)
        } else if size + down >= need {
            (Step::MergedDown, lower, None)
        } else if size + up >= need {
            (Step::MergedUp, None, upper)
        } else if size + down + up >= need {
            (Step::MergedBoth, lower, upper)
        } else if upper.unwrap_or(at) == self.top && self.top_meets_break() {
            (Step::GrewLast, lower, upper)
        } else {
            let new = self.relocate(at, size, request)?;
            self.note.doubt_if(self.note.step == Step::GrewFreeTop);
            return Some(new);
        };
        self.note.step = step;
        // The syscall goes first, so that its failure changes nothing.
        let shortfall = need.saturating_sub(size + down + up);
        if shortfall > 0 {
            self.memory.sbrk(shortfall)?;
        }
        if let Some(upper) = upper {
            self.absorb(at, upper);
        }
        if shortfall > 0 {
            self.lengthen_top(shortfall);
        }
        let new = lower.map_or(at, |lower| self.slide_down(at, lower, size));
        let borders_free = self.free_above(new).is_some();
        let split = self.settle(new, need);
        self.note.doubt_aftermath_if(split && (borders_free || step == Step::MergedBoth));
        Some(new)
    }

    /// Joins a used block with the free one below it, and moves its data there.
    fn slide_down(&mut self, at: u64, lower: u64, length: u64) -> u64 {
        let by_calloc = self.memory.header(at).by_calloc;
        self.claim(lower);
        self.join(lower, at);
        self.edit(at, |header| header.status = Status::Free);
        self.edit(lower, |header| header.by_calloc = by_calloc);
        self.memory.copy(at + self.policy.header, lower + self.policy.header, length);
        lower
    }
}
