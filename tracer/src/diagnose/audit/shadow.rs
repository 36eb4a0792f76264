//! The allocator's memory as its own stores left it, one call after another, with all that led there.

use crate::calls::{Call, MemoryEvent, Role, in_pages};
use crate::diagnose::rerun::{Deed, Event, Libc, Rerun};
use crate::elf::Scalar;
use osmem::PAGE;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// As much of a moved mapping as may be its header.
const MOVED_BYTES: u64 = 256;
/// A library's globals lie within this of its base.
const LIBRARY_REACH: u64 = 1 << 28;

pub(super) struct Shadow<'a> {
    pub rerun: &'a Rerun,
    zero_frees: bool,
    /// By their starts. Bytes that no span holds are zero.
    spans: BTreeMap<u64, Span>,
    pub history: Vec<Moment<'a>>,
    /// By their payloads.
    pub live: BTreeMap<u64, Live>,
    pub heap: Range<u64>,
    /// The lowest payload that the heap has had.
    pub lowest: Option<u64>,
    /// The program has moved the break too, so not all of the heap is the allocator's.
    pub is_shared: bool,
    /// The ends of the mappings, by their starts.
    mappings: BTreeMap<u64, u64>,
    /// The same for what libc's allocator gave.
    pub nodes: BTreeMap<u64, u64>,
    released: Vec<Range<u64>>,
    /// The places outside the heap and the mappings to which a pointer may have been written.
    pub anchors: BTreeSet<u64>,
    /// The first write into a block that was in use, and was not the call's to change.
    pub trespass: Option<Trespass>,
    /// The payload that was returned last, which the program has yet to fill.
    unfilled: Range<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Live {
    pub size: u64,
    pub maker: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Trespass {
    /// A position in the history.
    pub moment: usize,
    pub maker: usize,
    pub offset: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub call: Option<usize>,
    pub event: &'a Event,
    /// What a load read, or a store replaced.
    pub found: Option<u64>,
}

/// A field of one header or node, or a global.
#[derive(Clone, Copy)]
pub(super) struct Spot<'a> {
    pub base: u64,
    pub field: &'a Scalar,
}

#[derive(Clone, Copy)]
struct Span {
    end: u64,
    contents: Contents,
}

#[derive(Clone, Copy)]
enum Contents {
    Word { address: u64, value: u64 },
    Repeated(u8),
    Unknown,
}

pub(super) fn bytes_at(start: u64, size: u64) -> Range<u64> {
    start..start.saturating_add(size)
}

pub(super) fn overlap(one: &Range<u64>, other: &Range<u64>) -> bool {
    one.start.max(other.start) < one.end.min(other.end)
}

impl Spot<'_> {
    pub fn bytes(&self) -> Range<u64> {
        bytes_at(self.base.wrapping_add(self.field.offset), self.field.bytes)
    }
}

impl Moment<'_> {
    pub fn written(&self) -> Range<u64> {
        match self.event.deed {
            Deed::Store { address, size, .. } | Deed::Fill { address, size, .. } => bytes_at(address, size),
            Deed::Copy { to, size, .. } => bytes_at(to, size),
            Deed::Load { .. } | Deed::Call { .. } => 0..0,
        }
    }

    pub fn loads(&self, bytes: &Range<u64>) -> bool {
        matches!(self.event.deed, Deed::Load { address, size } if overlap(&bytes_at(address, size), bytes))
    }

    /// A store to a word of bit fields, or a setter that writes every field, may leave this one as it was.
    pub fn changes(&self, spot: Spot) -> bool {
        let (written, bytes) = (self.written(), spot.bytes());
        if !overlap(&written, &bytes) {
            return false;
        }
        let (Deed::Store { value: Some(value), .. }, Some(old)) = (self.event.deed, self.found) else { return true };
        let changed = match bytes.start.checked_sub(written.start) {
            Some(inside) => (value ^ old) >> (8 * inside),
            None => (value ^ old) << (8 * (written.start - bytes.start)),
        };
        changed & spot.field.mask != 0
    }
}

