//! The tagged heap, in a buffer that other code takes from too.

use super::Random;
use crate::tagged::{Store, Tagged};
use std::vec::Vec;

const START: u64 = 0x1003;
const CAPACITY: usize = 200_000;
const FOREIGN: u8 = 0xee;

struct Bytes(Vec<u8>);

impl Bytes {
    fn at(&mut self, address: u64, length: u64) -> &mut [u8] {
        &mut self.0[(address - START) as usize..][..length as usize]
    }
}

impl Store for Bytes {
    fn grow(&mut self, by: u64) -> Option<u64> {
        let old = self.0.len();
        if old + by as usize > CAPACITY {
            return None;
        }
        self.0.resize(old + by as usize, FOREIGN);
        Some(START + old as u64)
    }

    fn load(&self, at: u64) -> u32 {
        u32::from_ne_bytes(*self.0[(at - START) as usize..].first_chunk().unwrap())
    }

    fn store(&mut self, at: u64, field: u32) {
        self.at(at, 4).copy_from_slice(&field.to_ne_bytes());
    }

    fn copy(&mut self, from: u64, to: u64, length: u64) {
        let bytes = self.at(from, length).to_vec();
        self.at(to, length).copy_from_slice(&bytes);
    }
}

#[test]
fn blocks_keep_their_contents_and_the_heap_stays_sound() {
    for (seed, alignment, step) in [(1, 8, 0), (2, 16, 4096), (3, 64, 0)] {
        let mut random = Random::new(seed);
        let mut heap = Tagged::new(Bytes(Vec::new()), alignment, step);
        let mut live: Vec<(u64, u64, u8)> = Vec::new();
        let mut foreign = Vec::new();
        for round in 0..1500 {
            let size = random.size(9000);
            let wanted = if random.below(8) == 0 { 16 << random.below(6) } else { alignment };
            let mut block = None;
            if random.below(100) == 0 {
                foreign.extend(heap.store.grow(5));
            } else if random.below(5) < 2 || live.is_empty() {
                block = heap.allocate_aligned(size, wanted);
                assert_eq!(block.unwrap_or(0) % wanted, 0);
            } else {
                let (old, old_size, fill) = live.swap_remove(random.below(live.len() as u64) as usize);
                assert!(heap.is_live(old) && !heap.is_live(old + 8));
                block = heap.resize(old, size);
                let kept = heap.store.at(block.unwrap_or(old), old_size.min(size));
                assert!(kept.iter().all(|&byte| byte == fill));
                if block.is_none() || random.below(2) == 0 {
                    heap.release(block.take().unwrap_or(old));
                }
            }
            if let Some(block) = block {
                let usable = heap.usable_size(block);
                assert!(block % alignment == 0 && usable >= size);
                heap.store.at(block, usable).fill(round as u8);
                live.push((block, usable, round as u8));
            }
            assert!(heap.is_sound(), "seed {seed}, round {round}");
        }
        for address in foreign {
            assert_eq!(heap.store.at(address, 5), [FOREIGN; 5]);
        }
    }
}

#[test]
fn the_last_block_grows_in_place_and_holes_are_used_before_the_heap_grows() {
    let mut heap = Tagged::new(Bytes(Vec::new()), 8, 0);
    let [first, second, last] = [1000, 600, 100].map(|size| heap.allocate(size).unwrap());
    assert_eq!(heap.resize(last, 5000), Some(last));
    heap.release(first);
    heap.release(second);
    let length = heap.store.0.len();
    assert_eq!(heap.allocate(1600), Some(first));
    assert_eq!((heap.allocate(u64::MAX), heap.store.0.len()), (None, length));
}
