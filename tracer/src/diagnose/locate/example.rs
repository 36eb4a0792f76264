//! A run that can be made again on any copy of the allocator, and judged there.

use crate::backend::Job;
use crate::calls::{Call, Log, Observation, Sequence};
use crate::judge::Baseline;
use crate::results::{Charge, Fault, Finding, Kind};
use crate::trial::{Harness, Trial, mishandling};

#[derive(Clone)]
pub enum Calls<'a> {
    Sequence(Sequence),
    /// A test that fails only as it was written, with the log that it was held to.
    Test(Job<'a>, Option<&'a Log>),
}

/// What the kernel is made to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Twist {
    None,
    /// The request of this number fails.
    Refusing(usize),
    /// Requests beyond the memory limit fail.
    RefusingExcess,
}

#[derive(Clone)]
pub struct Example<'a> {
    pub calls: Calls<'a>,
    pub twist: Twist,
    /// Whether placement is judged, and not only the contract.
    pub is_compared: bool,
    /// The one kind of warning that counts as a failure.
    pub warning: Option<Kind>,
}

impl<'a> Example<'a> {
    pub fn of(sequence: Sequence) -> Self {
        Self { calls: Calls::Sequence(sequence), twist: Twist::None, is_compared: true, warning: None }
    }

    /// The ways in which a finding might come again, the plainest first. `test` made the trial, unless a sequence did.
    pub fn repeating(finding: &Finding, trial: &'a Trial, test: Option<Job<'a>>) -> Vec<Self> {
        let mut sequence = trial.sequence.clone().unwrap_or_else(|| Sequence::from_log(&trial.log));
        let twisted = |sequence: &Sequence, twist| Self { twist, is_compared: false, ..Self::of(sequence.clone()) };
        match *finding.fault {
            Fault::UncheckedFailure(_) => {
                return (0..trial.run.requests).map(|request| twisted(&sequence, Twist::Refusing(request))).collect();
            }
            Fault::HugeRequest { .. } => return vec![twisted(&Sequence::from_log(&trial.log), Twist::RefusingExcess)],
            Fault::Race { .. } | Fault::OtherLock(_) | Fault::OverBudget { .. } => return Vec::new(),
            // No line is to blame for a function that is not there.
            Fault::MissingFunction(_) | Fault::MissingOptional(_) => return Vec::new(),
            _ => {}
        }
        if let (Some(call), None) = (finding.call, &trial.sequence) {
            sequence.0.truncate(call + 1);
        }
        let warning = (!finding.is_error()).then(|| finding.kind());
        // An earlier difference may be another mistake's, and would hide this one.
        let differs_earlier = |other: &Finding| {
            matches!(*other.fault, Fault::Differs(_)) && other.call < finding.call && other.call.is_some()
        };
        let is_compared =
            matches!(*finding.fault, Fault::Differs(_)) || !trial.verdict.findings.iter().any(differs_earlier);
        let mut ways = vec![Self { is_compared, warning, ..Self::of(sequence) }];
        if let Some(job) = test {
            let calls = Calls::Test(job, trial.verdict.expected.as_ref());
            ways.push(Self { calls, twist: Twist::None, is_compared, warning });
        }
        ways
    }

    pub fn sequence(&self) -> Option<&Sequence> {
        match &self.calls {
            Calls::Sequence(sequence) => Some(sequence),
            Calls::Test(..) => None,
        }
    }

    pub fn job(&self) -> Job<'_> {
        let job = match &self.calls {
            Calls::Sequence(sequence) => Job::quick(sequence),
            Calls::Test(job, _) => *job,
        };
        match self.twist {
            Twist::None => job,
            Twist::Refusing(request) => Job { fail_request: Some(request), ..job },
            Twist::RefusingExcess => Job { refuse_excess: true, ..job },
        }
    }

    pub fn judged(&self, harness: &Harness, run: Observation) -> Trial {
        let baseline = match self.calls {
            _ if !self.is_compared => Baseline::None,
            Calls::Sequence(_) => Baseline::Model,
            Calls::Test(_, log) => log.map_or(Baseline::None, Baseline::Stored),
        };
        Trial::of_run(harness, run, baseline)
    }

    /// The call at which a trial of it goes wrong, if it does. That is the last if no call is to blame.
    pub fn wrong_call(&self, harness: &Harness, trial: &Trial) -> Option<usize> {
        let calls = &trial.run.trace.calls;
        let refused = calls.iter().position(Call::was_refused_memory);
        match (self.twist, refused) {
            (Twist::Refusing(_), Some(call)) => return mishandling(harness.spec, trial, call).map(|_| call),
            (Twist::RefusingExcess, _) if harness.spec.contract.may_exit_on_failure && trial.died_in(1) => return None,
            _ => {}
        }
        let finding = self.finding(trial)?;
        Some(finding.call.unwrap_or(calls.len().saturating_sub(1)))
    }

    pub fn finding<'t>(&self, trial: &'t Trial) -> Option<&'t Finding> {
        let is_warned =
            |finding: &Finding| Some(finding.kind()) == self.warning && finding.charge != Some(Charge::SameEffect);
        trial.verdict.findings.iter().find(|finding| finding.is_error() || is_warned(finding))
    }
}
