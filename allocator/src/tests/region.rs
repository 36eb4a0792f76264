//! The partition list and the buddy pool.

use super::Random;
use super::buddy_shadow::BuddyShadow;
use crate::region::{Locks, Node, Partitions, Region};
use crate::{Block, Engine, Fit, Policy};
use core::cell::Cell;
use core::cmp::Reverse;
use std::vec;
use std::vec::Vec;

type TestRegion = Region<Vec<Node>, Vec<u64>>;

fn region(policy: Policy, setup: [i32; 3], nodes: usize) -> TestRegion {
    Region::new(&policy, setup, (0..nodes).map(|_| Node::default()).collect(), Vec::new()).unwrap()
}

fn partitions(fit: Fit, size: i32, nodes: usize) -> TestRegion {
    region(Policy { engine: Engine::Partitions, alignment: 4, fit, ..Policy::default() }, [size, 0, 0], nodes)
}

fn list(region: &TestRegion) -> &Partitions<Vec<Node>> {
    let Region::Linear(list) = region else { panic!("the region has no partitions") };
    list
}

fn blocks(region: &TestRegion) -> Vec<Block> {
    let mut blocks = Vec::new();
    region.for_each_block(|block| blocks.push(block));
    blocks.sort_by_key(|block| block.payload);
    blocks
}

/// The rule for partitions: the start of the chosen hole is taken, and the rest stays a hole.
fn take_partition(shadow: &mut Vec<Block>, fit: Fit, need: u64) -> Option<u64> {
    let holes = (0..shadow.len()).filter(|&index| shadow[index].free && shadow[index].capacity >= need);
    let index = match fit {
        Fit::First => holes.min(),
        Fit::Best => holes.min_by_key(|&index| shadow[index].capacity),
        Fit::Worst => holes.min_by_key(|&index| Reverse(shadow[index].capacity)),
    }?;
    let Block { payload, capacity, .. } = shadow[index];
    shadow[index] = Block { payload, capacity: need, free: false };
    if capacity > need {
        shadow.insert(index + 1, Block { payload: payload + need, capacity: capacity - need, free: true });
    }
    Some(payload)
}

#[test]
fn partitions_are_placed_as_their_shadow_places_them() {
    for fit in [Fit::First, Fit::Best, Fit::Worst] {
        let mut random = Random::new(0);
        let region = partitions(fit, 8000, 1000);
        let mut shadow = vec![Block { payload: 0, capacity: 8000, free: true }];
        for number in 0..600 {
            if random.below(2) == 0 {
                let size = random.size(1000);
                let expected = take_partition(&mut shadow, fit, size.next_multiple_of(4));
                assert_eq!(list(&region).malloc(size as i32, &()), expected, "call {number} of {fit:?} fit");
            } else {
                let index = random.below(shadow.len() as u64) as usize;
                assert!(list(&region).free(shadow[index].payload));
                assert!(!list(&region).free(shadow[index].payload + 1));
                shadow[index].free = true;
            }
            assert_eq!(blocks(&region), shadow, "after call {number} of {fit:?} fit");
        }
    }
}

#[test]
fn with_no_node_left_only_an_exact_fit_is_served() {
    let region = partitions(Fit::First, 100, 2);
    let results = [40, 40, 60].map(|size| list(&region).malloc(size, &()));
    assert_eq!(results, [Some(0), None, Some(40)]);
}

/// Locks under which another thread, once, gets its block first.
struct Overtaken<'a> {
    list: &'a Partitions<Vec<Node>>,
    rival: Cell<Option<u64>>,
}

impl Locks for Overtaken<'_> {
    fn with<R>(&self, _: u32, work: impl FnOnce() -> R) -> R {
        if self.rival.get().is_none() {
            self.rival.set(self.list.malloc(16, &()));
        }
        work()
    }
}

#[test]
fn a_hole_that_is_taken_between_the_search_and_the_lock_is_not_given_twice() {
    let region = partitions(Fit::First, 100, 10);
    let locks = Overtaken { list: list(&region), rival: Cell::new(None) };
    assert_eq!(list(&region).malloc(16, &locks), Some(16));
    assert_eq!(locks.rival.get(), Some(0));
}

#[test]
fn the_buddy_pool_places_blocks_as_its_shadow_does() {
    let plain = Policy { engine: Engine::Buddy, ..Policy::default() };
    let bounded = Policy { bounded: true, ..plain };
    let cases = [
        (plain, [4096, 0, 0], BuddyShadow::new(4096, 1, 4096)),
        (bounded, [3000, 32, 512], BuddyShadow::new(3000, 32, 512)),
        (bounded, [5555, 5, 1500], BuddyShadow::new(5555, 8, 1024)),
    ];
    for (policy, setup, mut shadow) in cases {
        let mut random = Random::new(0);
        let mut region = region(policy, setup, 0);
        let mut live: Vec<(u64, i32)> = Vec::new();
        for number in 0..2000 {
            let Region::Buddy(pool) = &mut region else { panic!("the region is no pool") };
            let index = random.below(40) as usize;
            if index < live.len() {
                let (offset, size) = live.swap_remove(index);
                pool.free(offset, size);
                shadow.free(offset);
            } else {
                let size = random.size(1200);
                let result = pool.malloc(size as i32);
                assert_eq!(result, shadow.take(size), "call {number} after the setup {setup:?}");
                if let Some(offset) = result {
                    live.push((offset, size as i32));
                }
            }
            let holes: Vec<_> = shadow.blocks.iter().copied().filter(|block| block.free).collect();
            assert_eq!(blocks(&region), holes, "after call {number} after the setup {setup:?}");
        }
    }
}
