//! The tests that have no snippet and no log.

use super::replay::{Measured, measure};
use super::{Campaign, Harness, SEED, Trial, Worker, extremes, failures, locks, options, races, scenarios, threads};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Action, Sequence, rep};
use crate::judge::Baseline;
use crate::results::{Demand, Fault, Finding, Kind, Performance, Status};
use crate::spec::Procedure;
use osmem::Locking;
use regex::Regex;

const FAILURES_SHOWN: usize = 8;
const OTHER_LOCKS: [&str; 2] = ["pthread_mutex_lock", "pthread_spin_lock"];

/// What a test found, before it is scored.
#[derive(Clone, Default)]
pub struct Outcome {
    /// Those that come from no one run.
    pub general: Vec<Finding>,
    /// The runs that have the others. The first is the test's evidence.
    pub trials: Vec<Trial>,
    /// What the course's checker would say, for a test that has a log.
    pub log_matches: Option<bool>,
    pub overlap: Option<u32>,
    /// The backend cannot run the test.
    pub not_run: bool,
    /// Not all of the test's runs were made.
    pub cut_short: bool,
    pub performance: Option<Performance>,
}

impl Outcome {
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.general.iter().chain(self.trials.iter().flat_map(|trial| &trial.verdict.findings))
    }

    pub(super) fn of_trials(trials: Vec<Trial>) -> Self {
        Self { trials: trials.into_iter().map(Trial::showing_first).collect(), ..Self::default() }
    }

    /// No single run took too long, so this is only a warning that the test is incomplete.
    pub(super) fn too_slow(mut self, harness: &Harness) -> Self {
        let allowed = harness.limits.time_for_many_runs();
        self.general.push(Finding::new(Fault::TooSlow { allowed }).warning());
        Self { cut_short: true, ..self }
    }
}

/// Runs the procedures of one allocator.
pub struct Procedures<'a> {
    harness: &'a Harness<'a>,
    /// What the random sequences found, which two tests share.
    random: Option<Outcome>,
    /// The same for the forced schedules of an allocator with no placement rules.
    forced: Option<Outcome>,
}

impl<'a> Procedures<'a> {
    pub fn new(harness: &'a Harness<'a>) -> Self {
        Self { harness, random: None, forced: None }
    }

    pub fn run(&mut self, procedure: Procedure) -> Result<Outcome> {
        let harness = self.harness;
        match procedure {
            Procedure::Imports => allowed_calls(harness),
            Procedure::Scenario(scenario) => scenarios::run(harness, scenario).map(Outcome::of_trials),
            Procedure::Races if harness.spec.placement.is_none() => {
                if_alive(harness, |harness| self.forced_schedules(harness))
            }
            Procedure::Threads => if_alive(harness, |harness| self.threads(harness)),
            Procedure::Promises => options::promises(harness).map(Outcome::of_trials),
            Procedure::BadFrees => options::bad_frees(harness).map(Outcome::of_trials),
            Procedure::Races => if_alive(harness, races::run),
            Procedure::Safety => if_alive(harness, |_| Ok(only_unsafe(harness, self.random_sequences()?))),
            Procedure::RandomSequences => {
                let mut outcome = self.random_sequences()?;
                outcome.trials.extend(untested_resizes(harness)?);
                Ok(outcome)
            }
            Procedure::FailureHandling => if_alive(harness, |harness| failures::run(harness).map(Outcome::of_trials)),
            Procedure::Traces => traces(harness),
            Procedure::ExtremeSizes => if_alive(harness, |harness| extremes::run(harness).map(Outcome::of_trials)),
        }
    }

    fn forced_calls(&mut self, harness: &Harness) -> Result<Outcome> {
        if let Some(outcome) = &self.forced {
            return Ok(outcome.clone());
        }
        Ok(self.forced.insert(threads::forced(harness)?).clone())
    }

    fn forced_schedules(&mut self, harness: &Harness) -> Result<Outcome> {
        let mut outcome = self.forced_calls(harness)?;
        if harness.spec.contract.replaces_libc && !outcome.not_run && outcome.trials.is_empty() {
            outcome.trials.extend(threads::stuck_fork(harness)?);
        }
        Ok(outcome)
    }

    /// Any backend can run this. The test `forced-schedules` says if it had to do without those.
    fn threads(&mut self, harness: &Harness) -> Result<Outcome> {
        let forced = self.forced_calls(harness)?;
        if forced.findings().any(Finding::is_error) { Ok(forced) } else { threads::free_running(harness) }
    }

