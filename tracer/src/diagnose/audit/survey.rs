//! The allocator's own blocks after one call, and each rule that they were held to.
//!
//! `walk` finds the blocks and checks their sizes and marks, and `links` checks what points to them. Not every allocator
//! keeps every rule: `lessons` tells which ones this one does.

use super::layout::{Layout, Style};
use super::shadow::{Shadow, Spot};
use crate::calls::Role;
use crate::elf::Scalar;
use crate::results::Flaw;
use crate::spec::Spec;
use osmem::{Engine, Merge};
use std::collections::BTreeMap;

/// What the calls so far say of a block, however it is marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Class {
    Used,
    Free,
    Mapped,
}

/// A rule. When one call breaks several, the first here is the nearest to the cause. Numbers are positions among the
/// layout's links, or among the globals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Check {
    HoldsRequest,
    ClearOfLive,
    MarkedUsed,
    WithinBreak,
    Aligned,
    HasSize,
    MeetsNext,
    MeetsBreak,
    /// No block falls short by a few bytes, as it does if its size is not rounded.
    MeetsExactly,
    MarkedFree,
    HasMark,
    BelowMark,
    Footer(Class),
    Link(usize, Class),
    Global(usize),
    NoCircle(usize),
    Mirror(usize, usize, Class),
    Listed(usize, Class),
    Unlisted(usize),
    First(usize),
    Last(usize),
    Merged,
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    /// The address of its header or its node.
    pub record: u64,
    pub start: u64,
    pub payload: u64,
    pub end: u64,
    pub class: Class,
}

pub(super) struct Breach<'a> {
    pub check: Check,
    pub flaw: Flaw,
    /// The fields of which one must be wrong, the likeliest first.
    pub spots: Vec<Spot<'a>>,
}

/// What is known of an allocator before any of its runs is looked at.
pub(super) struct Knowledge {
    pub layout: Layout,
    pub globals: Vec<Scalar>,
    pub has_buddies: bool,
    /// No block grows by merging beyond this.
    pub largest_merged: u64,
    pub is_bounded: bool,
}

pub(super) struct Survey<'a, 'shadow> {
    pub known: &'a Knowledge,
    pub shadow: &'shadow Shadow<'shadow>,
    /// Those of the heap by rising start, and then the mapped ones.
    pub blocks: Vec<Block>,
    /// Their positions, by their records.
    pub positions: BTreeMap<u64, usize>,
    /// Each rule, once for each time that it held.
    pub held: Vec<Check>,
    pub breaches: Vec<Breach<'a>>,
}

impl Knowledge {
    pub fn new(spec: &Spec, layout: Layout, globals: &[Scalar]) -> Self {
        let policy = spec.placement.map(|placement| placement.policy);
        let has_buddies = policy.is_some_and(|policy| policy.has_buddies());
        let largest_merged = match policy {
            Some(policy) if policy.engine == Engine::Arena => policy.max_block,
            Some(policy) if policy.merge == Merge::Never && !has_buddies => 0,
            _ => u64::MAX,
        };
        let is_bounded = policy.is_some_and(|policy| policy.bounded);
        Self { layout, globals: globals.to_vec(), has_buddies, largest_merged, is_bounded }
    }
}

impl Breach<'_> {
    /// The same after each call for as long as it lasts.
    pub fn identity(&self) -> (Check, u64) {
        (self.check, self.spots.first().map_or(0, |spot| spot.base))
    }
}

impl<'a, 'shadow> Survey<'a, 'shadow> {
    pub fn of(known: &'a Knowledge, shadow: &'shadow Shadow<'shadow>) -> Self {
        let mut survey = Self {
            known,
            shadow,
            blocks: Vec::new(),
            positions: BTreeMap::new(),
            held: Vec::new(),
            breaches: Vec::new(),
        };
        match &known.layout.style {
            Style::Headers { length, size, measure } => survey.walk_headers(*length, size, *measure),
            Style::Partitions { offset, size } => survey.walk_partitions(offset, size),
            Style::Levels { offset } => survey.walk_levels(offset),
        }
        for (position, block) in survey.blocks.iter().enumerate() {
            survey.positions.insert(block.record, position);
        }
        survey.check_marks();
        survey.check_below_marks();
        survey.check_links();
        survey
    }

