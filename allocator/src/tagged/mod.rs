//! An allocator for real programs: boundary tags, and best fit from segregated lists. No spec models its placement.
//!
//! A block goes by its payload's address. Its size reaches from its own tag to the next block's.
//!
//! ```text
//! used:  | tag | payload ...                    | tag |
//! free:  | tag | next | previous | ...   | size | tag |
//! ```
//!
//! Each field has 32 bits, and links are offsets. The heap ends in the tag of a used block of size 0. No two free
//! blocks touch.

mod bins;

use bins::BINS;

const TAG: u64 = 4;
const USED: u32 = 1;
const BELOW_IS_FREE: u32 = 2;
const FLAGS: u32 = 7;
const SMALLEST: u64 = 16;
/// Sizes and offsets must fit in a field.
const LARGEST_HEAP: u64 = 0xf000_0000;
const LARGEST_REQUEST: u64 = 0x7000_0000;

/// Memory that grows at its end.
pub trait Store {
    /// Gives the old end.
    fn grow(&mut self, by: u64) -> Option<u64>;
    fn load(&self, at: u64) -> u32;
    fn store(&mut self, at: u64, field: u32);
    fn copy(&mut self, from: u64, to: u64, length: u64);
}

pub struct Tagged<S> {
    pub store: S,
    /// A power of two from 8 on.
    alignment: u64,
    /// The heap grows by at least this much, if it can.
    step: u64,
    /// The first block and the closing one. Both are 0 while there is no heap.
    first: u64,
    end: u64,
    /// The first block of each list, and a bit for each list that has one.
    heads: [u32; BINS],
    filled: u128,
}

impl<S: Store> Tagged<S> {
    pub fn new(store: S, alignment: u64, step: u64) -> Self {
        Self { store, alignment: alignment.max(8), step, first: 0, end: 0, heads: [0; BINS], filled: 0 }
    }

    pub fn allocate(&mut self, request: u64) -> Option<u64> {
        let size = self.size_for(request)?;
        let block = self.best_fit(size).or_else(|| self.grow_top_to(size))?;
        self.unlink(block);
        self.keep(block, self.size(block), size);
        Some(block)
    }

    /// `alignment` is a power of two.
    pub fn allocate_aligned(&mut self, request: u64, alignment: u64) -> Option<u64> {
        if alignment <= self.alignment {
            return self.allocate(request);
        }
        let size = self.size_for(request)?;
        let wide = self.allocate(size.checked_add(alignment)?.checked_add(SMALLEST)?)?;
        let block = (wide + SMALLEST).next_multiple_of(alignment);
        let front = block - wide;
        let rest = self.size(wide) - front;
        self.set_tag(block, rest as u32 | USED);
        self.set_size(wide, front, USED);
        self.release(wide);
        self.keep(block, rest, size);
        Some(block)
    }

    pub fn release(&mut self, mut block: u64) {
        let mut size = self.size(block);
        if self.is_free(block + size) {
            self.unlink(block + size);
            size += self.size(block + size);
        }
        let below = self.free_below(block);
        if below > 0 {
            block -= below;
            size += below;
            self.unlink(block);
        }
        self.set_tag(block, size as u32);
        self.store.store(block + size - 2 * TAG, size as u32);
        self.set_tag(block + size, self.tag(block + size) | BELOW_IS_FREE);
        self.link(block);
    }

    /// A block that cannot be resized stays as it was.
    pub fn resize(&mut self, block: u64, request: u64) -> Option<u64> {
        if self.resize_in_place(block, request) {
            return Some(block);
        }
        let moved = self.allocate(request)?;
        self.store.copy(block, moved, self.usable_size(block).min(request));
        self.release(block);
        Some(moved)
    }

    pub fn usable_size(&self, block: u64) -> u64 {
        self.size(block) - TAG
    }

    /// Whether an address lies in the heap, in a block or not.
    pub fn holds(&self, address: u64) -> bool {
        (self.first..self.end).contains(&address)
    }

    /// Walks the heap, so that no payload can pass for a tag.
    pub fn is_live(&self, address: u64) -> bool {
        let mut block = self.first;
        while block < address.min(self.end) {
            block += self.size(block);
        }
        self.holds(address) && block == address && !self.is_free(block)
    }