impl<'a> Shadow<'a> {
    /// As it is before the first call.
    pub fn new(rerun: &'a Rerun, zero_frees: bool) -> Self {
        let trace = &rerun.run.trace;
        // A region starts where its setup call finds the break, whoever moved it there.
        let has_region = trace.calls.first().is_some_and(|call| call.role == Role::Setup);
        let start = if has_region { trace.heap_start } else { trace.first_break() };
        let mut shadow = Self {
            rerun,
            zero_frees,
            spans: BTreeMap::new(),
            history: Vec::new(),
            live: BTreeMap::new(),
            heap: start..trace.heap_start,
            lowest: None,
            is_shared: false,
            mappings: BTreeMap::new(),
            nodes: BTreeMap::new(),
            released: Vec::new(),
            anchors: BTreeSet::new(),
            trespass: None,
            unfilled: 0..0,
        };
        for event in trace.early.iter().filter_map(|syscall| syscall.memory_event()) {
            shadow.take_memory(event);
        }
        for event in &rerun.before.events {
            shadow.take(None, event);
        }
        shadow
    }

    /// Goes to the end of the next call, where a new payload is still as the allocator left it.
    pub fn advance(&mut self, index: usize) {
        let rerun = self.rerun;
        let call = &rerun.run.trace.calls[index];
        let unfilled = std::mem::take(&mut self.unfilled);
        self.write(unfilled, Contents::Unknown);
        if let Some(moved) = call.foreign_break {
            self.heap.end = moved;
            self.is_shared = true;
        }
        for event in call.memory_events() {
            self.take_memory(event);
        }
        if call.role == Role::Init {
            self.live.clear();
            self.lowest = None;
        }
        let passed = call.passed_block().and_then(|block| self.live.remove_entry(&block));
        for event in &rerun.calls[index].events {
            self.take(Some(index), event);
        }
        if let Some((block, live)) = passed
            && self.keeps_block(call)
        {
            self.live.insert(block, live);
        }
        if call.role.gives_block()
            && let Some(block @ 1..) = call.result
        {
            let size = call.role.request(call.arguments).unwrap_or(u64::MAX);
            self.live.insert(block, Live { size, maker: index });
            self.unfilled = bytes_at(block, size);
            if self.heap.contains(&block) {
                self.lowest = Some(self.lowest.unwrap_or(block).min(block));
            }
        }
    }

    /// `None` if a payload has covered any of the bytes.
    pub fn read(&self, bytes: Range<u64>) -> Option<u64> {
        let mut word = [0; 8];
        for (&start, span) in self.spans.range(..bytes.end).rev().take_while(|(_, span)| span.end > bytes.start) {
            for at in start.max(bytes.start)..span.end.min(bytes.end) {
                *word.get_mut((at - bytes.start) as usize)? = match span.contents {
                    Contents::Word { address, value } => (value >> (8 * (at - address))) as u8,
                    Contents::Repeated(byte) => byte,
                    Contents::Unknown => return None,
                };
            }
        }
        Some(u64::from_le_bytes(word))
    }

    pub fn value(&self, base: u64, field: &Scalar) -> Option<u64> {
        Some(field.value_in(self.read(Spot { base, field }.bytes())?))
    }

    /// Whether the allocator has stored what is there now.
    pub fn is_set(&self, base: u64, field: &Scalar) -> bool {
        let start = base.wrapping_add(field.offset);
        let holder = self.spans.range(..=start).next_back();
        holder.is_some_and(|(_, span)| start < span.end && matches!(span.contents, Contents::Word { .. }))
    }

    /// How many bytes from here on lie in the heap or in one mapping.
    pub fn room_at(&self, address: u64) -> Option<u64> {
        if self.heap.contains(&address) {
            return Some(self.heap.end - address);
        }
        holder(&self.mappings, address).map(|mapping| mapping.end - address)
    }

    pub fn is_global(&self, address: u64) -> bool {
        bytes_at(self.rerun.library_base, LIBRARY_REACH).contains(&address) && !self.heap.contains(&address)
    }

    pub fn node_at(&self, address: u64) -> Option<Range<u64>> {
        holder(&self.nodes, address)
    }

    pub fn is_released(&self, address: u64) -> bool {
        let is_held = self.room_at(address).is_some() || self.node_at(address).is_some();
        !is_held && self.released.iter().any(|range| range.contains(&address))
    }

