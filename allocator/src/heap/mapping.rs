//! Large blocks: which requests get a mapping of their own, and of what pages.

use super::{Heap, Request};
use crate::{Engine, HUGE_PAGE, Header, Memory, Policy, Realloc, Status, Step, Table};

/// How far from a raised threshold, or from its cap, readings may differ.
const THRESHOLD_MARGIN: u64 = 8 << 10;

pub(super) struct Mappings {
    pub count: u64,
    pub bytes: u64,
    pub huge: u64,
    threshold: u64,
    /// The lowest and highest thresholds that a correct allocator may have now.
    lowest: u64,
    highest: u64,
}

impl Mappings {
    pub fn new(policy: &Policy) -> Self {
        let threshold = policy.mmap_threshold;
        Self { count: 0, bytes: 0, huge: 0, threshold, lowest: threshold, highest: threshold }
    }
}

/// A limit in "MB", read as millions of bytes and as mebibytes.
fn megabyte_readings(limit: u64) -> (u64, u64) {
    let megabytes = limit / 1_000_000;
    let decimal = megabytes * 1_000_000;
    let binary = megabytes << 20;
    if limit <= binary + 1 { (decimal, binary) } else { (limit, limit) }
}

impl Policy {
    /// The smallest request that some reading of a list's threshold maps. The header and the rounding may count, and
    /// the first-fit handout does not say that its "kb" is 1024 bytes.
    pub fn least_mapped(&self, threshold: u64) -> u64 {
        let is_vague = self.realloc == Realloc::Keep && threshold.is_multiple_of(1024);
        let least_reading = if is_vague { threshold / 1024 * 1000 } else { threshold };
        least_reading.saturating_sub(self.header + self.alignment.max(8) - 1)
    }
}

impl<M: Memory, T: Table> Heap<M, T> {
    /// Whether a request gets a mapping of its own. Close to a limit, that is in doubt.
    pub(super) fn is_large(&mut self, request: Request) -> bool {
        let Policy { header, calloc_threshold, .. } = self.policy;
        if self.policy.engine == Engine::Arena {
            self.note.doubt_if(header + request.need == self.policy.max_block);
            return header + request.need > self.policy.max_block;
        }
        let counted = request.need + if self.policy.threshold_counts_header { header } else { 0 };
        if request.element.is_some() && calloc_threshold > 0 {
            return counted >= calloc_threshold;
        }
        let Mappings { threshold, lowest, highest, .. } = self.mappings;
        if threshold == 0 {
            return false;
        }
        let margin = |of: u64| if of > self.policy.mmap_threshold { THRESHOLD_MARGIN } else { 0 };
        let unsure_from = self.policy.least_mapped(lowest.saturating_sub(margin(lowest)));
        self.note.doubt_if((unsure_from..highest + margin(highest)).contains(&request.size));
        let large = counted >= threshold;
        if !large {
            // A raised threshold and the rule for huge pages disagree.
            let huge = self.is_huge(request);
            self.note.doubt_if(huge);
        }
        large
    }

    pub(super) fn map(&mut self, request: Request) -> Option<u64> {
        if self.policy.engine == Engine::List && !self.policy.threshold_counts_header {
            let fits = self.walk_down().any(|(_, block)| block.status == Status::Free && block.size >= request.need);
            self.note.doubt_if(fits);
        }
        let huge = self.is_huge(request);
        self.note.step = if huge { Step::MappedHuge } else { Step::Mapped };
        let header = Header {
            size: request.need,
            status: Status::Mapped,
            huge,
            by_calloc: request.by_calloc,
            rounded: request.need != request.size,
            ..Header::default()
        };
        let at = self.memory.map(self.length(header.size, huge), huge)?;
        self.memory.set_header(at, header);
        self.mappings.count += 1;
        self.mappings.bytes += header.size;
        self.mappings.huge += u64::from(huge);
        Some(at)
    }

    pub(super) fn unmap(&mut self, at: u64) {
        let Header { size, huge, .. } = self.memory.header(at);
        if !self.memory.unmap(at, self.length(size, huge)) {
            // The mapping is still there, so it still counts.
            return;
        }
        self.mappings.count -= 1;
        self.mappings.bytes -= size;
        self.mappings.huge -= u64::from(huge);
        self.may_raise_threshold(size);
        if size <= self.policy.threshold_cap {
            let mappings = &mut self.mappings;
            mappings.threshold = mappings.threshold.max(size);
            let clear =
                size > mappings.lowest + THRESHOLD_MARGIN && size + THRESHOLD_MARGIN < self.policy.threshold_cap;
            if clear && !self.note.moved {
                mappings.lowest = size;
            }
        }
    }

    /// Notes a freed size that some correct allocators raise the threshold to.
    pub(super) fn may_raise_threshold(&mut self, size: u64) {
        if self.policy.threshold_cap > 0 && size <= self.policy.threshold_cap + THRESHOLD_MARGIN {
            // Some count the header in that size.
            self.mappings.highest = self.mappings.highest.max(size + self.policy.header);
        }
    }

    pub(super) fn resize_mapping(&mut self, at: u64, request: Request) -> Option<u64> {
        let old = self.memory.header(at);
        let same = old.size == request.need;
        let in_arena = self.policy.engine == Engine::Arena;
        let keep = match self.policy.realloc {
            Realloc::Forward if !in_arena => {
                self.note.doubt_if(same);
                false
            }
            Realloc::Keep if !in_arena => {
                self.note.doubt_if(true);
                request.need <= old.size
            }
            _ => {
                self.doubt_same_size_rule(old, request);
                same
            }
        };
        if keep {
            self.note.step = Step::Kept;
            return Some(at);
        }
        self.relocate(at, old.size, request)
    }

    /// Where only a mapping of the same size is kept, notes the requests for which "same" has two readings.
    fn doubt_same_size_rule(&mut self, old: Header, request: Request) {
        let in_arena = self.policy.engine == Engine::Arena;
        let small = !self.is_large(request) || request.size < self.policy.max_block;
        let equal_if_rounded = old.size == request.need && (old.rounded || request.need != request.size);
        let equal_if_filled = in_arena && old.huge && self.length(request.need, true) == self.length(old.size, true);
        let crosses_limit = old.by_calloc && old.huge != self.is_huge(request);
        self.note.doubt_if(small || equal_if_rounded || equal_if_filled || crosses_limit);
    }

    fn is_huge(&mut self, request: Request) -> bool {
        let limit = if request.by_calloc { self.policy.huge_calloc } else { self.policy.huge_malloc };
        if limit == 0 {
            return false;
        }
        let measured = request.element.unwrap_or(request.size);
        let (decimal, binary) = megabyte_readings(limit);
        self.note.doubt_if(request.need >= decimal && measured < binary + u64::from(request.by_calloc));
        measured >= limit
    }

    /// The kernel unmaps huge pages only whole.
    fn length(&self, size: u64, huge: bool) -> u64 {
        (self.policy.header + size).next_multiple_of(if huge { HUGE_PAGE } else { 1 })
    }
}
