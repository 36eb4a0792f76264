//! The buddy arena: [`crate::buddy`] blocks with a header in front of each payload.

use super::{Heap, Request, Statistics};
use crate::buddy::level_for;
use crate::{Header, Memory, Status, Step, Table};

impl<M: Memory, T: Table> Heap<M, T> {
    pub(super) fn make_arena(&mut self) -> Option<()> {
        self.arena = self.take_aligned(self.arena_length(), self.arena_length())?;
        for block in 0..self.policy.arena_blocks {
            self.buddies.add(self.buddies.top, block * self.policy.max_block);
        }
        Some(())
    }

    pub(super) fn take_from_arena(&mut self, need: u64) -> Option<u64> {
        let level = self.level(need);
        let Some(offset) = self.buddies.take(level) else {
            return self.refuse(Step::NoRoom);
        };
        self.note.step = Step::Halved;
        self.stamp(self.arena + offset, level, false);
        Some(self.arena + offset)
    }

    /// Makes a block of `size` bytes where another allocator put it, and gives whether that place was free.
    pub fn place_in_arena(&mut self, payload: u64, size: u64) -> bool {
        let at = payload.wrapping_sub(self.policy.header);
        let level = self.level(self.policy.round(size));
        let was_free = self.buddies.take_at(level, at.wrapping_sub(self.arena));
        if was_free {
            self.stamp(at, level, false);
        }
        was_free
    }

    pub(super) fn return_to_arena(&mut self, at: u64) {
        self.edit(at, |header| header.status = Status::Free);
        self.buddies.give(self.level(self.size(at)), at - self.arena);
    }

    pub(super) fn resize_in_arena(&mut self, at: u64, request: Request) -> Option<u64> {
        let size = self.size(at);
        let large = self.is_large(request);
        self.note.doubt_if(large);
        if request.need <= size {
            self.note.step = Step::Kept;
            return Some(at);
        }
        let level = self.level(size);
        let wanted = self.level(request.need);
        let offset = at - self.arena;
        if self.buddies.reach(level, offset) < wanted {
            return self.relocate(at, size, request);
        }
        self.note.step = Step::MergedBuddies;
        let new = self.arena + self.buddies.absorb(level, offset, wanted);
        self.memory.copy(at + self.policy.header, new + self.policy.header, size);
        self.stamp(new, wanted, request.by_calloc);
        Some(new)
    }

    pub(super) fn arena_statistics(&self) -> Statistics {
        let header = self.policy.header;
        let free_blocks = self.buddies.free().count() as u64;
        let free_bytes = self.buddies.free().map(|(level, _)| (1 << level) - header).sum();
        let blocks = free_blocks + self.buddies.used;
        let span = if self.arena == 0 { 0 } else { self.arena_length() };
        Statistics { free_blocks, free_bytes, blocks, bytes: span - blocks * header }
    }

    pub(super) fn walk_arena(&self, mut visit: impl FnMut(u64, Header)) {
        let mut offset = 0;
        while self.arena != 0 && offset < self.arena_length() {
            let header = match self.buddies.free().find(|&(_, free)| free == offset) {
                Some((level, _)) => Header { size: (1 << level) - self.policy.header, ..Header::default() },
                None => self.memory.header(self.arena + offset),
            };
            visit(self.arena + offset, header);
            offset += self.policy.header + header.size;
        }
    }

    fn arena_length(&self) -> u64 {
        self.policy.arena_blocks * self.policy.max_block
    }

    fn level(&self, payload: u64) -> u32 {
        level_for((self.policy.header + payload).max(self.policy.min_block))
    }

    /// Writes the header of a used block.
    fn stamp(&mut self, at: u64, level: u32, by_calloc: bool) {
        let size = (1 << level) - self.policy.header;
        self.memory.set_header(at, Header { size, status: Status::Heap, by_calloc, ..Header::default() });
    }
}
