//! Runs calls on a reference engine, and notes where each touches an open rule.

use super::memory::Simulated;
use super::region::RegionModel;
use super::{Prediction, log_of};
use crate::calls::{Action, Call, End, Role, Statistics, Trace};
use crate::spec::{Placement, Spec};
use osmem::heap::Heap;
use osmem::{Block, Doubt, Memory, Note, Status};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::ops::RangeInclusive;

/// Few random sequences are longer.
const USUAL_CALLS: usize = 48;
const USUAL_LIVE: usize = 14;

pub struct Model<'a> {
    spec: &'a Spec,
    pub(super) placement: Placement,
    pub(super) heap: Box<Heap<Simulated, Vec<u64>>>,
    pub(super) region: RegionModel,
    /// The size asked for, by payload, of each live block.
    pub(super) live: FxHashMap<u64, u64>,
    pub(super) trace: Trace,
    pub(super) notes: Vec<Note>,
}

impl<'a> Model<'a> {
    /// `calls` is the most that it will be given.
    pub fn new(spec: &'a Spec, placement: Placement, calls: usize) -> Self {
        let memory = Simulated::new(&placement.policy, calls);
        let heap_start = memory.heap_start;
        let mut model = Self {
            spec,
            placement,
            heap: Box::new(Heap::new(placement.policy, memory, Vec::new())),
            region: RegionModel::new(calls, spec.signatures.sized_free),
            live: FxHashMap::with_capacity_and_hasher(USUAL_LIVE, FxBuildHasher),
            trace: Trace { heap_start, calls: Vec::with_capacity(calls.min(USUAL_CALLS)), ..Trace::default() },
            notes: Vec::with_capacity(calls.min(USUAL_CALLS)),
        };
        model.trace.opening = model.statistics();
        model
    }

    /// Runs a sequence. `observed` is the real run of it, if any, for what only that can tell.
    pub fn run(spec: &'a Spec, placement: Placement, actions: &[Action], observed: Option<&Trace>) -> Self {
        let mut model = Self::new(spec, placement, actions.len());
        model.region.observed_start = observed.map_or(0, |trace| trace.heap_start);
        for (index, action) in actions.iter().enumerate() {
            model.apply(action, observed.and_then(|trace| trace.calls.get(index)));
        }
        model
    }

    /// Makes one call, and gives whether it returned a block.
    pub fn apply(&mut self, action: &Action, observed: Option<&Call>) -> bool {
        let block = self.block_of(action);
        let mut call = Call::new(action.role, action.numbers);
        if action.role.takes_block() {
            call.arguments[0] = block;
        }
        let mut note = if self.placement.policy.has_region() {
            self.in_region(&mut call, observed)
        } else {
            self.in_heap(&mut call)
        };
        let was_disturbed = observed.is_some_and(|real| real.foreign_break.is_some() || real.was_refused_memory());
        if was_disturbed || action.lane > 0 {
            note.doubt = Doubt::Whole;
        }
        let made = call.result.filter(|&payload| payload != 0 && action.role.gives_block());
        if action.role == Role::Free || made.is_some() || (action.request() == 0 && self.placement.policy.zero_frees())
        {
            self.live.remove(&block);
        }
        if let Some(payload) = made {
            self.live.insert(payload, action.request());
        }
        call.syscalls = std::mem::take(&mut self.heap.memory.syscalls);
        call.statistics = self.statistics();
        self.trace.calls.push(call);
        self.notes.push(note);
        made.is_some()
    }

    pub fn finish(self) -> Prediction {
        Prediction { log: log_of(&self.trace, End::Exited(0), self.spec, Some(&self.placement)), notes: self.notes }
    }

    /// The calls so far, as a flawless allocator would have made them.
    pub fn into_trace(self) -> Trace {
        self.trace
    }

    /// The heap's blocks, with payloads as offsets from its start, in order.
    pub fn blocks(&self) -> Vec<Block> {
        let start = self.trace.heap_start;
        let mut blocks = self.region_blocks();
        self.heap.for_each_block(|block| blocks.push(Block { payload: block.payload - start, ..block }));
        blocks.sort_by_key(|block| block.payload);
        blocks
    }

    /// The offset of the block that a call returned.
    pub fn offset_of(&self, call: usize) -> Option<u64> {
        self.trace.calls.get(call)?.result?.checked_sub(self.trace.heap_start)
    }

    /// The payload that an action passes, or 0.
    pub(super) fn block_of(&self, action: &Action) -> u64 {
        action.block.and_then(|maker| self.trace.calls.get(maker)?.result).unwrap_or(0)
    }

    fn in_heap(&mut self, call: &mut Call) -> Note {
        let [first, second, _] = call.arguments;
        let passed = call.passed_block();
        // A block that was freed may be passed again only while its header still says so.
        let stale = passed.filter(|block| !self.live.contains_key(block));
        if let Some(block) = stale
            && self.heap.memory.status(block.wrapping_sub(self.placement.policy.header)) != Some(Status::Free)
        {
            call.result = Some(0);
            return Note { doubt: Doubt::Whole, ..Note::default() };
        }
        let result = match call.role {
            Role::Malloc => self.heap.malloc(first),
            Role::Calloc => self.heap.calloc(first, second),
            Role::Realloc => self.heap.realloc(first, second),
            _ => {
                self.heap.free(passed.unwrap_or(0));
                None
            }
        };
        call.result = Some(result.unwrap_or(0));
        let mut note = self.heap.note;
        if stale.is_none() && self.is_near_threshold(call) {
            note.doubt = Doubt::Whole;
        }
        note
    }

    /// Whether a request may go either to the heap or to a mapping.
    fn is_near_threshold(&self, call: &Call) -> bool {
        let Placement { policy, open_calloc, open_realloc, .. } = &self.placement;
        let (threshold, distances) = match call.role {
            Role::Calloc => (policy.calloc_threshold, open_calloc),
            Role::Realloc if call.passed_block().is_some() => (policy.mmap_threshold, open_realloc),
            _ => return false,
        };
        let Some(size) = call.role.request(call.arguments) else { return false };
        threshold > 0 && around(threshold, *distances, policy.header + policy.alignment - 1).contains(&size)
    }

    /// Moves the break as a setup call does.
    pub(super) fn take_region(&mut self, length: u64) {
        self.heap.memory.sbrk(length);
    }

    fn statistics(&self) -> Option<Statistics> {
        if !self.spec.has_statistics() {
            return None;
        }
        let now = self.heap.statistics();
        let (count_is_pinned, bytes_are_pinned) = self.heap.totals_are_pinned();
        let blocks = count_is_pinned.then_some(now.blocks);
        let header = self.placement.policy.header;
        Some([
            Some(now.free_blocks),
            Some(now.free_bytes),
            blocks,
            bytes_are_pinned.then_some(now.bytes),
            blocks.map(|blocks| blocks * header),
            Some(header),
        ])
    }
}

/// The open sizes. `overhead` is the most that a header and rounding can add, which always leaves some open.
fn around(threshold: u64, distances: Option<[i64; 2]>, overhead: u64) -> RangeInclusive<u64> {
    let near = -(overhead as i64);
    let [below, above] = distances.unwrap_or([near, -1]);
    threshold.saturating_add_signed(below.min(near))..=threshold.saturating_add_signed(above)
}
