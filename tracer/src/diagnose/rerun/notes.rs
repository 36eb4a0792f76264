//! Reads the notes of an instrumented run. The allocator could have forged any of them.

use super::{Code, Deed, Event, Libc, LineId, Ran, Rerun, Site, Steps, Turn};
use crate::calls::protocol::{LARGEST_NOTED_STORE, NOTE_CALLERS, Note};
use crate::calls::{Halt, Observation, Role};

const PLACE_BITS: u32 = 23;

/// Reads the notes of one call, or of one statistic.
struct Reader<'a> {
    code: &'a Code,
    units: std::slice::Iter<'a, u32>,
    statistic: Option<Role>,
    steps: &'a mut Steps,
    /// The start of each stretch that was told, with its passes.
    path: Vec<(u32, u32)>,
    /// The last basic block, which a function's return does not change.
    block: u32,
    /// The events that hold the words of the last store.
    last_store: std::ops::Range<usize>,
    whole: &'a mut Whole,
}

/// What the notes say of the run as a whole.
#[derive(Default)]
struct Whole {
    spun: bool,
    library_base: u64,
}

pub(super) fn read(code: &Code, mut run: Observation) -> Rerun {
    let all_notes = std::mem::take(&mut run.coverage.notes);
    let frames = run.crash.as_ref().map_or(&[][..], |crash| &crash.frames);
    let crash = run.crash.as_ref().map(|crash| code.site(&crash.frames));
    let mut before = Steps::default();
    let mut calls = vec![Steps::default(); run.trace.calls.len()];
    let mut whole = Whole::default();
    for (index, notes) in all_notes.iter().enumerate() {
        let steps = notes.call.and_then(|call| calls.get_mut(call)).unwrap_or(&mut before);
        let mut reader = Reader {
            code,
            units: notes.units.iter(),
            statistic: notes.statistic,
            steps,
            path: Vec::new(),
            block: 0,
            last_store: 0..0,
            whole: &mut whole,
        };
        while reader.note().is_some() {}
        let lines = reader.lines(if index + 1 == all_notes.len() { frames } else { &[] });
        match notes.statistic {
            Some(role) if steps.statistics.iter().any(|(known, _)| *known == role) => {}
            Some(role) => steps.statistics.push((role, lines)),
            // Any later ones are a destructor's.
            None if steps.lines.is_empty() => steps.lines = lines,
            None => {}
        }
    }
    let spun = whole.spun || run.halt == Some(Halt::Timeout);
    Rerun { run, before, calls, crash, spun, library_base: whole.library_base }
}

