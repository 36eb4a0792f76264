//! Calls that ran at once. A block may come from memory that another thread's call was still busy getting or freeing.

use super::{Checker, Live};
use crate::calls::{Call, MemoryEvent, Role};

impl Checker<'_> {
    pub(super) fn is_concurrent(&self) -> bool {
        self.contract.threads && self.names.trace.is_concurrent
    }

    /// Counts all that was ever granted as the allocator's throughout. A block in what it has released then faults.
    pub(super) fn adopt_all_memory(&mut self) {
        for call in &self.names.trace.calls {
            self.heap_end = self.heap_end.max(call.foreign_break.unwrap_or(0));
            for event in call.memory_events() {
                match event {
                    MemoryEvent::HeapEnd(end) => self.heap_end = self.heap_end.max(end),
                    MemoryEvent::Grant { range, page } => self.add_mapping(range, page),
                    MemoryEvent::Move { to, .. } => self.add_mapping(to, osmem::PAGE),
                    MemoryEvent::Release { .. } | MemoryEvent::Refused => {}
                }
            }
        }
    }

    /// A live block between these addresses, other than one that a `realloc` in progress may have freed.
    pub(super) fn settled_block_within(&mut self, start: u64, end: u64) -> Option<Live> {
        loop {
            let live = self.block_within(start, end)?;
            let Some(resize) = self.resize_in_progress(live.start) else { return Some(live) };
            self.blocks.remove(&live.start);
            self.freed_early.insert(resize);
        }
    }

    fn resize_in_progress(&self, block: u64) -> Option<usize> {
        let calls = &self.names.trace.calls;
        if !self.is_concurrent() {
            return None;
        }
        let resizes_it = |call: &Call| call.role == Role::Realloc && call.passed_block() == Some(block);
        let has_begun = |index: usize| index.saturating_sub(calls[index].overtaken as usize) <= self.index;
        let is_open = |index: usize| !self.freed_early.contains(&index) && has_begun(index);
        (self.index + 1..calls.len()).find(|&index| resizes_it(&calls[index]) && is_open(index))
    }
}
