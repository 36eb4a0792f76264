//! Picks the edits to try next: those whose line is most suspect and whose kind is most often right.

use super::listing::Listing;
use crate::diagnose::edits::{Edit, Editor, Switches, Target};
use crate::diagnose::rerun::LineId;
use crate::diagnose::source::Form;
use rustc_hash::FxHashSet;

/// Thinking of edits takes time too, so only the most suspect targets get any.
const COPIES_FOR_A_TARGET: usize = 4;
const MOST_USERS: usize = 40;
/// No edit has a greater chance than this, and few new statements do.
const BEST_CHANCE: f64 = 0.7;
const BEST_CHANCE_AT_GAP: f64 = 0.25;

pub struct Candidates<'l, 'a> {
    listing: &'l Listing<'a>,
    editor: Editor<'l, 'a>,
    /// Each with the lines that reach it, and the copies that one of its edits takes.
    targets: Vec<(Target, Vec<LineId>, usize)>,
    taken: FxHashSet<(usize, usize, usize, String)>,
}

impl<'l, 'a> Candidates<'l, 'a> {
    pub fn new(listing: &'l Listing<'a>) -> Self {
        let program = &listing.program;
        let mut targets = Vec::new();
        for (place, site) in program.sites.iter().enumerate() {
            targets.push((Target::Site(place), listing.anchors(site), 1));
        }
        for definition in (0..program.definitions.len()).filter(|&place| program.is_own(program.definitions[place].at))
        {
            let users = Switches::users(program, definition);
            if users.len() <= MOST_USERS {
                let anchors = users.iter().flat_map(|&site| targets[site].1.clone()).collect();
                targets.push((Target::Definition(definition), anchors, users.len()));
            }
        }
        Self { listing, editor: Editor::new(program), targets, taken: FxHashSet::default() }
    }

    /// The lines of which one runs whenever an edit has any effect.
    pub fn anchors(&self, edit: &Edit) -> &[LineId] {
        self.targets.iter().find(|(target, ..)| *target == edit.target).map_or(&[], |(_, anchors, _)| anchors)
    }

    /// The best that have not been taken, as far as `copies` allows, and how many copies they take. `suspicion` has a
    /// weight for each line of the code, and each edit's chance is scaled by it.
    pub fn take(&mut self, suspicion: &[f64], copies: usize) -> (Vec<Edit>, usize) {
        let mut targets = Vec::new();
        for (target, anchors, cost) in &self.targets {
            let weight = anchors.iter().map(|line| suspicion[line.0 as usize]).fold(0.0, f64::max);
            let is_gap = matches!(*target, Target::Site(site) if matches!(self.listing.program.sites[site].form, Form::Gap { .. }));
            let best = weight * if is_gap { BEST_CHANCE_AT_GAP } else { BEST_CHANCE };
            if weight > 0.0 {
                targets.push((best, weight, *target, *cost));
            }
        }
        targets.sort_by(|one, other| other.0.total_cmp(&one.0));
        targets.truncate((copies + self.taken.len()) / COPIES_FOR_A_TARGET);
        let key = |edit: &Edit| (edit.file, edit.bytes.start, edit.bytes.end, edit.text.clone());
        // Each with its worth for one copy, the best first.
        let mut offered: Vec<(f64, Edit, usize)> = Vec::new();
        let mut least = 0.0;
        for (best, weight, target, cost) in targets {
            if best < least {
                break;
            }
            for edit in self.editor.edits(target, least / weight) {
                if !self.taken.contains(&key(&edit)) {
                    let chance = weight * edit.chance;
                    offered.push((chance / (cost as f64).sqrt(), Edit { chance, ..edit }, cost));
                }
            }
            offered.sort_by(|one, other| other.0.total_cmp(&one.0));
            if offered.len() > copies {
                least = offered[copies].0;
                offered.truncate(copies);
            }
        }
        let mut edits = Vec::new();
        let mut used = 0;
        for (_, edit, cost) in offered {
            if used + cost <= copies {
                used += cost;
                self.taken.insert(key(&edit));
                edits.push(edit);
            }
        }
        (edits, used)
    }
}