    /// Notes that a rule held, or how it did not. Gives whether it held.
    pub fn note(&mut self, check: Check, flaw: Option<Flaw>, spots: &[Spot<'a>]) -> bool {
        let Some(flaw) = flaw else {
            self.held.push(check);
            return true;
        };
        self.breaches.push(Breach { check, flaw, spots: spots.to_vec() });
        false
    }

    pub fn is_marked_free(&self, block: &Block) -> Option<bool> {
        let Some(status) = &self.known.layout.status else {
            return matches!(self.known.layout.style, Style::Levels { .. }).then_some(true);
        };
        let mark = self.shadow.value(block.record, &status.field)?;
        [status.free, status.used].contains(&mark).then_some(mark == status.free)
    }

    /// The smallest and the largest block, where the setup call takes them.
    pub fn bounds(&self) -> Option<[u64; 2]> {
        let calls = &self.shadow.rerun.run.trace.calls;
        let [_, smallest, largest] = calls.iter().find(|call| call.role == Role::Setup)?.arguments;
        self.known.is_bounded.then_some([smallest, largest])
    }

    fn check_marks(&mut self) {
        let layout = &self.known.layout;
        // A node of a level has only its offset to be blamed by.
        let mark = layout.status.as_ref().map_or(layout.fields()[0], |status| &status.field);
        let mut below: Option<Block> = None;
        for block in self.blocks.clone() {
            let spot = Spot { base: block.record, field: mark };
            let is_free = self.is_marked_free(&block);
            if layout.status.is_some() && block.class != Class::Mapped {
                self.note(
                    Check::HasMark,
                    is_free.is_none().then(|| Flaw::Unmarked { name: mark.name.clone() }),
                    &[spot],
                );
            }
            let Some(is_free) = is_free else { continue };
            match self.shadow.live.get(&block.payload) {
                _ if layout.status.is_none() || block.class == Class::Mapped => true,
                Some(live) => {
                    self.note(Check::MarkedUsed, is_free.then_some(Flaw::MarkedFree { maker: live.maker }), &[spot])
                }
                None => self.note(Check::MarkedFree, (!is_free).then_some(Flaw::MarkedUsed), &[spot]),
            };
            if !is_free || block.class != Class::Free {
                continue;
            }
            let mut spots = vec![spot];
            let partner = below.filter(|lower| self.could_merge(lower, &block));
            if let Some(lower) = partner {
                spots.push(Spot { base: lower.record, field: mark });
                if let Some(field) = layout.size() {
                    spots.extend([lower, block].map(|either| Spot { base: either.record, field }));
                }
            }
            self.note(Check::Merged, partner.map(|_| Flaw::Unmerged), &spots);
            below = Some(block);
        }
    }

    fn check_below_marks(&mut self) {
        let layout = &self.known.layout;
        let (Some(field), Some(status)) = (&layout.below_mark, &layout.status) else { return };
        for block in self.blocks.clone().into_iter().filter(|block| self.shadow.is_set(block.end, field)) {
            let is_wrong = self.is_marked_free(&block) != self.shadow.value(block.end, field).map(|bit| bit == 0);
            let spots = [Spot { base: block.end, field }, Spot { base: block.record, field: &status.field }];
            self.note(Check::BelowMark, is_wrong.then(|| Flaw::WrongAboutBelow { name: field.name.clone() }), &spots);
        }
    }

    fn could_merge(&self, lower: &Block, upper: &Block) -> bool {
        let span = upper.end.wrapping_sub(lower.start);
        let largest = self.bounds().map_or(self.known.largest_merged, |[_, largest]| largest);
        if lower.end != upper.start || span > largest {
            return false;
        }
        let origin = match self.known.layout.style {
            Style::Levels { .. } => self.shadow.heap.start,
            _ => self.blocks[0].start,
        };
        let are_buddies = lower.end.wrapping_sub(lower.start).wrapping_mul(2) == span
            && lower.start.wrapping_sub(origin).is_multiple_of(span);
        are_buddies || !self.known.has_buddies
    }
}
