//! A program written against the released `osmem` crate. It names every public item with its type,
//! so it stops compiling if one is dropped or changed.

use osmem::heap::{Heap, Statistics};
use osmem::region::{Locks, Node, Partitions, Pool, Region, write_words};
use osmem::{Block, Doubt, Engine, Fit, HUGE_PAGE, Header, Locking, Memory, Merge, Note, PAGE, Policy, Realloc};
use osmem::{Status, Step, Table};
use serde::{Serialize, de::DeserializeOwned};
use std::collections::HashMap;
use std::fmt::{self, Debug};

const HEAP_START: u64 = 0x10_0000;

/// A heap of headers, with no payloads and no mappings.
#[derive(Default)]
struct Headers {
    grown: u64,
    at: HashMap<u64, Header>,
}

impl Memory for Headers {
    fn sbrk(&mut self, by: u64) -> Option<u64> {
        let old = HEAP_START + self.grown;
        self.grown += by;
        Some(old)
    }

    fn map(&mut self, _length: u64, _huge: bool) -> Option<u64> {
        None
    }

    fn unmap(&mut self, _at: u64, _length: u64) -> bool {
        false
    }

    fn header(&self, at: u64) -> Header {
        self.at.get(&at).copied().unwrap_or_default()
    }

    fn set_header(&mut self, at: u64, header: Header) {
        self.at.insert(at, header);
    }

    fn expect_near(&self, _at: u64) {}

    fn keeps_links(&self) -> bool {
        true
    }

    fn copy(&mut self, _from: u64, _to: u64, _length: u64) {}

    fn zero(&mut self, _at: u64, _length: u64) {}
}

struct OwnTable(Vec<u64>);

impl Table for OwnTable {
    fn items(&self) -> &[u64] {
        &self.0
    }

    fn insert(&mut self, index: usize, item: u64) {
        self.0.insert(index, item);
    }

    fn remove(&mut self, index: usize) {
        self.0.remove(index);
    }

    fn room(&self) -> usize {
        usize::MAX
    }
}

struct OwnLocks;

impl Locks for OwnLocks {
    fn with<R>(&self, _node: u32, work: impl FnOnce() -> R) -> R {
        work()
    }
}

fn nodes() -> Vec<Node> {
    (0..8).map(|_| Node::default()).collect()
}

fn plain<T: Copy + Debug + Default>(_: &[T]) {}
fn comparable<T: Copy + Debug + Default + Eq>(_: &[T]) {}
fn ordered<T: Copy + Debug + Default + Ord>(_: &[T]) {}
fn stored<T: Copy + Debug + Default + Eq + Serialize + DeserializeOwned>(_: &[T]) {}

#[test]
fn a_heap_runs_over_the_programs_own_memory() {
    let mut heap = Heap::new(Policy::OSMEM, Headers::default(), OwnTable(Vec::new()));
    let first: Option<u64> = heap.malloc(100_u64);
    assert_eq!(first, Some(HEAP_START + 32));
    assert_eq!(heap.memory.grown, 128 << 10);
    assert_eq!(heap.note.step, Step::Preallocated);
    let second: u64 = heap.calloc(2_u64, 8_u64).unwrap();
    assert_eq!(heap.realloc(second, 64_u64), Some(second));
    heap.free(second);

    let mut blocks = Vec::new();
    heap.for_each_block(|block: Block| blocks.push(block));
    assert!(blocks.contains(&Block { payload: HEAP_START + 32, capacity: 104, free: false }));
    let Statistics { free_blocks, free_bytes, blocks, bytes, .. } = heap.statistics();
    let _: [u64; 4] = [free_blocks, free_bytes, blocks, bytes];
    let _: (bool, bool) = heap.totals_are_pinned();
}

