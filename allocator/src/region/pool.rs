//! The buddy system over a region of any size, with no headers.

use crate::buddy::{Buddies, level_for};
use crate::{Block, Table};

pub struct Pool<T> {
    pub(super) buddies: Buddies<T>,
    min: u32,
    pub(super) total: u32,
    /// Bytes of used blocks that nobody asked for.
    pub(super) fragmentation: i64,
}

impl<T: Table> Pool<T> {
    /// Cuts the region into the largest blocks that `max` allows.
    pub(super) fn new(size: u32, min: u32, max: u32, table: T) -> Option<Self> {
        let min = min.next_power_of_two();
        let mut buddies = Buddies::new(table, max.min(size).checked_ilog2()?);
        let mut total = 0;
        while size - total >= min && 1 << buddies.top >= min {
            if buddies.room() == 0 {
                return None;
            }
            let level = (size - total).ilog2().min(buddies.top);
            buddies.add(level, total.into());
            total += 1 << level;
        }
        (total > 0).then_some(Self { buddies, min, total, fragmentation: 0 })
    }

    pub fn malloc(&mut self, size: i32) -> Option<u64> {
        let level = self.level(size)?;
        let offset = self.buddies.take(level)?;
        self.fragmentation += (1 << level) - i64::from(size);
        Some(offset)
    }

    /// Moves a block to where another allocator put it, and gives whether that place was free.
    pub fn relocate(&mut self, from: u64, to: u64, size: i32) -> bool {
        let Some(level) = self.level(size) else { return false };
        self.buddies.give(level, from);
        self.buddies.take_at(level, to)
    }

    /// `size` is what was asked for. An offset outside the region is ignored.
    pub fn free(&mut self, offset: u64, size: i32) {
        let Some(level) = self.level(size) else { return };
        if offset < self.total.into() {
            self.buddies.give(level, offset);
            self.fragmentation -= (1 << level) - i64::from(size);
        }
    }

    /// The size of the block that a request gets, or 0 if it is refused.
    pub fn block_size(&self, size: i32) -> u64 {
        self.level(size).map_or(0, |level| 1 << level)
    }

    pub(super) fn free_blocks(&self) -> impl Iterator<Item = Block> {
        self.buddies.free().map(|(level, offset)| Block { payload: offset, capacity: 1 << level, free: true })
    }

    /// The level of the block that a request gets.
    fn level(&self, size: i32) -> Option<u32> {
        let size = u32::try_from(size).ok()?.max(self.min);
        let level = level_for(size.into());
        (level <= self.buddies.top).then_some(level)
    }
}
