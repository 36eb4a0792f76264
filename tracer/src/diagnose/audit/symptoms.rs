//! Follows what went wrong back to the lines that wrote it. This needs no knowledge of the blocks.

use super::blame::is_release;
use super::failure::Failure;
use super::leads::Leads;
use super::lessons::Lessons;
use super::shadow::{Moment, Shadow, Spot, bytes_at, overlap};
use crate::calls::{Call, Damage, Harm};
use crate::diagnose::rerun::Deed;
use crate::elf::{Scalar, ScalarKind};
use crate::results::{Act, Flaw, Whereabouts};
use osmem::PAGE;

/// A field lies no further than this from the pointer by which it is reached.
const FIELD_REACH: u64 = 256;
const MOST_COUNTER_WRITERS: usize = 4;

/// The call that went wrong, with the memory as it left it.
pub(super) struct Symptoms<'a> {
    pub shadow: &'a Shadow<'a>,
    pub lessons: &'a Lessons,
    pub globals: &'a [Scalar],
    /// The fields of a header or a node.
    pub fields: Vec<&'a Scalar>,
    pub call: usize,
}

impl<'a> Symptoms<'a> {
    pub fn follow(&self, failure: &Failure, leads: &mut Leads) {
        let rerun = self.shadow.rerun;
        if let Some(trespass) = self.shadow.trespass {
            let moment = &self.shadow.history[trespass.moment];
            let flaw = Flaw::Trespass { maker: trespass.maker, offset: trespass.offset };
            // A call that hands out a block twice was misled before it wrote there.
            leads.add(moment, self.writing(moment), Some(&flaw), if failure.has_bad_result { 0.25 } else { 0.65 });
        }
        for harm in &self.made().harms {
            self.follow_harm(harm, leads);
        }
        if rerun.crash.is_some() {
            self.follow_crash(leads);
        }
        self.follow_counters(failure, leads);
    }