    /// The lowest payload in use that has one of these bytes.
    pub fn live_within(&self, bytes: Range<u64>) -> Option<(u64, Live)> {
        let below = self.live.range(..=bytes.start).next_back();
        let mut nearest = below.into_iter().chain(self.live.range(bytes.start..).take(2));
        let (&payload, &live) = nearest.find(|(payload, live)| overlap(&bytes_at(**payload, live.size), &bytes))?;
        Some((payload, live))
    }

    fn keeps_block(&self, call: &Call) -> bool {
        call.role == Role::Realloc && call.result == Some(0) && (call.arguments[1] > 0 || !self.zero_frees)
    }

    fn take_memory(&mut self, event: MemoryEvent) {
        match event {
            MemoryEvent::HeapEnd(end) => self.heap.end = end,
            MemoryEvent::Grant { range, .. } => {
                self.mappings.insert(range.start, range.end);
            }
            MemoryEvent::Release { start, length, accepted: true } => {
                self.mappings.remove(&start);
                self.released.push(bytes_at(start, in_pages(length, PAGE)));
            }
            MemoryEvent::Move { from, to } => {
                self.mappings.remove(&from.start);
                self.released.push(from.clone());
                self.mappings.insert(to.start, to.end);
                for offset in (0..MOVED_BYTES).step_by(8) {
                    let value = self.read(bytes_at(from.start.saturating_add(offset), 8));
                    self.store(to.start.saturating_add(offset), 8, value);
                }
            }
            MemoryEvent::Release { .. } | MemoryEvent::Refused => {}
        }
    }

    fn take(&mut self, call: Option<usize>, event: &'a Event) {
        let mut moment = Moment { call, event, found: None };
        match event.deed {
            Deed::Load { address, size } => moment.found = self.read(bytes_at(address, size.min(8))),
            Deed::Store { address, size, value } => {
                moment.found = self.read(moment.written());
                self.store(address, size, value);
                // The loader may have mapped some of the globals.
                let is_outside = self.room_at(address).is_none() && !self.is_released(address);
                if size >= 4 && (is_outside || self.is_global(address)) {
                    self.anchors.insert(address);
                }
            }
            Deed::Fill { byte, .. } => self.write(moment.written(), byte.map_or(Contents::Unknown, Contents::Repeated)),
            Deed::Copy { .. } => self.write(moment.written(), Contents::Unknown),
            Deed::Call { function, arguments, result } => self.take_call(function, arguments, result.unwrap_or(0)),
        }
        let written = moment.written();
        if self.trespass.is_none()
            && !written.is_empty()
            && let Some((payload, live)) = self.live_within(written.clone())
        {
            let offset = written.start.saturating_sub(payload);
            self.trespass = Some(Trespass { moment: self.history.len(), maker: live.maker, offset });
        }
        self.history.push(moment);
    }

    fn take_call(&mut self, function: Libc, [first, second]: [u64; 2], result: u64) {
        let (size, contents) = match function {
            Libc::Malloc | Libc::New => (first, Contents::Unknown),
            Libc::Calloc => (first.saturating_mul(second), Contents::Repeated(0)),
            Libc::Free => {
                if let Some(end) = self.nodes.remove(&first) {
                    self.released.push(first..end);
                }
                return;
            }
            _ => return,
        };
        // A replacement of libc's allocator calls its own functions by these names.
        if result != 0 && self.room_at(result).is_none() {
            self.nodes.insert(result, result.saturating_add(size));
            self.write(bytes_at(result, size), contents);
        }
    }

    fn store(&mut self, address: u64, size: u64, value: Option<u64>) {
        self.write(bytes_at(address, size), value.map_or(Contents::Unknown, |value| Contents::Word { address, value }));
    }

    fn write(&mut self, bytes: Range<u64>, contents: Contents) {
        if bytes.is_empty() {
            return;
        }
        while let Some((&start, &span)) = self.spans.range(..bytes.end).next_back()
            && span.end > bytes.start
        {
            self.spans.remove(&start);
            if span.end > bytes.end {
                self.spans.insert(bytes.end, span);
            }
            if start < bytes.start {
                self.spans.insert(start, Span { end: bytes.start, ..span });
            }
        }
        self.spans.insert(bytes.start, Span { end: bytes.end, contents });
    }
}

fn holder(ends: &BTreeMap<u64, u64>, address: u64) -> Option<Range<u64>> {
    let (&start, &end) = ends.range(..=address).next_back()?;
    (address < end).then_some(start..end)
}
