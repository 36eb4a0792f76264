//! Which rules an allocator keeps, and which lines write each field, as some random sequences show.

use super::shadow::{Moment, Shadow, Spot};
use super::survey::{Check, Class, Knowledge, Survey};
use crate::diagnose::rerun::LineId;
use crate::elf::Scalar;
use crate::spec::Spec;
use std::collections::BTreeMap;

/// A rule that was seen to hold less often may have done so by chance.
const LEAST_HELD: usize = 12;
/// No further run is looked at after so many blocks.
const MOST_SURVEYED: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trust {
    /// It held throughout every run that passed.
    Kept,
    /// It held for the most part. The allocator may break it by mistake, with no harm so far, or may not care.
    Usual,
    /// It held often enough to be meant, but a breach of it proves nothing.
    Sometimes,
}

#[derive(Default)]
pub(super) struct Lessons {
    tallies: BTreeMap<Check, Tally>,
    /// The spec fixes where blocks lie, so each has its own record and fits it.
    has_plain_blocks: bool,
    upward: Option<usize>,
    /// Each line that changed a field or a global, with the name of that.
    writers: BTreeMap<LineId, String>,
    /// The blocks in all the surveys so far.
    surveyed: usize,
}

#[derive(Default)]
struct Tally {
    held: usize,
    broken: usize,
    broken_in_passing: bool,
}

impl Lessons {
    pub fn new(spec: &Spec, known: Option<&Knowledge>) -> Self {
        let upward = known.and_then(|known| known.layout.upward);
        Self { has_plain_blocks: spec.placement.is_some(), upward, ..Self::default() }
    }

    /// `failing` is the first call that went wrong.
    pub fn learn(&mut self, known: &Knowledge, mut shadow: Shadow, failing: Option<usize>) {
        if self.surveyed > MOST_SURVEYED {
            return;
        }
        for call in 0..failing.unwrap_or(usize::MAX).min(super::auditable_calls(shadow.rerun)) {
            let first_moment = shadow.history.len();
            shadow.advance(call);
            let survey = Survey::of(known, &shadow);
            for check in &survey.held {
                self.tallies.entry(*check).or_default().held += 1;
            }
            for breach in &survey.breaches {
                let tally = self.tallies.entry(breach.check).or_default();
                tally.broken += 1;
                tally.broken_in_passing |= failing.is_none();
            }
            self.surveyed += survey.blocks.len();
            self.learn_writers(&survey, &shadow.history[first_moment..]);
        }
    }

    fn learn_writers(&mut self, survey: &Survey, moments: &[Moment]) {
        let spots = survey.spots();
        for moment in moments {
            if let Some(line) = moment.event.site.line()
                && !moment.written().is_empty()
                && !self.writers.contains_key(&line)
                && let Some(spot) = spots.iter().find(|spot| moment.changes(**spot))
            {
                self.writers.insert(line, spot.field.name.clone());
            }
        }
    }

    pub fn trust(&self, check: Check) -> Option<Trust> {
        let is_of_any_heap = matches!(
            check,
            Check::HoldsRequest | Check::ClearOfLive | Check::MarkedUsed | Check::WithinBreak | Check::HasSize
        );
        if is_of_any_heap && self.has_plain_blocks {
            return Some(Trust::Kept);
        }
        let tally = self.tallies.get(&check).filter(|tally| tally.held >= LEAST_HELD)?;
        // A short heap often keeps these by chance.
        let is_about_order = matches!(check, Check::Listed(..) | Check::Unlisted(_) | Check::First(_) | Check::Last(_));
        let least_odds = if is_about_order && tally.broken_in_passing { 10 } else { 2 };
        if tally.held < least_odds * tally.broken {
            return match check {
                // Bytes that are lost or left unset stay so, and count against the rule after every call.
                Check::MeetsNext | Check::MeetsBreak | Check::HasMark if self.has_plain_blocks => Some(Trust::Usual),
                Check::Link(link, Class::Used | Class::Free) if Some(link) == self.upward => Some(Trust::Usual),
                Check::Mirror(link, ..) if Some(link) == self.upward => Some(Trust::Sometimes),
                _ => None,
            };
        }
        if let Check::Unlisted(link) = check {
            self.trust(Check::Listed(link, Class::Free))?;
        }
        if !tally.broken_in_passing {
            return Some(Trust::Kept);
        }
        // An allocator of its own design may have blocks of a kind that the layout does not tell of.
        Some(if self.has_plain_blocks { Trust::Usual } else { Trust::Sometimes })
    }

    pub fn writers_of(&self, field: &Scalar) -> Vec<LineId> {
        self.writers.iter().filter(|(_, name)| **name == field.name).map(|(line, _)| *line).collect()
    }
}

impl<'a> Survey<'a, '_> {
    /// Every field of every block, and the globals that are no part of an array.
    pub fn spots(&self) -> Vec<Spot<'a>> {
        let fields = self.known.layout.fields();
        let mut spots = Vec::new();
        for block in &self.blocks {
            spots.extend(fields.iter().map(|field| Spot { base: block.record, field }));
        }
        let base = self.shadow.rerun.library_base;
        spots.extend(self.known.globals.iter().filter(|field| field.index.is_none()).map(|field| Spot { base, field }));
        spots
    }
}