    fn made(&self) -> &'a Call {
        &self.shadow.rerun.run.trace.calls[self.call]
    }

    /// Those of the call, the last first.
    fn moments(&self) -> impl Iterator<Item = &'a Moment<'a>> {
        let call = Some(self.call);
        self.shadow.history.iter().rev().take_while(move |moment| moment.call == call)
    }

    fn writing(&self, moment: &Moment) -> Act {
        let calls = &self.shadow.rerun.run.trace.calls[..moment.call.map_or(0, |call| call + 1)];
        let place = |address| whereabouts(calls, address);
        let written = moment.written();
        let (bytes, to) = (written.end - written.start, place(written.start));
        match moment.event.deed {
            Deed::Copy { from, size, .. } => Act::Copied { bytes: size, from: place(from), to },
            Deed::Fill { byte: Some(byte), size, .. } => Act::Filled { bytes: size, byte, to },
            _ => Act::Stored { bytes, to },
        }
    }

    /// A new block should have held zeroes, or the old block's data.
    fn follow_harm(&self, harm: &Harm, leads: &mut Leads) {
        if !matches!(harm.damage, Damage::Dirty | Damage::Lost) {
            return;
        }
        let offset = harm.first_wrong_byte.unwrap_or(0);
        let flaw = harm.first_wrong_byte.map(|offset| Flaw::WrongByte { offset });
        let old = self.made().passed_block();
        let mut wrong_byte = harm.block.wrapping_add(offset);
        for moment in self.moments() {
            if !moment.written().contains(&wrong_byte) {
                continue;
            }
            match moment.event.deed {
                // The byte was copied from its right place, so it was wrong there already.
                Deed::Copy { to, from, .. }
                    if old.map(|old| old.wrapping_sub(from)) == Some(harm.block.wrapping_sub(to)) =>
                {
                    wrong_byte = wrong_byte.wrapping_sub(to).wrapping_add(from);
                }
                // A short copy tells its values too.
                Deed::Store { .. } if self.moments().any(|copy| is_copy_with(copy, moment)) => {}
                _ => return leads.add(moment, self.writing(moment), flaw.as_ref(), 0.65),
            }
        }
        let is_bulk = |moment: &&Moment| match moment.event.deed {
            Deed::Copy { .. } => true,
            Deed::Fill { .. } => harm.damage == Damage::Dirty,
            _ => false,
        };
        let new_block = bytes_at(harm.block, offset);
        let last_into_block = || self.moments().find(|moment| overlap(&moment.written(), &new_block));
        if let Some(moment) = self.moments().find(is_bulk).or_else(last_into_block) {
            leads.add(moment, self.writing(moment), flaw.as_ref(), 0.6);
        }
    }

    fn follow_crash(&self, leads: &mut Leads) {
        let rerun = self.shadow.rerun;
        let Some(mut last) = self.moments().next() else { return };
        if let Some(copy) = self.moments().take(10).find(|copy| is_copy_with(copy, last)) {
            last = copy;
        }
        // The crash may have come after it, in code that tells nothing.
        if last.event.site.line() != rerun.crash.as_ref().and_then(|site| site.line()) {
            return;
        }
        let (address, size, source) = match last.event.deed {
            Deed::Load { address, size } | Deed::Store { address, size, .. } | Deed::Fill { address, size, .. } => {
                (address, size, None)
            }
            Deed::Copy { to, from, size } => (to, size, Some(from)),
            Deed::Call { .. } => return,
        };
        let mut bad = address;
        for (start, is_source) in [(Some(address), false), (source, true)] {
            let Some(start) = start else { continue };
            match self.shadow.room_at(start) {
                Some(bytes) if bytes < size && size > 8 => {
                    return leads.add(last, self.writing(last), Some(&Flaw::RanOut { bytes, is_source }), 0.6);
                }
                Some(_) => {}
                None => bad = start,
            }
        }
        let flaw = Flaw::CrashedOn { call: self.call };
        let releases = |moment: &&Moment| match moment.event.deed {
            Deed::Call { arguments: [start, length], .. } => {
                is_release(moment) && bytes_at(start, length).contains(&bad)
            }
            _ => false,
        };
        if self.shadow.is_released(bad)
            && let Some(moment) = self.shadow.history.iter().rfind(releases)
        {
            leads.add(moment, Act::Released, Some(&Flaw::CrashedIn { call: self.call }), 0.35);
        }
        if self.shadow.room_at(bad).is_none() {
            self.follow_pointer(bad, &flaw, leads);
        }
    }

    /// Names who wrote the pointer that led to a bad address, and who wrote the one that it was copied from.
    fn follow_pointer(&self, bad: u64, flaw: &Flaw, leads: &mut Leads) {
        let history = &self.shadow.history[..];
        let is_source = |moment: &Moment| {
            let is_near = moment.found.is_some_and(|pointer| pointer.abs_diff(bad) < FIELD_REACH);
            matches!(moment.event.deed, Deed::Load { size: 4 | 8, .. }) && is_near
        };
        // NULL ends every list, and was mostly put there rightly.
        let mut weight = if bad < PAGE { 0.1 } else { 0.45 };
        let (mut end, mut call) = (history.len() - 1, Some(self.call));
        for _ in 0..2 {
            let Some(load) = history[..end].iter().rposition(is_source).filter(|load| history[*load].call == call)
            else {
                return;
            };
            let Deed::Load { address, .. } = history[load].event.deed else { return };
            let Some(write) = history[..load].iter().rposition(|moment| moment.written().contains(&address)) else {
                return;
            };
            let name = self.name_of(address);
            let act = match (history[write].event.deed, name) {
                (Deed::Store { value: Some(0), .. }, Some(name)) => Act::WroteNull { name },
                (Deed::Store { .. }, Some(name)) => Act::Wrote { name, number: None },
                (Deed::Store { address: start, value, size: 4 | 8 }, None) if start == address => {
                    Act::StoredPointer { is_null: value == Some(0) }
                }
                _ => self.writing(&history[write]),
            };
            leads.add(&history[write], act, Some(flaw), weight);
            end = write;
            call = history[write].call;
            weight *= 0.6;
        }
    }

    fn name_of(&self, address: u64) -> Option<String> {
        let offset = address.wrapping_sub(self.shadow.rerun.library_base);
        let global = self.globals.iter().find(|global| global.offset == offset);
        let node = self.shadow.node_at(address);
        let in_node =
            || self.fields.iter().find(|field| node.as_ref().is_some_and(|node| node.start + field.offset == address));
        global.or_else(|| in_node().copied()).map(|scalar| scalar.name.clone())
    }

    /// A statistic may be kept in a variable, and not counted when it is asked for.
    fn follow_counters(&self, failure: &Failure, leads: &mut Leads) {
        let wrong = &failure.wrong_statistics;
        let rerun = self.shadow.rerun;
        let flaw = Flaw::Counted { call: self.call };
        let is_for_wrong = |moment: &&Moment| wrong.contains(&moment.event.statistic.unwrap_or(self.made().role));
        let reads: Vec<_> = self.moments().filter(is_for_wrong).collect();
        let mut counters = Vec::new();
        for field in self.globals.iter().filter(|global| global.kind != ScalarKind::Pointer) {
            let spot = Spot { base: rerun.library_base, field };
            let varies = !self.lessons.writers_of(field).is_empty() || self.shadow.is_set(spot.base, field);
            let value = self.shadow.value(spot.base, field).unwrap_or(0) as i64;
            let is_shown = failure.wrong_line.as_ref().is_none_or(|line| numbers_in(line).contains(&value));
            if varies && is_shown && reads.iter().any(|read| read.loads(&spot.bytes())) {
                counters.push(spot);
            }
        }
        for &counter in &counters {
            let mut weight = 0.5 / (counters.len() as f64).sqrt();
            let mut lines = Vec::new();
            // Statistics that are read after every call were right before this one.
            let is_recent = |moment: &&Moment| moment.call == Some(self.call) || self.made().role.prints();
            for moment in
                self.shadow.history.iter().rev().take_while(is_recent).filter(|moment| moment.changes(counter))
            {
                let Deed::Store { value: Some(value), address, .. } = moment.event.deed else { continue };
                if address == counter.bytes().start
                    && !lines.contains(&moment.event.site)
                    && lines.len() < MOST_COUNTER_WRITERS
                {
                    let number = Some(counter.field.value_in(value) as i64);
                    leads.add(moment, Act::Wrote { name: counter.field.name.clone(), number }, Some(&flaw), weight);
                    lines.push(moment.event.site.clone());
                    weight *= 0.85;
                }
            }
            leads.add_skipped(rerun, self.call, self.lessons, counter.field, None);
            if lines.is_empty() {
                self.blame_other_counters(counter, leads);
            }
        }
    }

    /// The update that is missing belongs beside those of the other variables.
    fn blame_other_counters(&self, stale: Spot, leads: &mut Leads) {
        let mut weight = 0.4;
        for moment in self.moments() {
            let is_changed =
                |field: &&Scalar| field.kind != ScalarKind::Pointer && moment.changes(Spot { field, ..stale });
            if let Some(other) = self.globals.iter().find(is_changed) {
                let act = Act::WroteOnly { name: other.name.clone(), stale: stale.field.name.clone() };
                leads.add(moment, act, None, weight);
                weight *= 0.8;
            }
        }
    }
}

