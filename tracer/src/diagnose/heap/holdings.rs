//! The live blocks, the mappings and the break, as a run's calls leave them. Unlike the judge, it goes on past any
//! fault, and keeps a block wherever it was put.

use crate::calls::{Call, Entry, MemoryEvent, Role, Syscall, Trace, Value, in_pages};
use crate::results::{Area, Holder, Site, Span, State};
use crate::spec::Contract;
use std::collections::BTreeMap;
use std::ops::Range;

struct Live {
    asked: u64,
    /// As the log has it, unless the block was put in a mapping or far from the heap.
    heap_offset: Option<i64>,
}

struct Mapping {
    range: Range<u64>,
    page: u64,
    maker: Option<usize>,
    label: Option<Value>,
}

pub(super) struct Holdings<'a> {
    contract: &'a Contract,
    heap_start: u64,
    first_break: u64,
    /// As the log has it.
    pub program_break: u64,
    /// By address and by the call that returned it, since a faulty allocator gives one address twice.
    blocks: BTreeMap<(u64, usize), Live>,
    /// By their starts.
    mappings: BTreeMap<u64, Mapping>,
}

impl<'a> Holdings<'a> {
    /// `shift` is the log's offset for the trace's start.
    pub fn new(contract: &'a Contract, trace: &Trace, shift: i64) -> Self {
        let has_early_heap = trace.first_break() < trace.heap_start;
        let mut holdings = Self {
            contract,
            heap_start: trace.heap_start,
            first_break: trace.first_break(),
            program_break: if has_early_heap { shift.try_into().unwrap_or(0) } else { 0 },
            blocks: BTreeMap::new(),
            mappings: BTreeMap::new(),
        };
        for event in trace.early.iter().filter_map(Syscall::memory_event) {
            holdings.memory_event(event, None, None);
        }
        holdings
    }

    pub fn apply(&mut self, index: usize, call: &Call, entry: &Entry) {
        if let Some(moved_to) = call.foreign_break {
            self.program_break = moved_to.saturating_sub(self.heap_start);
        }
        self.program_break = entry.new_break().unwrap_or(self.program_break);
        let mut labels = entry.mappings().map(|line| line.result).filter(|result| result.is_address());
        for event in call.memory_events() {
            let maps = matches!(event, MemoryEvent::Grant { .. } | MemoryEvent::Move { .. });
            self.memory_event(event, Some(index), if maps { labels.next() } else { None });
        }
        if call.role == Role::Init {
            self.blocks.clear();
        }
        let Some(result) = call.result else { return };
        let asked = entry.request().unwrap_or(u64::MAX);
        let gave_block = call.role.gives_block() && result != 0;
        let resized_to_nothing = call.role == Role::Realloc && asked == 0 && self.contract.realloc_zero_frees;
        if let Some(passed) = call.passed_block()
            && (call.role == Role::Free || gave_block || resized_to_nothing)
            && let Some((&latest, _)) = self.blocks.range((passed, 0)..=(passed, index)).next_back()
        {
            self.blocks.remove(&latest);
        }
        if gave_block {
            let is_early = (self.first_break..self.heap_start).contains(&result);
            let heap_offset = match entry.result {
                Value::Heap(offset) if is_early || !entry.result.is_wild() => Some(offset.cast_signed()),
                _ => None,
            };
            self.blocks.insert((result, index), Live { asked, heap_offset });
        }
    }

    /// `call` is the last that was applied.
    pub fn areas(&self, call: &Call) -> Vec<Area> {
        let mut heap = Area { site: Site::Heap, label: None, length: self.program_break, spans: Vec::new() };
        let mut nowhere = Area { site: Site::Nowhere, label: None, length: 0, spans: Vec::new() };
        let mut mapped = BTreeMap::<u64, Vec<Span>>::new();
        for (&(address, maker), live) in &self.blocks {
            let harm = call.harms.iter().find(|harm| harm.block == address);
            let harm = harm.map(|harm| (harm.damage, harm.first_wrong_byte));
            let holder = Some(Holder { call: maker, asked: live.asked, harm });
            let span = |offset| Span { offset, length: live.asked, state: State::Live, holder };
            if let Some(offset) = live.heap_offset {
                heap.spans.push(span(offset));
            } else if let Some(Mapping { range, .. }) = self.mapping_at(address) {
                mapped.entry(range.start).or_default().push(span((address - range.start).cast_signed()));
            } else {
                nowhere.spans.push(span(0));
            }
        }

        let mut areas = vec![heap];
        let mut made = BTreeMap::<Option<usize>, usize>::new();
        for Mapping { range, maker, label, .. } in self.mappings.values() {
            let spans = mapped.remove(&range.start).unwrap_or_default();
            // The loader has mappings too, and an allocator with a region may keep its lists in one.
            if spans.is_empty() && (maker.is_none() || self.contract.has_region()) {
                continue;
            }
            let rank = made.entry(*maker).or_default();
            areas.push(Area {
                site: Site::Mapping { maker: *maker, rank: *rank },
                label: *label,
                length: range.end - range.start,
                spans,
            });
            *rank += 1;
        }
        if !nowhere.spans.is_empty() {
            areas.push(nowhere);
        }
        areas
    }

    fn mapping_at(&self, address: u64) -> Option<&Mapping> {
        let (_, below) = self.mappings.range(..=address).next_back()?;
        below.range.contains(&address).then_some(below)
    }

    fn memory_event(&mut self, event: MemoryEvent, maker: Option<usize>, label: Option<Value>) {
        match event {
            MemoryEvent::Grant { range, page } => self.map(Mapping { range, page, maker, label }),
            MemoryEvent::Move { from, to } => {
                self.unmap(from);
                self.map(Mapping { range: to, page: osmem::PAGE, maker, label });
            }
            MemoryEvent::Release { start, length, accepted: true } => {
                let page = self.mapping_at(start).map_or(osmem::PAGE, |mapping| mapping.page);
                self.unmap(start..start.saturating_add(in_pages(length, page)));
            }
            _ => {}
        }
    }

    fn map(&mut self, mapping: Mapping) {
        self.unmap(mapping.range.clone());
        self.mappings.insert(mapping.range.start, mapping);
    }

    /// Leaves what each mapping has on either side of `gone`.
    fn unmap(&mut self, gone: Range<u64>) {
        let below = self.mappings.range(..gone.end).rev();
        let hit = Vec::from_iter(below.take_while(|(_, old)| old.range.end > gone.start).map(|(&start, _)| start));
        for start in hit {
            let Some(old) = self.mappings.remove(&start) else { continue };
            for range in [old.range.start..gone.start, gone.end..old.range.end] {
                if !range.is_empty() {
                    self.mappings.insert(range.start, Mapping { range, ..old });
                }
            }
        }
    }
}
