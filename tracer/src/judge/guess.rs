//! Guesses the mistake behind a wrong call, from where it went and what the heap held.

use super::Placed;
use crate::calls::{Entry, Role, Sys, Value};
use crate::results::{Difference, Excess, Fault, Finding, Guess};
use crate::spec::Compare;
use osmem::{Block, Fit, Merge, Note, Policy, Step};

/// A first block that starts further in than this says nothing about a header.
const LARGEST_HEADER: u64 = 256;

struct Scene<'a> {
    placed: &'a Placed<'a>,
    policy: &'a Policy,
    /// The calls before the wrong one.
    earlier: &'a [Entry],
    expected: &'a Entry,
    actual: &'a Entry,
    step: Option<Step>,
    /// The model resizes the block without allocating another.
    resizes_in_place: bool,
    /// The heap before the call, as a search would see it. It is empty where the model disagrees with the log.
    blocks: Vec<Block>,
}

pub(super) fn likely(
    placed: &Placed,
    index: usize,
    expected: &Entry,
    note: Option<Note>,
    blocks: Vec<Block>,
) -> Option<Guess> {
    let policy = &placed.placement.policy;
    let entries = &placed.observed.log.entries;
    let step = note.map(|note| note.step);
    let resizes_in_place = note.is_some_and(|note| !note.moved);
    let (earlier, actual) = (&entries[..index], &entries[index]);
    if actual.result.is_wild() {
        return None;
    }
    let scene = Scene { placed, policy, earlier, expected, actual, step, resizes_in_place, blocks };
    scene
        .header()
        .or_else(|| scene.kind_of_result())
        .or_else(|| scene.staying())
        .or_else(|| scene.placement())
        .or_else(|| scene.mapping(Sys::Mmap))
        .or_else(|| scene.mapping(Sys::Munmap))
        .or_else(|| scene.program_break())
}

/// A guess compares a call with the model's heap. This withdraws those made when the allocator's was seen to be another.
pub(super) fn withdraw_unfounded(findings: &mut [Finding]) {
    let first = |is_wanted: fn(&Finding) -> bool| {
        let calls = findings.iter().filter(|finding| is_wanted(finding)).filter_map(|finding| finding.call);
        calls.min().unwrap_or(usize::MAX)
    };
    let broken_from = first(|finding| finding.is_error() && breaks_contract(&finding.fault));
    let miscounted_from = first(|finding| shows_other_blocks(&finding.fault));
    let astray_from = first(|finding| matches!(*finding.fault, Fault::Differs(Difference::Outcome(_))));
    for finding in findings {
        let (Some(call), Fault::Differs(Difference::Outcome(wrong))) = (finding.call, &mut *finding.fault) else {
            continue;
        };
        wrong.guess.take_if(|guess| {
            (call >= broken_from && !guess.needs_no_sound_heap())
                || (call > miscounted_from && guess.is_about_choice())
                || (call > astray_from && matches!(guess, Guess::SplitTooSmall(_) | Guess::InLiveBlock(_)))
        });
    }
}

fn breaks_contract(fault: &Fault) -> bool {
    matches!(fault, Fault::Unsafe { .. } | Fault::OtherAllocator { .. } | Fault::BannedSyscall { .. })
}

fn shows_other_blocks(fault: &Fault) -> bool {
    matches!(fault, Fault::Differs(Difference::Statistics { .. } | Difference::Printout { .. }))
}

