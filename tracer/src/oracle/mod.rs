//! The reference engines over simulated memory: what a spec expects of each call.

mod memory;
mod normalise;

pub use normalise::normalise;

use crate::calls::{Action, Call, End, Log, Role, Sequence, Statistics, Trace};
use crate::spec::Spec;
use memory::Simulated;
use osmem::heap::Heap;
use osmem::region::{Node, Region, write_words};
use osmem::{Block, Doubt, Locking, Memory, Note, Policy, Status, Step};
use std::ops::RangeInclusive;

/// What the spec expects of a sequence. It is binding up to the first note with a doubt.
pub struct Prediction {
    pub log: Log,
    pub notes: Vec<Note>,
}

pub struct Model<'a> {
    spec: &'a Spec,
    pub policy: Policy,
    heap: Box<Heap<Simulated, Vec<u64>>>,
    region: Option<Region<Vec<Node>, Vec<u64>>>,
    /// The most calls that it will be given.
    calls: usize,
    /// The size asked for, by payload, of each live block.
    live: rustc_hash::FxHashMap<u64, u64>,
    /// The lab's race detector: calls in progress, and its flag.
    detector: (u32, bool),
    /// Where the real run's heap starts.
    observed_start: u64,
    trace: Trace,
    notes: Vec<Note>,
}

impl<'a> Model<'a> {
    pub fn new(spec: &'a Spec, policy: Policy, calls: usize) -> Self {
        let memory = Simulated::new(&policy);
        let heap_start = memory.heap_start;
        let mut model = Self {
            spec,
            policy,
            heap: Box::new(Heap::new(policy, memory, Vec::new())),
            region: None,
            calls,
            live: Default::default(),
            detector: (0, true),
            observed_start: 0,
            trace: Trace { heap_start, ..Trace::default() },
            notes: Vec::new(),
        };
        model.trace.opening = model.statistics();
        model
    }

    /// Runs a sequence. `observed` is the real run of it, if any, for what only that can tell.
    pub fn run(spec: &'a Spec, policy: Policy, actions: &[Action], observed: Option<&Trace>) -> Self {
        let mut model = Self::new(spec, policy, actions.len());
        model.observed_start = observed.map_or(0, |trace| trace.heap_start);
        for (index, action) in actions.iter().enumerate() {
            model.apply(action, observed.and_then(|trace| trace.calls.get(index)));
        }
        model
    }

    /// Makes one call, and gives whether it returned a block.
    pub fn apply(&mut self, action: &Action, observed: Option<&Call>) -> bool {
        let mut arguments = action.numbers;
        let block = action.block.and_then(|maker| self.trace.calls.get(maker)?.result).unwrap_or(0);
        if action.role.takes_block() {
            arguments[0] = block;
        }
        let mut call = Call::new(action.role, arguments);
        let mut note =
            if self.policy.has_region() { self.in_region(&mut call, observed) } else { self.in_heap(&mut call) };
        if observed.is_some_and(|real| real.foreign_break.is_some() || real.was_refused_memory()) || action.lane > 0 {
            note.doubt = Doubt::Whole;
        }
        let made = call.result.filter(|&payload| payload != 0 && action.role.gives_block());
        if action.role == Role::Free || made.is_some() || (action.request() == 0 && self.policy.zero_frees()) {
            self.live.remove(&block);
        }
        self.live.extend(made.map(|payload| (payload, action.request())));
        call.syscalls = std::mem::take(&mut self.heap.memory.syscalls);
        call.statistics = self.statistics();
        self.trace.calls.push(call);
        self.notes.push(note);
        made.is_some()
    }

    pub fn finish(self) -> Prediction {
        let trace = normalise(self.trace, self.spec, &self.policy);
        Prediction { log: trace.label(&self.spec.signatures, End::Exited(0)), notes: self.notes }
    }

    /// The heap's blocks, with payloads as offsets from its start, in order.
    pub fn blocks(&self) -> Vec<Block> {
        let (mut blocks, start) = (Vec::new(), self.trace.heap_start);
        self.heap.for_each_block(|block| blocks.push(Block { payload: block.payload - start, ..block }));
        if let Some(region) = &self.region {
            region.for_each_block(|block| blocks.push(block));
        }
        // A buddy system lists only its free blocks.
        if let Some(Region::Buddy(pool)) = &self.region {
            let used = |(&payload, &size): (&u64, &u64)| Block {
                payload: payload - start,
                capacity: pool.block_size(size as i32),
                free: false,
            };
            blocks.extend(self.live.iter().map(used));
        }
        blocks.sort_by_key(|block| block.payload);
        blocks
    }

