//! From a run to findings: is it safe, did it end well, and is it what the spec expects? Pure.

mod compare;
mod ending;
mod mistakes;
mod picture;
mod rules;
mod safety;
mod threads;

pub use threads::partition_fault;

use crate::base::limits::Limits;
use crate::calls::{Log, Observation, Sequence};
use crate::oracle::{Model, Prediction, normalise};
use crate::results::{Finding, Kind};
use crate::spec::{Compare, Spec};
use osmem::Policy;

/// A run, with its log.
pub struct Observed<'a> {
    spec: &'a Spec,
    limits: &'a Limits,
    run: &'a Observation,
    /// The spec's, with the allocator's own header size.
    pub policy: Policy,
    pub log: Log,
}

/// What a log is compared with.
#[derive(Clone, Copy)]
pub enum Baseline<'a> {
    Stored(&'a Log),
    /// The model, up to the first call that touches an open rule.
    Model,
    /// Nothing: only safety is judged.
    None,
}

pub struct Verdict {
    /// The earliest first.
    pub findings: Vec<Finding>,
    pub log_matches: bool,
    pub expected: Option<Log>,
}

impl<'a> Observed<'a> {
    pub fn new(spec: &'a Spec, limits: &'a Limits, run: &'a Observation) -> Self {
        let policy = spec.policy_for(run.header);
        let log = normalise(run.trace.clone(), spec, &policy).label(&spec.signatures, run.end());
        Self { spec, limits, run, policy, log }
    }

    pub fn judge(&self, standard: Baseline) -> Verdict {
        let mut findings = safety::check(self);
        // After a wild block, a crash in the test's own code is only the recorder touching it.
        let fallout = self.run.unfinished().is_none()
            && findings.iter().any(|finding| finding.kind != Kind::Leak && finding.kind.is_memory_bug());
        let expected_end = if let Baseline::Stored(log) = standard { Some(&log.end) } else { None };
        let ending = ending::check(self, expected_end);
        let ended_well = ending.is_none();
        findings.extend(ending.filter(|finding| !(fallout && matches!(finding.kind, Kind::Crash | Kind::Assertion))));
        findings.extend(ending::denials(self));

        let header_fault = self.run.header.and_then(|header| Some((header, self.spec.header_fault(header)?)));
        let comparison = match (standard, header_fault) {
            (_, Some((header, rule))) => Some(compare::bad_header(self, header, &rule)),
            (Baseline::None, _) => None,
            // The usual case needs no model.
            (Baseline::Stored(log), _) if *log == self.log => {
                Some(compare::Comparison { expected: log.clone(), findings: Vec::new() })
            }
            (Baseline::Stored(log), _) if self.suits(log) => Some(compare::with(self, Some(log), ended_well)),
            _ => Some(compare::with(self, None, ended_well)),
        };
        let log_matches = ended_well && comparison.as_ref().is_none_or(|comparison| comparison.findings.is_empty());
        let expected = comparison.map(|comparison| {
            findings.extend(comparison.findings);
            comparison.expected
        });
        findings
            .sort_by_key(|finding| (finding.severity, finding.explanation.call.unwrap_or(usize::MAX), finding.kind));
        // The safety checks and the model may both have seen a wrong NULL.
        findings.dedup();
        Verdict { findings, log_matches, expected }
    }

    /// Adds the heap's picture to a verdict's first finding. This costs a run of the model.
    pub fn illustrate(&self, verdict: &mut Verdict) {
        let Some((finding, index)) =
            verdict.findings.first_mut().and_then(|finding| finding.index().map(|index| (finding, index)))
        else {
            return;
        };
        if self.prediction().first_doubt().is_none_or(|(doubted, _)| doubted >= index) && index < self.log.entries.len()
        {
            let expected = verdict.expected.as_ref().and_then(|log| log.entries.get(index));
            finding.explanation.heap = Some(picture::draw(self, &self.model_before(index).blocks(), index, expected));
        }
    }

    pub fn prediction(&self) -> Prediction {
        Prediction::of(self.spec, self.policy, &self.log, &self.run.trace)
    }

    /// A log of effects holds for one header size only.
    fn suits(&self, stored: &Log) -> bool {
        let header = |log: &Log| log.opening.map(|statistics| statistics[5]);
        self.spec.checks.compare == Compare::Exact || header(stored) == header(&self.log)
    }

    fn model_before(&self, index: usize) -> Model<'a> {
        let sequence = Sequence::from_log(&self.log);
        Model::run(self.spec, self.policy, &sequence.0[..index.min(sequence.0.len())], Some(&self.run.trace))
    }

    /// A call as C would spell it.
    pub fn call(&self, index: usize) -> String {
        self.log.entries.get(index).map_or(String::new(), |entry| entry.spelled(self.spec.signatures.name(entry.role)))
    }
}
