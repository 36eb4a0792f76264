//! All that points at lines for one failing run, before any edit is tried.

use super::candidates::Suspicion;
use super::example::Example;
use super::listing::{Line, Listing};
use super::sample::Specimen;
use super::signs;
use super::spectrum::Spectrum;
use super::suspects::{self, Pointer};
use crate::base::error::Result;
use crate::calls::Observation;
use crate::diagnose::audit::{Audit, Auditor, Key};
use crate::diagnose::heap::Scene;
use crate::diagnose::rerun::{Detail, LineId, Rerun, Rerunner};
use crate::diagnose::source::Form;
use crate::judge::Observed;
use crate::results::{Act, Finding, Why};

/// What any line that ran is worth trying edits on, and what it gains by running in the wrong call.
const RAN: f64 = 0.02;
const RAN_IN_WRONG_CALL: f64 = 0.04;
/// How much of a line's weight its neighbours get.
const NEARBY: f64 = 0.3;
/// Below 1, a likely edit on an unlikely line gains on an unlikely edit on a likely one.
const TRUST: f64 = 0.65;

pub struct Examiner<'e> {
    pub rerunner: &'e Rerunner<'e>,
    pub listing: &'e Listing<'e>,
    pub auditor: Auditor<'e>,
}

pub struct Examination {
    pub pointers: Vec<Pointer>,
    pub spectrum: Spectrum,
    pub key: Option<Key>,
    /// The lead's finding with its picture, if it is a sequence.
    pub drawn: Option<Finding>,
    /// The fields that the audit found were not written, each with a line near which they should have been.
    pub unwritten: Vec<(Line, String)>,
}

impl Examiner<'_> {
    /// Runs an example again in full detail. Addresses are given as in `original`, if there is one.
    pub fn audit(
        &self,
        example: &Example,
        finding: &Finding,
        original: Option<&Observation>,
    ) -> Result<Option<(Rerun, Audit)>> {
        let Some(rerun) = self.rerunner.rerun(&[example.job()], Detail::Loads)?.pop() else { return Ok(None) };
        let audit = self.auditor.audit(&rerun, original.unwrap_or(&rerun.run), finding);
        Ok(Some((rerun, audit)))
    }

    /// `finding` is what is wrong with the lead, which must be among the specimens.
    pub fn examine(&self, lead: &Specimen, finding: &Finding, specimens: &[&Specimen]) -> Result<Examination> {
        let spec = self.rerunner.harness.spec;
        let mut call = lead.wrong_call.unwrap_or(0);
        let mut pointers = Vec::new();
        let mut key = None;
        let mut drawn = None;
        let mut unwritten = Vec::new();
        if let Some((rerun, audit)) = self.audit(&lead.example, finding, None)? {
            pointers = signs::pointers(self.listing, spec, &rerun, call, finding);
            let log = &Observed::new(spec, &self.rerunner.harness.limits, &rerun.run).log;
            drawn =
                Scene { spec, run: &rerun.run, log, sequence: lead.example.sequence() }.witness(finding, audit.heap);
            key = audit.key;
            call = audit.broken_at.unwrap_or(call);
            for lead in audit.leads {
                if let Some(line) = self.listing.line(lead.line) {
                    if let Act::WroteOnly { stale, .. } = &lead.fact.act {
                        unwritten.push((line, stale.clone()));
                    }
                    pointers.push(Pointer { line, why: Why::Audit(lead.fact), weight: lead.weight });
                }
            }
        }
        let spectrum = Spectrum::new(spec, lead, call, specimens);
        pointers.extend(spectrum.pointers(self.listing));
        pointers.extend(self.never_held(lead, specimens));
        Ok(Examination { pointers, spectrum, key, drawn, unwritten })
    }

    /// The conditions that the lead reached, and whose code nothing runs. Such code is as a rule for errors.
    fn never_held(&self, lead: &Specimen, specimens: &[&Specimen]) -> Vec<Pointer> {
        let listing = self.listing;
        let mut lines = Vec::new();
        for site in &listing.program.sites {
            let Form::Condition { body: Some(body), .. } = site.form else { continue };
            let head = listing.line_of_token(site.span.start);
            let guarded = listing.line_of_token(body);
            let is_for_errors = ["return", "exit", "perror", "print", "abort", "errno"]
                .iter()
                .any(|word| listing.text(guarded).contains(word));
            // A bare jump has no hook of its own, so it never seems to run.
            let is_jump = matches!(listing.program.tokens.at(body), "break" | "continue" | "goto");
            if let (Some(head_id), Some(guarded_id)) = (listing.id(head), listing.id(guarded))
                && lead.ran(head_id)
                && !is_for_errors
                && !is_jump
                && !specimens.iter().any(|specimen| specimen.ran(guarded_id))
            {
                lines.push(head);
            }
        }
        let weight = 0.1 / (lines.len() as f64).sqrt();
        lines.into_iter().map(|line| Pointer { line, why: Why::NeverHeld(specimens.len()), weight }).collect()
    }

    /// Where edits are worth trying.
    pub fn suspicion(&self, lead: &Specimen, examination: &Examination) -> Suspicion {
        let weights = suspects::combined(&examination.pointers);
        let wrong_lines = Vec::from_iter(examination.spectrum.wrong_lines());
        let mut suspicion = vec![0.0; self.rerunner.code.lines.len()];
        for (id, suspicion) in (0..).map(LineId).zip(&mut suspicion) {
            let Some(line) = self.listing.line(id).filter(|_| lead.ran(id)) else { continue };
            let near = weights.values().filter(|pointer| pointer.line.is_near(line));
            let weight = near
                .map(|pointer| pointer.weight * if pointer.line == line { 1.0 } else { NEARBY })
                .fold(0.0, f64::max);
            let floor = RAN + if wrong_lines.contains(&id) { RAN_IN_WRONG_CALL } else { 0.0 };
            *suspicion = (weight + floor).powf(TRUST);
        }
        Suspicion { lines: suspicion, unwritten: examination.unwritten.clone() }
    }
}
