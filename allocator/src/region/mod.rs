//! Allocators that divide one region and keep their lists outside it.
//! They work in offsets, and never touch the region.
//!
//! A [`Region`] is either `partitions`, a list for one thread or many, or `pool`,
//! a buddy system. `print` writes what the lab's handout shows for each.

mod partitions;
mod pool;
mod print;

pub use partitions::{Locks, Node, Partitions};
pub use pool::Pool;
pub use print::write_words;

use crate::{Block, Engine, Policy, Table};

pub enum Region<N, T> {
    Linear(Partitions<N>),
    Buddy(Pool<T>),
}

impl<N: AsRef<[Node]>, T: Table> Region<N, T> {
    /// Gives `None` if no block can be made of `size` bytes. Only a bounded
    /// policy reads `min` and `max`.
    pub fn new(policy: &Policy, [size, min, max]: [i32; 3], nodes: N, table: T) -> Option<Self> {
        let size = u32::try_from(size).ok().filter(|&size| size > 0)?;
        if policy.engine == Engine::Partitions {
            return Partitions::new(policy, size, nodes).map(Self::Linear);
        }
        let pool = if policy.bounded {
            Pool::new(size, min.max(1) as u32, u32::try_from(max).ok()?, table)
        } else {
            Pool::new(size, 1, size, table)
        };
        pool.map(Self::Buddy)
    }

    /// The bytes that can be handed out.
    pub fn total(&self) -> u32 {
        match self {
            Self::Linear(partitions) => partitions.total,
            Self::Buddy(pool) => pool.total,
        }
    }

    /// Visits every partition, or every free buddy block.
    pub fn for_each_block(&self, visit: impl FnMut(Block)) {
        match self {
            Self::Linear(partitions) => partitions.blocks().for_each(visit),
            Self::Buddy(pool) => pool.free_blocks().for_each(visit),
        }
    }
}
