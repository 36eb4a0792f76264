//! The sizes at which an allocator is likely to change its ways. They aim a test, and never judge one.

use crate::spec::Spec;
use osmem::{Engine, Policy};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Heap,
    /// Blocks whose sizes are powers of two.
    Arena,
    Region {
        /// The setup call takes only a power of two.
        power_of_two: bool,
    },
}

/// In bytes, with 0 for no such edge.
#[derive(Clone, Copy)]
pub(super) struct SizeHints {
    pub shape: Shape,
    pub header: u64,
    pub alignment: u64,
    /// The smallest payload that a split leaves.
    pub split: u64,
    pub preallocate: u64,
    pub mmap_threshold: u64,
    pub calloc_threshold: u64,
    pub min_block: u64,
    pub max_block: u64,
    pub huge_malloc: u64,
    pub huge_calloc: u64,
}

impl SizeHints {
    /// `header` is the size that the allocator reports for its own, if it does.
    pub fn of(spec: &Spec, header: Option<u64>) -> Self {
        match spec.placement_for(header) {
            Some(placement) => Self::of_policy(&placement.policy),
            None if spec.contract.has_region() => Self::of_policy(&spec.reference_policy()),
            // What is usual among allocators.
            None => Self {
                header: 16,
                alignment: spec.contract.alignment,
                split: 16,
                mmap_threshold: 128 << 10,
                ..Self::of_policy(&Policy::default())
            },
        }
    }

    fn of_policy(policy: &Policy) -> Self {
        Self {
            shape: match policy.engine {
                Engine::List | Engine::Bump => Shape::Heap,
                Engine::Arena => Shape::Arena,
                Engine::Partitions => Shape::Region { power_of_two: false },
                Engine::Buddy => Shape::Region { power_of_two: !policy.bounded },
            },
            header: policy.header,
            alignment: policy.alignment,
            split: policy.split,
            preallocate: policy.preallocate,
            mmap_threshold: policy.mmap_threshold,
            calloc_threshold: policy.calloc_threshold,
            min_block: policy.min_block,
            max_block: policy.max_block,
            huge_malloc: policy.huge_malloc,
            huge_calloc: policy.huge_calloc,
        }
    }

    pub fn has_region(&self) -> bool {
        matches!(self.shape, Shape::Region { .. })
    }

    /// The size at which blocks stop being small.
    pub fn scale(&self) -> u64 {
        let edge = [self.mmap_threshold, self.max_block, self.preallocate].into_iter().find(|&size| size > 0);
        edge.unwrap_or(16 << 10).min(1 << 20)
    }
}
