//! Finds out where a fault came from, once the verdict is in.
//!
//! A [`Diagnoser`] can only read a trial and give a [`Clue`], which no score depends on. So it may be slow, and it may
//! be wrong, without costing anyone a point. The same holds for an [`Inquiry`], which looks at all of an allocator's
//! failures together: `locate` finds their lines, through `rerun` and `audit`, and by the `edits` that `source` allows.

pub mod audit;
mod code;
mod crash;
mod edits;
mod heap;
mod locate;
pub mod rerun;
mod snippet;
mod source;

pub use crash::suspect_crash_site;
#[cfg(test)]
pub use heap::Scene;
pub use locate::{Failure, Inquiry, Retest};
pub use snippet::Snippet;
pub use source::{Kind, Span, Tokens};

use crate::results::{Clue, Finding};
use crate::trial::{Harness, Trial};

/// A run that went wrong.
pub struct Case<'a> {
    pub harness: &'a Harness<'a>,
    pub trial: &'a Trial,
    /// What made the calls, unless a sequence did.
    pub snippet: Option<Snippet<'a>>,
}

trait Diagnoser {
    fn examine(&self, case: &Case, finding: &Finding) -> Option<Clue>;
}

impl Case<'_> {
    /// The trial's findings, each with its clues and its calls.
    pub fn explained(&self) -> Vec<Finding> {
        let mut findings = self.trial.verdict.findings.clone();
        for (index, finding) in findings.iter_mut().enumerate() {
            let mut diagnosers: Vec<&dyn Diagnoser> = vec![&snippet::CallingLine, &code::CrashSite, &code::PauseSite];
            // The picture costs a run of the model, and later findings tend to follow from the first.
            if index == 0 {
                diagnosers.push(&heap::Picture);
            }
            let clues = Vec::from_iter(diagnosers.iter().filter_map(|diagnoser| diagnoser.examine(self, finding)));
            finding.clues.extend(clues);
            if let Some(sequence) = &self.trial.sequence {
                finding.calls = sequence.spelled(&self.harness.spec.signatures);
            }
        }
        findings
    }
}
