//! The list, bump and arena engines, and their mappings.

use super::buddy_shadow::BuddyShadow;
use super::list_shadow::ListShadow;
use super::trial::{Call, Place, Trial};
use crate::{Block, Engine, Fit, HUGE_PAGE, Memory, Merge, Policy, Realloc, Step};
use std::vec::Vec;

/// osmem's rules, with sizes small enough for a short run to meet each of them.
const SMALL: Policy = Policy { preallocate: 1024, mmap_threshold: 1500, calloc_threshold: 1024, ..Policy::OSMEM };

/// Holds every fit, under every header layout, to the shadow.
fn compare_lists(merge: Merge, realloc: Realloc) {
    let layouts = [
        SMALL,
        Policy { header: 24, preallocate: 0, split: 64, ..SMALL },
        Policy { header: 16, alignment: 16, grow_top: false, ..SMALL },
        Policy { header: 40, alignment: 1, split: 0, ..SMALL },
    ];
    for (seed, layout) in (0..).zip(layouts) {
        for fit in [Fit::First, Fit::Best, Fit::Worst] {
            let policy = Policy { fit, merge, realloc, ..layout };
            compare_list(policy, 1 << 16, seed);
            // This heap runs out.
            compare_list(policy, 3000, seed);
        }
    }
}

fn compare_list(policy: Policy, heap_length: usize, seed: u64) {
    let mut trial = Trial::new(policy, heap_length, seed);
    let memory = &trial.heap.memory;
    let mut shadow =
        ListShadow { policy, blocks: Vec::new(), program_break: memory.program_break, limit: memory.limit() };
    for number in 0..500 {
        // Other code moves the break too.
        if number % 150 == 149 && trial.heap.memory.sbrk(5).is_some() {
            shadow.program_break += 5;
        }
        let call = match trial.random_call(2000) {
            // The shadow does not follow mappings, whose resizing has a test of its own.
            Call::Realloc { payload, .. } if shadow.index_of(payload).is_none() => Call::Free { payload },
            call => call,
        };
        assert_eq!(trial.run(call), shadow.run(call), "call {number}, {call:?}, under {policy:?}");
        assert_eq!(trial.heap.memory.program_break, shadow.program_break, "call {number}, under {policy:?}");
        trial.assert_blocks(&shadow.blocks);
    }
}

#[test]
fn a_list_that_never_merges_places_blocks_as_its_shadow_does() {
    compare_lists(Merge::Never, Realloc::Keep);
    compare_lists(Merge::Never, Realloc::Forward);
}

#[test]
fn a_list_that_merges_at_free_places_blocks_as_its_shadow_does() {
    compare_lists(Merge::AtFree, Realloc::Keep);
    compare_lists(Merge::AtFree, Realloc::Forward);
}

#[test]
fn a_list_that_merges_before_a_search_places_blocks_as_its_shadow_does() {
    compare_lists(Merge::BeforeSearch, Realloc::Keep);
    compare_lists(Merge::BeforeSearch, Realloc::Forward);
}

#[test]
fn a_list_that_grows_blocks_into_both_neighbours_places_them_as_its_shadow_does() {
    compare_lists(Merge::AtFree, Realloc::Neighbours);
}

#[test]
fn the_lowest_of_equal_holes_is_taken_when_they_lie_mebibytes_apart() {
    let mut heap = Trial::new(Policy { mmap_threshold: 0, ..SMALL }, 5 << 20, 0).heap;
    let mut holes = Vec::new();
    for _ in 0..4 {
        holes.push(heap.malloc(64).unwrap());
        heap.malloc(1 << 20).unwrap();
    }
    for index in [2, 0, 3, 1] {
        heap.free(holes[index]);
    }
    for hole in holes {
        assert_eq!(heap.malloc(64), Some(hole));
    }
}

#[test]
fn the_bump_engine_takes_each_block_from_the_break_and_frees_nothing() {
    for alignment in [1, 16] {
        let mut trial = Trial::new(Policy { engine: Engine::Bump, alignment, ..Policy::default() }, 20_000, 0);
        for _ in 0..300 {
            let size = trial.random.size(1000);
            let payload = trial.heap.memory.program_break.next_multiple_of(alignment);
            let end = payload + size.next_multiple_of(alignment);
            if end > trial.heap.memory.limit() {
                assert_eq!(trial.run(Call::Malloc { size }), Place::Nowhere);
                continue;
            }
            assert_eq!(trial.run(Call::Malloc { size }), Place::Heap(payload));
            trial.run(Call::Free { payload });
            assert_eq!(trial.heap.memory.program_break, end);
        }
    }
}

