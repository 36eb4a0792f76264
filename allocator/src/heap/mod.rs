//! Allocators in the style of libc: a heap on the break, and mappings for large blocks.
//!
//! [`Heap`] checks each request here, and hands it to `mapping` if it is large,
//! or else to its engine: `list` (with `index` to search it and `resize` for
//! `realloc`), `arena`, or the bump engine, which only moves the break.
//! Inside, a block is named by the address of its header, `at`.

mod arena;
mod index;
mod list;
mod mapping;
mod resize;

use crate::buddy::Buddies;
use crate::{Block, Engine, Header, Memory, Note, Policy, Realloc, Status, Step, Table};
use index::Index;
pub(crate) use index::SPARE_WORDS;
use mapping::Mappings;

/// No request above this can be met: it exceeds the address space.
const ADDRESS_SPACE: u64 = 1 << 47;

/// Block counts and payload bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub free_blocks: u64,
    pub free_bytes: u64,
    /// Heap blocks, free or used, and live mappings.
    pub blocks: u64,
    pub bytes: u64,
}

/// A checked request for memory.
#[derive(Clone, Copy)]
struct Request {
    size: u64,
    /// The size rounded up to the alignment.
    need: u64,
    /// The size of one element, for a new `calloc` block.
    element: Option<u64>,
    by_calloc: bool,
}

/// The handouts say that even a refused `malloc` makes the arena, and are silent on the other calls.
#[derive(Clone, Copy, PartialEq)]
enum Caller {
    Malloc,
    Other,
}

pub struct Heap<M, T> {
    policy: Policy,
    pub memory: M,
    /// About the last call.
    pub note: Note,
    /// The first address of the arena, or 0 before there is one.
    arena: u64,
    buddies: Buddies<T>,
    /// The header of the last block of the list, or 0 before there is one.
    top: u64,
    /// Bytes of the last block that its last owner did not ask for.
    top_slack: u64,
    /// A block absorbed others and then moved. Until the next search, only the
    /// slack that a later block keeps could tell that from not absorbing.
    absorbed_in_vain: bool,
    index: Index,
    /// Of the list alone.
    tally: Statistics,
    mappings: Mappings,
}

impl<M: Memory, T: Table> Heap<M, T> {
    pub fn new(policy: Policy, memory: M, table: T) -> Self {
        Self {
            note: Note::default(),
            arena: 0,
            buddies: Buddies::new(table, policy.max_block.max(1).ilog2()),
            top: 0,
            top_slack: 0,
            absorbed_in_vain: false,
            index: Index::new(&policy, &memory),
            tally: Statistics::default(),
            mappings: Mappings::new(&policy),
            policy,
            memory,
        }
    }

    pub fn malloc(&mut self, size: u64) -> Option<u64> {
        self.note = Note::default();
        let request = self.admit(Some(size), Caller::Malloc)?;
        let at = self.allocate(request)?;
        Some(at + self.policy.header)
    }

    pub fn calloc(&mut self, count: u64, element: u64) -> Option<u64> {
        self.note = Note::default();
        let request = self.admit(count.checked_mul(element), Caller::Other)?;
        let at = self.allocate(Request { element: Some(element), by_calloc: true, ..request })?;
        let payload = at + self.policy.header;
        // A new mapping is zero already.
        if !matches!(self.note.step, Step::Mapped | Step::MappedHuge) {
            self.memory.zero(payload, request.size);
        }
        Some(payload)
    }

    pub fn realloc(&mut self, payload: u64, size: u64) -> Option<u64> {
        if size == 0 && self.policy.zero_frees() {
            self.free(payload);
            return None;
        }
        self.note = Note::default();
        let request = self.admit(Some(size), Caller::Other)?;
        let at = if payload == 0 {
            self.allocate(request)?
        } else {
            let at = payload - self.policy.header;
            let old = self.memory.header(at);
            let request = Request { by_calloc: old.by_calloc, ..request };
            match old.status {
                Status::Free => return self.refuse(Step::AlreadyFree),
                Status::Mapped => self.resize_mapping(at, request)?,
                Status::Heap if self.policy.engine == Engine::Arena => self.resize_in_arena(at, request)?,
                Status::Heap => self.resize_in_list(at, request)?,
            }
        };
        Some(at + self.policy.header)
    }

    pub fn free(&mut self, payload: u64) {
        self.note = Note::default();
        if payload != 0 && self.policy.engine != Engine::Bump {
            self.note.step = self.release(payload - self.policy.header);
        }
    }

