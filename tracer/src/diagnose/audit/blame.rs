//! From a broken rule to the lines that may have broken it, in the call after which it was first seen.

use super::layout::Style;
use super::leads::Leads;
use super::lessons::Lessons;
use super::shadow::{Moment, Spot, bytes_at, overlap};
use super::survey::{Breach, Check, Survey};
use crate::diagnose::rerun::{Deed, Libc};
use crate::elf::ScalarKind;
use crate::results::{Act, Flaw, Target};

/// The weights of the fields that a breach names, in their order.
const FIELD_WEIGHTS: [f64; 4] = [0.6, 0.45, 0.35, 0.35];

const STRAY_WEIGHT: f64 = 0.8;

/// One call, just after it.
pub(super) struct Scene<'a> {
    pub survey: &'a Survey<'a, 'a>,
    pub lessons: &'a Lessons,
    pub call: usize,
    pub moments: &'a [Moment<'a>],
    pub old_break: u64,
}

impl Scene<'_> {
    pub fn blame(&self, breach: &Breach, leads: &mut Leads) {
        let flaw = Some(&breach.flaw);
        let mut has_writer = false;
        for (&spot, weight) in breach.spots.iter().zip(FIELD_WEIGHTS) {
            let change = self.moments.iter().rfind(|moment| moment.changes(spot));
            let write = self.moments.iter().rfind(|moment| overlap(&moment.written(), &spot.bytes()));
            let Some(moment) = change.or(write) else { continue };
            // What the first field lacks is most likely missing beside the write of the second.
            let mut weight = if has_writer { weight } else { weight.max(0.5) };
            if is_stray(moment, spot) {
                weight = STRAY_WEIGHT;
            } else if matches!(self.survey.known.layout.style, Style::Levels { .. }) {
                // One line makes every node, with whatever offset it is given.
                weight *= 0.5;
            }
            leads.add(moment, self.writing(moment, spot), flaw, if change.is_some() { weight } else { 0.7 * weight });
            has_writer |= change.is_some();
            // The call may have made the same mistake before, and undone it only by chance.
            let is_repeated = |earlier: &&Moment| earlier.event.deed == moment.event.deed && earlier.changes(spot);
            if let Some(first) = self.moments.iter().find(is_repeated) {
                leads.add(first, self.writing(first, spot), flaw, 0.9 * weight);
            }
        }
        if matches!(breach.check, Check::WithinBreak | Check::MeetsBreak | Check::MeetsNext | Check::HoldsRequest) {
            self.blame_break(breach, leads);
        }
        if matches!(breach.flaw, Flaw::Dangling { target: Target::Released, .. } | Flaw::Lost { .. })
            && let Some(moment) = self.moments.iter().rfind(|moment| is_release(moment))
        {
            leads.add(moment, Act::Released, flaw, 0.4);
        }
        let Some(&first) = breach.spots.first() else { return };
        if breach.check == Check::Merged {
            self.blame_reader(breach, first, 0.4, leads);
            return;
        }
        // Of two fields that disagree, either may be the one that was forgotten.
        let is_symmetric = matches!(breach.flaw, Flaw::Unmirrored { .. } | Flaw::ListedTwice { .. });
        let candidates = if is_symmetric { &breach.spots[..] } else { &[first] };
        if let Some(&stale) = candidates.iter().find(|spot| !self.moments.iter().any(|moment| moment.changes(**spot))) {
            self.blame_omission(breach, stale, has_writer, leads);
        }
    }

    /// What a moment did to a field that it was the last to write.
    pub fn writing(&self, moment: &Moment, spot: Spot) -> Act {
        let name = spot.field.name.clone();
        match (moment.event.deed, self.survey.shadow.value(spot.base, spot.field)) {
            _ if is_stray(moment, spot) => Act::Overwrote { name },
            (Deed::Store { .. }, Some(0)) if spot.field.kind == ScalarKind::Pointer => Act::WroteNull { name },
            (Deed::Store { .. }, Some(value)) if spot.field.kind != ScalarKind::Pointer => {
                Act::Wrote { name, number: Some(value as i64) }
            }
            (Deed::Store { .. }, _) => Act::Wrote { name, number: None },
            _ => Act::Overwrote { name },
        }
    }

    fn blame_break(&self, breach: &Breach, leads: &mut Leads) {
        let by = self.survey.shadow.heap.end.wrapping_sub(self.old_break) as i64;
        let moves = |moment: &&Moment| {
            matches!(
                moment.event.deed,
                Deed::Call { function: Libc::Sbrk | Libc::Brk, arguments: [1..=u64::MAX, _], .. }
            )
        };
        let movers: Vec<_> = self.moments.iter().filter(moves).collect();
        if let [mover] = movers[..]
            && by != 0
        {
            let weight = if matches!(breach.check, Check::WithinBreak | Check::MeetsBreak) { 0.45 } else { 0.25 };
            leads.add(mover, Act::MovedBreak { by }, Some(&breach.flaw), weight);
        }
    }

    /// The call should have changed a field, and did not. The missing line belongs near those that did the rest.
    fn blame_omission(&self, breach: &Breach, stale: Spot, has_writer: bool, leads: &mut Leads) {
        let shadow = self.survey.shadow;
        let flaw = Some(&breach.flaw);
        let mut weight = if has_writer { 0.25 } else { 0.45 };
        if stale.field.kind == ScalarKind::Pointer {
            // Other pointers to the block that is lost, or that should no longer be named, were taken away.
            let dropped = match breach.check {
                Check::Listed(..) => Some(stale.base),
                _ => shadow.value(stale.base, stale.field).filter(|pointer| *pointer != 0),
            };
            let spots = self.survey.spots();
            for moment in self.moments.iter().rev().filter(|moment| dropped.is_some() && moment.found == dropped) {
                if let Some(&spot) = spots.iter().find(|spot| moment.changes(**spot)) {
                    leads.add(moment, Act::Wrote { name: spot.field.name.clone(), number: None }, flaw, weight);
                    weight *= 0.7;
                }
            }
        }

        let fields = self.survey.known.layout.fields();
        let mut siblings: Vec<_> = fields.into_iter().map(|field| Spot { field, ..stale }).collect();
        if stale.base == shadow.rerun.library_base {
            siblings.clear();
        }
        for moment in self.moments.iter().rev() {
            let Some(position) = siblings.iter().position(|sibling| moment.changes(*sibling)) else { continue };
            let name = siblings.remove(position).field.name.clone();
            leads.add(moment, Act::WroteOnly { name, stale: stale.field.name.clone() }, flaw, weight);
            weight *= 0.6;
        }
        if stale.base != shadow.rerun.library_base {
            self.blame_reader(breach, stale, 0.7 * weight, leads);
        }
        if let Flaw::Dangling { target: Target::Released, .. } = breach.flaw
            && let Some(moment) = shadow.history.iter().rfind(|moment| moment.changes(stale))
        {
            leads.add_earlier(moment, self.writing(moment, stale), &breach.flaw, self.call, 0.35);
        }
        leads.add_skipped(shadow.rerun, self.call, self.lessons, stale.field, flaw);
    }

    /// A condition that reads the block may have turned the call away from what it should have done.
    fn blame_reader(&self, breach: &Breach, spot: Spot, weight: f64, leads: &mut Leads) {
        let record = bytes_at(spot.base, self.survey.known.layout.record_size);
        let reads = |moment: &&Moment| moment.event.statistic.is_none() && moment.loads(&record);
        if let Some(moment) = self.moments.iter().rfind(reads) {
            leads.add(moment, Act::Read, Some(&breach.flaw), weight);
        }
    }
}

/// Whether a write was meant for something other than the field that it reached.
fn is_stray(moment: &Moment, spot: Spot) -> bool {
    let (written, field) = (moment.written(), spot.bytes());
    let is_part = written.start > field.start || written.end < field.end;
    let is_whole_number =
        u64::from(spot.field.mask.count_ones()) == 8 * spot.field.bytes && spot.field.bytes.is_power_of_two();
    written.start < spot.base || (is_part && is_whole_number)
}

pub(super) fn is_release(moment: &Moment) -> bool {
    matches!(moment.event.deed, Deed::Call { function: Libc::Munmap | Libc::Mremap | Libc::Free, .. })
}
