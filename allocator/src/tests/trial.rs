//! Random calls on a [`Heap`], held to what any allocator must do: blocks are aligned, lie in granted memory,
//! do not overlap and keep their contents.

use super::Random;
use super::buffer::Buffer;
use crate::heap::{Heap, Statistics};
use crate::{Block, Policy};
use std::vec::Vec;

#[derive(Clone, Copy, Debug)]
pub enum Call {
    Malloc { size: u64 },
    Calloc { size: u64 },
    Realloc { payload: u64, size: u64 },
    Free { payload: u64 },
}

/// Where a call put its block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Nowhere,
    Heap(u64),
    Mapping,
}

/// A block in use, with every byte set to `fill`.
struct Live {
    payload: u64,
    size: u64,
    fill: u8,
}

pub struct Trial {
    pub heap: Heap<Buffer, Vec<u64>>,
    pub random: Random,
    policy: Policy,
    live: Vec<Live>,
}

impl Trial {
    pub fn new(policy: Policy, heap_length: usize, seed: u64) -> Self {
        let heap = Heap::new(policy, Buffer::new(&policy, heap_length), Vec::new());
        Self { heap, random: Random::new(seed), policy, live: Vec::new() }
    }

    /// About twenty blocks stay in use.
    pub fn random_call(&mut self, largest: u64) -> Call {
        let size = self.random.size(largest);
        let Some(&Live { payload, .. }) = self.live.get(self.random.below(30) as usize) else {
            return if self.random.below(3) == 0 { Call::Calloc { size } } else { Call::Malloc { size } };
        };
        if self.random.below(2) == 0 { Call::Realloc { payload, size } } else { Call::Free { payload } }
    }

    pub fn run(&mut self, call: Call) -> Place {
        match call {
            Call::Malloc { size } => {
                let result = self.heap.malloc(size);
                self.adopt(result, size)
            }
            Call::Calloc { size } => {
                let result = self.heap.calloc(size, 1);
                if let Some(payload) = result {
                    self.assert_holds(payload, size, 0);
                }
                self.adopt(result, size)
            }
            Call::Realloc { payload, size } => {
                let old = self.give_up(payload);
                let result = self.heap.realloc(payload, size);
                match result {
                    Some(new) => self.assert_holds(new, size.min(old.size), old.fill),
                    None => self.live.push(old),
                }
                self.adopt(result, size)
            }
            Call::Free { payload } => {
                self.give_up(payload);
                self.heap.free(payload);
                Place::Nowhere
            }
        }
    }

    /// Fails the test unless the heap has just these blocks, and counts them and its mappings rightly.
    pub fn assert_blocks(&self, expected: &[Block]) {
        let mut blocks = Vec::new();
        self.heap.for_each_block(|block| blocks.push(block));
        blocks.sort_by_key(|block| block.payload);
        assert_eq!(blocks, expected, "under {:?}", self.policy);

        let mut statistics = Statistics::default();
        for block in expected {
            statistics.blocks += 1;
            statistics.bytes += block.capacity;
            if block.free {
                statistics.free_blocks += 1;
                statistics.free_bytes += block.capacity;
            }
        }
        for (at, mapping) in &self.heap.memory.mappings {
            assert!(self.live.iter().any(|block| block.payload == at + self.policy.header), "a mapping leaked");
            statistics.blocks += 1;
            statistics.bytes += mapping.len() as u64 - self.policy.header;
        }
        assert_eq!(self.heap.statistics(), statistics, "under {:?}", self.policy);
    }

    /// Checks a new block, and fills it.
    fn adopt(&mut self, result: Option<u64>, size: u64) -> Place {
        let Some(payload) = result else { return Place::Nowhere };
        assert_eq!(payload % self.policy.alignment, 0, "a block is misaligned");
        for other in &self.live {
            assert!(payload + size <= other.payload || other.payload + other.size <= payload, "blocks overlap");
        }
        let fill = 1 + self.random.below(255) as u8;
        self.heap.memory.bytes_mut(payload, size).fill(fill);
        self.live.push(Live { payload, size, fill });
        let is_mapped = self.heap.memory.mappings.contains_key(&(payload - self.policy.header));
        if is_mapped { Place::Mapping } else { Place::Heap(payload) }
    }

    fn give_up(&mut self, payload: u64) -> Live {
        let index = self.live.iter().position(|block| block.payload == payload).unwrap();
        let block = self.live.swap_remove(index);
        self.assert_holds(payload, block.size, block.fill);
        block
    }

    fn assert_holds(&self, payload: u64, size: u64, fill: u8) {
        let intact = self.heap.memory.bytes(payload, size).iter().all(|&byte| byte == fill);
        assert!(intact, "a block does not hold {fill} in every byte, under {:?}", self.policy);
    }
}