impl Scene<'_> {
    fn header(&self) -> Option<Guess> {
        let header = self.policy.header;
        let is_first_on_heap = !self.earlier.iter().any(|entry| matches!(entry.result, Value::Heap(_)));
        let found = match (self.expected.result, self.actual.result) {
            (Value::Mapped(_, wanted), Value::Mapped(_, found)) if wanted != found => found,
            (Value::Heap(wanted), Value::Heap(found @ ..=LARGEST_HEADER))
                if is_first_on_heap && header > 0 && wanted == header && found != header =>
            {
                found
            }
            _ => return None,
        };
        // That is the payload of another buddy.
        if self.policy.has_buddies() && found > self.policy.min_block {
            return None;
        }
        // An allocator that has statistics states its own header size.
        let spec = self.placed.observed.spec;
        let sibling = if spec.has_statistics() { None } else { spec.sibling_with_header(found) };
        Some(Guess::OtherHeader { found, expected: header, sibling })
    }

    fn kind_of_result(&self) -> Option<Guess> {
        let size = self.actual.request().unwrap_or(u64::MAX);
        match (self.expected.result, self.actual.result) {
            (Value::Mapped(..) | Value::Heap(_), found) if self.resized() == Some(found) => None,
            (Value::Mapped(..), Value::Heap(_)) => Some(Guess::LargeOnHeap(size)),
            (Value::Heap(_), Value::Mapped(..)) => Some(Guess::SmallMapped(size)),
            (Value::NULL, found) if found.is_address() => Some(Guess::BlockForNull),
            (wanted, Value::NULL) if wanted.is_address() => Some(Guess::NullForBlock),
            _ => None,
        }
    }

    /// The block that the call resizes.
    fn resized(&self) -> Option<Value> {
        let old = *self.actual.arguments.first()?;
        (self.actual.role == Role::Realloc && old.is_address()).then_some(old)
    }

    fn staying(&self) -> Option<Guess> {
        let old = self.resized()?;
        if self.expected.result == self.actual.result {
            return None;
        }
        if self.expected.result == old {
            return match self.step? {
                Step::GrewLast => Some(Guess::LastBlockMoved),
                Step::MergedUp | Step::MergedBuddies => Some(Guess::NeighbourNotAbsorbed),
                Step::Kept => Some(Guess::MovedThoughItFits),
                _ => None,
            };
        }
        if self.resizes_in_place {
            return Some(Guess::LowerNeighbourNotUsed);
        }
        (self.actual.result == old).then_some(Guess::Stayed)
    }

    fn placement(&self) -> Option<Guess> {
        let (Value::Heap(wanted), Value::Heap(found)) = (self.expected.result, self.actual.result) else { return None };
        if wanted == found || self.blocks.is_empty() {
            return None;
        }
        let need = self.policy.round(self.actual.request()?);
        let hole_at = |payload| self.blocks.iter().copied().find(|block| block.free && block.payload == payload);
        let right = hole_at(wanted);
        let taken = hole_at(found);
        if let (Some(right), Some(taken), None) = (right, taken, self.actual.new_break())
            && let Some(guess) = self.choice_of_hole(right, taken, need)
        {
            return Some(guess);
        }
        let distance = wanted.abs_diff(found);
        let unit = self.policy.alignment.max(8) * 2;
        let has_odd_size = self.earlier.iter().filter_map(Entry::request).any(|size| !size.is_multiple_of(unit));
        if distance < unit && has_odd_size && !distance.is_multiple_of(self.policy.header.max(16)) && taken.is_none() {
            let off_by = found as i64 - wanted as i64;
            return Some(Guess::RoundedDifferently { off_by, alignment: self.policy.alignment });
        }
        if let Some(guess) = self.inside_a_block(wanted, found) {
            return Some(guess);
        }
        match right {
            Some(right) if self.step == Some(Step::GrewFreeTop) => Some(Guess::FreeLastNotExtended(right.capacity)),
            Some(right) => Some(self.unused(right, need)),
            None => Some(Guess::HoleTooSmall { hole: taken?, need }),
        }
    }

    /// It took one free block, and should have taken another.
    fn choice_of_hole(&self, right: Block, taken: Block, need: u64) -> Option<Guess> {
        let is_buddy = self.policy.has_buddies();
        if taken.capacity < need {
            return Some(Guess::BlockTooSmall { taken: taken.capacity, need });
        }
        if right.capacity == taken.capacity {
            return Some(Guess::TieBrokenUpwards(taken.capacity));
        }
        if self.policy.fit == Fit::First && !is_buddy {
            return Some(Guess::NotFirstFit { passed: right.capacity, taken: taken.capacity });
        }
        if !(need..taken.capacity).contains(&right.capacity) {
            return None;
        }
        let is_first_fit = self.blocks.iter().find(|block| block.free && block.capacity >= need) == Some(&taken);
        if !is_first_fit && self.is_union(right) {
            return Some(self.unused(right, need));
        }
        Some(Guess::NotBestFit { taken: taken.capacity, best: right.capacity, is_first_fit })
    }

    /// It returned an address in the middle of one of the model's blocks.
    fn inside_a_block(&self, wanted: u64, found: u64) -> Option<Guess> {
        let holds = |block: &Block| {
            let end = block.payload + block.capacity;
            (block.payload..end).contains(&found) || (block.free && found == end)
        };
        let holder = self.blocks.iter().copied().find(holds)?;
        if holder.payload == found {
            None
        } else if !holder.free {
            let splits_spare_ends = self.policy.split > 0 && self.splitter(found).is_some();
            Some(if splits_spare_ends { Guess::SplitTooSmall(holder) } else { Guess::InLiveBlock(holder) })
        } else if (self.was_returned(found) || self.splitter(found).is_some()) && self.policy.merge != Merge::Never {
            Some(Guess::NotMerged { hole: holder, used_a_piece: true })
        } else if holder.payload == wanted {
            Some(Guess::WrongStart(found - wanted))
        } else {
            None
        }
    }

    fn was_returned(&self, payload: u64) -> bool {
        self.earlier.iter().any(|entry| entry.result == Value::Heap(payload))
    }

    /// The last call whose block ends just before this payload's header.
    fn splitter(&self, payload: u64) -> Option<usize> {
        self.earlier.iter().rposition(|entry| match (entry.result, entry.request()) {
            (Value::Heap(start), Some(size)) => {
                start.wrapping_add(self.policy.round(size)).wrapping_add(self.policy.header) == payload
            }
            _ => false,
        })
    }

    /// Whether a free block holds more than one earlier block.
    fn is_union(&self, hole: Block) -> bool {
        let span = hole.payload + 1..hole.payload + hole.capacity;
        self.earlier.iter().any(|entry| matches!(entry.result, Value::Heap(payload) if span.contains(&payload)))
    }

    /// Why the allocator may not have known of a free block.
    fn unused(&self, hole: Block, need: u64) -> Guess {
        if self.is_union(hole) {
            Guess::NotMerged { hole, used_a_piece: false }
        } else if !self.was_returned(hole.payload) {
            let by = self.splitter(hole.payload).map(|index| (index, self.placed.observed.invocation(index)));
            Guess::NotSplit { hole, by }
        } else if hole.capacity == need {
            Guess::ExactFitPassedOver(hole)
        } else {
            Guess::NotReused(hole)
        }
    }

    fn mapping(&self, sys: Sys) -> Option<Guess> {
        /// The place of the length among the arguments.
        const LENGTH: usize = 1;
        let [wanted, found] = [self.expected, self.actual]
            .map(|entry| entry.lines_of(sys).map(|line| &line.arguments).collect::<Vec<_>>());
        if wanted == found {
            return None;
        }
        let ([wanted], [found]) = (wanted.as_slice(), found.as_slice()) else {
            return Some(Guess::WrongCount { sys, expected: wanted.len(), actual: found.len() });
        };
        for (place, (&expected, &actual)) in wanted.iter().zip(*found).enumerate() {
            if place != LENGTH && expected != actual {
                return Some(Guess::WrongArgument { sys, expected, actual });
            }
        }
        let excess = self.excess(wanted[LENGTH].word(), found[LENGTH].word());
        Some(match self.placed.placement.compare {
            Compare::Exact => Guess::WrongLength(sys, excess),
            Compare::Effects => Guess::WrongPages(sys, excess),
        })
    }

    fn program_break(&self) -> Option<Guess> {
        let before = self.placed.observed.log.break_before(self.earlier.len());
        let [wanted, found] = [self.expected, self.actual].map(|entry| entry.new_break().unwrap_or(before));
        if wanted == found {
            return (self.expected.result == self.actual.result).then_some(Guess::SameEffect);
        }
        let excess = self.excess(wanted, found);
        Some(match self.step {
            _ if found < before => Guess::BreakLowered,
            _ if wanted == before => Guess::BreakMovedNeedlessly,
            _ if found == before => Guess::BreakNotMoved(wanted.wrapping_sub(before)),
            Some(Step::Preallocated) => Guess::WrongPreallocation(excess),
            Some(Step::GrewFreeTop | Step::GrewLast) => Guess::WrongGrowth(excess),
            _ => Guess::WrongMove(excess),
        })
    }

    fn excess(&self, wanted: u64, found: u64) -> Excess {
        let bytes = found.wrapping_sub(wanted) as i64;
        Excess { bytes, is_one_header: bytes.unsigned_abs() == self.policy.header }
    }
}
