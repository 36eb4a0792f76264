//! The rules of the block list, on a vector of blocks in the order of their addresses.

use super::trial::{Call, Place};
use crate::{Block, Fit, Merge, Policy, Realloc};
use core::cmp::Reverse;
use std::vec::Vec;

pub struct ListShadow {
    pub policy: Policy,
    pub blocks: Vec<Block>,
    pub program_break: u64,
    /// The break cannot pass this.
    pub limit: u64,
}

impl ListShadow {
    /// Gives where the call's block belongs. A mapping is any address that is not in `blocks`.
    pub fn run(&mut self, call: Call) -> Place {
        let rounded = |size: u64| size.next_multiple_of(self.policy.alignment);
        match call {
            Call::Malloc { size } => self.allocate(rounded(size), self.policy.mmap_threshold),
            Call::Calloc { size } => self.allocate(rounded(size), self.policy.calloc_threshold),
            Call::Realloc { payload, size } => self.resize(payload, rounded(size)),
            Call::Free { payload } => {
                self.free(payload);
                Place::Nowhere
            }
        }
    }

    pub fn index_of(&self, payload: u64) -> Option<usize> {
        self.blocks.iter().position(|block| block.payload == payload)
    }

    fn allocate(&mut self, need: u64, threshold: u64) -> Place {
        if self.policy.header + need >= threshold {
            return Place::Mapping;
        }
        if self.policy.merge == Merge::BeforeSearch {
            self.merge_all();
        }
        let holes = (0..self.blocks.len()).filter(|&index| self.blocks[index].free && self.capacity(index) >= need);
        let hole = match self.policy.fit {
            Fit::First => holes.min(),
            Fit::Best => holes.min_by_key(|&index| self.capacity(index)),
            Fit::Worst => holes.min_by_key(|&index| Reverse(self.capacity(index))),
        };
        match hole.or_else(|| self.extend_heap(need)) {
            Some(index) => self.occupy(index, need),
            None => Place::Nowhere,
        }
    }

    /// Makes the last block one that holds `need` bytes.
    fn extend_heap(&mut self, need: u64) -> Option<usize> {
        if let Some(last) = self.blocks.len().checked_sub(1)
            && self.policy.grow_top
            && self.blocks[last].free
            && self.ends_at_break(last)
        {
            self.move_break(need - self.capacity(last))?;
            self.blocks[last].capacity = need;
            return Some(last);
        }
        let least = if self.blocks.is_empty() { self.policy.preallocate.saturating_sub(self.policy.header) } else { 0 };
        let capacity = need.max(least);
        let payload = self.program_break.next_multiple_of(self.policy.alignment) + self.policy.header;
        self.move_break(payload + capacity - self.program_break)?;
        self.blocks.push(Block { payload, capacity, free: false });
        Some(self.blocks.len() - 1)
    }

    fn free(&mut self, payload: u64) {
        if let Some(index) = self.index_of(payload) {
            self.blocks[index].free = true;
        }
        if self.policy.merge == Merge::AtFree {
            self.merge_all();
        }
    }

    fn resize(&mut self, payload: u64, need: u64) -> Place {
        let index = self.index_of(payload).expect("the block is on the heap");
        if need <= self.capacity(index) {
            return self.occupy(index, need);
        }
        let is_large = self.policy.header + need >= self.policy.mmap_threshold;
        let in_place = match self.policy.realloc {
            Realloc::Forward if !is_large => self.grow_forward(index, need),
            Realloc::Neighbours if !is_large => self.grow_into_neighbours(index, need),
            _ => None,
        };
        if let Some(place) = in_place {
            return place;
        }
        let place = self.allocate(need, self.policy.mmap_threshold);
        if place != Place::Nowhere {
            self.free(payload);
        }
        place
    }

    /// Gives `None` if the block has to move.
    fn grow_forward(&mut self, index: usize, need: u64) -> Option<Place> {
        if self.ends_at_break(index) {
            return Some(self.take_run(index, index, need));
        }
        while self.capacity(index) < need {
            if !self.adjoins_next(index) || !self.blocks[index + 1].free {
                return None;
            }
            self.join_next(index);
        }
        Some(self.occupy(index, need))
    }

    /// Gives `None` if the block has to move.
    fn grow_into_neighbours(&mut self, index: usize, need: u64) -> Option<Place> {
        let free_below = index > 0 && self.adjoins_next(index - 1) && self.blocks[index - 1].free;
        let free_above = self.adjoins_next(index) && self.blocks[index + 1].free;
        let lowest = index - usize::from(free_below);
        let highest = index + usize::from(free_above);
        for (first, last) in [(lowest, index), (index, highest), (lowest, highest)] {
            if self.end(last) - self.blocks[first].payload >= need {
                return Some(self.take_run(first, last, need));
            }
        }
        if self.ends_at_break(highest) {
            return Some(self.take_run(lowest, highest, need));
        }
        None
    }

    /// Makes one used block of some neighbours, and moves the break for what they lack.
    fn take_run(&mut self, first: usize, last: usize, need: u64) -> Place {
        let shortfall = (self.blocks[first].payload + need).saturating_sub(self.end(last));
        if self.move_break(shortfall).is_none() {
            return Place::Nowhere;
        }
        for _ in first..last {
            self.join_next(first);
        }
        self.blocks[first].capacity += shortfall;
        self.occupy(first, need)
    }

    /// Marks a block as used, and splits off what it can spare.
    fn occupy(&mut self, index: usize, need: u64) -> Place {
        let Block { payload, capacity, .. } = self.blocks[index];
        let Policy { header, split, .. } = self.policy;
        self.blocks[index].free = false;
        if split > 0 && capacity >= need + header + split {
            self.blocks[index].capacity = need;
            let rest = Block { payload: payload + need + header, capacity: capacity - need - header, free: false };
            self.blocks.insert(index + 1, rest);
            self.free(rest.payload);
        }
        Place::Heap(payload)
    }

    fn merge_all(&mut self) {
        for index in (0..self.blocks.len()).rev() {
            if self.blocks[index].free && self.adjoins_next(index) && self.blocks[index + 1].free {
                self.join_next(index);
            }
        }
    }

    fn join_next(&mut self, index: usize) {
        let next = self.blocks.remove(index + 1);
        self.blocks[index].capacity += self.policy.header + next.capacity;
    }

    fn move_break(&mut self, by: u64) -> Option<()> {
        if self.program_break + by > self.limit {
            return None;
        }
        self.program_break += by;
        Some(())
    }

    fn adjoins_next(&self, index: usize) -> bool {
        self.blocks.get(index + 1).is_some_and(|next| next.payload == self.end(index) + self.policy.header)
    }

    fn ends_at_break(&self, index: usize) -> bool {
        self.end(index) == self.program_break
    }

    fn end(&self, index: usize) -> u64 {
        self.blocks[index].payload + self.capacity(index)
    }

    fn capacity(&self, index: usize) -> u64 {
        self.blocks[index].capacity
    }
}
