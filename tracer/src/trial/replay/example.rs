//! Finds a few calls that fail as a trace did, and has the judge confirm them.

use super::failure::action_of;
use super::{Replayer, shrink};
use crate::base::error::Result;
use crate::calls::rep::{Rep, Step};
use crate::calls::{Action, Role, Sequence};
use crate::judge::Baseline;
use crate::results::Kind;
use crate::trial::{self, Trial};

/// With this few calls, the finer shrinker takes over. It takes on no more than the second number.
const FEW_CALLS: usize = 12;
const MOST_CALLS_SHOWN: usize = 250;
/// The steps that may be run in cutting one trace down. Starting a run costs as much as the second number.
const EFFORT: usize = 12_000_000;
const EFFORT_FOR_A_RUN: usize = 4000;

impl Replayer<'_, '_> {
    /// For a trace whose first `count` steps fail with this kind of finding.
    pub(super) fn shrunk(&mut self, rep: &Rep, count: u64, kind: Kind) -> Result<Option<Trial>> {
        let steps = shrink::start_from(rep, count)?;
        let Some(mut steps) = self.cut_down(steps, kind == Kind::Timeout, &|found| found == kind)? else {
            return Ok(None);
        };
        // A damaged heap fails in many ways, and another may take far fewer calls.
        if steps.len() > MOST_CALLS_SHOWN {
            steps = self.cut_down(steps.clone(), false, &|found| found.is_memory_bug())?.unwrap_or(steps);
        }
        if steps.len() > MOST_CALLS_SHOWN {
            return Ok(None);
        }
        let sequence = self.sequence(&steps);
        if let Some(trial) = self.judged(&sequence, kind)? {
            return Ok(Some(trial.showing_first()));
        }
        // The judge's run fills blocks with other bytes, which matters to an allocator that takes them for its own.
        let short = Rep::of_steps(&steps)?;
        let run = self.run(&short, 0, false)?;
        if run.failure().is_none() {
            return Ok(None);
        }
        let mut trial = self.own_finding(&short, run)?;
        trial.verdict.findings[0].calls = sequence.spelled(&self.worker.harness.spec.signatures);
        Ok(Some(trial))
    }

    fn cut_down(
        &mut self,
        steps: Vec<Step>,
        hasty: bool,
        is_wanted: &dyn Fn(Kind) -> bool,
    ) -> Result<Option<Vec<Step>>> {
        let (mut effort, mut time) = (EFFORT, self.worker.harness.limits.time_for_many_runs());
        shrink::shrink(steps, FEW_CALLS, &mut |steps| {
            if effort == 0 || time.is_zero() {
                return Ok(None);
            }
            let run = self.run(&Rep::of_steps(steps)?, 0, hasty)?;
            effort = effort.saturating_sub(steps.len() + EFFORT_FOR_A_RUN);
            time = time.saturating_sub(run.trial.run.time);
            Ok(run.failure().filter(|&(found, _)| is_wanted(found)).map(|(_, needed)| needed as usize))
        })
    }

    /// The judge looks at more around each call, so it may see the harm earlier and as another kind.
    fn judged(&mut self, sequence: &Sequence, kind: Kind) -> Result<Option<Trial>> {
        if let Some(trial) = trial::shrink::failure(self.worker, sequence.clone(), kind)? {
            return Ok(Some(trial));
        }
        let whole = Trial::of_sequence(self.worker, sequence.clone(), Baseline::None)?;
        let Some(error) = whole.first_error() else { return Ok(None) };
        trial::shrink::failure(self.worker, sequence.clone(), error.kind())
    }

    fn sequence(&self, steps: &[Step]) -> Sequence {
        let mut sequence = Sequence::default();
        let region = self.replay.region_bytes;
        if region > 0 {
            sequence.push(Action::new(Role::Setup, [region, 8, region / 2]));
        }
        let mut makers = vec![None; steps.iter().map(|step| step.slot as usize + 1).max().unwrap_or(0)];
        for &step in steps {
            if self.worker.harness.spec.signatures.has(step.role) {
                let maker = &mut makers[step.slot as usize];
                *maker = sequence.push(action_of(step, *maker)).filter(|_| step.role.gives_block());
            }
        }
        sequence
    }
}
