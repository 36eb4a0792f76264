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

pub(super) struct Index {
    /// False when searches must walk: for other fits, and for small headers.
    pub enabled: bool,
    /// Where the first zone starts.
    pub origin: u64,
    /// Whether all blocks in a bin have one size, which holds when sizes are multiples of 8.
    exact: bool,
    roots: [[u64; ZONES]; BINS],
    /// A bit for each bin, and in each bin for each zone, that has a block.
    bins: u128,
    zones: [u32; BINS],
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

fn set_link(memory: &mut impl Memory, at: u64, right: bool, to: u64) {
    if at != 0 {
        let mut header = memory.header(at);
        *(if right { &mut header.right } else { &mut header.left }) = to;
        memory.set_header(at, header);
    }
}

/// Divides a tree into the blocks below `key` and the rest.
fn split(memory: &mut impl Memory, root: u64, key: (u64, u64)) -> (u64, u64) {
    if root == 0 {
        return (0, 0);
    }
    let header = memory.header(root);
    if (header.size, root) < key {
        let (low, high) = split(memory, header.right, key);
        set_link(memory, root, true, low);
        (root, high)
    } else {
        let (low, high) = split(memory, header.left, key);
        set_link(memory, root, false, high);
        (low, root)
    }
}

fn join(memory: &mut impl Memory, low: u64, high: u64) -> u64 {
    if low == 0 || high == 0 {
        low | high
    } else if priority(low) > priority(high) {
        let joined = join(memory, memory.header(low).right, high);
        set_link(memory, low, true, joined);
        low
    } else {
        let joined = join(memory, low, memory.header(high).left);
        set_link(memory, high, false, joined);
        high
    }
}

impl Index {
    pub fn new(policy: &Policy, memory: &impl Memory) -> Self {
        Self {
            enabled: policy.fit == Fit::Best && memory.keeps_links(),
            origin: 0,
            exact: policy.alignment >= 8,
            roots: [[0; ZONES]; BINS],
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
            (header.left, header.right) = (0, self.first_pending);
            set_link(memory, self.first_pending, false, at);
            self.first_pending = at;
        } else {
            let key = (header.size, at);
            self.replace(
                memory,
                key,
                |node| priority(node) < priority(at),
                |memory, subtree| {
                    (header.left, header.right) = split(memory, subtree, key);
                    at
                },
            );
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
            set_link(memory, header.left, true, header.right);
            set_link(memory, header.right, false, header.left);
            if self.first_pending == at {
                self.first_pending = header.right;
            }
        } else {
            self.replace(
                memory,
                (header.size, at),
                |node| node == at,
                |memory, _| join(memory, header.left, header.right),
            );
        }
    }

    /// The smallest merged block of at least `need` bytes; of equals, the lowest.
    pub fn best(&self, memory: &impl Memory, need: u64) -> Option<u64> {
        let mut bin = bin_of(need);
        loop {
            bin += self.bins.checked_shr(bin as u32).filter(|&bins| bins != 0)?.trailing_zeros() as usize;
            let (mut node, mut best) = (self.roots[bin][self.zones[bin].trailing_zeros() as usize], None);
            while node != 0 {
                let header = memory.header(node);
                (node, best) = if header.size >= need { (header.left, Some(node)) } else { (header.right, best) };
            }
            if best.is_some() {
                return best;
            }
            bin += 1;
        }
    }

    /// Descends towards `key` until `stop` holds, and swaps that subtree for what `rebuild` makes of it.
    fn replace<M: Memory>(
        &mut self,
        memory: &mut M,
        key: (u64, u64),
        stop: impl Fn(u64) -> bool,
        rebuild: impl FnOnce(&mut M, u64) -> u64,
    ) {
        let bin = bin_of(key.0);
        let zone = if self.exact && bin < BINS - 1 {
            ((key.1 - self.origin) >> ZONE_BITS).min(ZONES as u64 - 1) as usize
        } else {
            0
        };
        let (mut parent, mut right, mut node) = (0, false, self.roots[bin][zone]);
        while node != 0 && !stop(node) {
            let header = memory.header(node);
            right = (header.size, node) < key;
            (parent, node) = (node, if right { header.right } else { header.left });
        }
        let subtree = rebuild(memory, node);
        set_link(memory, parent, right, subtree);
        if parent == 0 {
            self.roots[bin][zone] = subtree;
            self.zones[bin] = self.zones[bin] & !(1 << zone) | u32::from(subtree != 0) << zone;
            self.bins = self.bins & !(1 << bin) | u128::from(self.zones[bin] != 0) << bin;
        }
    }
}
