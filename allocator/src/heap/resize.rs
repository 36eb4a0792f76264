//! `realloc` of a block on the list, under each [`Realloc`] policy.

use super::{Heap, Request};
use crate::{Memory, Realloc, Status, Step, Table};

/// The free neighbours that a growing block takes in.
struct Growth {
    step: Step,
    lower: Option<u64>,
    upper: Option<u64>,
    /// What the break must add after that.
    shortfall: u64,
}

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
        let size = self.size(at);
        let need = request.need;
        let last = at == self.top;
        self.note.doubt_if(last && self.top_slack > 0 && need > size - self.top_slack);
        self.note.step = Step::Kept;
        if need > size && self.is_large(request) {
            let could_stay = self.could_grow_forward(at, need);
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
                let absorbed = self.size(at) > size;
                let last_after_absorbing = at == self.top;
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
        let split = self.settle(at, need);
        let slack = !split && self.size(at) > need;
        self.note.doubt_aftermath_if(slack && self.free_above(at).is_some());
        Some(at)
    }

    /// Whether the free blocks above a block would bring it to `need` bytes, or to the end of the list.
    fn could_grow_forward(&self, at: u64, need: u64) -> bool {
        let mut room = self.size(at);
        let mut last = at;
        while let Some(upper) = self.free_above(last) {
            room += self.policy.header + self.size(upper);
            last = upper;
        }
        room >= need || last == self.top
    }

    fn grow_into_neighbours(&mut self, at: u64, request: Request) -> Option<u64> {
        let size = self.size(at);
        let large = self.is_large(request);
        self.note.doubt_if(large);
        if large && request.need > size {
            return self.relocate(at, size, request);
        }
        let Some(Growth { step, lower, upper, shortfall }) = self.plan_growth(at, request.need) else {
            let new = self.relocate(at, size, request)?;
            self.note.doubt_if(self.note.step == Step::GrewFreeTop);
            return Some(new);
        };
        self.note.step = step;
        // The syscall goes first, so that its failure changes nothing.
        if shortfall > 0 {
            self.memory.sbrk(shortfall)?;
        }
        if let Some(upper) = upper {
            self.absorb(at, upper);
        }
        if shortfall > 0 {
            self.lengthen_top(shortfall);
        }
        let new = match lower {
            Some(lower) => self.slide_down(at, lower, size),
            None => at,
        };
        let borders_free = self.free_above(new).is_some();
        let split = self.settle(new, request.need);
        self.note.doubt_aftermath_if(split && (borders_free || step == Step::MergedBoth));
        Some(new)
    }

    /// The first way, in the handout's order, for a block to hold `need` bytes without leaving its neighbours.
    fn plan_growth(&mut self, at: u64, need: u64) -> Option<Growth> {
        let size = self.size(at);
        let lower = self.free_below(at);
        let upper = self.free_above(at);
        let gain = |block: Option<u64>| block.map_or(0, |block| self.policy.header + self.size(block));
        let down = gain(lower);
        let up = gain(upper);
        let both = Growth { step: Step::MergedBoth, lower, upper, shortfall: 0 };
        if size >= need {
            Some(Growth { step: Step::Kept, lower: None, upper: None, ..both })
        } else if size + down >= need {
            Some(Growth { step: Step::MergedDown, upper: None, ..both })
        } else if size + up >= need {
            Some(Growth { step: Step::MergedUp, lower: None, ..both })
        } else if size + down + up >= need {
            Some(both)
        } else if upper.unwrap_or(at) == self.top && self.top_meets_break() {
            Some(Growth { step: Step::GrewLast, shortfall: need - (size + down + up), ..both })
        } else {
            None
        }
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
