//! From a run of a trace that went wrong to a finding.

use super::{Replayer, Run, memory_needed};
use crate::backend::Replay;
use crate::base::error::Result;
use crate::base::limits::Limit;
use crate::calls::protocol::Flaw;
use crate::calls::rep::{Course, Rep, SeenFlaw, Step};
use crate::calls::{Action, Call, Halt, Observation, Role, Value};
use crate::judge::Baseline;
use crate::results::{Clue, Edge, Fault, Finding, Kind, LiveBlock, Unfit, Violation};
use crate::spec::Supplier;
use crate::trial::{Harness, Trial};
use std::time::Duration;

pub(super) enum Conclusion {
    Failed(Box<Trial>),
    Unfit(Unfit),
}

/// The driver records no call of a trace, so the one that went wrong is added for the judge to name.
pub(super) fn add_last_call(run: &mut Observation, rep: &Rep, course: &Course) -> Result<()> {
    if course.is_unfinished
        && let Some(step) = rep.steps(course.step, 1)?.pop()
    {
        run.trace.heap_start = course.heap_start;
        run.trace.calls.push(call_of(step, course.passed));
    }
    Ok(())
}

pub(super) fn action_of(step: Step, block: Option<usize>) -> Action {
    match step.role {
        Role::Malloc => Action::malloc(step.size),
        Role::Calloc => Action::calloc(step.factor.into(), step.size),
        Role::Realloc => Action::realloc(block, step.size),
        Role::Free => Action::free(block),
        Role::Init => Action::new(Role::Init, [0; 3]),
        aligned => Action::aligned(aligned, step.factor.into(), step.size),
    }
}

fn call_of(step: Step, block: u64) -> Call {
    let mut arguments = action_of(step, None).numbers;
    if step.role.takes_block() {
        arguments = [block, step.size, 0];
    }
    Call::new(step.role, arguments)
}

fn violation(SeenFlaw { flaw, block, detail, other: [start, size, maker] }: SeenFlaw, course: &Course) -> Violation {
    let label = |address: u64| Value::Heap(address.wrapping_sub(course.heap_start));
    let (block, other) = (label(block), LiveBlock { start: label(start), size, maker: maker as usize });
    match flaw {
        Flaw::Null => Violation::NullOnValid,
        Flaw::HeapFull => {
            let last = course.samples.last();
            let (live, heap) = last.map_or((0, 0), |sample| (sample.live_bytes, sample.heap_bytes));
            Violation::HeapFull { live, heap }
        }
        Flaw::Misaligned => Violation::Misaligned { block, alignment: detail },
        Flaw::NeverGranted => Violation::NeverGranted { block },
        Flaw::PastBreak => Violation::PastEdge { block, excess: detail, edge: Edge::Break },
        Flaw::PastMapping => Violation::PastEdge { block, excess: detail, edge: Edge::Mapping },
        Flaw::Overlap => Violation::Overlap { block, other },
        Flaw::NotZero => Violation::NotZero { from: Some(detail) },
        Flaw::DataLost => Violation::DataLost { size, from: Some(detail) },
        Flaw::Overwritten => Violation::FoundChanged { live: other, from: detail },
        Flaw::ReleasedLive => Violation::ReleasedLive(other),
        Flaw::BreakBelow => Violation::BreakBelow(other),
    }
}

impl Run {
    /// What went wrong, and how many steps that took.
    pub(super) fn failure(&self) -> Option<(Kind, u64)> {
        let course = self.course.as_ref()?;
        let kind = match course.flaw {
            Some(flaw) => violation(flaw, course).kind(),
            None => self.trial.first_error()?.kind(),
        };
        Some((kind, course.step.saturating_add(1)))
    }
}

impl Replayer<'_, '_> {
    pub(super) fn conclude(&mut self, rep: &Rep, run: Run) -> Result<Conclusion> {
        let Some((kind, steps)) = run.failure() else {
            return Ok(Conclusion::Failed(Box::new(run.trial.showing_first())));
        };
        let last = rep.steps(steps.min(rep.length) - 1, 1)?.swap_remove(0);
        if let Some(unfit) = self.excuse(rep, &run, last) {
            return Ok(Conclusion::Unfit(unfit));
        }
        // What a whole trace has used up, a few calls would not.
        let needs_it_all = kind == Kind::Limit || self.is_out_of_time(rep, &run);
        let shrunk = if needs_it_all { None } else { self.shrunk(rep, steps.min(rep.length), kind)? };
        let mut trial = match shrunk {
            Some(trial) => trial,
            None => self.own_finding(rep, run)?,
        };
        let clue = Clue::SnippetLine { file: rep.name.clone(), line: last.line as usize, text: None };
        trial.verdict.findings[0].clues.push(clue);
        Ok(Conclusion::Failed(Box::new(trial)))
    }

    /// Why the allocator is not to blame, if it is not.
    fn excuse(&self, rep: &Rep, run: &Run, last: Step) -> Option<Unfit> {
        let Harness { spec, limits, .. } = *self.worker.harness;
        let contract = &spec.contract;
        let flaw = run.course.as_ref()?.flaw.map(|seen| seen.flaw);
        let is_short_of_memory = run.trial.run.halt == Some(Halt::Limit(Limit::Memory)) || flaw == Some(Flaw::Null);
        if is_short_of_memory && memory_needed(rep) > limits.memory / 2 {
            return Some(Unfit::Memory(limits));
        }
        let size = last.request();
        let heap_bytes = run.course.as_ref()?.samples.last().map_or(0, |sample| sample.heap_bytes);
        // A heap that we grow is known to be full only when we refuse.
        let may_be_full = spec.memory.source != Supplier::Grow
            && contract.capacity.is_some_and(|capacity| heap_bytes.saturating_add(size) > capacity / 2);
        let may_refuse = self.replay.region_bytes > 0
            || may_be_full
            || contract.max_request.is_some_and(|most| size > most)
            || contract.pooled_up_to.is_some_and(|most| size <= most);
        (flaw == Some(Flaw::Null) && may_refuse).then_some(Unfit::Refused { line: last.line })
    }

    fn is_out_of_time(&self, rep: &Rep, run: &Run) -> bool {
        run.trial.run.halt == Some(Halt::Timeout) && run.trial.run.time > self.time_allowed(rep)
    }

    fn time_allowed(&self, rep: &Rep) -> Duration {
        Replay { rep, ..self.replay }.time_allowed(&self.worker.harness.limits)
    }

    /// The finding as the trace's own run shows it.
    pub(super) fn own_finding(&self, rep: &Rep, run: Run) -> Result<Trial> {
        let harness = self.worker.harness;
        let is_out_of_time = self.is_out_of_time(rep, &run);
        let Run { mut trial, course: Some(course) } = run else { return Ok(run.trial.showing_first()) };
        let last = rep.steps(course.step.min(rep.length - 1), 1)?.swap_remove(0);
        let mut finding = if is_out_of_time {
            Finding::new(Fault::TooSlow { allowed: self.time_allowed(rep) })
        } else if let Some(seen) = course.flaw {
            let mut named = trial.run.clone();
            named.trace.heap_start = course.heap_start;
            named.trace.calls = vec![call_of(last, course.passed)];
            let call = Trial::of_run(harness, named, Baseline::None).observed(harness).invocation(0);
            Finding::new(Fault::Unsafe { call, violation: violation(seen, &course) })
        } else {
            // Only a run that has written over its own records ends with no error and no lap.
            trial.first_error().cloned().unwrap_or_else(|| Finding::new(Fault::NoCalls))
        };
        finding.call = None;
        trial.verdict.findings = vec![finding];
        Ok(trial)
    }
}
