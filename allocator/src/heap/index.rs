//! Finds the best free block without walking the heap.
//!
//! Free blocks are binned by size. Small sizes, of which there are many, are
//! divided further by address, so that few cold headers lie on any path. Each
//! such tree is a treap ordered by size and address. The links live in the
//! blocks' headers, since the heap may hold nothing else and a side table
//! would need a syscall that shows in the log.
//! Blocks that wait to be merged use the same two links for a list.

use crate::{Fit, Memory, Policy};

const BINS: usize = 128;
/// Each bin has a tree for each of the heap's first mebibytes. The last tree takes the rest.
const ZONES: usize = 32;
const ZONE_BITS: u32 = 20;
pub(crate) const SPARE_WORDS: usize = BINS * ZONES;

pub(super) struct Index {
    /// False when searches must walk: for other fits, and for small headers.
    pub enabled: bool,
    /// Where the first zone starts.
    pub origin: u64,
    /// Whether all blocks in a bin have one size, which holds when sizes are multiples of 8.
    exact: bool,
    /// Those of the first zone. The others are among the memory's spare words, where a small heap never touches them.
    roots: [u64; BINS],
    last_zone: u64,
    /// A bit for each bin, and in each bin for each zone, that has a block.
    bins: u128,
    zones: [u32; BINS],
    /// The head of the list of blocks that wait to be merged, and how many there are.
    pub first_pending: u64,
    pub pending: u64,
}

fn bin_of(size: u64) -> usize {
    (size / 8).min(BINS as u64 - 1) as usize
}

