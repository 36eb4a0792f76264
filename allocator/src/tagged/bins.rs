//! The lists of free blocks: one for each small size, and two for each power of two above.

use super::{Store, Tagged};

pub const BINS: usize = 110;
const EXACT_BELOW: u64 = 512;
/// A search takes the best of this many blocks of a list, so that its time has a bound.
const MOST_COMPARED: usize = 48;
const NEXT: u64 = 0;
const PREVIOUS: u64 = 4;
/// A link is a block's distance from the first, plus this, so that 0 is none.
const BIAS: u64 = 8;

fn bin_of(size: u64) -> usize {
    if size < EXACT_BELOW {
        return size as usize / 8;
    }
    let order = size.ilog2();
    let upper_half = size >> (order - 1) & 1;
    (EXACT_BELOW / 8 + u64::from(order - EXACT_BELOW.ilog2()) * 2 + upper_half) as usize
}

impl<S: Store> Tagged<S> {
    pub(super) fn link(&mut self, block: u64) {
        let bin = bin_of(self.size(block));
        let link = (block - self.first + BIAS) as u32;
        let next = self.heads[bin];
        self.store.store(block + NEXT, next);
        self.store.store(block + PREVIOUS, 0);
        if let Some(next) = self.linked(next) {
            self.store.store(next + PREVIOUS, link);
        }
        self.heads[bin] = link;
        self.filled |= 1 << bin;
    }

    pub(super) fn unlink(&mut self, block: u64) {
        let next = self.store.load(block + NEXT);
        let previous = self.store.load(block + PREVIOUS);
        if let Some(next) = self.linked(next) {
            self.store.store(next + PREVIOUS, previous);
        }
        if let Some(previous) = self.linked(previous) {
            return self.store.store(previous + NEXT, next);
        }
        let bin = bin_of(self.size(block));
        self.heads[bin] = next;
        if next == 0 {
            self.filled &= !(1 << bin);
        }
    }

    pub(super) fn best_fit(&self, size: u64) -> Option<u64> {
        let bin = bin_of(size);
        if let Some(block) = self.best_in(bin, size) {
            return Some(block);
        }
        let larger = self.filled >> (bin + 1);
        if larger == 0 { None } else { self.best_in(bin + 1 + larger.trailing_zeros() as usize, size) }
    }

    /// Gives `None` if a list holds a block that does not belong in it.
    pub(super) fn count_listed(&self) -> Option<u64> {
        let mut count = 0;
        for bin in 0..BINS {
            for block in self.blocks_in(bin) {
                if !self.is_free(block) || bin_of(self.size(block)) != bin {
                    return None;
                }
                count += 1;
            }
        }
        Some(count)
    }

    fn best_in(&self, bin: usize, size: u64) -> Option<u64> {
        let mut best: Option<(u64, u64)> = None;
        for block in self.blocks_in(bin).take(MOST_COMPARED) {
            let room = self.size(block);
            if room == size || (room > size && room < EXACT_BELOW) {
                return Some(block);
            }
            if room > size && best.is_none_or(|best| (room, block) < best) {
                best = Some((room, block));
            }
        }
        best.map(|(_, block)| block)
    }

    fn blocks_in(&self, bin: usize) -> impl Iterator<Item = u64> {
        core::iter::successors(self.linked(self.heads[bin]), |block| self.linked(self.store.load(block + NEXT)))
    }

    fn linked(&self, link: u32) -> Option<u64> {
        (link != 0).then(|| self.first + u64::from(link) - BIAS)
    }
}
