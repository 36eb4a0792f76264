//! One call as the model expects it, and the named rules that decide it.

use super::layout::{Change, Layout, Piece};
use crate::calls::{Entry, Role, Value};
use crate::results::{Rule, Rules};
use osmem::{Engine, Note, Policy, Realloc, Step};

/// The least size at which a mapping says something about huge pages.
const NEARLY_HUGE: u64 = 1 << 20;

pub struct Turn {
    pub index: usize,
    pub policy: Policy,
    pub expected: Entry,
    pub note: Note,
    /// The heap just before the call.
    pub before: Layout,
    /// The size that was last asked for the block that is passed in.
    pub old_size: Option<u64>,
    /// A mapping has been freed, which may have raised the threshold.
    pub has_unmapped: bool,
}

impl Turn {
    /// The bytes that the call asks for.
    pub fn size(&self) -> u64 {
        self.expected.request().unwrap_or(u64::MAX)
    }

    /// The block that the call resizes.
    pub fn resized(&self) -> Option<Value> {
        let passed = *self.expected.arguments.first()?;
        (self.expected.role == Role::Realloc && passed.is_address()).then_some(passed)
    }

    /// The piece that the call resizes, if that is on the heap.
    pub fn resized_piece(&self) -> Option<&Piece> {
        let Value::Heap(payload) = self.resized()? else { return None };
        self.before.around(payload)
    }

    /// The free block that the call is to use.
    pub fn hole(&self) -> Option<&Piece> {
        let Value::Heap(payload) = self.expected.result else { return None };
        let uses_hole = matches!(self.note.step, Step::Reused | Step::Halved | Step::GrewFreeTop);
        self.before.around(payload).filter(|piece| uses_hole && piece.block.free)
    }

    /// Whether the resized block would be last if it took in the free blocks after it, and yet is to move.
    pub fn is_last_after_absorbing(&self) -> bool {
        let Some(old) = self.resized_piece() else { return false };
        let above = Vec::from_iter(self.before.pieces.iter().filter(|piece| piece.block.payload > old.block.payload));
        self.note.moved && !above.is_empty() && above.iter().all(|piece| piece.block.free)
    }

    /// Whether the resized block is to grow by the break, although a free block could hold it.
    pub fn grows_despite_hole(&self) -> bool {
        self.note.step == Step::GrewLast && self.before.holes().any(|hole| hole.block.capacity >= self.size())
    }

    /// The rule that says whether this request goes to the heap or to a mapping.
    pub fn threshold(&self) -> Rule {
        let Policy { header, alignment, mmap_threshold, calloc_threshold, threshold_cap, .. } = self.policy;
        let size = self.size();
        if self.expected.role == Role::Calloc && calloc_threshold > 0 {
            let within_header = calloc_threshold.saturating_sub(header + alignment)..=calloc_threshold;
            let header_decides = self.policy.threshold_counts_header && within_header.contains(&size);
            return if header_decides { Rule::CallocHeader } else { Rule::CallocThreshold };
        }
        let grows_mapping = matches!(self.resized(), Some(Value::Mapped(..))) && self.old_size < Some(size);
        if grows_mapping && size < mmap_threshold {
            Rule::GrownMapping
        } else if threshold_cap > 0 && self.has_unmapped && size >= mmap_threshold {
            Rule::RaisedThreshold
        } else {
            Rule::MmapThreshold
        }
    }

    /// The rules that put a new block where it goes, or decide a call that makes none.
    pub fn grounds(&self) -> Rules {
        let origin = self.hole().map_or(Rules::NONE, |hole| hole.origin);
        match (self.expected.role, self.note.step) {
            (Role::PrintStatistics, _) => Rule::Statistics.into(),
            (role, _) if role.prints() => self.before.holes().fold(Rule::Layout.into(), |all, hole| all | hole.origin),
            (Role::DetectorStart | Role::DetectorEnd | Role::DetectorFlag, _) => Rule::Detector.into(),
            (_, Step::Nothing) => Rule::ZeroSize.into(),
            (_, Step::TooLarge) => Rule::MaxRequest.into(),
            (_, Step::AlreadyFree) => Rule::FreedBlock.into(),
            (_, Step::NoRoom) => Rule::Full.into(),
            (_, Step::Preallocated) => Rule::Preallocate.into(),
            (_, Step::Bumped | Step::Appended) => Rule::Append.into(),
            (_, Step::Mapped) => Rule::Mapping.into(),
            (_, Step::MappedHuge) => Rule::HugePages.into(),
            (Role::Realloc, Step::Freed | Step::Unmapped) => Rule::ZeroSize.into(),
            (_, Step::Unmapped) => Rule::Mapping.into(),
            (_, Step::Freed) => Rule::KeepBreak.into(),
            (_, Step::Reused | Step::Halved) if origin.is_empty() => Rule::Reuse.into(),
            (_, Step::Reused | Step::Halved) => origin,
            (_, Step::GrewFreeTop) => origin | Rule::GrowTop,
            (_, Step::Kept) => self.staying().into(),
            (_, Step::MergedUp | Step::MergedDown | Step::MergedBoth | Step::MergedBuddies) => Rule::Absorb.into(),
            (_, Step::GrewLast) => Rule::GrowLast.into(),
        }
    }

