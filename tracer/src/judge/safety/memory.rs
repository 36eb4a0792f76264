//! What granting and releasing memory does to the heap, the mappings and the blocks in them.

use super::Checker;
use crate::calls::{Call, MemoryEvent, Syscall, in_pages};
use crate::results::{Kind, Misfit, Violation};
use osmem::{HUGE_PAGE, PAGE};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Mapping {
    pub start: u64,
    pub end: u64,
    page: u64,
}

impl Checker<'_> {
    /// Takes in what was mapped before the first call. No call is to blame for any of it.
    pub(super) fn adopt_early_mappings(&mut self) {
        for event in self.names.trace.early.iter().filter_map(Syscall::memory_event) {
            match event {
                MemoryEvent::Grant { .. } | MemoryEvent::Move { .. } => self.memory_event(event),
                MemoryEvent::Release { start, length, accepted: true } => {
                    if let Some(mapping) = self.mapping_at(start) {
                        self.cut(mapping, start..start.saturating_add(in_pages(length, mapping.page)));
                    }
                }
                _ => {}
            }
        }
    }

    pub(super) fn memory_event(&mut self, event: MemoryEvent) {
        match event {
            MemoryEvent::HeapEnd(end) => self.move_heap_end(end),
            MemoryEvent::Grant { range, page } => self.add_mapping(range, page),
            MemoryEvent::Release { start, length, accepted } => self.release(start, length, accepted),
            MemoryEvent::Move { from, to } => {
                if self.contract.keeps_mappings
                    && let Some(mapping) = self.mapping_at(from.start)
                {
                    self.cut(mapping, from);
                } else {
                    self.mappings.remove(&from.start);
                }
                self.add_mapping(to, PAGE);
            }
            MemoryEvent::Refused => self.was_refused = true,
        }
    }

    pub(super) fn mapping_at(&self, address: u64) -> Option<Mapping> {
        let (_, &below) = self.mappings.range(..=address).next_back()?;
        (address < below.end).then_some(below)
    }

    /// Reports the mappings that a call has left with no block in them.
    pub(super) fn empty_mappings(&mut self, call: &Call) {
        for start in std::mem::take(&mut self.maybe_empty) {
            let Some(&Mapping { end, .. }) = self.mappings.get(&start) else { continue };
            // A block that was found wrong is not among the live ones.
            let holds_result =
                call.role.gives_block() && call.result.is_some_and(|block| (start..end).contains(&block));
            if holds_result || self.block_within(start, end).is_some() {
                continue;
            }
            let length = end - start;
            if call.memory_events().any(|event| released_up_to(&event) == Some(start)) {
                self.report(Violation::ReleasedTooLittle { start: self.label(start), length });
            } else if !self.has_error(Kind::Leak) {
                self.report(Violation::Leak { start: self.label(start), length });
            }
        }
    }

    fn move_heap_end(&mut self, end: u64) {
        if end < self.heap_end
            && let Some(live) = self.block_within(end, self.heap_end)
        {
            self.report(Violation::BreakBelow(self.labelled(live)));
        }
        self.heap_end = end;
    }

    pub(super) fn add_mapping(&mut self, Range { mut start, mut end }: Range<u64>, page: u64) {
        if start >= end {
            return;
        }
        // An allocator that keeps its mappings may join those that touch, or map part of one anew.
        while self.contract.keeps_mappings
            && let Some((_, &other)) = self.mappings.range(..=end).next_back()
            && other.end >= start
        {
            self.mappings.remove(&other.start);
            start = start.min(other.start);
            end = end.max(other.end);
        }
        self.mappings.insert(start, Mapping { start, end, page });
        self.maybe_empty.push(start);
    }

    fn release(&mut self, start: u64, length: u64, accepted: bool) {
        // Trimming a mapping to an alignment may leave nothing to trim.
        if self.contract.replaces_libc && length == 0 {
            return;
        }
        let mapping = match self.mapping_at(start) {
            Some(mapping) if accepted => mapping,
            found => {
                let misfit = match found {
                    Some(mapping) if mapping.start == start => Misfit::Length,
                    Some(_) => Misfit::NotTheStart,
                    None => Misfit::NotMapped,
                };
                let violation = Violation::ReleasedNothing { start: self.label(start), misfit };
                // What the kernel refuses only wastes memory, which libc's contract allows.
                let is_harmless = self.contract.replaces_libc && !accepted;
                return if is_harmless { self.warn(violation) } else { self.report(violation) };
            }
        };
        let end = start.saturating_add(in_pages(length, mapping.page));
        let is_ragged = mapping.page == HUGE_PAGE && !in_pages(length, PAGE).is_multiple_of(HUGE_PAGE);
        if end > mapping.end {
            self.report(Violation::ReleasedTooMuch { start: self.label(start), length, mapped: mapping.end - start });
        } else if let Some(live) = self.block_within(start, end) {
            self.report(Violation::ReleasedLive(self.labelled(live)));
        } else if is_ragged {
            self.warn(Violation::HugeReleaseNotRounded { length });
        }
        self.cut(mapping, start..end);
    }

    /// Leaves what a mapping has on either side of `gone`.
    fn cut(&mut self, mapping: Mapping, gone: Range<u64>) {
        self.mappings.remove(&mapping.start);
        self.add_mapping(mapping.start..gone.start, mapping.page);
        self.add_mapping(gone.end..mapping.end, mapping.page);
    }
}

fn released_up_to(event: &MemoryEvent) -> Option<u64> {
    let MemoryEvent::Release { start, length, .. } = *event else { return None };
    Some(start.saturating_add(in_pages(length, PAGE)))
}
