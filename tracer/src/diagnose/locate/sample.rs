//! The runs that are compared: those that repeat the findings, and others from the suite and the generator.

use super::Failure;
use super::example::{Example, Twist};
use crate::base::error::Result;
use crate::calls::{Role, Sequence};
use crate::diagnose::rerun::{Detail, LineId, Ran, Rerun, Rerunner, Steps};
use crate::oracle::Prediction;
use crate::results::Finding;
use crate::spec::Suite;
use crate::trial::{SEED, generate};
use osmem::Step;

const GENERATED: u64 = 64;
/// The crowd is run in shares, the shortest first, until it is plain that more would only cost time.
const SHARE: usize = 16;
const MOST_HANGS: usize = 6;
const MOST_OF_A_SYMPTOM: usize = 5;
/// In calls. Of the tests that one symptom fails, longer ones are rerun only if there is no other.
const LONGEST: usize = 64;

/// What a call was asked to do, and how the model would do it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CallKind {
    role: Role,
    step: Option<(Step, bool)>,
}

/// An example, as it ran on the instrumented copy.
pub struct Specimen<'a> {
    pub example: Example<'a>,
    pub rerun: Rerun,
    pub kinds: Vec<CallKind>,
    /// `None` if it passed.
    pub wrong_call: Option<usize>,
    pub finding: Option<Finding>,
    /// For each line of the code, up to the wrong call.
    ran: Vec<bool>,
}

/// A specimen that fails as some findings did.
pub struct Witness<'a> {
    pub specimen: Specimen<'a>,
    /// Their places among the failures.
    pub failures: Vec<usize>,
    /// One of them is an error that failed its test.
    pub counts: bool,
}

impl Steps {
    /// With those of the statistics.
    pub(super) fn all_lines(&self) -> impl Iterator<Item = &Ran> {
        self.lines.iter().chain(self.statistics.iter().flat_map(|(_, lines)| lines))
    }
}

impl<'a> Specimen<'a> {
    pub fn all(rerunner: &Rerunner, examples: Vec<Example<'a>>) -> Result<Vec<Self>> {
        let jobs = Vec::from_iter(examples.iter().map(Example::job));
        let reruns = rerunner.rerun(&jobs, Detail::Lines)?;
        Ok(examples.into_iter().zip(reruns).map(|(example, rerun)| Self::new(rerunner, example, rerun)).collect())
    }

    fn new(rerunner: &Rerunner, example: Example<'a>, rerun: Rerun) -> Self {
        let harness = &rerunner.harness;
        let trial = example.judged(harness, rerun.run.clone());
        let placement = harness.spec.placement_for(trial.run.header);
        let prediction =
            placement.map(|placement| Prediction::of(harness.spec, placement, &trial.log, &trial.run.trace));
        let mut kinds = Vec::new();
        for (index, call) in trial.run.trace.calls.iter().enumerate() {
            let note = prediction.as_ref().and_then(|prediction| prediction.notes.get(index));
            kinds.push(CallKind { role: call.role, step: note.map(|note| (note.step, note.moved)) });
        }
        let wrong_call = example.wrong_call(harness, &trial);
        let finding = example.finding(&trial).cloned();
        let mut specimen = Self { example, rerun, kinds, wrong_call, finding, ran: Vec::new() };
        let mut ran = vec![false; rerunner.code.lines.len()];
        for line in specimen.steps().flat_map(Steps::all_lines) {
            ran[line.line.0 as usize] = true;
        }
        specimen.ran = ran;
        specimen
    }

    pub fn passed(&self) -> bool {
        self.wrong_call.is_none()
    }

    /// How many of its calls count: a failing one ends at the wrong call, unless that only had a request refused.
    pub fn length(&self) -> usize {
        let all = self.rerun.calls.len();
        self.wrong_call.filter(|_| self.example.twist == Twist::None).map_or(all, |call| all.min(call + 1))
    }

