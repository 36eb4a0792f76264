//! The search for an edit: rounds of many edits in one library, and then the winner alone, as real text.

use super::candidates::{Candidates, Suspicion};
use super::effort::{self, COPY, Effort, OWN_PROCESS, START};
use super::listing::Listing;
use super::sample::{Specimen, Witness};
use super::screen::{Mend, Reach, Screen};
use super::{Inquiry, Retest};
use crate::base::error::Result;
use crate::compile::{Care, Rebuilt};
use crate::diagnose::edits::{Edit, Switches, refused};
use crate::elf::Library;
use crate::results::TestedEdit;

/// In copies of sites. Most mends are among the first few hundred edits, which leaves room to confirm them.
const FIRST_ROUND: i64 = 300;
const LEAST_ROUND: i64 = 150;
const LARGEST_ROUND: i64 = 3000;

const MOST_BUILDS_OF_A_ROUND: usize = 3;
/// What it takes to force every schedule of two threads.
const SCHEDULES: i64 = 800_000;

pub struct Search<'s, 'a> {
    inquiry: &'s Inquiry<'a>,
    listing: &'s Listing<'s>,
    candidates: Candidates<'s, 's>,
    /// They serve later causes too.
    rounds: Vec<(Switches, Box<Library>)>,
    /// What a random sequence costs on this allocator.
    usual_run: i64,
    pub effort: Effort,
}

/// What the edits are tried on.
#[derive(Clone, Copy)]
pub struct Trials<'t> {
    pub lead: &'t Specimen<'t>,
    pub witnesses: &'t [Witness<'t>],
    pub crowd: &'t [Specimen<'t>],
}

impl Retest<'_> {
    fn cost(&self, usual_run: i64) -> i64 {
        let schedules = if self.forces_schedules { SCHEDULES } else { 0 };
        START + self.tests as i64 * OWN_PROCESS + self.sequences as i64 * usual_run + schedules
    }
}

impl<'s, 'a> Search<'s, 'a> {
    pub fn new(inquiry: &'s Inquiry<'a>, listing: &'s Listing<'s>, crowd: &[Specimen], effort: Effort) -> Self {
        let looping: i64 = crowd.iter().map(effort::looping).sum();
        let usual_run = effort::usual_run(inquiry.spec) + looping / crowd.len().max(1) as i64;
        Self { inquiry, listing, candidates: Candidates::new(listing), rounds: Vec::new(), usual_run, effort }
    }

    /// The edits that mend the lead. It ends with the first round that has one which cures its symptom.
    pub fn mends(&mut self, trials: Trials, suspicion: &Suspicion) -> Result<Vec<Mend>> {
        let mut mends = Vec::new();
        for round in 0.. {
            if round == self.rounds.len() && !self.add_round(suspicion)? {
                break;
            }
            mends.extend(self.screen(round, trials)?);
            let is_enough = |mend: &Mend| {
                mend.reach == Reach::All || (mend.reach == Reach::Symptom && !self.inquiry.searches_longer)
            };
            if mends.iter().any(is_enough) || self.effort.left() <= 0 {
                break;
            }
        }
        Ok(mends)
    }

    fn build(&mut self, files: Vec<(usize, String)>, care: Care) -> Result<Rebuilt> {
        let Inquiry { built, spec, compiler, .. } = self.inquiry;
        let files = Vec::from_iter(files.into_iter().map(|(file, text)| (self.listing.program.files[file].path, text)));
        self.effort.spend(self.effort.compile);
        built.edited(&files, care, spec, compiler)
    }

