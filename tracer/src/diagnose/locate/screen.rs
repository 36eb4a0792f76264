//! Runs the edits of one switched library: each on the shortest failing run, and the few that mend it on all the others.

use super::candidates::Candidates;
use super::effort::{OWN_PROCESS, batched_run, looping};
use super::sample::{Specimen, Witness};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Observation, Sys};
use crate::diagnose::edits::{Edit, Switches};
use crate::results::Finding;
use crate::trial::Worker;

/// What a run may pass beyond those that it was seen to need: for constructors, and for what an edit adds.
const SPARE_PASSES: u64 = 4096;
/// After an edit that cures everything, so many more are tried for a rival on another line.
const RIVALS: usize = 30;
const MOST_MENDS: usize = 6;
/// After this many of the crowd's failures have outlived an edit, the rest are taken to.
const MOST_MISSES: usize = 3;
/// An edit that leaves some failures proves little unless this share of the crowd passes, to be broken by it.
const LEAST_PASSING: f64 = 0.2;
/// The share of the failures with the lead's symptom that an edit must cure to be a cure of that.
const LEAST_CURED: f64 = 0.7;

/// An edit after which the lead passes.
#[derive(Clone)]
pub struct Mend {
    pub edit: Edit,
    pub reach: Reach,
    /// For each witness, whether it passes now. Empty if the edit breaks something.
    pub cures: Vec<bool>,
}

/// What an edit cures.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// It breaks a run that passed.
    Harm,
    /// Little but the lead, so it may only avoid the mistake.
    Lead,
    /// The failures that look like the lead's. Others remain, as they would of a second mistake.
    Symptom,
    All,
}

pub struct Screen<'s, 'a> {
    pub switches: &'s Switches,
    pub candidates: &'s Candidates<'s, 'a>,
    pub lead: &'s Specimen<'a>,
    pub witnesses: &'s [Witness<'a>],
    pub crowd: &'s [Specimen<'a>],
    /// The effort that it may take.
    pub allowed: i64,
}

struct Runner<'r, 'w> {
    worker: &'r mut Worker<'w>,
    is_batched: bool,
    /// What a failing run is allowed at least, since it may have ended early.
    usual_passes: u64,
    spent: i64,
}

impl Mend {
    /// By reach, then by the witnesses that it cures, and then by its chance.
    pub fn worth(&self) -> f64 {
        let cured = self.cures.iter().filter(|cures| **cures).count();
        f64::from(self.reach as u8) * 1000.0 + cured as f64 + self.edit.chance.min(0.9)
    }
}

/// The bytes that a run took from the kernel.
fn footprint(run: &Observation) -> u64 {
    let syscalls = || run.trace.calls.iter().flat_map(|call| &call.syscalls);
    let top = syscalls().filter(|syscall| syscall.sys == Sys::Brk).map(|brk| brk.result).max();
    let mapped = syscalls().filter(|syscall| syscall.sys == Sys::Mmap).map(|mmap| mmap.arguments[1]);
    mapped.fold(top.unwrap_or(0).saturating_sub(run.trace.heap_start), u64::saturating_add)
}

impl Runner<'_, '_> {
    fn passes(&mut self, specimen: &Specimen, number: usize) -> Result<bool> {
        Ok(self.wrong_call(specimen, number)?.is_none())
    }

    /// Where a specimen fails with the edit of this number, or with none for 0.
    fn wrong_call(&mut self, specimen: &Specimen, number: usize) -> Result<Option<usize>> {
        let harness = self.worker.harness;
        let least = if specimen.passed() { 0 } else { self.usual_passes };
        let passes = specimen.passes().unwrap_or(0).max(least) + SPARE_PASSES;
        let plain = specimen.example.job();
        let job =
            Job { flags: plain.flags | Switches::flags(number, passes.ilog2() + 1), hasty: !self.is_batched, ..plain };
        let run = if let Some(sequence) = specimen.example.sequence().filter(|_| self.is_batched) {
            self.spent += batched_run(harness.spec, sequence) + looping(specimen);
            // An edit that needs a process of its own blocks, forks or the like, and is no mend.
            let Some(run) = self.worker.run_in_batch(&job) else { return Ok(Some(0)) };
            run
        } else {
            self.spent += OWN_PROCESS;
            self.worker.run(&job)?
        };
        // Where no model says what goes where, wasting memory would hide most mistakes.
        let before = footprint(&specimen.rerun.run);
        if harness.spec.placement.is_none() && specimen.passed() && footprint(&run) > before + before / 2 {
            return Ok(Some(0));
        }
        let trial = specimen.example.judged(harness, run);
        Ok(specimen.example.wrong_call(harness, &trial))
    }
}

