//! What any correct allocator for a spec does, wherever it puts its blocks.

use crate::calls::Sys;
use crate::results::Severity;
use osmem::{Engine, Policy};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemorySource {
    /// The break and mappings, as they are needed.
    Kernel,
    /// One region, which a setup call takes and which may be full. Lists may be kept anywhere.
    Region,
}

#[derive(Clone, Debug)]
pub struct Contract {
    pub alignment: u64,
    pub memory: MemorySource,
    /// A larger request may be refused.
    pub max_request: Option<u64>,
    /// Requests up to this size come from a pool, which may be full.
    pub pooled_up_to: Option<u64>,
    /// `realloc` to size 0 frees the block, as opposed to failing.
    pub realloc_zero_frees: bool,
    /// A mapping may have no block in it: it may be made ahead of need, even by a constructor, and kept for later.
    pub keeps_mappings: bool,
    pub forbidden_syscalls: Vec<Sys>,
    /// A pattern for the names of library functions.
    pub forbidden_imports: Option<String>,
    pub allow_libc_malloc: bool,
    /// A call may end the program when memory cannot be had.
    pub may_exit_on_failure: bool,
    /// How grave it is not to refuse an impossible size.
    pub extreme_sizes: Severity,
}

impl Contract {
    pub fn has_region(&self) -> bool {
        self.memory == MemorySource::Region
    }

    /// Takes on what follows from a placement model's rules.
    pub(super) fn follow(&mut self, policy: &Policy) {
        self.alignment = policy.alignment;
        self.max_request = Some(policy.max_request).filter(|&most| most > 0);
        self.pooled_up_to = (policy.engine == Engine::Arena).then(|| policy.max_block.saturating_sub(policy.header));
        self.realloc_zero_frees = policy.zero_frees();
        self.keeps_mappings = false;
    }
}
