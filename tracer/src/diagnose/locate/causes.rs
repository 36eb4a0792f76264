//! Takes the shortest failure that no cause explains yet, finds its lines, and gives it the failures that they explain.

use super::effort::{self, Effort};
use super::examination::{Examination, Examiner};
use super::example::{Example, Twist};
use super::listing::{Line, Listing};
use super::sample::{self, Specimen, Witness};
use super::screen::Reach;
use super::search::{Search, Trials};
use super::spectrum::Spectrum;
use super::suspects::{self, Pointer};
use super::{Failure, Inquiry, races, signs};
use crate::base::error::Result;
use crate::diagnose::audit::{Auditor, Key};
use crate::diagnose::rerun::Rerunner;
use crate::results::{Clue, Fault, Finding, Kind, Origin, TestedEdit, Why};
use crate::trial::{neighbours, shortened};

const MOST_CAUSES: usize = 8;
/// Only so many have their run shrunk and compared with its neighbours.
const CAUSES_IN_DEPTH: usize = 2;
/// Only so many have the student's own heap drawn.
const MOST_DRAWN: usize = 4;
const MOST_NEIGHBOURS: usize = 24;
/// In calls.
const SHORT: usize = 8;

#[derive(Default)]
struct Cause {
    /// Their places among the failures.
    failures: Vec<usize>,
    suspects: Vec<Pointer>,
    edit: Option<TestedEdit>,
    /// The witness that it was found from.
    lead: Option<usize>,
    /// If an edit mends its symptom, whether that cures each witness.
    cures: Option<Vec<bool>>,
    key: Option<Key>,
    calls: Vec<String>,
    /// What went wrong in those calls, with their picture.
    drawn: Option<Finding>,
}

struct Inquest<'i> {
    inquiry: &'i Inquiry<'i>,
    failures: &'i [Failure<'i>],
    examiner: Examiner<'i>,
    search: Search<'i, 'i>,
    witnesses: Vec<Witness<'i>>,
    crowd: Vec<Specimen<'i>>,
    causes: Vec<Cause>,
}

/// Failures of different classes are taken for different mistakes, unless one edit mends both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Forbidden,
    Ordinary,
    Unchecked,
    HugeRequest,
}

fn class(finding: &Finding) -> Class {
    match *finding.fault {
        Fault::UncheckedFailure(_) => Class::Unchecked,
        Fault::HugeRequest { .. } => Class::HugeRequest,
        _ if finding.kind() == Kind::ForbiddenCall => Class::Forbidden,
        _ => Class::Ordinary,
    }
}

pub fn may_have_lines(failure: &Failure) -> bool {
    let has_run = failure.trial.is_some() && !matches!(failure.finding.kind(), Kind::MissingSymbol | Kind::BuildError);
    failure.counts && (has_run || matches!(*failure.finding.fault, Fault::BannedImports { .. } | Fault::Race { .. }))
}

pub fn clues(
    inquiry: &Inquiry,
    rerunner: &Rerunner,
    listing: &Listing,
    failures: &[Failure],
) -> Result<Vec<Vec<Clue>>> {
    let spec = rerunner.harness.spec;
    let mut witnesses = sample::witnesses(rerunner, failures)?;
    witnesses.sort_by_key(|witness| {
        let specimen = &witness.specimen;
        (
            !witness.counts,
            class(failures[witness.failures[0]].finding),
            specimen.example.sequence().is_none(),
            specimen.length(),
        )
    });
    let crowd = sample::crowd(rerunner, witnesses.first().and_then(|witness| witness.specimen.rerun.run.header))?;
    let mut effort = Effort::new(&listing.program, inquiry.built.own_sources(spec), inquiry.searches_longer);
    effort.spend(effort.compile * 3 / 2 + effort::SAMPLE);
    let examiner = Examiner { rerunner, listing, auditor: Auditor::learn(rerunner)? };
    let search = Search::new(inquiry, listing, &crowd, effort);
    let mut inquest = Inquest { inquiry, failures, examiner, search, witnesses, crowd, causes: Vec::new() };
    while inquest.causes.len() < MOST_CAUSES
        && let Some(lead) = (0..inquest.witnesses.len()).find(|&witness| inquest.is_open(witness))
    {
        let cause = inquest.cause_of(lead)?;
        inquest.add(cause);
    }
    inquest.add_those_without_runs()?;
    inquest.clues()
}

impl Cause {
    fn cures(&self, other: &Self) -> bool {
        self.cures.as_ref().zip(other.lead).is_some_and(|(cures, lead)| cures[lead]) && other.edit.is_none()
    }