impl Screen<'_, '_> {
    /// The likeliest first. Also gives the effort that was spent.
    pub fn run(&self, worker: &mut Worker) -> Result<(Vec<Mend>, i64)> {
        let mut known =
            Vec::from_iter(self.crowd.iter().filter(|specimen| specimen.passed()).filter_map(Specimen::passes));
        known.sort_unstable();
        let usual_passes = known.get(known.len() * 3 / 4).copied().unwrap_or(4 * SPARE_PASSES);
        let is_batched = worker.run_in_batch(&Job::quick(&Default::default())).is_some();
        let mut runner = Runner { worker, is_batched, usual_passes, spent: 0 };
        let mut mends: Vec<Mend> = Vec::new();
        if runner.passes(self.lead, 0)? {
            return Ok((mends, runner.spent));
        }
        let mut guards = Vec::from_iter(self.crowd.iter().filter(|specimen| specimen.passed()));
        guards.sort_by_key(|specimen| specimen.length());
        let mut order = Vec::from_iter(self.switches.edits.iter().zip(1..));
        order.sort_by(|one, other| other.0.chance.total_cmp(&one.0.chance));
        let mut rivals = 0;
        for (edit, number) in order {
            let mut whole = mends.iter().filter(|mend| mend.reach == Reach::All).peekable();
            rivals += usize::from(whole.peek().is_some());
            let harmless = mends.iter().filter(|mend| mend.reach >= Reach::Symptom).count();
            if runner.spent > self.allowed || harmless >= MOST_MENDS || rivals > RIVALS {
                break;
            }
            if whole.any(|mend| (mend.edit.file, mend.edit.line) == (edit.file, edit.line)) {
                continue;
            }
            if self.reaches(self.lead, edit) && runner.passes(self.lead, number)? {
                mends.push(self.examine(&mut runner, &mut guards, edit, number)?);
            }
        }
        Ok((mends, runner.spent))
    }

    fn reaches(&self, specimen: &Specimen, edit: &Edit) -> bool {
        self.candidates.anchors(edit).iter().any(|&line| specimen.ran(line))
    }

    /// `guards` are the runs that passed. One that refutes an edit moves to the front, as it may refute the next.
    fn examine(&self, runner: &mut Runner, guards: &mut Vec<&Specimen>, edit: &Edit, number: usize) -> Result<Mend> {
        let mut mend = Mend { edit: edit.clone(), reach: Reach::Harm, cures: Vec::new() };
        let mut place = 0;
        while let Some(&guard) = guards.get(place) {
            if !self.reaches(guard, edit) || runner.passes(guard, number)? {
                place += 1;
            } else if runner.passes(guard, 0)? {
                guards[..=place].rotate_right(1);
                return Ok(mend);
            } else {
                guards.remove(place);
            }
        }
        for Witness { specimen, .. } in self.witnesses {
            mend.cures.push(self.reaches(specimen, edit) && runner.passes(specimen, number)?);
        }
        mend.reach = self.reach(runner, &mend, number)?;
        Ok(mend)
    }

    /// For an edit that breaks no run that passed. Those of the crowd that fail go on after their first failure.
    fn reach(&self, runner: &mut Runner, mend: &Mend, number: usize) -> Result<Reach> {
        let mistake = |specimen: &Specimen| specimen.finding.as_ref().map(Finding::mistake);
        let is_alike = |specimen: &Specimen| mistake(specimen) == mistake(self.lead);
        // For each failure with the lead's symptom, whether it is gone.
        let mut alike = Vec::new();
        let mut misses = 0;
        for (witness, &is_cured) in self.witnesses.iter().zip(&mend.cures) {
            misses += usize::from(witness.counts && !is_cured);
            if is_alike(&witness.specimen) {
                alike.push(is_cured);
            }
        }
        let mut failing = Vec::from_iter(self.crowd.iter().filter(|specimen| !specimen.passed()));
        failing.sort_by_key(|specimen| !is_alike(specimen));
        for &specimen in &failing {
            let has_told = !is_alike(specimen)
                || alike.iter().filter(|is_gone| !**is_gone).count() >= MOST_MISSES
                || alike.len() > 5 * MOST_MISSES;
            if misses > 0 && has_told {
                break;
            }
            let wrong_call = if self.reaches(specimen, &mend.edit) {
                runner.wrong_call(specimen, number)?
            } else {
                specimen.wrong_call
            };
            misses += usize::from(wrong_call.is_some());
            if is_alike(specimen) {
                alike.push(wrong_call.is_none() || wrong_call > specimen.wrong_call);
            }
        }
        let cured = alike.iter().filter(|is_gone| **is_gone).count() as f64;
        let passing = (self.crowd.len() - failing.len()) as f64;
        Ok(match misses {
            0 => Reach::All,
            // Any way out of the loop ends a hang.
            _ if self.lead.rerun.spun => Reach::Lead,
            _ if cured >= LEAST_CURED * alike.len() as f64 && passing >= LEAST_PASSING * self.crowd.len() as f64 => {
                Reach::Symptom
            }
            _ => Reach::Lead,
        })
    }
}
