//! Finds the best free block without walking the heap.
//!
//! Free blocks are binned by size, and each bin is a treap ordered by size and
//! address. The links live in the blocks' headers, since the heap may hold
//! nothing else and a side table would need a syscall that shows in the log.
//! Blocks that wait to be merged use the same two links for a list.

use crate::{Fit, Memory, Policy};

const BINS: usize = 512;

pub(super) struct Index {
    /// False when searches must walk: for other fits, and for small headers.
    pub enabled: bool,
    roots: [u64; BINS],
    occupied: [u64; BINS / 64],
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
            roots: [0; BINS],
            occupied: [0; BINS / 64],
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
            bin = self.next_occupied(bin)?;
            let (mut node, mut best) = (self.roots[bin], None);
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

    fn next_occupied(&self, from: usize) -> Option<usize> {
        (from / 64..BINS / 64).find_map(|word| {
            let skip = if word == from / 64 { from % 64 } else { 0 };
            let bits = self.occupied[word] >> skip << skip;
            (bits != 0).then(|| word * 64 + bits.trailing_zeros() as usize)
        })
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
        let (mut parent, mut right, mut node) = (0, false, self.roots[bin]);
        while node != 0 && !stop(node) {
            let header = memory.header(node);
            right = (header.size, node) < key;
            (parent, node) = (node, if right { header.right } else { header.left });
        }
        let subtree = rebuild(memory, node);
        set_link(memory, parent, right, subtree);
        if parent == 0 {
            self.roots[bin] = subtree;
            self.occupied[bin / 64] &= !(1 << (bin % 64));
            self.occupied[bin / 64] |= u64::from(subtree != 0) << (bin % 64);
        }
    }
}
