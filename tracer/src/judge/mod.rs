//! From an observation to findings. It reads values only, so a stored observation is judged like a fresh one.
//!
//! Four questions are asked in turn: does each call keep the contract (`safety`), does it use only what the spec allows
//! (`bans`), did the run reach its end (`ending`), and, if the spec has a placement model, is the log the expected one
//! (`compare`, with `guess` for why not). `charge` then asks `broken` which named rules a difference breaks, and lets it
//! fail only a test that is about one of them.

mod bans;
mod broken;
mod charge;
mod compare;
mod demand;
mod difference;
mod ending;
mod guess;
mod placed;
mod safety;
mod statistics;
#[cfg(test)]
mod tests;
mod threads;

pub use placed::Placed;
pub use threads::race_outcome;

use crate::base::limits::Limits;
use crate::calls::{Invocation, Log, Observation};
use crate::oracle::log_of;
use crate::results::{Charge, Demand, Finding, Kind, Rule, Rules, Severity};
use crate::spec::{Placement, Spec};

/// An observation, with its log.
pub struct Observed<'a> {
    spec: &'a Spec,
    limits: &'a Limits,
    run: &'a Observation,
    /// The spec's, with the allocator's own header size.
    placement: Option<Placement>,
    /// The rules that its test is charged for.
    own: Rules,
    /// The rules that its test names, or `None` for a made-up sequence.
    checks: Option<Rules>,
    pub log: Log,
}

/// What a log is compared with. Without a placement model, it never is.
#[derive(Clone, Copy)]
pub enum Baseline<'a> {
    Stored(&'a Log),
    /// The model, up to the first call that touches an open rule.
    Model,
    /// Nothing: only the contract is judged.
    None,
}

#[derive(Clone)]
pub struct Verdict {
    /// Errors before warnings, and the earliest first.
    pub findings: Vec<Finding>,
    pub log_matches: bool,
    pub expected: Option<Log>,
}

impl<'a> Observed<'a> {
    pub fn new(spec: &'a Spec, limits: &'a Limits, run: &'a Observation) -> Self {
        let placement = spec.placement_for(run.header);
        let log = log_of(&run.trace, run.end(), spec, placement.as_ref());
        Self { spec, limits, run, placement, own: Rules::ALL, checks: None, log }
    }

    /// For a written test, whose snippet may name the rules that it checks. With `logs_only`, it is charged for the others too.
    pub fn checking(self, checks: Rules, logs_only: bool) -> Self {
        let own = if logs_only { Rules::ALL } else { self.spec.charged_for(checks) };
        Self { own, checks: Some(checks), ..self }
    }

    pub fn judge(&self, baseline: Baseline) -> Verdict {
        let contract = self.spec.contract_for(self.run.header);
        let names = safety::Names { trace: &self.run.trace, log: &self.log, signatures: &self.spec.signatures };
        let safety = safety::check(&contract, self.limits.memory, names);
        let mut findings = Vec::from_iter(safety.findings.into_iter().map(|finding| self.charged(finding)));
        if let Some(ban) = bans::first_broken(self, safety.calls_judged) {
            findings.push(ban);
        }
        let expected_end = if let Baseline::Stored(log) = baseline { Some(&log.end) } else { None };
        let ending = ending::check(self, expected_end);
        let ended_well = ending.is_none();
        if let Some(ending) = ending
            && !self.is_fallout(&ending, &findings)
        {
            findings.push(ending);
        }
        findings.extend(bans::denials(self));

        let mut verdict = Verdict { findings, log_matches: ended_well, expected: None };
        if let Some(placed) = self.placed()
            && let Some(comparison) = compare::with(&placed, baseline, ended_well)
        {
            verdict.log_matches &= comparison.findings.is_empty();
            verdict.findings.extend(comparison.findings);
            verdict.expected = Some(comparison.expected);
        }
        for finding in &mut verdict.findings {
            finding.demand = self.demand_up_to(finding.call);
            if finding.demand == Demand::NeverTested {
                finding.severity = Severity::Warning;
            }
        }
        guess::withdraw_unfounded(&mut verdict.findings);
        verdict.findings.sort_by_key(|finding| (finding.severity, finding.call.unwrap_or(usize::MAX), finding.kind()));
        // The safety checks and the model may both have seen a wrong NULL.
        let wrong_null = |finding: &Finding| (finding.kind() == Kind::NullOnValid).then_some(finding.call);
        verdict.findings.dedup_by(|one, other| wrong_null(one).is_some() && wrong_null(one) == wrong_null(other));
        verdict
    }

    /// With its placement model, if the spec has one.
    pub fn placed(&self) -> Option<Placed<'_>> {
        Some(Placed { observed: self, placement: self.placement? })
    }

    pub fn invocation(&self, index: usize) -> Invocation {
        self.log.entries[index].invocation(&self.spec.signatures)
    }

    fn names_its_rules(&self) -> bool {
        self.checks.is_some_and(|checks| !checks.is_empty())
    }

    /// A memory bug fails any test that shows it, but a mapping that is never unmapped harms no other block.
    fn charged(&self, finding: Finding) -> Finding {
        if finding.kind() != Kind::Leak || self.own.has(Rule::Mapping | Rule::Remap) {
            return finding;
        }
        Finding { charge: Some(Charge::Elsewhere(Rule::Mapping.into())), ..finding.warning() }
    }

    /// After a wild block, a crash in the test's own code is only the recorder touching that block.
    fn is_fallout(&self, ending: &Finding, earlier: &[Finding]) -> bool {
        let has_wild_block = earlier.iter().any(|finding| finding.is_memory_bug() && finding.kind() != Kind::Leak);
        has_wild_block && self.run.unfinished().is_none() && matches!(ending.kind(), Kind::Crash | Kind::Assertion)
    }
}
