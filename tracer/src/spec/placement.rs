//! Where a spec wants each block, for the specs that say.

use crate::results::HeaderRule;
use osmem::{Engine, Policy};
use serde::Deserialize;
use std::ops::Range;

const LARGEST_HEADER: u64 = 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Compare {
    /// Every syscall, as it was made.
    #[default]
    Exact,
    /// What each call's syscalls add up to.
    Effects,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    pub policy: Policy,
    pub compare: Compare,
    /// The first and last distance from the threshold at which a size may go either way.
    pub open_calloc: Option<[i64; 2]>,
    pub open_realloc: Option<[i64; 2]>,
}

impl Placement {
    /// For an allocator that reports its own header size. One that the engine cannot work with changes nothing.
    pub fn with_header(mut self, header: Option<u64>) -> Self {
        let is_arena = self.policy.engine == Engine::Arena;
        if let Some(header) = header
            && (self.rule_against(header).is_none() || (is_arena && (1..self.policy.min_block).contains(&header)))
        {
            self.policy.header = header;
        }
        self
    }

    /// Narrows the open sizes below a threshold that is lower than the one that they were stated for.
    pub(super) fn scale_open_realloc(&mut self, stated_for: u64) {
        if let Some([below, _]) = &mut self.open_realloc
            && self.policy.mmap_threshold < stated_for
        {
            *below = *below * self.policy.mmap_threshold as i64 / stated_for as i64;
        }
    }

    /// The sizes that lie between those which are surely on the heap and those which are surely mapped.
    pub fn threshold(&self) -> Option<Range<u64>> {
        let policy = &self.policy;
        match policy.engine {
            Engine::Arena => Some(policy.max_block - policy.header..policy.max_block),
            _ if policy.mmap_threshold == 0 => None,
            _ => Some(policy.least_mapped(policy.mmap_threshold)..policy.mmap_threshold),
        }
    }

    /// The rule that headers of this size break, if any.
    pub fn rule_against(&self, header: u64) -> Option<HeaderRule> {
        let most = if self.policy.engine == Engine::Arena { self.policy.min_block / 2 } else { LARGEST_HEADER };
        if !(1..=most).contains(&header) {
            return Some(HeaderRule::AtMost(most));
        }
        if !header.is_multiple_of(self.policy.alignment) {
            return Some(HeaderRule::MultipleOf(self.policy.alignment));
        }
        None
    }
}