    /// Maps a block whatever its size. A model follows a real heap so.
    pub fn map_anyway(&mut self, size: u64, by_calloc: bool) -> Option<u64> {
        let at = self.map(Request { size, need: self.policy.round(size), element: None, by_calloc })?;
        Some(at + self.policy.header)
    }

    pub fn statistics(&self) -> Statistics {
        let heap = if self.policy.engine == Engine::Arena { self.arena_statistics() } else { self.tally };
        Statistics { blocks: heap.blocks + self.mappings.count, bytes: heap.bytes + self.mappings.bytes, ..heap }
    }

    /// Whether the spec decides, just now, the count and the bytes of all blocks.
    pub fn totals_are_pinned(&self) -> (bool, bool) {
        let list = self.policy.engine == Engine::List;
        // The first-fit handout does not say whether mappings count, and the
        // buddy one does not say whether a huge block fills its pages.
        let count_is_open = list && self.policy.realloc == Realloc::Keep && self.mappings.count > 0;
        let bytes_are_open = count_is_open || (!list && self.mappings.huge > 0);
        (!count_is_open, !bytes_are_open)
    }

    /// Visits the heap's blocks, in no particular order.
    pub fn for_each_block(&self, mut visit: impl FnMut(Block)) {
        let mut show = |at: u64, header: Header| {
            visit(Block {
                payload: at + self.policy.header,
                capacity: header.size,
                free: header.status == Status::Free,
            });
        };
        if self.policy.engine == Engine::Arena {
            self.walk_arena(show);
        } else {
            for (at, header) in self.walk_down() {
                show(at, header);
            }
        }
    }

    fn refuse<R>(&mut self, step: Step) -> Option<R> {
        self.note.step = step;
        None
    }

    /// Checks a size, which is `None` if computing it overflowed.
    fn admit(&mut self, size: Option<u64>, caller: Caller) -> Option<Request> {
        let limit = if self.policy.max_request == 0 { ADDRESS_SPACE } else { self.policy.max_request };
        let valid = size.filter(|size| (1..=limit).contains(size));
        if self.policy.engine == Engine::Arena && self.arena == 0 {
            self.note.doubt_if(valid.is_none() && caller != Caller::Malloc);
            self.make_arena()?;
        }
        match valid {
            Some(size) => Some(Request { size, need: self.policy.round(size), element: None, by_calloc: false }),
            None if size == Some(0) => self.refuse(Step::Nothing),
            None => self.refuse(Step::TooLarge),
        }
    }

    /// Gives the address of the new block's header.
    fn allocate(&mut self, request: Request) -> Option<u64> {
        if self.is_large(request) {
            return self.map(request);
        }
        let at = match self.policy.engine {
            Engine::Bump => {
                self.note.step = Step::Bumped;
                return self.take_aligned(self.policy.header + request.need, self.policy.alignment);
            }
            Engine::Arena => self.take_from_arena(request.need)?,
            _ => self.take_from_list(request.need)?,
        };
        self.edit(at, |header| header.by_calloc = request.by_calloc);
        Some(at)
    }

    fn release(&mut self, at: u64) -> Step {
        self.memory.expect_near(at);
        match self.memory.header(at).status {
            Status::Free => return Step::AlreadyFree,
            Status::Mapped => {
                self.unmap(at);
                return Step::Unmapped;
            }
            Status::Heap if self.policy.engine == Engine::Arena => self.return_to_arena(at),
            Status::Heap => {
                let merged = self.return_to_list(at);
                self.may_raise_threshold(self.memory.header(merged).size);
            }
        }
        Step::Freed
    }

    /// Allocates, copies the first `length` bytes, and only then frees.
    fn relocate(&mut self, at: u64, length: u64, request: Request) -> Option<u64> {
        self.note.moved = true;
        let new = self.allocate(request)?;
        self.memory.copy(at + self.policy.header, new + self.policy.header, length.min(request.need));
        self.release(at);
        Some(new)
    }

    /// Moves the break once, to gain `length` bytes that start on a multiple of `alignment`.
    fn take_aligned(&mut self, length: u64, alignment: u64) -> Option<u64> {
        let end = self.memory.sbrk(0)?;
        let start = end.next_multiple_of(alignment);
        self.memory.sbrk(start - end + length)?;
        Some(start)
    }

    fn edit(&mut self, at: u64, change: impl FnOnce(&mut Header)) {
        let mut header = self.memory.header(at);
        change(&mut header);
        self.memory.set_header(at, header);
    }
}