    /// Whether the tags agree with each other and with the lists.
    pub fn is_sound(&self) -> bool {
        let mut block = self.first;
        let mut below = 0;
        let mut free_blocks = 0;
        while block < self.end {
            let size = self.size(block);
            if size == 0 || self.free_below(block) != below || (below > 0 && self.is_free(block)) {
                return false;
            }
            below = if self.is_free(block) { size } else { 0 };
            free_blocks += u64::from(below > 0);
            block += size;
        }
        block == self.end && self.count_listed() == Some(free_blocks)
    }

    /// Takes in a free block above, and at the top of the heap new memory too.
    fn resize_in_place(&mut self, block: u64, request: u64) -> bool {
        let Some(size) = self.size_for(request) else { return false };
        let own = self.size(block);
        let above = block + own;
        let room = |heap: &Self| if heap.is_free(above) { own + heap.size(above) } else { own };
        if room(self) < size && block + room(self) == self.end {
            self.grow_top_to(size - own);
        }
        let room = room(self);
        if room < size {
            return false;
        }
        if room > own {
            self.unlink(above);
        }
        self.keep(block, room, size);
        true
    }

    fn size_for(&self, request: u64) -> Option<u64> {
        (request <= LARGEST_REQUEST).then(|| self.aligned(request + TAG).max(SMALLEST))
    }

    fn aligned(&self, number: u64) -> u64 {
        (number + self.alignment - 1) & !(self.alignment - 1)
    }

    /// Makes a used block of `size` at the start of `room` bytes that are in no list, and frees the rest.
    fn keep(&mut self, block: u64, room: u64, size: u64) {
        if room - size < SMALLEST {
            self.set_size(block, room, USED);
            self.set_tag(block + room, self.tag(block + room) & !BELOW_IS_FREE);
            return;
        }
        self.set_size(block, size, USED);
        self.set_tag(block + size, (room - size) as u32 | USED);
        self.release(block + size);
    }

    /// Gives the last block, which is then free and has at least this size.
    fn grow_top_to(&mut self, size: u64) -> Option<u64> {
        self.follow_store()?;
        let lacking = size.saturating_sub(self.free_below(self.end)).max(SMALLEST);
        self.extend(lacking.max(self.step))
            .or_else(|| if lacking < self.step { self.extend(lacking) } else { None })?;
        Some(self.end - self.free_below(self.end))
    }

    fn extend(&mut self, by: u64) -> Option<()> {
        let block = self.end;
        if block + by - self.first > LARGEST_HEAP || self.store.grow(by)? != block {
            return None;
        }
        self.end += by;
        self.set_tag(self.end, USED);
        self.set_size(block, by, USED);
        self.release(block);
        Some(())
    }

    /// Makes the heap end where the store does. What other code has taken in between becomes a used block.
    fn follow_store(&mut self) -> Option<()> {
        let top = self.store.grow(0)?;
        if top == self.end {
            return Some(());
        }
        let end = self.aligned(top + TAG);
        let first = if self.first == 0 { end } else { self.first };
        if top < self.end || end - first > LARGEST_HEAP || self.store.grow(end - top)? != top {
            return None;
        }
        if self.end != 0 {
            self.set_size(self.end, end - self.end, USED);
        }
        self.first = first;
        self.end = end;
        self.set_tag(end, USED);
        Some(())
    }

    fn tag(&self, block: u64) -> u32 {
        self.store.load(block - TAG)
    }

    fn set_tag(&mut self, block: u64, tag: u32) {
        self.store.store(block - TAG, tag);
    }

    /// Keeps what the tag says of the block below.
    fn set_size(&mut self, block: u64, size: u64, flags: u32) {
        self.set_tag(block, size as u32 | flags | self.tag(block) & BELOW_IS_FREE);
    }

    fn size(&self, block: u64) -> u64 {
        u64::from(self.tag(block) & !FLAGS)
    }

    fn is_free(&self, block: u64) -> bool {
        self.tag(block) & USED == 0
    }

    /// The size of the block below, or 0 unless that is free.
    fn free_below(&self, block: u64) -> u64 {
        if self.tag(block) & BELOW_IS_FREE == 0 { 0 } else { self.store.load(block - 2 * TAG).into() }
    }
}
