//! The buddy system, over offsets. A block of level `k` spans 2^k bytes.

use crate::Table;

const OFFSET_BITS: u32 = 48;

/// The free blocks, sorted by level and then by offset.
pub(crate) struct Buddies<T> {
    free: T,
    /// Blocks of this level never merge.
    pub top: u32,
    /// How many blocks are in use.
    pub used: u64,
}

fn key(level: u32, offset: u64) -> u64 {
    u64::from(level) << OFFSET_BITS | offset
}

fn unpack(key: u64) -> (u32, u64) {
    ((key >> OFFSET_BITS) as u32, key & ((1 << OFFSET_BITS) - 1))
}

/// The lowest level whose blocks hold `size` bytes.
pub(crate) fn level_for(size: u64) -> u32 {
    size.next_power_of_two().ilog2()
}

impl<T: Table> Buddies<T> {
    pub fn new(free: T, top: u32) -> Self {
        Self { free, top, used: 0 }
    }

    /// The level and offset of each free block.
    pub fn free(&self) -> impl Iterator<Item = (u32, u64)> {
        self.free.items().iter().copied().map(unpack)
    }

    /// How many more free blocks the table can list.
    pub fn room(&self) -> u64 {
        self.free.room() as u64
    }

    /// Lists a block as free, without merging it.
    pub fn add(&mut self, level: u32, offset: u64) {
        if let Err(index) = self.find(level, offset) {
            self.free.insert(index, key(level, offset));
        }
    }

    /// Takes the lowest of the smallest blocks that will do, and halves it down to `level`.
    pub fn take(&mut self, level: u32) -> Option<u64> {
        // Every used block must find room in the table when it comes back.
        if self.room() <= self.used + u64::from(self.top) {
            return None;
        }
        let index = self.free.items().partition_point(|&free| free < key(level, 0));
        let (found, offset) = unpack(*self.free.items().get(index)?);
        self.free.remove(index);
        for half in level..found {
            self.add(half, offset + (1 << half));
        }
        self.used += 1;
        Some(offset)
    }

    /// Takes one particular block, by halving the free one that holds it. Gives whether there was one.
    pub fn take_at(&mut self, level: u32, offset: u64) -> bool {
        if !offset.is_multiple_of(1 << level) || offset >> OFFSET_BITS > 0 {
            return false;
        }
        for found in level..=self.top {
            let Ok(index) = self.find(found, offset >> found << found) else { continue };
            self.free.remove(index);
            for half in level..found {
                self.add(half, ((offset >> half) ^ 1) << half);
            }
            self.used += 1;
            return true;
        }
        false
    }

    /// Frees a block and merges it as far as it goes.
    pub fn give(&mut self, level: u32, offset: u64) {
        let reach = self.reach(level, offset);
        let merged = self.absorb(level, offset, reach);
        self.add(reach, merged);
        self.used = self.used.saturating_sub(1);
    }

    /// The highest level that merging free buddies would bring a block to.
    pub fn reach(&self, level: u32, offset: u64) -> u32 {
        let mut reached = level;
        while reached < self.top && self.find_buddy(reached, offset).is_some() {
            reached += 1;
        }
        reached
    }

    /// Merges a block with its free buddies up to level `to`, and gives its new offset.
    pub fn absorb(&mut self, level: u32, offset: u64, to: u32) -> u64 {
        for k in level..to {
            if let Some(index) = self.find_buddy(k, offset) {
                self.free.remove(index);
            }
        }
        offset >> to << to
    }

    /// Where the table lists the buddy of the block of this level that holds the offset `inside`.
    fn find_buddy(&self, level: u32, inside: u64) -> Option<usize> {
        self.find(level, ((inside >> level) ^ 1) << level).ok()
    }

    fn find(&self, level: u32, offset: u64) -> Result<usize, usize> {
        self.free.items().binary_search(&key(level, offset))
    }
}