#[test]
fn a_region_has_partitions_or_buddies() {
    let policy = Policy { engine: Engine::Partitions, alignment: 4, ..Policy::default() };
    let region = Region::new(&policy, [1024_i32, 0, 0], nodes(), Vec::<u64>::new()).unwrap();
    let Region::Linear(partitions) = &region else { panic!("not partitions") };
    let partitions: &Partitions<Vec<Node>> = partitions;
    assert_eq!(partitions.malloc(8_i32, &()), Some(0_u64));
    assert_eq!(partitions.malloc(8_i32, &OwnLocks), Some(8));
    assert!(partitions.free(8_u64));

    let policy = Policy { engine: Engine::Buddy, ..Policy::default() };
    let mut region = Region::new(&policy, [1024, 0, 0], nodes(), Vec::<u64>::new()).unwrap();
    let Region::Buddy(pool) = &mut region else { panic!("not buddies") };
    let pool: &mut Pool<Vec<u64>> = pool;
    assert_eq!(pool.block_size(100_i32), 128_u64);
    assert_eq!(pool.malloc(100_i32), Some(0_u64));
    pool.free(0_u64, 100_i32);
    assert_eq!(region.total(), 1024_u32);
    region.for_each_block(|block: Block| assert!(block.free));

    let mut text = String::new();
    let written: [fmt::Result; 3] = [
        region.write_layout(0_u64, &mut text),
        region.write_statistics(&mut text),
        write_words([7_i32].into_iter(), &mut text),
    ];
    assert_eq!(written, [Ok(()); 3]);
    assert!(text.contains("1024"), "{text}");
}

#[test]
fn values_keep_their_fields_variants_and_traits() {
    assert_eq!([PAGE, HUGE_PAGE], [4096_u64, 2 << 20]);
    let policy = Policy::OSMEM;
    assert_eq!(policy.round(9_u64), 16_u64);
    assert!(policy.zero_frees() && !policy.has_region());
    let _: &str = Policy::SECTION;
    let _: &[u8] = &policy.to_bytes();
    stored(&[policy]);
    stored::<u64>(&[policy.header, policy.alignment, policy.max_request, policy.preallocate, policy.split]);
    stored::<u64>(&[policy.mmap_threshold, policy.calloc_threshold, policy.threshold_cap]);
    stored::<u64>(&[policy.huge_malloc, policy.huge_calloc, policy.min_block, policy.max_block, policy.arena_blocks]);
    stored::<bool>(&[policy.threshold_counts_header, policy.grow_top, policy.bounded]);
    stored(&[policy.engine, Engine::List, Engine::Bump, Engine::Arena, Engine::Partitions, Engine::Buddy]);
    stored(&[policy.fit, Fit::First, Fit::Best, Fit::Worst]);
    stored(&[policy.merge, Merge::Never, Merge::AtFree, Merge::BeforeSearch]);
    stored(&[policy.realloc, Realloc::Keep, Realloc::Forward, Realloc::Neighbours]);
    stored(&[policy.locking, Locking::None, Locking::Global, Locking::Partition]);

    let header = Header::default();
    plain(&[header]);
    plain::<u64>(&[header.size, header.below, header.left, header.right]);
    plain::<bool>(&[header.pending, header.sealed, header.huge, header.by_calloc, header.rounded]);
    comparable(&[header.status, Status::Free, Status::Heap, Status::Mapped]);
    comparable(&[Statistics::default()]);

    let note = Note::default();
    plain(&[note]);
    plain::<bool>(&[note.moved]);
    ordered(&[note.doubt, Doubt::None, Doubt::Aftermath, Doubt::Whole]);
    comparable(&[note.step, Step::Nothing, Step::TooLarge, Step::AlreadyFree, Step::NoRoom, Step::Bumped]);
    comparable(&[Step::Mapped, Step::MappedHuge, Step::Unmapped, Step::Preallocated, Step::Reused]);
    comparable(&[Step::GrewFreeTop, Step::Appended, Step::Freed, Step::Kept, Step::GrewLast, Step::Halved]);
    comparable(&[Step::MergedUp, Step::MergedDown, Step::MergedBoth, Step::MergedBuddies]);
}
