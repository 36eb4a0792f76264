//! A run's picture: after each call, the heap that the model expects and the memory that was seen.

mod holdings;

use super::{Case, Diagnoser};
use crate::calls::{Call, Log, Observation, Sequence, Value};
use crate::oracle::Heaps;
use crate::results::{Clue, Difference, Fault, Finding, Frame, HeapPicture, Kind, OwnHeap, Side};
use crate::spec::Spec;
use holdings::Holdings;
use osmem::Merge;

/// The window round the wrong call of a long run, which keeps pages small.
const CALLS_BEFORE: usize = 40;
const CALLS_AFTER: usize = 6;

pub(super) struct Picture;

impl Diagnoser for Picture {
    fn examine(&self, case: &Case, finding: &Finding) -> Option<Clue> {
        // No heap could hold such a block, so there is nothing true to draw.
        if finding.kind() == Kind::SizeOverflow {
            return None;
        }
        case.picture(Some(finding)).map(Clue::Heap)
    }
}

impl Case<'_> {
    /// Without a finding, it is of the first calls.
    pub fn picture(&self, finding: Option<&Finding>) -> Option<HeapPicture> {
        let trial = self.trial;
        Scene { spec: self.harness.spec, run: &trial.run, log: &trial.log, sequence: trial.sequence.as_ref() }
            .picture(finding)
    }
}

/// A run, as much as its picture needs.
pub struct Scene<'a> {
    pub spec: &'a Spec,
    pub run: &'a Observation,
    pub log: &'a Log,
    pub sequence: Option<&'a Sequence>,
}

impl Scene<'_> {
    /// Gives `None` if no call was made, or if threads took memory in an order that is not known.
    pub fn picture(&self, finding: Option<&Finding>) -> Option<HeapPicture> {
        let Self { spec, run, log, .. } = *self;
        if run.trace.is_concurrent && !spec.contract.has_region() {
            return None;
        }
        let last = log.entries.len().checked_sub(1)?;
        let wrong = finding.and_then(|finding| finding.call.or_else(|| finding.fault.consequence()?.call));
        let wrong = wrong.map(|call| call.min(last));
        let anchor = if finding.is_some() { wrong.unwrap_or(last) } else { CALLS_BEFORE.min(last) };
        let mut window = 0..last + 1;
        if last > CALLS_BEFORE + CALLS_AFTER {
            window = anchor.saturating_sub(CALLS_BEFORE)..(anchor + CALLS_AFTER).min(last) + 1;
        }

        let shift = self.shift();
        let mut picture = HeapPicture {
            calls: log.entries.len(),
            wrong,
            shift,
            floor: run
                .trace
                .first_break()
                .wrapping_sub(run.trace.heap_start)
                .cast_signed()
                .saturating_add(shift)
                .min(0),
            is_region: spec.contract.has_region(),
            keeps_mappings: spec.contract.keeps_mappings,
            ..HeapPicture::default()
        };
        let mut expected = Vec::new();
        if let Some(placement) = spec.placement_for(run.header) {
            let was_followed =
                |finding: &Finding| finding.charge.is_some() && matches!(*finding.fault, Fault::Differs(_));
            let judged_at = wrong.filter(|_| finding.is_some_and(was_followed));
            let heaps = Heaps::of((spec, placement), (log, &run.trace), window.clone(), judged_at);
            expected = heaps.sides;
            expected.truncate(self.calls_modelled().saturating_sub(window.start));
            if let (Some(finding), Some(wrong)) = (finding, wrong)
                && expected.get(wrong - window.start).is_some_and(|side| contradicts(finding, side))
            {
                expected.truncate(wrong - window.start);
            }
            picture.header = placement.policy.header;
            picture.merges_late = placement.policy.merge == Merge::BeforeSearch;
            picture.open_from = heaps.open_from;
            picture.followed = heaps.followed;
        }

        let mut expected = expected.into_iter();
        let spelled = self.spelled(window.end);
        let mut holdings = Holdings::new(&spec.contract, &run.trace, shift);
        for (index, (call, entry)) in run.trace.calls.iter().zip(&log.entries).enumerate().take(window.end) {
            let break_before = holdings.program_break;
            holdings.apply(index, call, entry);
            if window.contains(&index) {
                picture.frames.push(Frame {
                    call: index,
                    spelled: spelled
                        .get(index)
                        .cloned()
                        .unwrap_or_else(|| entry.invocation(&spec.signatures).to_string()),
                    expected: expected.next(),
                    actual: Side { entry: entry.clone(), break_before, areas: holdings.areas(call) },
                });
            }
        }
        Some(picture)
    }

    /// What went wrong in this run, with nothing but its picture.
    pub fn witness(&self, finding: &Finding, own: Option<OwnHeap>) -> Option<Finding> {
        let mut clues = vec![Clue::Heap(self.picture(Some(finding))?)];
        if let Some(own) = own {
            clues.push(Clue::OwnHeap(own));
        }
        Some(Finding { clues, calls: self.sequence?.spelled(&self.spec.signatures), ..finding.clone() })
    }

    /// The model knows nothing of threads, of refused memory, or of a break that the program moved itself.
    fn calls_modelled(&self) -> usize {
        let is_disturbed = |call: &Call| call.foreign_break.is_some() || call.was_refused_memory();
        let disturbed = self.run.trace.calls.iter().position(is_disturbed);
        let threaded = self.sequence.and_then(|sequence| sequence.0.iter().position(|action| action.lane > 0));
        disturbed.unwrap_or(usize::MAX).min(threaded.unwrap_or(usize::MAX))
    }

    /// The first calls with variables for their blocks, for as long as that can be done.
    fn spelled(&self, calls: usize) -> Vec<String> {
        let mut sequence = self.sequence.cloned().unwrap_or_else(|| Sequence::from_log(self.log));
        let pairs = sequence.0.iter().zip(&self.log.entries);
        let in_order = pairs.take_while(|(action, entry)| action.lane == 0 && action.role == entry.role).count();
        sequence.0.truncate(in_order.min(calls));
        sequence.spelled(&self.spec.signatures)
    }

    /// Measured at the first block on the heap, or else at the first break.
    fn shift(&self) -> i64 {
        let trace = &self.run.trace;
        let between =
            |logged: u64, address: u64| logged.wrapping_sub(address).wrapping_add(trace.heap_start).cast_signed();
        let mut at_break = None;
        for (call, entry) in trace.calls.iter().zip(&self.log.entries) {
            if let (Value::Heap(offset), Some(address)) = (entry.result, call.result) {
                return between(offset, address);
            }
            if let (Some(offset), Some(brk)) = (entry.new_break(), call.syscalls.iter().rfind(|call| call.sets_break()))
            {
                at_break.get_or_insert(between(offset, brk.result));
            }
        }
        at_break.unwrap_or(0)
    }
}

/// A course's own log may ask for another outcome than the model's.
fn contradicts(finding: &Finding, modelled: &Side) -> bool {
    let Fault::Differs(Difference::Outcome(outcome)) = &*finding.fault else { return false };
    !outcome.expected.has_effect_of(&modelled.entry, outcome.program_break)
}