impl Reader<'_> {
    /// Gives `None` at the end.
    fn note(&mut self) -> Option<()> {
        let unit = *self.units.next()?;
        let place = self.place(unit);
        let detail = (unit >> PLACE_BITS) % 32;
        match Note::from_word((unit >> 28).into())? {
            Note::Block => {
                self.turn(place);
                self.enter(place, 1 << detail);
            }
            Note::From => self.enter(place, 1),
            Note::Resume => self.path.push((place, 1)),
            Note::Load => {
                let address = self.word()?;
                self.add(self.site(&[place]), Deed::Load { address, size: detail.into() });
            }
            Note::Store => {
                let (site, [address, size, _]) = self.deed(place)?;
                self.store(site, address, size);
            }
            Note::Value => {
                let word = self.word()?;
                let event = self.steps.events[self.last_store.clone()].get_mut(detail as usize);
                if let Some(Event { deed: Deed::Store { value, .. }, .. }) = event {
                    *value = Some(word);
                }
            }
            Note::Sweep => {
                let deed = Deed::Fill { address: self.word()?, size: self.word()?, byte: None };
                let first_store = self.steps.events[self.last_store.clone()].first();
                self.add(first_store.map_or(Site::default(), |store| store.site.clone()), deed);
            }
            Note::Fill => {
                let (site, [address, size, byte]) = self.deed(place)?;
                self.add(site, Deed::Fill { address, size, byte: Some(byte as u8) });
            }
            Note::Copy => {
                let (site, [to, size, from]) = self.deed(place)?;
                self.add(site, Deed::Copy { to, from, size });
            }
            Note::Call => {
                let (site, [first, second, _]) = self.deed(place)?;
                let function = Libc::from_word(detail.into())?;
                self.add(site, Deed::Call { function, arguments: [first, second], result: None });
            }
            Note::Result => {
                let word = self.word()?;
                let is_open = |event: &&mut Event| matches!(event.deed, Deed::Call { result: None, .. });
                if let Some(Event { deed: Deed::Call { result, .. }, .. }) = self.steps.events.iter_mut().rfind(is_open)
                {
                    *result = Some(word);
                }
            }
            Note::Spun => self.whole.spun = true,
            Note::Base => self.whole.library_base = self.word()?.wrapping_sub(self.code.first_offset),
        }
        Some(())
    }

    fn place(&self, unit: u32) -> u32 {
        (unit % (1 << PLACE_BITS)).wrapping_add(self.code.first_offset as u32)
    }

    fn word(&mut self) -> Option<u64> {
        let low = u64::from(*self.units.next()?);
        Some(low | u64::from(*self.units.next()?) << 32)
    }

    fn deed(&mut self, place: u32) -> Option<(Site, [u64; 3])> {
        let mut places = vec![place];
        for _ in 0..NOTE_CALLERS {
            let unit = *self.units.next()?;
            places.push(self.place(unit));
        }
        Some((self.site(&places), [self.word()?, self.word()?, self.word()?]))
    }

    /// A return address may already belong to the next line.
    fn site(&self, return_addresses: &[u32]) -> Site {
        let offsets: Vec<_> = return_addresses.iter().map(|place| u64::from(place.saturating_sub(1))).collect();
        self.code.site(&offsets)
    }

    fn add(&mut self, site: Site, deed: Deed) {
        self.steps.events.push(Event { site, statistic: self.statistic, deed });
    }

    fn store(&mut self, site: Site, address: u64, size: u64) {
        if size > LARGEST_NOTED_STORE {
            return self.add(site, Deed::Fill { address, size, byte: None });
        }
        let first = self.steps.events.len();
        for offset in (0..size).step_by(8) {
            let word = Deed::Store { address: address.wrapping_add(offset), size: (size - offset).min(8), value: None };
            self.add(site.clone(), word);
        }
        self.last_store = first..self.steps.events.len();
    }

    fn enter(&mut self, block: u32, passes: u32) {
        self.block = block;
        self.path.push((block, passes));
    }

    fn turn(&mut self, to: u32) {
        let last_line = self.path.iter().rev().find_map(|(start, _)| self.code.stretch((*start).into()).last());
        let Some(&(_, from)) = last_line else { return };
        let turn = Turn { blocks: [self.block, to], from };
        if !self.steps.turns.contains(&turn) {
            self.steps.turns.push(turn);
        }
    }

    /// The last stretch ran only as far as the frame that crashed in it.
    fn lines(self, crash_frames: &[u64]) -> Vec<Ran> {
        let mut passes_of = vec![0; self.code.lines.len()];
        let mut backwards: Vec<LineId> = Vec::new();
        let mut stop = crash_frames.iter().copied().find(|frame| self.code.site(&[*frame]).line().is_some());
        for &(start, passes) in self.path.iter().rev() {
            let end = stop.take().filter(|frame| *frame >= start.into()).unwrap_or(u64::MAX);
            for &(offset, line) in self.code.stretch(start.into()).iter().rev() {
                if offset > end {
                    continue;
                }
                let known = &mut passes_of[line.0 as usize];
                if *known == 0 {
                    backwards.push(line);
                }
                *known = passes.max(*known);
            }
        }
        backwards.iter().rev().map(|&line| Ran { line, passes: passes_of[line.0 as usize] }).collect()
    }
}