    /// The rule by which a resized block leaves its place, if it is to.
    pub fn leaving(&self) -> Option<Rule> {
        match self.resized()? {
            _ if !self.note.moved => None,
            Value::Mapped(..) => Some(Rule::Remap),
            _ if self.policy.realloc == Realloc::Forward && self.is_last_after_absorbing() => Some(Rule::AbsorbedLast),
            _ => Some(Rule::Move),
        }
    }

    /// Every rule that the call puts to the test.
    pub fn reached(&self) -> Rules {
        let mut reached = self.grounds() | self.choice();
        if let Some(rule) = self.leaving() {
            reached |= rule;
        }
        if self.grows_despite_hole() {
            reached |= Rule::LastOverHole;
        }
        if self.before.pieces.is_empty() {
            reached |= if self.expected.new_break().is_some() { Rule::Preallocate } else { Rule::LateHeap };
        }
        if self.expected.statistics.is_some() {
            reached |= Rule::Statistics | Rule::HeaderSize;
        }
        if self.expected.result.is_address() {
            reached |= self.sizing();
        }
        reached
    }

    pub(super) fn change(&self) -> Change {
        let cut = match self.note.step {
            Step::Preallocated => Rule::Preallocate,
            Step::Kept => Rule::ShrinkSplit,
            Step::MergedUp | Step::MergedDown | Step::MergedBoth | Step::MergedBuddies => Rule::GrowthSplit,
            _ => Rule::Split,
        };
        let freed = match self.resized() {
            None => Rules::NONE,
            Some(_) if self.note.moved => Rule::Move.into(),
            Some(_) if self.size() == 0 => Rule::ZeroSize.into(),
            Some(_) => Rules::NONE,
        };
        Change { cut: cut.into(), freed }
    }

    fn staying(&self) -> Rule {
        match self.resized_piece() {
            None => Rule::Remap,
            Some(old) if old.block.capacity == self.size() => Rule::ReallocEqual,
            Some(_) => Rule::Shrink,
        }
    }

    /// The rules that choose the hole, where another would fit too, or that only just keep it whole.
    pub fn choice(&self) -> Rules {
        let Some(hole) = self.hole() else { return Rules::NONE };
        let need = self.policy.round(self.size());
        let fitting = Vec::from_iter(self.before.holes().map(|hole| hole.block).filter(|block| block.capacity >= need));
        let mut choice = Rules::NONE;
        if fitting.iter().any(|block| block.capacity < fitting[0].capacity) {
            choice |= Rule::Fit;
        }
        if fitting.iter().any(|block| *block != hole.block && block.capacity == hole.block.capacity) {
            choice |= Rule::Tie;
        }
        let Policy { header, split, alignment, .. } = self.policy;
        if split > 0 && hole.block.capacity + alignment == need + header + split {
            choice |= Rule::SplitLimit;
        }
        choice
    }

    /// The rules that a request of this size is near enough to.
    fn sizing(&self) -> Rules {
        let size = self.size();
        let mut sizing = Rules::NONE;
        if self.policy.round(size) != size {
            sizing |= Rule::Alignment;
        }
        if size >= NEARLY_HUGE && self.policy.has_huge_pages() {
            sizing |= Rule::HugePages;
        }
        let rule = self.threshold();
        let limit = match rule {
            Rule::CallocThreshold | Rule::CallocHeader => self.policy.calloc_threshold,
            _ if self.policy.engine == Engine::Arena => self.policy.max_block,
            _ => self.policy.mmap_threshold,
        };
        if (limit / 2..=limit * 2).contains(&size) || matches!(rule, Rule::RaisedThreshold | Rule::GrownMapping) {
            sizing |= rule;
        }
        sizing
    }
}