    pub fn steps(&self) -> impl Iterator<Item = &Steps> {
        [&self.rerun.before].into_iter().chain(&self.rerun.calls[..self.length()])
    }

    pub fn ran(&self, line: LineId) -> bool {
        self.ran[line.0 as usize]
    }

    /// A bound on the passes of its loops and the calls of its functions, unless it hung.
    pub fn passes(&self) -> Option<u64> {
        let told: u64 = self.steps().flat_map(Steps::all_lines).map(|line| u64::from(line.passes)).sum();
        (!self.rerun.spun).then_some(2 * told)
    }
}

/// One for each distinct way to repeat a failure. A failure that does not come again has none.
pub fn witnesses<'a>(rerunner: &Rerunner, failures: &[Failure<'a>]) -> Result<Vec<Witness<'a>>> {
    let length = |failure: &Failure| failure.finding.call.unwrap_or(LONGEST);
    let mut order = Vec::from_iter(0..failures.len());
    order.sort_by_key(|&place| length(&failures[place]));
    let mut witnesses: Vec<Witness> = Vec::new();
    for place in order {
        let failure = &failures[place];
        let Some(trial) = failure.trial else { continue };
        let is_alike =
            |witness: &&mut Witness| failures[witness.failures[0]].finding.mistake() == failure.finding.mistake();
        let mut alike = Vec::from_iter(witnesses.iter_mut().filter(is_alike));
        let has_enough = alike.len() >= MOST_OF_A_SYMPTOM || alike.iter().any(|witness| witness.specimen.rerun.spun);
        if let Some(last) = alike.last_mut().filter(|_| has_enough || length(failure) >= LONGEST) {
            last.failures.push(place);
            continue;
        }
        for example in Example::repeating(failure.finding, trial, failure.test) {
            let is_same = |witness: &&mut Witness| {
                let known = &witness.specimen.example;
                known.sequence().is_some() && known.sequence() == example.sequence() && known.twist == example.twist
            };
            if let Some(same) = witnesses.iter_mut().find(is_same) {
                same.failures.push(place);
                break;
            }
            let Some(specimen) = Specimen::all(rerunner, vec![example])?.pop() else { continue };
            let is_elsewhere =
                matches!(specimen.example.twist, Twist::Refusing(_)) && specimen.wrong_call != failure.finding.call;
            if !specimen.passed() && !is_elsewhere {
                witnesses.push(Witness { specimen, failures: vec![place], counts: false });
                break;
            }
        }
    }
    for witness in &mut witnesses {
        witness.counts = witness.failures.iter().any(|&place| failures[place].is_charged_error());
    }
    Ok(witnesses)
}

/// The calls of the spec's visible tests, whichever were asked for, and the first random sequences.
pub fn crowd(rerunner: &Rerunner, header: Option<u64>) -> Result<Vec<Specimen<'static>>> {
    let spec = rerunner.harness.spec;
    let mut sequences = Vec::new();
    for test in Suite::for_students(spec).map_or(Vec::new(), |suite| suite.tests) {
        let is_short = test.log_text().is_some_and(|text| text.lines().count() <= 2 * LONGEST);
        if is_short && let Ok(Some(log)) = test.log(spec) {
            sequences.push(Sequence::from_log(&log));
        }
    }
    sequences.extend((0..GENERATED).map(|number| generate(spec, header, SEED, number)));
    sequences.sort_by_key(|sequence| sequence.0.len());
    let mut crowd: Vec<Specimen> = Vec::new();
    for share in sequences.chunks(SHARE) {
        crowd.extend(Specimen::all(rerunner, share.iter().cloned().map(Example::of).collect())?);
        let hangs = crowd.iter().filter(|specimen| specimen.rerun.spun).count();
        if hangs >= MOST_HANGS || (crowd.len() > SHARE && !crowd.iter().any(Specimen::passed)) {
            break;
        }
    }
    Ok(crowd)
}
