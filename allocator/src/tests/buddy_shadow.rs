//! The rules of the buddy system, on a vector of blocks in the order of their offsets.

use crate::Block;
use std::vec::Vec;

#[derive(Clone)]
pub struct BuddyShadow {
    /// A block's `payload` is its offset here, and its `capacity` its whole size.
    pub blocks: Vec<Block>,
    smallest: u64,
    largest: u64,
}

impl BuddyShadow {
    /// Cuts `total` bytes into the largest blocks that fit. Both bounds are powers of two.
    pub fn new(total: u64, smallest: u64, largest: u64) -> Self {
        let mut blocks = Vec::new();
        let mut offset = 0;
        let mut size = largest;
        while size >= smallest {
            if offset + size <= total {
                blocks.push(Block { payload: offset, capacity: size, free: true });
                offset += size;
            } else {
                size /= 2;
            }
        }
        Self { blocks, smallest, largest }
    }

    /// Gives the offset of a block that holds `need` bytes.
    pub fn take(&mut self, need: u64) -> Option<u64> {
        let holes = self.blocks.iter().filter(|block| block.free && block.capacity >= need);
        let offset = holes.min_by_key(|block| block.capacity)?.payload;
        let index = self.index_of(offset);
        while self.blocks[index].capacity / 2 >= need.max(self.smallest) {
            let half = self.blocks[index].capacity / 2;
            self.blocks[index].capacity = half;
            self.blocks.insert(index + 1, Block { payload: offset + half, capacity: half, free: true });
        }
        self.blocks[index].free = false;
        Some(offset)
    }

    pub fn free(&mut self, offset: u64) {
        let mut index = self.index_of(offset);
        self.blocks[index].free = true;
        while let Some(merged) = self.merge_with_buddy(index) {
            index = merged;
        }
    }

    /// Merges a used block with free buddies until it holds `need` bytes, or else changes nothing.
    pub fn grow(&mut self, offset: u64, need: u64) -> Option<u64> {
        let mut grown = self.clone();
        let mut index = grown.index_of(offset);
        while grown.blocks[index].capacity < need {
            index = grown.merge_with_buddy(index)?;
        }
        *self = grown;
        Some(self.blocks[index].payload)
    }

    /// Gives the index of the merged block.
    fn merge_with_buddy(&mut self, index: usize) -> Option<usize> {
        let block = self.blocks[index];
        if block.capacity == self.largest {
            return None;
        }
        let buddy = Block { payload: block.payload ^ block.capacity, free: true, ..block };
        let lower = index.min(self.blocks.iter().position(|other| *other == buddy)?);
        self.blocks.remove(lower + 1);
        self.blocks[lower].capacity *= 2;
        self.blocks[lower].free = block.free;
        Some(lower)
    }

    fn index_of(&self, offset: u64) -> usize {
        self.blocks.iter().position(|block| block.payload == offset).expect("a block starts there")
    }
}
