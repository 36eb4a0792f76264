//! The heap as the placement model has it just before the wrong call.

use super::{Case, Diagnoser};
use crate::results::{Clue, Finding};

pub(super) struct HeapBefore;

impl Diagnoser for HeapBefore {
    fn examine(&self, case: &Case, finding: &Finding) -> Option<Clue> {
        let index = finding.call?;
        let expected = case.trial.verdict.expected.as_ref().and_then(|log| log.entries.get(index));
        let observed = case.trial.observed(case.harness);
        observed.placed()?.heap_before(index, expected.map(|entry| entry.result)).map(Clue::Heap)
    }
}
