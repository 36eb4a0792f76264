//! The model's calls for specs whose blocks lie in one region.

use super::Model;
use crate::calls::{Call, Role, Trace};
use osmem::region::{Node, Region, write_words};
use osmem::{Block, Doubt, Engine, Locking, Note, Step};

/// More starting blocks than a test has any use for.
const MOST_PIECES: i32 = 1 << 16;

pub(super) struct RegionModel {
    /// `None` until a setup call has made it.
    engine: Option<Region<Vec<Node>, Vec<u64>>>,
    most_calls: usize,
    sized_free: bool,
    /// Where the real run's heap starts.
    pub observed_start: u64,
    /// The lab's race detector: the calls in progress, and its flag.
    in_progress: u32,
    undisturbed: bool,
}

impl RegionModel {
    pub fn new(most_calls: usize, sized_free: bool) -> Self {
        Self { engine: None, most_calls, sized_free, observed_start: 0, in_progress: 0, undisturbed: true }
    }
}

fn note(step: Step, is_open: bool) -> Note {
    Note { step, moved: false, doubt: if is_open { Doubt::Whole } else { Doubt::None } }
}

impl Model<'_> {
    pub(super) fn in_region(&mut self, call: &mut Call, observed: Option<&Call>) -> Note {
        call.result = Some(0);
        call.printed = call.role.prints().then(String::new);
        if matches!(call.role, Role::Malloc | Role::Free) && self.region.in_progress > 0 {
            self.region.undisturbed = false;
        }
        match (call.role, self.region.engine.is_some()) {
            (Role::Setup, false) => self.set_up(call, observed),
            (Role::Setup, true) | (_, false) => note(Step::Nothing, true),
            (Role::Malloc, true) => self.place(call),
            (Role::Free, true) => self.release(call),
            (role, true) if role.prints() => {
                call.printed = self.printout(role, observed);
                let is_open = call.printed.is_none();
                call.printed.get_or_insert_default();
                note(Step::Nothing, is_open)
            }
            (_, true) => self.detect(call),
        }
    }

    pub(super) fn region_blocks(&self) -> Vec<Block> {
        let mut blocks = Vec::new();
        let Some(region) = &self.region.engine else { return blocks };
        region.for_each_block(|block| blocks.push(block));
        // A buddy system lists only its free blocks.
        if let Region::Buddy(pool) = region {
            for (&payload, &size) in &self.live {
                let payload = payload - self.trace.heap_start;
                blocks.push(Block { payload, capacity: pool.block_size(size as i32), free: false });
            }
        }
        blocks
    }

    /// Moves a live block of a buddy system to another payload, and gives whether that place was free.
    pub(super) fn move_buddy(&mut self, from: u64, to: u64, size: u64) -> bool {
        let start = self.trace.heap_start;
        if let Some(Region::Buddy(pool)) = &mut self.region.engine {
            return pool.relocate(from - start, to - start, size as i32);
        }
        self.heap.free(from);
        self.heap.place_in_arena(to, size)
    }

    fn set_up(&mut self, call: &mut Call, observed: Option<&Call>) -> Note {
        let policy = self.placement.policy;
        let [size, min, max] = call.arguments.map(|word| word as i32);
        let is_power = |size: i32| size > 0 && size.count_ones() == 1;
        let is_pinned = match policy.engine {
            Engine::Buddy if policy.bounded => {
                is_power(min) && is_power(max) && min <= max && max <= size && size / max < MOST_PIECES
            }
            Engine::Buddy => is_power(size),
            _ => size > 0,
        };
        if is_pinned {
            let nodes = std::iter::repeat_with(Node::default).take(self.region.most_calls + 1).collect();
            self.region.engine = Region::new(&policy, [size, min, max], nodes, Vec::new());
        }
        if let Some(region) = &self.region.engine {
            // The break may grow by the size or by the part of it that is used.
            let used = u64::from(region.total());
            let grown_to = observed.and_then(|real| real.syscalls.last()).map(|brk| brk.result);
            let grew_by_used = grown_to == Some(self.region.observed_start.wrapping_add(used));
            self.take_region(if grew_by_used { used } else { size as u64 });
            call.result = Some(1);
        }
        note(Step::Preallocated, !is_pinned)
    }

    fn place(&mut self, call: &mut Call) -> Note {
        let size = call.arguments[0] as i32;
        let is_open = !(1..=i32::MAX - 3).contains(&size);
        let (offset, step) = match &mut self.region.engine {
            Some(Region::Linear(partitions)) => (partitions.malloc(size, &()), Step::Reused),
            Some(Region::Buddy(pool)) => (pool.malloc(size), Step::Halved),
            None => (None, Step::NoRoom),
        };
        let Some(offset) = offset else { return note(Step::NoRoom, is_open) };
        call.result = Some(self.trace.heap_start + offset);
        note(step, is_open)
    }

    fn release(&mut self, call: &Call) -> Note {
        let [block, passed_size, _] = call.arguments;
        let Some(&size) = self.live.get(&block) else { return note(Step::Freed, true) };
        let offset = block.wrapping_sub(self.trace.heap_start);
        match &mut self.region.engine {
            Some(Region::Linear(partitions)) => {
                partitions.free(offset);
            }
            Some(Region::Buddy(pool)) => pool.free(offset, size as i32),
            None => {}
        }
        note(Step::Freed, self.region.sized_free && size as i32 != passed_size as i32)
    }

    /// Gives `None` if there is no telling.
    fn printout(&self, role: Role, observed: Option<&Call>) -> Option<String> {
        let region = self.region.engine.as_ref()?;
        let mut text = String::new();
        match role {
            Role::PrintLayout => region.write_layout(self.trace.heap_start, &mut text).ok()?,
            Role::PrintStatistics => region.write_statistics(&mut text).ok()?,
            _ => {
                let contents = handed_out(&self.trace, observed?.snapshot.get(..region.total() as usize)?)?;
                let words = contents.as_chunks().0.iter().map(|&bytes| i32::from_le_bytes(bytes));
                write_words(words, &mut text).ok()?;
            }
        }
        Some(text)
    }

    fn detect(&mut self, call: &mut Call) -> Note {
        let detector = &mut self.region;
        match call.role {
            Role::DetectorStart => detector.in_progress += 1,
            Role::DetectorEnd => {
                detector.undisturbed &= detector.in_progress <= 1;
                detector.in_progress = detector.in_progress.saturating_sub(1);
            }
            _ => {
                call.result = Some(detector.undisturbed.into());
                return note(Step::Nothing, self.placement.policy.locking != Locking::Global);
            }
        }
        note(Step::Nothing, false)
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
