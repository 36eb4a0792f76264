//! Collects the lines that facts point to.

use super::Lead;
use super::lessons::Lessons;
use super::shadow::Moment;
use crate::diagnose::rerun::{Code, LineId, Rerun};
use crate::elf::Scalar;
use crate::results::{Act, Fact, Flaw};

/// A function of so few lines only does as it is told, so its caller is as likely to be wrong.
const LINES_OF_A_HELPER: usize = 8;
const MOST_SKIPPED: usize = 3;

pub(super) struct Leads<'a> {
    code: &'a Code,
    pub all: Vec<Lead>,
}

impl<'a> Leads<'a> {
    pub fn new(code: &'a Code) -> Self {
        Self { code, all: Vec::new() }
    }

    /// The line of a moment, and its callers.
    pub fn add(&mut self, moment: &Moment, act: Act, flaw: Option<&Flaw>, mut weight: f64) {
        let mut within = None;
        for &line in moment.event.site.lines.iter().take(3) {
            let fact = Fact { call: moment.call, act: act.clone(), within, flaw: flaw.cloned(), later: None };
            self.all.push(Lead { line, fact, weight });
            // A merge that should have followed may belong in any of the callers.
            weight *= if self.is_helper(line) || flaw == Some(&Flaw::Unmerged) { 0.8 } else { 0.4 };
            within = Some(self.code.line(line).function.clone());
        }
    }

    /// For a moment of an earlier call than the one that left the flaw.
    pub fn add_earlier(&mut self, moment: &Moment, act: Act, flaw: &Flaw, call: usize, weight: f64) {
        let first = self.all.len();
        self.add(moment, act, Some(flaw), weight);
        for lead in &mut self.all[first..] {
            lead.fact.later = Some(call);
        }
    }

    fn add_line(&mut self, line: LineId, call: usize, act: Act, flaw: Option<&Flaw>, weight: f64) {
        let fact = Fact { call: Some(call), act, within: None, flaw: flaw.cloned(), later: None };
        self.all.push(Lead { line, fact, weight });
    }

    /// The lines that write a field in other calls, and that this call passed by in a function that it ran.
    pub fn add_skipped(&mut self, rerun: &Rerun, call: usize, lessons: &Lessons, field: &Scalar, flaw: Option<&Flaw>) {
        let ran = &rerun.calls[call].lines;
        let mut skipped = Vec::new();
        for writer in lessons.writers_of(field) {
            let place = self.code.line(writer);
            let neighbours =
                ran.iter().map(|ran| self.code.line(ran.line)).filter(|line| line.function == place.function);
            if let Some(distance @ 1..) = neighbours.map(|line| line.line.abs_diff(place.line)).min() {
                skipped.push((distance, writer));
            }
        }
        skipped.sort_unstable();
        for &(distance, writer) in skipped.iter().take(MOST_SKIPPED) {
            let weight = if distance <= 2 { 0.3 } else { 0.15 } / (skipped.len() as f64).sqrt();
            self.add_line(writer, call, Act::Skipped { name: field.name.clone() }, flaw, weight);
        }
    }

    pub fn take_in(&mut self, others: Vec<Lead>, share: f64) {
        self.all.extend(others.into_iter().map(|lead| Lead { weight: lead.weight * share, ..lead }));
    }

    /// Best first, with the best fact for each line.
    pub fn ranked(self) -> Vec<Lead> {
        let mut ranked: Vec<Lead> = Vec::new();
        let mut all = self.all;
        all.sort_by(|one, other| other.weight.total_cmp(&one.weight));
        for lead in all {
            if ranked.iter().all(|better| better.line != lead.line) {
                ranked.push(lead);
            }
        }
        ranked
    }

    fn is_helper(&self, line: LineId) -> bool {
        let function = &self.code.line(line).function;
        self.code.lines.iter().filter(|other| other.function == *function).count() <= LINES_OF_A_HELPER
    }
}
