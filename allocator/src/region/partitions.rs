//! A list of partitions in which holes never merge.
//!
//! Nodes are only ever added, and a partition only shrinks, so a search needs
//! no lock. A call locks just the partition that it changes.

use crate::{Block, Fit, Policy};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU32};

/// One partition. All zeroes is a valid unused node.
#[derive(Default)]
pub struct Node {
    offset: AtomicU32,
    size: AtomicU32,
    used: AtomicBool,
    /// Node 0 is always the first, so 0 ends the list.
    next: AtomicU32,
}

/// Mutual exclusion for each node. `()` serves where calls never overlap.
pub trait Locks {
    fn with<R>(&self, node: u32, work: impl FnOnce() -> R) -> R;
}

impl Locks for () {
    fn with<R>(&self, _: u32, work: impl FnOnce() -> R) -> R {
        work()
    }
}

pub struct Partitions<N> {
    nodes: N,
    /// How many of the nodes are in the list.
    taken: AtomicU32,
    pub(super) total: u32,
    pub(super) policy: Policy,
}

/// Why a hole that a search found was not occupied.
enum Setback {
    /// Another thread took it first.
    HoleTaken,
    OutOfNodes,
}

impl Node {
    fn holds(&self, need: u32) -> bool {
        !self.used.load(Acquire) && self.size.load(Acquire) >= need
    }
}

impl<N: AsRef<[Node]>> Partitions<N> {
    pub(super) fn new(policy: &Policy, size: u32, nodes: N) -> Option<Self> {
        nodes.as_ref().first()?.size.store(size, Relaxed);
        Some(Self { nodes, taken: AtomicU32::new(1), total: size, policy: *policy })
    }

    pub fn malloc(&self, size: i32, locks: &impl Locks) -> Option<u64> {
        let need = self.policy.round(u64::try_from(size).ok()?.max(1));
        let need = i32::try_from(need).ok()? as u32;
        loop {
            let (index, hole) = self.search(need)?;
            match locks.with(index, || self.occupy(hole, need)) {
                Ok(offset) => return Some(offset),
                Err(Setback::HoleTaken) => continue,
                Err(Setback::OutOfNodes) => return None,
            }
        }
    }

    /// Gives whether a partition starts at `offset`.
    pub fn free(&self, offset: u64) -> bool {
        let Some((_, node)) = self.walk().find(|(_, node)| u64::from(node.offset.load(Acquire)) == offset) else {
            return false;
        };
        node.used.store(false, Release);
        true
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = Block> {
        self.walk().map(|(_, node)| Block {
            payload: node.offset.load(Acquire).into(),
            capacity: node.size.load(Acquire).into(),
            free: !node.used.load(Acquire),
        })
    }

    /// The hole that the policy picks for `need` bytes, with its index.
    fn search(&self, need: u32) -> Option<(u32, &Node)> {
        let mut holes = self.walk().filter(|(_, node)| node.holds(need));
        let mut chosen = holes.next()?;
        if self.policy.fit == Fit::First {
            return Some(chosen);
        }
        for (index, hole) in holes {
            let (_, rival) = chosen;
            if self.policy.fit.beats_lower(hole.size.load(Acquire).into(), rival.size.load(Acquire).into()) {
                chosen = (index, hole);
            }
        }
        Some(chosen)
    }

    /// Takes the start of a locked hole, and gives its offset.
    fn occupy(&self, hole: &Node, need: u32) -> Result<u64, Setback> {
        if !hole.holds(need) {
            return Err(Setback::HoleTaken);
        }
        let offset = hole.offset.load(Relaxed);
        let size = hole.size.load(Relaxed);
        if size > need {
            let index = self.new_node().ok_or(Setback::OutOfNodes)?;
            let rest = &self.nodes.as_ref()[index as usize];
            rest.offset.store(offset + need, Relaxed);
            rest.size.store(size - need, Relaxed);
            rest.next.store(hole.next.load(Relaxed), Relaxed);
            // The link goes first: a search that sees the smaller hole must find the rest.
            hole.next.store(index, Release);
            hole.size.store(need, Release);
        }
        hole.used.store(true, Release);
        Ok(offset.into())
    }

    fn new_node(&self) -> Option<u32> {
        let count = self.nodes.as_ref().len();
        self.taken.fetch_update(Relaxed, Relaxed, |taken| ((taken as usize) < count).then_some(taken + 1)).ok()
    }

    /// Reads each link only after its node was looked at.
    fn walk(&self) -> impl Iterator<Item = (u32, &Node)> {
        let nodes = self.nodes.as_ref();
        let mut last: Option<&Node> = None;
        core::iter::from_fn(move || {
            let mut index = 0;
            if let Some(node) = last {
                index = node.next.load(Acquire);
                if index == 0 {
                    return None;
                }
            }
            last = nodes.get(index as usize);
            Some((index, last?))
        })
    }
}