    fn random_sequences(&mut self) -> Result<Outcome> {
        if let Some(outcome) = &self.random {
            return Ok(outcome.clone());
        }
        Ok(self.random.insert(random_sequences(self.harness)?).clone())
    }
}

/// For a test that an allocator would pass by doing nothing: it must first do the least that a working one does.
fn if_alive(harness: &Harness, test: impl FnOnce(&Harness) -> Result<Outcome>) -> Result<Outcome> {
    harness.overlooking(|harness| {
        let first = harness.one(first_call)?;
        if first.first_error().is_some() { Ok(Outcome::of_trials(vec![first])) } else { test(harness) }
    })
}

fn traces(harness: &Harness) -> Result<Outcome> {
    let paths = &harness.spec.traces;
    let reps = if paths.is_empty() { rep::read_generated()? } else { rep::read_all(paths)? };
    let Measured { performance, failures } = measure(harness, &reps)?;
    let not_run = failures.is_empty() && !performance.has(Status::Passed);
    Ok(Outcome { performance: Some(performance), not_run, ..Outcome::of_trials(failures) })
}

fn first_call(worker: &mut Worker) -> Result<Trial> {
    if worker.harness.spec.contract.has_region() {
        return Trial::of_sequence(worker, Sequence(vec![Action::small_setup()]), Baseline::Model);
    }
    let sequence = Sequence(vec![Action::malloc(100)]);
    let trial = Trial::screened(worker, &Job::quick(&sequence), &Trial::is_free_of_errors)?;
    Ok(Trial { sequence: Some(sequence), ..trial })
}

fn random_sequences(harness: &Harness) -> Result<Outcome> {
    let runs = harness.spec.sequences;
    let allowed = harness.limits.time_for_many_runs();
    let found = Campaign { seed: SEED, runs, most_failures: FAILURES_SHOWN, allowed }.run(harness, &|| ())?;
    let outcome = Outcome { cut_short: found.runs < runs.max(1), ..Outcome::of_trials(found.failures) };
    Ok(if found.too_slow { outcome.too_slow(harness) } else { outcome })
}

/// The resizes that the handout promises not to test, and that the sequences leave out. They can give only warnings.
fn untested_resizes(harness: &Harness) -> Result<Vec<Trial>> {
    let Some(threshold) = harness.spec.untested_threshold(None) else { return Ok(Vec::new()) };
    let large = 2 * threshold.end;
    let mut trials = harness.map(&[[200, large], [large, 200]], |worker, &[from, to]| {
        let calls = vec![Action::malloc(from), Action::realloc(Some(0), to), Action::free(Some(1))];
        Trial::of_sequence(worker, Sequence(calls), Baseline::None).map(Trial::showing_first)
    })?;
    trials.retain(|trial| trial.verdict.findings.iter().any(|finding| finding.demand == Demand::NeverTested));
    Ok(trials)
}

/// Keeps the failures that break the contract. Placement and forbidden calls have tests of their own.
fn only_unsafe(harness: &Harness, random: Outcome) -> Outcome {
    let mut trials = Vec::new();
    for trial in random.trials {
        let findings = trial.observed(harness).judge(Baseline::None).findings;
        let is_unsafe = |finding: &Finding| finding.is_error() && finding.kind() != Kind::ForbiddenCall;
        if let Some(finding) = findings.into_iter().find(is_unsafe) {
            trials.push(trial.showing(finding));
        }
    }
    Outcome { trials, ..random }
}

fn allowed_calls(harness: &Harness) -> Result<Outcome> {
    let pattern = harness.spec.contract.forbidden_imports.as_ref();
    let banned = pattern.and_then(|pattern| Regex::new(&format!("^(?:{pattern})$")).ok());
    let is_banned = |name: &str| banned.as_ref().is_some_and(|banned| banned.is_match(name));
    let names: Vec<_> = harness.library.imports().filter(|name| is_banned(name)).map(String::from).collect();
    if !names.is_empty() {
        let instead = harness.spec.interface.instead_of_imports.clone();
        let general = vec![Finding::new(Fault::BannedImports { names, instead })];
        return Ok(Outcome { general, ..Outcome::default() });
    }
    if harness.spec.contract.replaces_libc {
        return if_alive(harness, |harness| options::reentry(harness).map(Outcome::of_trials));
    }
    // A spec that bans libc's other locks bans a student's own, too.
    let only_semaphores = harness.spec.locking() != Locking::None && OTHER_LOCKS.into_iter().all(is_banned);
    if only_semaphores && harness.capabilities()?.schedules {
        return if_alive(harness, locks::run);
    }
    if_alive(harness, |_| Ok(Outcome { not_run: only_semaphores, ..Outcome::default() }))
}
