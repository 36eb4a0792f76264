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
    taken: AtomicU32,
    pub(super) total: u32,
    pub(super) policy: Policy,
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
            let mut holes = self.walk().filter(|(_, node)| node.holds(need));
            let (index, hole) = match self.policy.fit {
                Fit::First => holes.next(),
                fit => holes.reduce(|lower, upper| {
                    let [size, rival] = [upper.1, lower.1].map(|node| u64::from(node.size.load(Acquire)));
                    if fit.beats_lower(size, rival) { upper } else { lower }
                }),
            }?;
            // Another thread may have taken the hole since the search saw it.
            if let Some(offset) = locks.with(index, || hole.holds(need).then(|| self.occupy(hole, need))) {
                return offset;
            }
        }
    }

    /// Gives whether a partition starts at `offset`.
    pub fn free(&self, offset: u64) -> bool {
        let found = self.walk().find(|(_, node)| u64::from(node.offset.load(Acquire)) == offset);
        found.map(|(_, node)| node.used.store(false, Release)).is_some()
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = Block> {
        self.walk().map(|(_, node)| Block {
            payload: node.offset.load(Acquire).into(),
            capacity: node.size.load(Acquire).into(),
            free: !node.used.load(Acquire),
        })
    }

    fn occupy(&self, hole: &Node, need: u32) -> Option<u64> {
        let (offset, size) = (hole.offset.load(Relaxed), hole.size.load(Relaxed));
        if size > need {
            let next = |taken: u32| ((taken as usize) < self.nodes.as_ref().len()).then_some(taken + 1);
            let index = self.taken.fetch_update(Relaxed, Relaxed, next).ok()?;
            let rest = &self.nodes.as_ref()[index as usize];
            rest.offset.store(offset + need, Relaxed);
            rest.size.store(size - need, Relaxed);
            rest.next.store(hole.next.load(Relaxed), Relaxed);
            // The link goes first: a search that sees the smaller hole must find the rest.
            hole.next.store(index, Release);
            hole.size.store(need, Release);
        }
        hole.used.store(true, Release);
        Some(offset.into())
    }

    /// Reads each link only after its node was looked at.
    fn walk(&self) -> impl Iterator<Item = (u32, &Node)> {
        let nodes = self.nodes.as_ref();
        let mut last: Option<&Node> = None;
        core::iter::from_fn(move || {
            let index = match last {
                None => 0,
                Some(node) => Some(node.next.load(Acquire)).filter(|&next| next != 0)?,
            };
            last = nodes.get(index as usize);
            Some((index, last?))
        })
    }
}
