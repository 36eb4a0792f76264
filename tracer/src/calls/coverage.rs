//! Where a run went in the allocator's code. Only a library that was built to tell has any.

use super::Role;
use super::protocol::{MOST_NOTE_SLOTS, NOTE_UNITS};

#[derive(Clone, Debug, Default)]
pub struct Coverage {
    pub edges: Vec<Edge>,
    /// Each is closer than any before it at its place.
    pub comparisons: Vec<Comparison>,
    /// What the copy that diagnosis reruns has told, in order.
    pub notes: Vec<Notes>,
    pub note_slots: u64,
    /// The copy did too much to tell, or ran in other threads too.
    pub lacks_notes: bool,
}

/// The units that were written during one call, or while one statistic was read after it.
#[derive(Clone, Debug)]
pub struct Notes {
    /// `None` before the first call.
    pub call: Option<usize>,
    pub statistic: Option<Role>,
    pub units: Vec<u32>,
}

/// A way from one basic block to the next, taken at least `passes` times. That is a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub place: u16,
    pub passes: u8,
}

/// Two numbers that the allocator compared.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub place: u16,
    /// How far apart they were.
    pub gap: u32,
    pub call: usize,
}

/// Far more than a run can have, unless it forges them.
const MOST_KEPT: usize = 1 << 16;

impl Coverage {
    pub fn add_edge(&mut self, [place, passes, ..]: [u64; 6]) {
        if self.edges.len() < MOST_KEPT {
            self.edges.push(Edge { place: place as u16, passes: passes as u8 });
        }
    }

    pub fn add_notes(&mut self, detail: u64, words: [u64; 6], call: Option<usize>) {
        self.note_slots += 1;
        self.lacks_notes |= detail == 0 || self.note_slots >= MOST_NOTE_SLOTS;
        if self.note_slots > MOST_NOTE_SLOTS {
            return;
        }
        let statistic = (detail >> 8).checked_sub(1).and_then(Role::from_word);
        if self.notes.last().is_none_or(|last| last.call != call || last.statistic != statistic) {
            self.notes.push(Notes { call, statistic, units: Vec::new() });
        }
        let Some(Notes { units, .. }) = self.notes.last_mut() else { return };
        for index in 0..(detail & 0xff).min(NOTE_UNITS) as usize {
            units.push((words[index / 2] >> (index % 2 * 32)) as u32);
        }
    }

    /// One that was made outside any call cannot be aimed at, and is dropped.
    pub fn add_comparison(&mut self, [place, gap, ..]: [u64; 6], call: Option<usize>) {
        if let Some(call) = call
            && self.comparisons.len() < MOST_KEPT
        {
            self.comparisons.push(Comparison { place: place as u16, gap: gap as u32, call });
        }
    }
}
