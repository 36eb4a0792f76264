//! What the engines need from their surroundings.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Free = 0,
    Heap = 1,
    Mapped = 2,
}

/// What lies in front of a payload. Links are header addresses, and 0 is none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Header {
    /// The length of the payload.
    pub size: u64,
    pub status: Status,
    /// Freed, and not yet merged with its neighbours.
    pub pending: bool,
    /// Other code moved the break after this block, so none adjoins it above.
    pub sealed: bool,
    pub huge: bool,
    pub by_calloc: bool,
    /// The request was rounded up. Only a [`crate::Doubt`] depends on it, so
    /// real memory need not keep it.
    pub rounded: bool,
    /// The block before this one.
    pub below: u64,
    /// Links of the free-block index.
    pub left: u64,
    pub right: u64,
}

/// A source of memory: the kernel, or a simulation of it.
pub trait Memory {
    /// Moves the break up and gives the old one.
    fn sbrk(&mut self, by: u64) -> Option<u64>;
    fn map(&mut self, length: u64, huge: bool) -> Option<u64>;
    /// Gives whether it worked.
    fn unmap(&mut self, at: u64, length: u64) -> bool;
    fn header(&self, at: u64) -> Header;
    fn set_header(&mut self, at: u64, header: Header);
    /// Says that the headers near this one are about to be read.
    fn expect_near(&self, _at: u64) {}
    /// Whether headers have room for `left` and `right`.
    fn keeps_links(&self) -> bool;
    /// Words outside the heap, zero at first. With enough of them, the index of a large heap is faster.
    fn spare_words(&self) -> &[core::cell::Cell<u64>] {
        &[]
    }
    /// The ranges may overlap.
    fn copy(&mut self, from: u64, to: u64, length: u64);
    fn zero(&mut self, at: u64, length: u64);
}

/// A list of numbers kept outside the heap.
pub trait Table {
    fn items(&self) -> &[u64];
    fn insert(&mut self, index: usize, item: u64);
    fn remove(&mut self, index: usize);
    /// How many more items fit.
    fn room(&self) -> usize;
}

#[cfg(not(standalone))]
impl Table for std::vec::Vec<u64> {
    fn items(&self) -> &[u64] {
        self
    }

    fn insert(&mut self, index: usize, item: u64) {
        self.insert(index, item);
    }

    fn remove(&mut self, index: usize) {
        self.remove(index);
    }

    fn room(&self) -> usize {
        usize::MAX
    }
}
