//! A model that goes through a real run call by call, and takes over what the allocator did where that differs.
//! So one wrong call does not make all the later ones wrong.

use super::layout::{Change, Claim, Layout, as_searched};
use super::{Model, Turn, log_of};
use crate::calls::{Action, End, Entry, Log, Role, Sequence, Sys, Syscall, Trace, Value};
use crate::spec::{Placement, Spec};
use osmem::{Block, Engine, Status, Step};

pub struct Follower<'a> {
    spec: &'a Spec,
    model: Model<'a>,
    log: &'a Log,
    observed: &'a Trace,
    actions: Vec<Action>,
    layout: Layout,
    has_unmapped: bool,
}

impl<'a> Follower<'a> {
    /// Each call costs time in proportion to those before it, so a longer log is not followed.
    pub const MOST_CALLS: usize = 1000;

    pub fn new(spec: &'a Spec, placement: Placement, log: &'a Log, observed: &'a Trace) -> Self {
        let actions = Sequence::from_log(log).0;
        let mut model = Model::new(spec, placement, actions.len());
        model.region.observed_start = observed.heap_start;
        Self { spec, model, log, observed, actions, layout: Layout::default(), has_unmapped: false }
    }

    pub(super) fn model(&self) -> &Model<'a> {
        &self.model
    }

    pub(super) fn into_model(self) -> Model<'a> {
        self.model
    }

    /// Makes the next call on the model. Gives `None` after the last.
    pub fn predict(&mut self) -> Option<Turn> {
        let index = self.model.trace.calls.len();
        let action = *self.actions.get(index)?;
        let old_size = self.model.live.get(&self.model.block_of(&action)).copied();
        self.model.apply(&action, self.observed.calls.get(index));
        let placement = self.model.placement;
        let expected = log_of(&self.model.trace, End::Exited(0), self.spec, Some(&placement)).entries.pop()?;
        let turn = Turn {
            index,
            policy: placement.policy,
            expected: self.renumbered(expected, index),
            note: self.model.notes[index],
            before: self.layout.clone(),
            old_size,
            has_unmapped: self.has_unmapped,
        };
        self.has_unmapped |= turn.expected.lines_of(Sys::Munmap).next().is_some();
        self.note_layout(&turn.before, turn.change());
        Some(turn)
    }

    /// Replaces the outcome of the last call by the real one, and gives whether the later calls can still be predicted.
    pub fn follow(&mut self, turn: &Turn) -> bool {
        let actual = &self.log.entries[turn.index];
        if turn.policy.engine != Engine::List {
            return actual.result == turn.expected.result || self.follow_buddy(turn, actual.result);
        }
        let old_break = self.log.break_before(turn.index);
        let new_break = actual.new_break().unwrap_or(old_break);
        let is_outside =
            matches!(actual.result, Value::Heap(offset) if !(turn.policy.header..new_break).contains(&offset));
        if is_outside || Value::Heap(new_break).is_wild() || new_break.cast_signed() < 0 {
            return false;
        }
        if actual.result.is_address() != turn.expected.result.is_address() {
            return false;
        }
        let mut before = turn.before.clone();
        // It asked for more memory although the rest of a split would do, so it has no such block.
        if let Some(hole) = turn.hole()
            && hole.is_cut()
            && turn.note.step != Step::GrewFreeTop
            && new_break > old_break
        {
            before.undo_cut(hole);
        }
        if !self.replace_result(turn, actual.result) {
            return false;
        }
        let live = self.claims();
        let placed = live.iter().copied().find(|&(payload, _)| actual.result == Value::Heap(payload));
        let Some(blocks) = before.rearranged(&live, placed, new_break, &turn.policy) else { return false };

        let start = self.model.trace.heap_start;
        self.model.heap.relist(blocks.iter().map(|&block| Block { payload: start + block.payload, ..block }));
        self.model.heap.memory.put_break(start + new_break);
        let mut syscalls = std::mem::take(&mut self.model.heap.memory.syscalls);
        syscalls.push(Syscall::brk(start + new_break, start + new_break));
        self.model.trace.calls[turn.index].syscalls = syscalls;
        self.note_layout(&before, turn.change());
        true
    }

    /// A buddy system's free blocks follow from its live ones, so only the new block has to move.
    fn follow_buddy(&mut self, turn: &Turn, result: Value) -> bool {
        let (Value::Heap(wanted), Value::Heap(found)) = (turn.expected.result, result) else { return false };
        if !turn.policy.has_buddies() || result.is_wild() || found.cast_signed() < 0 {
            return false;
        }
        let start = self.model.trace.heap_start;
        if !self.model.move_buddy(start + wanted, start + found, turn.size()) || !self.replace_result(turn, result) {
            return false;
        }
        self.note_layout(&turn.before, turn.change());
        true
    }

    /// Drops the block that the model made, and notes the real one in its place.
    fn replace_result(&mut self, turn: &Turn, result: Value) -> bool {
        let model = &mut self.model;
        if !result.is_address() {
            return true;
        }
        let made = model.trace.calls[turn.index].result.unwrap_or_default();
        model.live.remove(&made);
        if model.heap.memory.status(made - turn.policy.header) == Some(Status::Mapped) {
            model.heap.free(made);
        }
        let payload = match result {
            Value::Heap(offset) => Some(model.trace.heap_start + offset),
            _ => model.heap.map_anyway(turn.size(), turn.expected.role == Role::Calloc),
        };
        let Some(payload) = payload else { return false };
        model.trace.calls[turn.index].result = Some(payload);
        model.live.insert(payload, turn.size()).is_none()
    }

    /// The live blocks on the heap.
    fn claims(&self) -> Vec<Claim> {
        let Model { live, heap, trace, placement, .. } = &self.model;
        let is_mapped = |payload: u64| heap.memory.status(payload - placement.policy.header) == Some(Status::Mapped);
        let on_heap = live.iter().filter(|&(&payload, _)| !is_mapped(payload));
        on_heap.map(|(payload, &size)| (payload - trace.heap_start, placement.policy.round(size))).collect()
    }

    fn note_layout(&mut self, before: &Layout, change: Change) {
        let Model { live, trace, placement, .. } = &self.model;
        let policy = &placement.policy;
        let need = |payload| live.get(&(trace.heap_start + payload)).map_or(0, |&size| policy.round(size));
        self.layout = before.changed(&as_searched(&self.model.blocks(), policy), change, policy, need);
    }

    /// Gives its mappings the numbers that they have, or would have, in the real log.
    fn renumbered(&self, mut entry: Entry, index: usize) -> Entry {
        let real = &self.log.entries[index];
        let lines = self.log.entries[..index].iter().flat_map(|earlier| earlier.lines_of(Sys::Mmap));
        let next = 1 + lines.filter(|line| line.result.is_address()).count() as u32;
        let passed = (entry.arguments.first().copied(), real.arguments.first().copied());
        let renumber = |value: &mut Value| {
            if let Value::Mapped(number, _) = value {
                *number = match passed {
                    (Some(Value::Mapped(ours, _)), Some(Value::Mapped(theirs, _))) if ours == *number => theirs,
                    _ => next,
                };
            }
        };
        renumber(&mut entry.result);
        for line in &mut entry.syscalls {
            renumber(&mut line.result);
            renumber(&mut line.arguments[0]);
        }
        Entry { arguments: real.arguments.clone(), ..entry }
    }
}
