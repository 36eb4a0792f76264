//! Turns addresses into labels, so that a log is the same wherever the kernel puts things.

use super::{Call, Entry, Line, MemoryEvent, Signatures, Sys, Syscall, Trace, Value, in_pages};
use crate::calls::Role;
use std::collections::BTreeMap;
use std::ops::Range;

const SHOWN_PROTECTION: u64 = (libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC) as u64;
const SHOWN_FLAGS: u64 =
    (libc::MAP_SHARED | libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_ANON | libc::MAP_HUGETLB) as u64;

#[derive(Clone, Copy)]
struct Mapping {
    start: u64,
    end: u64,
    number: u32,
}

#[derive(Clone, Default)]
pub struct Labels {
    pub heap_start: u64,
    /// By the first address that still bears the label. A label outlives
    /// `munmap`, until its addresses are mapped again.
    mappings: BTreeMap<u64, Mapping>,
    made: u32,
    /// Mappings that no call made. Each gets its number when a block first comes from it.
    early: Vec<Range<u64>>,
}

impl Labels {
    pub fn new(heap_start: u64) -> Self {
        Self { heap_start, ..Self::default() }
    }

    /// The labels once the first `calls` calls of a trace have been made.
    pub fn after(trace: &Trace, calls: usize) -> Self {
        let mut labels = Self::with_early_mappings(trace);
        for call in trace.calls.iter().take(calls) {
            for syscall in &call.syscalls {
                labels.syscall(syscall);
            }
            labels.number_early_mapping(call);
        }
        labels
    }

    pub fn with_early_mappings(trace: &Trace) -> Self {
        let mut labels = Self::new(trace.heap_start);
        for event in trace.early.iter().filter_map(Syscall::memory_event) {
            if let MemoryEvent::Grant { range, .. } = event {
                labels.early.push(range);
            }
        }
        labels
    }

    fn number_early_mapping(&mut self, call: &Call) {
        if let Some(block) = call.result
            && let Some(mapping) = self.early.iter().rfind(|mapping| mapping.contains(&block))
            && call.role.gives_block()
            && matches!(self.address(block), Value::Heap(_))
        {
            self.map(mapping.start, mapping.end - mapping.start);
        }
    }

    pub fn address(&self, address: u64) -> Value {
        match self.mappings.range(..=address).next_back() {
            Some((_, mapping)) if address < mapping.end => Value::Mapped(mapping.number, address - mapping.start),
            _ if address == 0 => Value::Number(0),
            _ => Value::Heap(address.wrapping_sub(self.heap_start)),
        }
    }

    /// Labels a call's arguments as they were on entry, and its result after its syscalls.
    pub fn call(&mut self, call: &Call, signatures: &Signatures) -> Entry {
        self.call_with(call, &call.syscalls, signatures)
    }

    /// The same, with other syscalls than the call's own.
    pub fn call_with(&mut self, call: &Call, syscalls: &[Syscall], signatures: &Signatures) -> Entry {
        let argument = |(index, &word): (usize, &u64)| match index {
            0 if call.role.names_block() => self.address(word),
            _ if signatures.int_arguments => Value::signed((word as i32).into()),
            _ => Value::Number(word),
        };
        let skipped = call.role.unlogged_arguments();
        let arguments = call.arguments[skipped..signatures.arity(call.role)].iter().enumerate().map(argument).collect();
        let syscalls = syscalls.iter().map(|syscall| self.syscall(syscall)).collect();
        self.number_early_mapping(call);
        let result = match (call.result, call.role) {
            (None, _) => Value::Unfinished,
            (Some(word), Role::Setup | Role::DetectorFlag | Role::Init | Role::Check) => {
                Value::signed((word as i32).into())
            }
            (Some(word), Role::UsableSize) => Value::Number(word),
            (Some(word), role) if role.gives_block() => self.address(word),
            _ => Value::Void,
        };
        Entry {
            role: call.role,
            arguments,
            result,
            syscalls,
            statistics: call.statistics,
            printed: call.printed.clone(),
        }
    }

    fn syscall(&mut self, syscall: &Syscall) -> Line {
        use Value::{Flags, Number, Protection};
        let [address, length, third, fourth, fd, offset] = syscall.arguments;
        let at = self.address(address);
        let protection = Protection(third & SHOWN_PROTECTION);
        let arguments = match syscall.sys {
            Sys::Brk => vec![at],
            Sys::Mmap => {
                vec![
                    at,
                    Number(length),
                    protection,
                    Flags(fourth & SHOWN_FLAGS),
                    Value::signed((fd as i32).into()),
                    Number(offset),
                ]
            }
            Sys::Munmap => vec![at, Number(length)],
            Sys::Mremap => vec![at, Number(length), Number(third), Number(fourth & 0xffff_ffff)],
            Sys::Madvise => vec![at, Number(length), Number(third & 0xffff_ffff)],
            Sys::Mprotect => vec![at, Number(length), protection],
        };
        let result = match syscall.sys {
            Sys::Brk => self.address(syscall.result),
            _ if syscall.failed() => Value::Negative(-1),
            Sys::Mmap => self.map(syscall.result, in_pages(length, syscall.page())),
            Sys::Mremap => self.map(syscall.result, in_pages(third, osmem::PAGE)),
            _ => Number(syscall.result),
        };
        Line { sys: syscall.sys, arguments, result }
    }

    /// Gives a mapping the next number.
    pub fn map(&mut self, start: u64, length: u64) -> Value {
        let end = start.saturating_add(length);
        // What an older mapping has beyond this one keeps its label.
        if let Some((_, &older)) = self.mappings.range(..end).next_back()
            && older.end > end
        {
            self.mappings.insert(end, older);
        }
        if let Some((_, older)) = self.mappings.range_mut(..start).next_back() {
            older.end = older.end.min(start);
        }
        while let Some((&covered, _)) = self.mappings.range(start..end).next() {
            self.mappings.remove(&covered);
        }
        self.made = self.made.wrapping_add(1);
        self.mappings.insert(start, Mapping { start, end, number: self.made });
        Value::Mapped(self.made, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn an_address_bears_the_label_of_the_latest_mapping_that_held_it(
            mappings in prop::collection::vec((0..64u64, 1..16u64), 0..12),
            page in 0..80u64,
            slide in 0..1u64 << 20,
        ) {
            let (heap, base) = ((1 << 40) + slide * 4096, (2 << 40) + slide * 8192);
            let mut labels = Labels::new(heap);
            for &(first, pages) in &mappings {
                labels.syscall(&Syscall::mmap(pages * 4096 - 7, false, base + first * 4096));
            }
            let holder = mappings.iter().rposition(|&(first, pages)| (first..first + pages).contains(&page));
            let address = base + page * 4096 + 32;
            let expected = match holder {
                Some(index) => Value::Mapped(index as u32 + 1, (page - mappings[index].0) * 4096 + 32),
                None => Value::Heap(address - heap),
            };
            prop_assert_eq!(labels.address(address), expected);
            prop_assert_eq!(labels.address(heap + 32), Value::Heap(32));
        }
    }

    #[test]
    fn a_failed_mmap_takes_no_number() {
        let mut labels = Labels::new(1 << 40);
        assert_eq!(labels.syscall(&Syscall::mmap(4096, false, -12i64 as u64)).result, Value::Negative(-1));
        assert_eq!(labels.syscall(&Syscall::mmap(4096, false, 2 << 40)).result, Value::Mapped(1, 0));
    }
}
