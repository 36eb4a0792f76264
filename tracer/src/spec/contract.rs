//! What any correct allocator for a spec does, wherever it puts its blocks.

use super::Procedure;
use crate::calls::protocol::Success;
use crate::calls::{Role, Sys};
use crate::results::Severity;
use osmem::{Engine, Policy, Terms};
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemorySource {
    /// The break and mappings, as they are needed.
    Kernel,
    /// One region, which a setup call takes and which may be full. Lists may be kept anywhere.
    Region,
}

/// What a request for no bytes gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ZeroSize {
    Null,
    Pointer,
    Either,
}

/// What `free` does with a pointer that is no live block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BadFree {
    Untested,
    Ignored,
    /// It returns an `int`, which is 0 only for a live block.
    Error,
    Abort,
}

/// A spec file's `[contract]`: what `[rules]` would imply, for a spec that has none.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ContractTable {
    pub alignment: u64,
    pub aligns_by_size: bool,
    pub max_request: u64,
    pub realloc_zero_frees: bool,
    pub keeps_mappings: bool,
    pub zero_size: ZeroSize,
    pub zero_fill: bool,
    pub bad_free: BadFree,
    pub threads: bool,
    pub optional: Vec<Role>,
    pub frees_null: bool,
}

#[derive(Clone, Debug)]
pub struct Contract {
    pub alignment: u64,
    /// A block that is smaller than `alignment` need only be aligned for the largest type that fits in it.
    pub aligns_by_size: bool,
    pub memory: MemorySource,
    /// A larger request may be refused.
    pub max_request: Option<u64>,
    /// Requests up to this size come from a pool, which may be full.
    pub pooled_up_to: Option<u64>,
    /// `realloc` to size 0 frees the block, as opposed to failing.
    pub realloc_zero_frees: bool,
    /// A mapping may have no block in it: it may be made ahead of need, even by a constructor, and kept for later.
    pub keeps_mappings: bool,
    pub zero_size: ZeroSize,
    /// Every new block is zero, as `calloc`'s is.
    pub zero_fill: bool,
    pub bad_free: BadFree,
    /// Calls may come from several threads at once.
    pub threads: bool,
    /// Functions whose absence is only a warning.
    pub optional: Vec<Role>,
    /// Its functions have libc's names, so that it is the allocator of the whole process.
    pub replaces_libc: bool,
    /// The most that the heap can hold. Such a heap may be full.
    pub capacity: Option<u64>,
    /// `free(NULL)` does nothing, as opposed to never being tried.
    pub frees_null: bool,
    pub init_success: Success,
    pub check_success: Success,
    pub forbidden_syscalls: Vec<Sys>,
    /// A pattern for the names of library functions.
    pub forbidden_imports: Option<String>,
    pub allow_libc_malloc: bool,
    /// A call may end the program when memory cannot be had.
    pub may_exit_on_failure: bool,
    /// How grave it is not to refuse an impossible size.
    pub extreme_sizes: Severity,
    /// How grave it is not to cope when memory is refused.
    pub failure_handling: Severity,
}

impl Default for ContractTable {
    fn default() -> Self {
        Self {
            alignment: 8,
            aligns_by_size: false,
            max_request: 0,
            realloc_zero_frees: true,
            keeps_mappings: true,
            zero_size: ZeroSize::Either,
            zero_fill: false,
            bad_free: BadFree::Untested,
            threads: false,
            optional: Vec::new(),
            frees_null: true,
        }
    }
}

impl Contract {
    /// The alignment of a block of this size.
    pub fn alignment_for(&self, size: u64) -> u64 {
        if self.aligns_by_size { self.alignment.min(1 << size.max(1).ilog2()) } else { self.alignment }
    }

    /// The tests of its options, by the names that they have in a suite which does not list them.
    pub(super) fn tests(&self) -> Vec<(&'static str, Procedure)> {
        let mut tests = Vec::new();
        if self.zero_size != ZeroSize::Either || self.zero_fill {
            tests.push(("promises", Procedure::Promises));
        }
        if self.bad_free != BadFree::Untested {
            tests.push(("bad-frees", Procedure::BadFrees));
        }
        if self.threads {
            tests.extend([("threads", Procedure::Threads), ("forced-schedules", Procedure::Races)]);
        }
        tests
    }

    /// What a reference with no placement rules needs to know of it.
    pub fn terms(&self, is_given_region: bool) -> Terms {
        Terms {
            zero_size_is_null: self.zero_size == ZeroSize::Null,
            zero_fill: self.zero_fill,
            checks_frees: self.bad_free != BadFree::Untested,
            aborts: self.bad_free == BadFree::Abort,
            threads: self.threads || self.replaces_libc,
            may_move_break: !self.forbidden_syscalls.contains(&Sys::Brk),
            may_map: !self.forbidden_syscalls.contains(&Sys::Mmap),
            is_given_region,
            init_result: self.init_success == Success::True,
            check_result: self.check_success != Success::Zero,
        }
    }

    /// Whether NULL is one of the bad pointers that `free` complains about.
    pub fn rejects_null(&self) -> bool {
        matches!(self.bad_free, BadFree::Error | BadFree::Abort)
    }

    /// Whether `realloc` of NULL to this size has a stated result.
    pub fn resizes_null(&self, size: u64) -> bool {
        self.frees_null || (size > 0 && !self.rejects_null())
    }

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