    /// The offset of the block that a call returned.
    pub fn offset_of(&self, call: usize) -> Option<u64> {
        self.trace.calls.get(call)?.result?.checked_sub(self.trace.heap_start)
    }

    fn in_heap(&mut self, call: &mut Call) -> Note {
        let [first, second, _] = call.arguments;
        let block = if call.role.takes_block() { first } else { 0 };
        // A block that was freed may be passed again only while its header still says so.
        let stale = block != 0 && !self.live.contains_key(&block);
        let header = block.wrapping_sub(self.policy.header);
        if stale && self.heap.memory.status(header) != Some(Status::Free) {
            call.result = Some(0);
            return Note { doubt: Doubt::Whole, ..Note::default() };
        }
        let result = match call.role {
            Role::Malloc => self.heap.malloc(first),
            Role::Calloc => self.heap.calloc(first, second),
            Role::Realloc => self.heap.realloc(first, second),
            _ => {
                self.heap.free(block);
                None
            }
        };
        call.result = Some(result.unwrap_or(0));
        let (checks, policy) = (&self.spec.checks, &self.policy);
        let open = match call.role {
            Role::Calloc => around(policy.calloc_threshold, checks.open_calloc, policy),
            Role::Realloc if block != 0 => around(policy.mmap_threshold, checks.open_realloc, policy),
            _ => None,
        };
        let mut note = self.heap.note;
        if open.zip(call.role.request(call.arguments)).is_some_and(|(open, size)| open.contains(&size)) && !stale {
            note.doubt = Doubt::Whole;
        }
        note
    }