/// Mixed, so that evenly spaced blocks still give a balanced tree.
fn priority(at: u64) -> u64 {
    let mixed = at.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

/// What orders a tree: a block's size, and then its address.
type Key = (u64, u64);

/// Where a subtree hangs: from a side of a block, or, if `parent` is 0, as the root of a bin's zone.
struct Slot {
    bin: usize,
    zone: usize,
    parent: u64,
    side: Side,
    subtree: u64,
}

/// Does nothing if `at` is 0.
fn set_link(memory: &mut impl Memory, at: u64, side: Side, to: u64) {
    if at == 0 {
        return;
    }
    let mut header = memory.header(at);
    match side {
        Side::Left => header.left = to,
        Side::Right => header.right = to,
    }
    memory.set_header(at, header);
}

/// Divides a tree into the blocks below `key` and the rest.
fn split(memory: &mut impl Memory, root: u64, key: Key) -> (u64, u64) {
    if root == 0 {
        return (0, 0);
    }
    let header = memory.header(root);
    if (header.size, root) < key {
        let (low, high) = split(memory, header.right, key);
        set_link(memory, root, Side::Right, low);
        (root, high)
    } else {
        let (low, high) = split(memory, header.left, key);
        set_link(memory, root, Side::Left, high);
        (low, root)
    }
}

/// Makes one tree of two, where every block of `low` comes before those of `high`.
fn join(memory: &mut impl Memory, low: u64, high: u64) -> u64 {
    if low == 0 {
        high
    } else if high == 0 {
        low
    } else if priority(low) > priority(high) {
        let joined = join(memory, memory.header(low).right, high);
        set_link(memory, low, Side::Right, joined);
        low
    } else {
        let joined = join(memory, low, memory.header(high).left);
        set_link(memory, high, Side::Left, joined);
        high
    }
}

/// The first block of a tree, in its order, that has at least `need` bytes.
fn first_that_holds(memory: &impl Memory, root: u64, need: u64) -> Option<u64> {
    let mut found = None;
    let mut node = root;
    while node != 0 {
        let header = memory.header(node);
        if header.size >= need {
            found = Some(node);
            node = header.left;
        } else {
            node = header.right;
        }
    }
    found
}

impl Index {
    pub fn new(policy: &Policy, memory: &impl Memory) -> Self {
        Self {
            enabled: policy.fit == Fit::Best && memory.keeps_links(),
            origin: 0,
            exact: policy.alignment >= 8,
            roots: [0; BINS],
            last_zone: if memory.spare_words().len() >= SPARE_WORDS { ZONES as u64 - 1 } else { 0 },
            bins: 0,
            zones: [0; BINS],
            first_pending: 0,
            pending: 0,
        }
    }

    pub fn insert(&mut self, memory: &mut impl Memory, at: u64) {
        let mut header = memory.header(at);
        self.pending += u64::from(header.pending);
        if !self.enabled {
            return;
        }
        if header.pending {
            header.left = 0;
            header.right = self.first_pending;
            set_link(memory, self.first_pending, Side::Left, at);
            self.first_pending = at;
        } else {
            let key = (header.size, at);
            let slot = self.descend(memory, key, |node| priority(node) < priority(at));
            (header.left, header.right) = split(memory, slot.subtree, key);
            self.hang(memory, slot, at);
        }
        memory.set_header(at, header);
    }

    pub fn remove(&mut self, memory: &mut impl Memory, at: u64) {
        let header = memory.header(at);
        self.pending -= u64::from(header.pending);
        if !self.enabled {
            return;
        }
        if header.pending {
            set_link(memory, header.left, Side::Right, header.right);
            set_link(memory, header.right, Side::Left, header.left);
            if self.first_pending == at {
                self.first_pending = header.right;
            }
        } else {
            let slot = self.descend(memory, (header.size, at), |node| node == at);
            let children = join(memory, header.left, header.right);
            self.hang(memory, slot, children);
        }
    }

    /// The smallest merged block of at least `need` bytes; of equals, the lowest.
    pub fn best(&self, memory: &impl Memory, need: u64) -> Option<u64> {
        let mut bins = self.bins & (u128::MAX << bin_of(need));
        while bins != 0 {
            let bin = bins.trailing_zeros() as usize;
            let lowest_zone = self.zones[bin].trailing_zeros() as usize;
            if let Some(at) = first_that_holds(memory, self.root(memory, bin, lowest_zone), need) {
                return Some(at);
            }
            bins &= !(1 << bin);
        }
        None
    }

    fn root(&self, memory: &impl Memory, bin: usize, zone: usize) -> u64 {
        if zone == 0 { self.roots[bin] } else { memory.spare_words()[bin * ZONES + zone].get() }
    }

    fn set_root(&mut self, memory: &impl Memory, bin: usize, zone: usize, root: u64) {
        if zone == 0 {
            self.roots[bin] = root;
        } else {
            memory.spare_words()[bin * ZONES + zone].set(root);
        }
    }

    /// Goes down the tree that `key` belongs in, towards it, to the first block for which `stop` holds.
    fn descend(&self, memory: &impl Memory, key: Key, stop: impl Fn(u64) -> bool) -> Slot {
        let (size, at) = key;
        let bin = bin_of(size);
        let has_one_size = self.exact && bin < BINS - 1;
        let zone = if has_one_size { ((at - self.origin) >> ZONE_BITS).min(self.last_zone) as usize } else { 0 };
        let mut slot = Slot { bin, zone, parent: 0, side: Side::Left, subtree: self.root(memory, bin, zone) };
        while slot.subtree != 0 && !stop(slot.subtree) {
            slot.parent = slot.subtree;
            let header = memory.header(slot.parent);
            if (header.size, slot.parent) < key {
                slot.side = Side::Right;
                slot.subtree = header.right;
            } else {
                slot.side = Side::Left;
                slot.subtree = header.left;
            }
        }
        slot
    }

    /// Puts a subtree, which may be empty, in place of the one in a slot.
    fn hang(&mut self, memory: &mut impl Memory, slot: Slot, subtree: u64) {
        let Slot { bin, zone, parent, side, .. } = slot;
        if parent != 0 {
            set_link(memory, parent, side, subtree);
            return;
        }
        self.set_root(memory, bin, zone, subtree);
        if subtree != 0 {
            self.zones[bin] |= 1 << zone;
            self.bins |= 1 << bin;
        } else {
            self.zones[bin] &= !(1 << zone);
            if self.zones[bin] == 0 {
                self.bins &= !(1 << bin);
            }
        }
    }
}