fn numbers_in(line: &str) -> Vec<i64> {
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

fn is_copy_with(copy: &Moment, store: &Moment) -> bool {
    let is_same_line = copy.event.site == store.event.site && matches!(store.event.deed, Deed::Store { .. });
    matches!(copy.event.deed, Deed::Copy { .. }) && is_same_line && overlap(&copy.written(), &store.written())
}

/// By the nearer of the two blocks that the last of these calls deals with.
fn whereabouts(calls: &[Call], address: u64) -> Whereabouts {
    let Some((call, earlier)) = calls.split_last() else { return Whereabouts::Elsewhere };
    let distance = |maker: &Call| {
        let block = maker.result.filter(|block| *block != 0 && maker.role.gives_block())?;
        let distance = address.wrapping_sub(block) as i64;
        let reach = if distance < 0 { FIELD_REACH } else { maker.role.request(maker.arguments)? };
        (distance.unsigned_abs() < reach).then_some(distance)
    };
    let maker = earlier.iter().rfind(|maker| maker.role.gives_block() && maker.result == call.passed_block());
    match (maker.and_then(distance), distance(call)) {
        (Some(old), Some(new)) if old.unsigned_abs() < new.unsigned_abs() => Whereabouts::Passed(old),
        (_, Some(new)) => Whereabouts::Returned(new),
        (Some(old), None) => Whereabouts::Passed(old),
        (None, None) => Whereabouts::Elsewhere,
    }
}