    fn in_region(&mut self, call: &mut Call, observed: Option<&Call>) -> Note {
        let sizes = call.arguments.map(|word| word as i32);
        let start = self.trace.heap_start;
        let offset = call.arguments[0].wrapping_sub(start);
        let (mut result, mut step, mut open, mut text) = (0, Step::Nothing, false, String::new());
        // Writing to a `String` cannot fail.
        match (call.role, &mut self.region) {
            (Role::Setup, None) => return self.set_up(call, observed),
            (Role::Setup, _) | (_, None) => open = true,
            (Role::Malloc, Some(region)) => {
                let (placed, how) = match region {
                    Region::Linear(partitions) => (partitions.malloc(sizes[0], &()), Step::Reused),
                    Region::Buddy(pool) => (pool.malloc(sizes[0]), Step::Halved),
                };
                (result, step) = placed.map_or((0, Step::NoRoom), |offset| (start + offset, how));
                open = !(1..=i32::MAX - 3).contains(&sizes[0]);
            }
            (Role::Free, Some(region)) => {
                let size = self.live.get(&call.arguments[0]).map(|&size| size as i32);
                match (region, size) {
                    (Region::Linear(partitions), Some(_)) => _ = partitions.free(offset),
                    (Region::Buddy(pool), Some(size)) => pool.free(offset, size),
                    (_, None) => {}
                }
                (step, open) =
                    (Step::Freed, size.is_none() || (self.spec.signatures.sized_free && size != Some(sizes[1])));
            }
            (Role::PrintLayout, Some(region)) => _ = region.write_layout(start, &mut text),
            (Role::PrintStatistics, Some(region)) => _ = region.write_statistics(&mut text),
            (Role::PrintHeap, Some(region)) => {
                let contents =
                    observed.and_then(|real| handed_out(&self.trace, real.snapshot.get(..region.total() as usize)?));
                let word = |bytes: &[u8]| i32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]);
                open =
                    contents.is_none_or(|contents| write_words(contents.chunks_exact(4).map(word), &mut text).is_err());
            }
            (Role::DetectorStart, _) => self.detector.0 += 1,
            (Role::DetectorEnd, _) => {
                self.detector = (self.detector.0.saturating_sub(1), self.detector.1 && self.detector.0 <= 1)
            }
            _ => (result, open) = (self.detector.1.into(), self.policy.locking != Locking::Global),
        }
        if matches!(call.role, Role::Malloc | Role::Free) && self.detector.0 > 0 {
            self.detector.1 = false;
        }
        call.result = Some(result);
        call.printed = call.role.prints().then_some(text);
        Note { step, moved: false, doubt: if open { Doubt::Whole } else { Doubt::None } }
    }

    fn set_up(&mut self, call: &mut Call, observed: Option<&Call>) -> Note {
        /// More starting blocks than a test has any use for.
        const MOST_PIECES: i32 = 1 << 16;
        let [size, min, max] = call.arguments.map(|word| word as i32);
        let is_power = |size: i32| size > 0 && size.count_ones() == 1;
        let pinned = match self.policy.engine {
            osmem::Engine::Buddy if self.policy.bounded => {
                is_power(min) && is_power(max) && min <= max && max <= size && size / max < MOST_PIECES
            }
            osmem::Engine::Buddy => is_power(size),
            _ => size > 0,
        };
        let nodes = std::iter::repeat_with(Node::default).take(self.calls + 1).collect();
        self.region = pinned.then(|| Region::new(&self.policy, [size, min, max], nodes, Vec::new())).flatten();
        if let Some(total) = self.region.as_ref().map(|region| u64::from(region.total())) {
            // The break may grow by the size or by the part of it that is used.
            let grown_to = observed.and_then(|real| real.syscalls.last()).map(|brk| brk.result);
            let by_total = grown_to == Some(self.observed_start.wrapping_add(total));
            self.heap.memory.sbrk(if by_total { total } else { size as u64 });
        }
        call.result = Some(self.region.is_some().into());
        Note { step: Step::Preallocated, moved: false, doubt: if pinned { Doubt::None } else { Doubt::Whole } }
    }

    fn statistics(&self) -> Option<Statistics> {
        self.spec.has_statistics().then(|| {
            let (now, (count_is_pinned, bytes_are_pinned)) = (self.heap.statistics(), self.heap.totals_are_pinned());
            let blocks = count_is_pinned.then_some(now.blocks);
            let header = self.policy.header;
            [
                Some(now.free_blocks),
                Some(now.free_bytes),
                blocks,
                bytes_are_pinned.then_some(now.bytes),
                blocks.map(|blocks| blocks * header),
                Some(header),
            ]
        })
    }
}

/// A region's contents, with zeroes wherever no block has ever been: the allocator never writes to it.
fn handed_out(trace: &Trace, contents: &[u8]) -> Option<Vec<u8>> {
    let mut expected = vec![0; contents.len()];
    for call in trace.calls.iter().filter(|call| call.role == Role::Malloc) {
        if let Some(offset) = call.result?.checked_sub(trace.heap_start) {
            let block = offset as usize..offset.saturating_add(call.arguments[0]) as usize;
            expected.get_mut(block.clone())?.copy_from_slice(contents.get(block)?);
        }
    }
    Some(expected)
}

/// The sizes near a threshold that may go either way.
fn around(threshold: u64, distances: Option<[i64; 2]>, policy: &Policy) -> Option<RangeInclusive<u64>> {
    let near = -((policy.header + policy.alignment - 1) as i64);
    let [below, above] = distances.unwrap_or([near, -1]);
    (threshold > 0).then(|| threshold.saturating_add_signed(below.min(near))..=threshold.saturating_add_signed(above))
}

impl Prediction {
    /// What the spec expects of the calls in a real run's log.
    pub fn of(spec: &Spec, policy: Policy, log: &Log, observed: &Trace) -> Self {
        let mut prediction = Model::run(spec, policy, &Sequence::from_log(log).0, Some(observed)).finish();
        // A pointer from elsewhere ends the sequence, and what follows it is undefined.
        prediction.notes.resize(log.entries.len(), Note { doubt: Doubt::Whole, ..Note::default() });
        prediction
    }

    /// The first call that touches an open rule, and how much of it does.
    pub fn first_doubt(&self) -> Option<(usize, Doubt)> {
        self.notes.iter().map(|note| note.doubt).enumerate().find(|(_, doubt)| *doubt != Doubt::None)
    }
}