    /// Gives whether there was effort left for one, and it could be built.
    fn add_round(&mut self, suspicion: &Suspicion) -> Result<bool> {
        let each = COPY + self.usual_run * 3 / 2;
        let affordable = (self.effort.left() - self.effort.compile - START) / each;
        // Where a compile is dear, one large round is cheaper than two.
        let first = FIRST_ROUND.max(self.effort.compile / each * 3 / 2);
        let wanted = affordable.min(if self.rounds.is_empty() { first } else { LARGEST_ROUND }).min(LARGEST_ROUND);
        if wanted < LEAST_ROUND {
            return Ok(false);
        }
        let (mut edits, copies) = self.candidates.take(suspicion, wanted as usize);
        self.effort.spend(copies as i64 * COPY);
        for _ in 0..MOST_BUILDS_OF_A_ROUND {
            if edits.is_empty() || self.effort.left() < self.effort.compile {
                break;
            }
            let switches = Switches::new(edits);
            let errors = match self.build(switches.sources(&self.listing.program), Care::Hasty)? {
                Rebuilt::Library(library) => {
                    self.rounds.push((switches, library));
                    return Ok(true);
                }
                Rebuilt::Refused(errors) => errors,
            };
            let refused = Vec::from_iter(
                refused(&errors).into_iter().filter_map(|number| switches.edits.get(number.checked_sub(1)?)),
            );
            if refused.is_empty() {
                break;
            }
            // A compiler reports a name that it does not know only once.
            let is_refused = |edit: &Edit| {
                refused
                    .iter()
                    .any(|other| other.text == edit.text && (other.bytes == edit.bytes || edit.text.len() > 3))
            };
            edits = switches.edits.iter().filter(|edit| !is_refused(edit)).cloned().collect();
        }
        Ok(false)
    }

    fn screen(&mut self, round: usize, Trials { lead, witnesses, crowd }: Trials) -> Result<Vec<Mend>> {
        let (switches, library) = &self.rounds[round];
        let allowed = self.effort.left() - START;
        if allowed <= 0 {
            return Ok(Vec::new());
        }
        let screen = Screen { switches, candidates: &self.candidates, lead, witnesses, crowd, allowed };
        let (mends, spent) = self.inquiry.harness(library)?.one(|worker| screen.run(worker))?;
        self.effort.spend(START + spent);
        Ok(mends)
    }

    /// Puts the best mend first, and gives its edit if that makes every test pass.
    pub fn confirmed(&mut self, mends: &mut [Mend]) -> Result<Option<TestedEdit>> {
        loop {
            mends.sort_by(|one, other| other.worth().total_cmp(&one.worth()));
            let Some(best) = mends.first_mut().filter(|best| best.reach == Reach::All) else { return Ok(None) };
            if self.effort.left() < self.effort.compile + self.inquiry.retest.cost(self.usual_run) {
                return Ok(None);
            }
            if let Some(edit) = self.confirm(&best.edit)? {
                return Ok(Some(edit));
            }
            best.reach = Reach::Lead;
        }
    }

    /// Builds the submission with this one edit, as its own build would, and gives the edit if every test passes.
    fn confirm(&mut self, edit: &Edit) -> Result<Option<TestedEdit>> {
        let file = self.listing.program.files[edit.file];
        let text = edit.applied(&self.listing.program);
        let tested = difference(file.path, file.text, &text);
        let Rebuilt::Library(library) = self.build(vec![(edit.file, text)], Care::Faithful)? else { return Ok(None) };
        self.effort.spend(self.inquiry.retest.cost(self.usual_run));
        let passes = (self.inquiry.retest.passes)(&self.inquiry.harness(&library)?)?;
        Ok(passes.then_some(tested))
    }
}

fn difference(path: &str, old: &str, new: &str) -> TestedEdit {
    let old = Vec::from_iter(old.lines());
    let new = Vec::from_iter(new.lines());
    let before = old.iter().zip(&new).take_while(|(one, other)| one == other).count();
    let after =
        old[before..].iter().rev().zip(new[before..].iter().rev()).take_while(|(one, other)| one == other).count();
    let changed = |lines: &[&str]| lines[before..lines.len() - after].iter().map(|&line| line.into()).collect();
    TestedEdit { file: path.into(), line: before + 1, removed: changed(&old), added: changed(&new) }
}
