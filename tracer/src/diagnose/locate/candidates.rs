//! Picks the edits to try next: those whose line is most suspect and whose kind is most often right.

use super::listing::{Line, Listing};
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

/// How much likelier a new statement is if it writes a field that the audit missed, within so many lines.
const WANTED: f64 = 8.0;
const WANTED_WITHIN: usize = 4;

pub struct Suspicion {
    /// A weight for each line of the code.
    pub lines: Vec<f64>,
    /// The fields that were not written, each with a line near which they should have been.
    pub unwritten: Vec<(Line, String)>,
}

impl Suspicion {
    /// The fields that should have been written at a line.
    fn wanted_at(&self, line: Line) -> impl Iterator<Item = &str> {
        let is_near = move |near: &Line| near.file == line.file && near.number.abs_diff(line.number) <= WANTED_WITHIN;
        self.unwritten.iter().filter(move |(near, _)| is_near(near)).map(|(_, field)| field.as_str())
    }
}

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

    /// The best that have not been taken, as far as `copies` allows, and how many copies they take. Each edit's
    /// chance is scaled by the suspicion of its line.
    pub fn take(&mut self, suspicion: &Suspicion, copies: usize) -> (Vec<Edit>, usize) {
        let mut targets = Vec::new();
        for (target, anchors, cost) in &self.targets {
            let weight = anchors.iter().map(|line| suspicion.lines[line.0 as usize]).fold(0.0, f64::max);
            let gap = match *target {
                Target::Site(site) => {
                    Some(&self.listing.program.sites[site]).filter(|site| matches!(site.form, Form::Gap { .. }))
                }
                Target::Definition(_) => None,
            };
            let wanted = Vec::from_iter(
                gap.iter().flat_map(|gap| suspicion.wanted_at(self.listing.line_of_token(gap.span.start))),
            );
            let best = weight * if gap.is_some() && wanted.is_empty() { BEST_CHANCE_AT_GAP } else { BEST_CHANCE };
            if weight > 0.0 {
                targets.push((best, weight, *target, *cost, wanted));
            }
        }
        targets.sort_by(|one, other| other.0.total_cmp(&one.0));
        targets.truncate((copies + self.taken.len()) / COPIES_FOR_A_TARGET);
        let key = |edit: &Edit| (edit.file, edit.bytes.start, edit.bytes.end, edit.text.clone());
        // Each with its worth for one copy, the best first.
        let mut offered: Vec<(f64, Edit, usize)> = Vec::new();
        let mut least = 0.0;
        for (best, weight, target, cost, wanted) in targets {
            if best < least {
                break;
            }
            for edit in self.editor.edits(target, if wanted.is_empty() { least / weight } else { 0.0 }) {
                if !self.taken.contains(&key(&edit)) {
                    let written = edit.text.split_once(" = ").map_or("", |(left, _)| left);
                    let is_wanted = wanted.iter().any(|field| written.ends_with(field));
                    let chance = weight * edit.chance * if is_wanted { WANTED } else { 1.0 };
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
