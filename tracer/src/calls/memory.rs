//! Memory that an allocator gains and gives back, whatever supplies it.

use super::{Sys, Syscall, in_pages};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum MemoryEvent {
    /// The heap, which grows and shrinks at its end, now ends here.
    HeapEnd(u64),
    /// A mapping, made of pages of this size.
    Grant { range: Range<u64>, page: u64 },
    /// The allocator gave these bytes back, or tried to.
    Release { start: u64, length: u64, accepted: bool },
    /// The pages that were mapped at `from` are now these.
    Move { from: Range<u64>, to: Range<u64> },
    /// A request for more was made to fail.
    Refused,
}

impl Syscall {
    pub fn memory_event(&self) -> Option<MemoryEvent> {
        let [address, length, new_length, ..] = self.arguments;
        let mapped = |length| self.result..self.result.saturating_add(in_pages(length, self.page()));
        match self.sys {
            _ if self.refused => Some(MemoryEvent::Refused),
            Sys::Brk => Some(MemoryEvent::HeapEnd(self.result)),
            Sys::Munmap => Some(MemoryEvent::Release { start: address, length, accepted: !self.failed() }),
            _ if self.failed() => None,
            Sys::Mmap => Some(MemoryEvent::Grant { range: mapped(length), page: self.page() }),
            Sys::Mremap => {
                let from = address..address.saturating_add(in_pages(length, self.page()));
                Some(MemoryEvent::Move { from, to: mapped(new_length) })
            }
            Sys::Madvise | Sys::Mprotect => None,
        }
    }
}
