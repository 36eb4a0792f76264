//! The tests that have no snippet and no log.

use super::{Campaign, Harness, SEED, Trial, Worker, extremes, failures, races};
use crate::base::error::Result;
use crate::calls::{Action, Sequence};
use crate::judge::Baseline;
use crate::results::{Fault, Finding};
use crate::spec::Procedure;
use regex::Regex;

const FAILURES_SHOWN: usize = 8;

/// What a test found, before it is scored.
#[derive(Default)]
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

pub fn run_procedure(harness: &Harness, procedure: Procedure) -> Result<Outcome> {
    match procedure {
        Procedure::Imports => {
            let outcome = if_alive(harness, |_| Ok(Outcome::default()))?;
            Ok(Outcome { general: Vec::from_iter(banned_imports(harness)), ..outcome })
        }
        Procedure::Races => if_alive(harness, races::run),
        Procedure::FailureHandling => if_alive(harness, |harness| failures::run(harness).map(Outcome::of_trials)),
        Procedure::ExtremeSizes => if_alive(harness, |harness| extremes::run(harness).map(Outcome::of_trials)),
        Procedure::RandomSequences => random_sequences(harness),
    }
}

/// For a test that an allocator would pass by doing nothing: it must first do the least that a working one does.
fn if_alive(harness: &Harness, test: impl FnOnce(&Harness) -> Result<Outcome>) -> Result<Outcome> {
    let first = harness.one(first_call)?;
    if first.first_error().is_some() { Ok(Outcome::of_trials(vec![first])) } else { test(harness) }
}

fn first_call(worker: &mut Worker) -> Result<Trial> {
    if worker.harness.spec.contract.has_region() {
        return Trial::of_sequence(worker, Sequence(vec![Action::small_setup()]), Baseline::Model);
    }
    Trial::of_sequence(worker, Sequence(vec![Action::malloc(100)]), Baseline::None)
}

fn random_sequences(harness: &Harness) -> Result<Outcome> {
    let runs = harness.spec.sequences;
    let allowed = harness.limits.time_for_many_runs();
    let found = Campaign { seed: SEED, runs, most_failures: FAILURES_SHOWN, allowed }.run(harness, &|| ())?;
    let outcome = Outcome { cut_short: found.runs < runs.max(1), ..Outcome::of_trials(found.failures) };
    Ok(if found.too_slow { outcome.too_slow(harness) } else { outcome })
}

fn banned_imports(harness: &Harness) -> Option<Finding> {
    let pattern = harness.spec.contract.forbidden_imports.as_ref()?;
    let pattern = Regex::new(&format!("^(?:{pattern})$")).ok()?;
    let names: Vec<_> = harness.library.imports().filter(|name| pattern.is_match(name)).map(String::from).collect();
    if names.is_empty() {
        return None;
    }
    Some(Finding::new(Fault::BannedImports { names, instead: harness.spec.interface.instead_of_imports.clone() }))
}