#[test]
fn the_arena_places_blocks_as_its_shadow_does() {
    const HEADER: u64 = 32;
    const LARGEST: u64 = 1024;
    for arena_blocks in [4, 16] {
        let plain = Policy { engine: Engine::Arena, header: HEADER, ..Policy::default() };
        let mut trial = Trial::new(Policy { min_block: 64, max_block: LARGEST, arena_blocks, ..plain }, 1 << 16, 0);
        let length = arena_blocks * LARGEST;
        let first_payload = trial.heap.memory.program_break.next_multiple_of(length) + HEADER;
        let place = |offset: Option<u64>| offset.map_or(Place::Nowhere, |offset| Place::Heap(first_payload + offset));
        let mut shadow = BuddyShadow::new(length, 64, LARGEST);
        for number in 0..3000 {
            let call = trial.random_call(LARGEST - HEADER);
            let offset = match call {
                Call::Malloc { size } | Call::Calloc { size } => shadow.take(HEADER + size),
                Call::Realloc { payload, size } => resize(&mut shadow, payload - first_payload, HEADER + size),
                Call::Free { payload } => {
                    shadow.free(payload - first_payload);
                    None
                }
            };
            assert_eq!(trial.run(call), place(offset), "call {number}, {call:?}");
            let with_header = |block: &Block| Block {
                payload: first_payload + block.payload,
                capacity: block.capacity - HEADER,
                ..*block
            };
            trial.assert_blocks(&shadow.blocks.iter().map(with_header).collect::<Vec<_>>());
        }
        assert_eq!(trial.run(Call::Malloc { size: LARGEST - HEADER + 1 }), Place::Mapping);
    }
}

fn resize(shadow: &mut BuddyShadow, offset: u64, need: u64) -> Option<u64> {
    if let Some(grown) = shadow.grow(offset, need) {
        return Some(grown);
    }
    let new = shadow.take(need)?;
    shadow.free(offset);
    Some(new)
}

#[test]
fn each_realloc_rule_keeps_or_moves_a_mapping() {
    // Whether a mapping of 4000 bytes stays for 4000, for 3000 and for 5000.
    let rules = [
        (Realloc::Keep, [true, true, false]),
        (Realloc::Forward, [false, false, false]),
        (Realloc::Neighbours, [true, false, false]),
    ];
    for (realloc, stays) in rules {
        for (size, stays) in [4000, 3000, 5000].into_iter().zip(stays) {
            let mut trial = Trial::new(Policy { realloc, merge: Merge::AtFree, ..SMALL }, 100, 0);
            trial.run(Call::Malloc { size: 4000 });
            let at = *trial.heap.memory.mappings.keys().next().unwrap();
            assert_eq!(trial.run(Call::Realloc { payload: at + SMALL.header, size }), Place::Mapping);
            assert_eq!(trial.heap.memory.mappings.contains_key(&at), stays, "{realloc:?} to {size}");
            trial.assert_blocks(&[]);
        }
    }
}

#[test]
fn a_huge_block_is_mapped_and_unmapped_in_whole_huge_pages() {
    let mut heap = Trial::new(Policy { huge_malloc: 10_000, ..SMALL }, 100, 0).heap;
    for (size, length) in [(9992, 9992 + SMALL.header), (10_000, HUGE_PAGE)] {
        let payload = heap.malloc(size).unwrap();
        assert_eq!(heap.memory.mappings[&(payload - SMALL.header)].len() as u64, length);
        heap.free(payload);
        assert!(heap.memory.mappings.is_empty());
    }
}

#[test]
fn freeing_a_mapping_raises_the_threshold_only_up_to_the_cap() {
    let mut heap = Trial::new(Policy { threshold_cap: 8000, ..SMALL }, 1 << 16, 0).heap;
    for (freed, step) in [(8008, Step::Mapped), (8000, Step::Preallocated)] {
        let payload = heap.malloc(freed).unwrap();
        heap.free(payload);
        heap.malloc(4000).unwrap();
        assert_eq!(heap.note.step, step);
    }
}

#[test]
fn sizes_that_cannot_be_met_change_nothing() {
    let mut trial = Trial::new(Policy { max_request: 5000, ..SMALL }, 1 << 16, 0);
    assert_eq!(trial.heap.malloc(0), None);
    assert_eq!(trial.heap.malloc(5001), None);
    assert_eq!(trial.heap.malloc(u64::MAX), None);
    assert_eq!(trial.heap.calloc((1 << 63) + 1, 2), None);
    trial.assert_blocks(&[]);
}