    fn has_evidence_of(&self, other: &Self) -> bool {
        let (Some(best), Some(other_best)) = (self.suspects.first(), other.suspects.first()) else { return false };
        let is_by = |best: &Pointer, cause: &Self| cause.suspects.iter().any(|suspect| suspect.line.is_near(best.line));
        let is_audited = matches!(best.why, Why::Audit(_));
        let are_alike = (is_by(best, other) && (is_audited || is_by(other_best, self)))
            || (self.key.is_some() && self.key == other.key);
        // Two edits, neither of which cures the other's failure, are two mistakes however near they lie.
        let are_both_mended = self.cures.is_some() && other.cures.is_some();
        other.edit.is_none() && (best.line == other_best.line || (are_alike && !are_both_mended))
    }
}

impl<'i> Inquest<'i> {
    fn is_explained(&self, failure: usize) -> bool {
        self.causes.iter().any(|cause| cause.failures.contains(&failure))
    }

    fn is_open(&self, witness: usize) -> bool {
        !self.is_explained(self.witnesses[witness].failures[0])
    }

    fn finding_of(&self, witness: usize) -> &'i Finding {
        self.failures[self.witnesses[witness].failures[0]].finding
    }

    fn specimens(&self) -> Vec<&Specimen<'i>> {
        self.witnesses.iter().map(|witness| &witness.specimen).chain(&self.crowd).collect()
    }

    /// Joins it to an earlier cause that is the same mistake. An edit that cures both decides whose lines are shown.
    fn add(&mut self, mut cause: Cause) {
        match self.causes.iter_mut().find(|known| cause.cures(known) || cause.has_evidence_of(known)) {
            Some(known) if cause.cures(known) => {
                cause.failures.extend(&known.failures);
                *known = cause;
            }
            Some(known) => known.failures.extend(cause.failures),
            None => self.causes.push(cause),
        }
    }

    /// Shrinks a test's long run, and adds the runs that differ from it in one call to the crowd.
    fn sharpen(&mut self, lead: usize) -> Result<Option<Specimen<'i>>> {
        let rerunner = self.examiner.rerunner;
        let witness = &self.witnesses[lead];
        let specimen = &witness.specimen;
        let (Some(sequence), Some(finding), Twist::None) =
            (specimen.example.sequence(), &specimen.finding, specimen.example.twist)
        else {
            return Ok(None);
        };
        let is_shrunk = witness.failures.iter().any(|&place| self.failures[place].test.is_none());
        let mut shorter = None;
        // Each try at shrinking a hang would cost another wait.
        if sequence.0.len() > SHORT && !is_shrunk && !specimen.rerun.spun {
            self.search.effort.spend(effort::SHRINKING);
            // The sequences get shorter as they are tried.
            let each = effort::batched_run(self.inquiry.spec, sequence);
            let tries = (2 * effort::SHRINKING / each) as u64;
            let harness = self.inquiry.harness(self.inquiry.library)?;
            let shortened = harness.one(|worker| shortened(worker, sequence, finding.kind(), tries))?;
            let examples = shortened.map(Example::of).into_iter().collect();
            shorter = Specimen::all(rerunner, examples)?.pop().filter(|shorter| !shorter.passed());
        }
        let sequence = shorter.as_ref().and_then(|shorter| shorter.example.sequence()).unwrap_or(sequence);
        let near = neighbours(sequence, rerunner.harness.spec.contract.alignment.max(4));
        let most = if specimen.rerun.spun { MOST_NEIGHBOURS / 4 } else { MOST_NEIGHBOURS };
        self.crowd.extend(Specimen::all(rerunner, near.into_iter().take(most).map(Example::of).collect())?);
        Ok(shorter)
    }

    fn cause_of(&mut self, witness: usize) -> Result<Cause> {
        let shorter = if self.causes.len() < CAUSES_IN_DEPTH { self.sharpen(witness)? } else { None };
        let lead = shorter.as_ref().unwrap_or(&self.witnesses[witness].specimen);
        let original = self.finding_of(witness);
        // The copy ends a hang itself, so its own finding would be of an exit.
        let finding =
            lead.finding.as_ref().filter(|_| lead.example.twist == Twist::None && !lead.rerun.spun).unwrap_or(original);
        let mut specimens = self.specimens();
        specimens.extend(&shorter);
        let examination = self.examiner.examine(lead, finding, &specimens)?;
        self.search.effort.spend(effort::EXAMINATION);

        let mut mends = Vec::new();
        if self.failures[self.witnesses[witness].failures[0]].counts && class(original) != Class::Forbidden {
            let trials = Trials { lead, witnesses: &self.witnesses, crowd: &self.crowd };
            mends = self.search.mends(trials, &self.examiner.suspicion(lead, &examination))?;
        }
        let edit = self.search.confirmed(&mut mends)?;
        let mend = mends.first().filter(|mend| mend.reach >= Reach::Symptom);

        let mut pointers = examination.pointers.clone();
        pointers.extend(suspects::of_mends(&mends, edit.is_some(), self.examiner.listing));
        let mended_line =
            mend.filter(|_| edit.is_some()).map(|mend| Line { file: mend.edit.file, number: mend.edit.line });
        let suspects = suspects::chosen(&pointers, mended_line);
        let mut failures = Vec::new();
        for other in (0..self.witnesses.len()).filter(|&other| self.is_open(other)) {
            let is_explained = match mend {
                Some(mend) => mend.cures[other],
                None => {
                    class(self.finding_of(other)) == class(original)
                        && self.covers(lead, &examination, &suspects, other)
                }
            };
            if other == witness || is_explained {
                failures.extend(&self.witnesses[other].failures);
            }
        }
        if edit.is_some() {
            failures.extend((0..self.failures.len()).filter(|&place| self.failures[place].is_charged_error()));
        }
        let mut calls = Vec::new();
        if let Some(sequence) = lead.example.sequence() {
            calls = sequence.spelled(&self.inquiry.spec.signatures);
            calls.truncate(lead.length());
        }
        Ok(Cause {
            failures,
            suspects,
            edit,
            lead: Some(witness),
            cures: mend.map(|mend| mend.cures.clone()),
            key: examination.key,
            calls,
            drawn: examination.drawn,
        })
    }

    /// Whether the lines that a lead points at could be behind another witness too.
    fn covers(&self, lead: &Specimen, examination: &Examination, suspects: &[Pointer], witness: usize) -> bool {
        let spec = self.inquiry.spec;
        let listing = self.examiner.listing;
        let other = &self.witnesses[witness].specimen;
        let call = other.wrong_call.unwrap_or(0);
        if class(self.finding_of(witness)) != Class::Ordinary {
            let mut lines = other.rerun.calls.get(call).into_iter().flat_map(|steps| &steps.lines);
            return lines.any(|ran| listing.line(ran.line) == suspects.first().map(|best| best.line));
        }
        if !suspects.iter().any(|suspect| listing.id(suspect.line).is_none_or(|line| other.ran(line))) {
            return false;
        }
        let is_other_kind = other.finding.as_ref().map(Finding::kind) != lead.finding.as_ref().map(Finding::kind);
        if is_other_kind && suspects.iter().all(Pointer::is_faint) {
            return false;
        }
        // One mistake shows in many places, so it takes evidence on both sides to make two of it.
        !(examination.spectrum.is_told_apart_from(other, spec)
            && Spectrum::new(spec, other, call, &self.specimens()).is_told_apart_from(lead, spec))
    }

    fn add_those_without_runs(&mut self) -> Result<()> {
        let Examiner { rerunner, listing, .. } = self.examiner;
        for (place, Failure { finding, .. }) in self.failures.iter().enumerate() {
            let pointers = match (&*finding.fault, &self.inquiry.built.stage) {
                _ if self.is_explained(place) => continue,
                (Fault::BannedImports { names, .. }, _) => {
                    signs::mentions(listing, &Vec::from_iter(names.iter().map(String::as_str)))
                }
                (Fault::Race { .. } | Fault::OtherLock(_), Some(stage)) => {
                    races::pointers(listing, rerunner, stage, finding)?
                }
                _ => continue,
            };
            let suspects = suspects::chosen(&pointers, None);
            self.add(Cause { failures: vec![place], suspects, ..Cause::default() });
        }
        Ok(())
    }

    /// Each failure gets its cause's origin. A cause's first and shortest also get the student's own heap.
    fn clues(&self) -> Result<Vec<Vec<Clue>>> {
        let listing = self.examiner.listing;
        let mut clues = vec![Vec::new(); self.failures.len()];
        for (rank, cause) in self.causes.iter().enumerate() {
            let suspects =
                Vec::from_iter(cause.suspects.iter().map(|best| listing.suspect(best.line, best.why.clone())));
            let origin = Origin { suspects, edit: cause.edit.clone(), calls: cause.calls.clone() };
            for &place in &cause.failures {
                if !origin.suspects.is_empty() && clues[place].is_empty() {
                    clues[place].push(Clue::Origin(origin.clone()));
                }
            }
            if let (Some(drawn), Some(&place)) = (&cause.drawn, cause.failures.first()) {
                clues[place].push(Clue::Witness(Box::new(drawn.clone())));
            }
            let mut drawn =
                Vec::from_iter(cause.failures.iter().min().into_iter().chain(cause.failures.first()).copied());
            drawn.dedup();
            for place in drawn.into_iter().filter(|_| rank < MOST_DRAWN) {
                let Failure { finding, trial: Some(trial), test, .. } = self.failures[place] else { continue };
                // A long test may have been given the witness of another, whose heap would be a false one.
                let witness = self.witnesses.iter().find(|witness| witness.failures[0] == place);
                let own = Example::repeating(finding, trial, test).into_iter().find(|own| own.twist == Twist::None);
                let Some(example) = witness.map(|witness| witness.specimen.example.clone()).or(own) else { continue };
                if let Some(heap) =
                    self.examiner.audit(&example, finding, Some(&trial.run))?.and_then(|(_, audit)| audit.heap)
                {
                    clues[place].push(Clue::OwnHeap(heap));
                }
            }
        }
        Ok(clues)
    }
}
