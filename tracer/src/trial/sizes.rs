//! Draws the sizes of a random sequence.

use super::generate::Generator;
use super::hints::{Shape, SizeHints};
use crate::calls::Action;
use Profile::*;
use osmem::Block;

/// Where one sequence draws most of its sizes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Profile {
    Tiny,
    /// Small, once a first block has filled the preallocation.
    TinyAfterFill,
    Medium,
    Uniform,
    NearThreshold,
    /// Around what a free block holds, or a live one could grow to.
    Fitting,
    /// An earlier size, or a sum of two.
    Earlier,
    NearPowerOfTwo,
    Huge,
    Mixed,
}

// A profile that is listed twice is twice as likely.
const FOR_HEAP: &[Profile] = &[
    Tiny,
    Tiny,
    TinyAfterFill,
    TinyAfterFill,
    Medium,
    Uniform,
    NearThreshold,
    Fitting,
    Fitting,
    Earlier,
    Mixed,
    Mixed,
];
const FOR_ARENA: &[Profile] = &[Tiny, Tiny, NearPowerOfTwo, NearPowerOfTwo, Fitting, Uniform, NearThreshold, Mixed];
const FOR_REGION: &[Profile] = &[Tiny, Uniform, Fitting, Earlier, NearPowerOfTwo, Mixed];
const FOR_A_CHANGE: &[Profile] =
    &[Tiny, Tiny, Tiny, Fitting, Fitting, Earlier, Medium, Uniform, NearThreshold, NearPowerOfTwo];

impl Generator<'_> {
    pub fn profile(&mut self) -> Profile {
        if self.one_in(64) && self.hints.huge_malloc > 0 {
            return Huge;
        }
        self.pick(match self.hints.shape {
            Shape::Heap => FOR_HEAP,
            Shape::Arena => FOR_ARENA,
            Shape::Region { .. } => FOR_REGION,
        })
    }

    /// `block` is the one being resized.
    pub fn size(&mut self, profile: Profile, block: Option<usize>) -> u64 {
        if !self.hints.has_region() && self.one_in(60) {
            return 0;
        }
        let size = if let Some(maker) = block
            && self.one_in(4)
        {
            self.slightly_above(self.sequence.0[maker].request())
        } else if profile == Mixed || self.one_in(10) {
            // Now and then a sequence of small blocks needs a large one, and the other way round.
            let other = self.pick(FOR_A_CHANGE);
            return self.size(other, block);
        } else {
            self.typical_size(profile, block)
        };
        if profile == Huge { size.max(1) } else { size.clamp(1, 4 * self.scale) }
    }

    /// Growth within the padding, or just beyond it.
    fn slightly_above(&mut self, old: u64) -> u64 {
        let SizeHints { header, alignment, .. } = self.hints;
        let step = self.pick(&[0, 1, 1, 2, 7, 8, 9, header, header + 8]);
        let padding = old.next_multiple_of(alignment) - old;
        old + step.max(self.below(2) * padding)
    }

    fn typical_size(&mut self, profile: Profile, block: Option<usize>) -> u64 {
        let SizeHints { header, calloc_threshold, preallocate, min_block, huge_malloc, huge_calloc, .. } = self.hints;
        let scale = self.scale;
        match profile {
            Tiny | TinyAfterFill | Mixed => {
                let most = self.pick(&[32, 256, 256, 1024]);
                self.between(1, most.min(scale * 2))
            }
            Medium => self.between(scale / 32, scale * 13 / 16),
            Uniform => self.between(1, 2 * scale),
            NearThreshold => {
                let edge = self.pick(&[scale, scale, scale / 2, calloc_threshold, preallocate]);
                let edge = if edge == 0 { scale } else { edge.min(1 << 20) };
                self.between(edge.saturating_sub(4 * header.max(20)), edge + 16)
            }
            NearPowerOfTwo => {
                let order = self.pick(&[0, 0, 1, 1, 2, 2, 3, 4, 5, 7, 9]);
                let span = (min_block.max(1) << order).min(2 * scale);
                (span + self.below(3)).saturating_sub(header + 1)
            }
            Huge => {
                let edge = self.pick(&[huge_malloc, huge_calloc]);
                self.between(edge - edge / 8, edge + edge / 4)
            }
            Earlier => {
                let size = self.earlier_size();
                self.near(size)
            }
            Fitting => {
                let size = self.fitting_size(block);
                self.near(size)
            }
        }
    }

    /// The size itself, or one that differs by just enough to change a split.
    fn near(&mut self, size: u64) -> u64 {
        let SizeHints { header, alignment, split, .. } = self.hints;
        let least_rest = header + split;
        let steps = [
            0,
            0,
            0,
            1,
            alignment,
            header,
            header,
            least_rest,
            least_rest + alignment,
            2 * header,
            header + least_rest,
        ];
        let step = self.pick(&steps);
        if self.one_in(3) { size + step } else { size.saturating_sub(step) }
    }

    fn earlier_size(&mut self) -> u64 {
        let mut sizes = Vec::with_capacity(self.sequence.0.len());
        sizes.extend(self.sequence.0.iter().map(Action::request).filter(|&size| size > 0));
        if sizes.len() < 2 {
            return self.between(1, self.scale.min(2000));
        }
        let first = self.pick(&sizes);
        if self.one_in(2) { first + self.pick(&sizes) + self.hints.header } else { first }
    }

    /// The payload of some stretch of blocks: free ones, and the one being resized.
    fn fitting_size(&mut self, block: Option<usize>) -> u64 {
        let Some(model) = &self.model else { return self.earlier_size() };
        let blocks = model.blocks();
        let own = block.and_then(|maker| model.offset_of(maker));
        let is_usable = |block: &Block| block.free || Some(block.payload) == own;
        let has_own = |stretch: &[Block]| own.is_none() || stretch.iter().any(|block| !block.free);
        let stretches: Vec<_> =
            blocks.split(|block| !is_usable(block)).filter(|stretch| !stretch.is_empty() && has_own(stretch)).collect();
        if stretches.is_empty() || (self.live.len() < 3 && !self.one_in(3)) {
            let whole_heap = self.hints.preallocate.saturating_sub(self.hints.header);
            if blocks.is_empty() && whole_heap > 0 && self.one_in(3) {
                return whole_heap;
            }
            return self.between(1, self.scale.min(600));
        }
        let mut stretch = self.pick(&stretches);
        let first = self.below(stretch.len() as u64);
        if !self.one_in(2) {
            let last = self.between(first, stretch.len() as u64 - 1);
            stretch = &stretch[first as usize..=last as usize];
        }
        let last = stretch[stretch.len() - 1];
        last.payload + last.capacity - stretch[0].payload
    }
}
