//! Confirms that each test still reaches the case that it states, under rules that it was not written for.

use super::{Prepared, Section};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::compile::{self, Compiler};
use crate::judge::Baseline;
use crate::results::{Rule, Rules};
use crate::trial::{Harness, Trial, Worker};

/// Runs the reference on the tests that the binary holds no proof for. They are none unless a file changes something.
pub(super) fn confirm(section: &Section, compiler: &Compiler) -> Result<()> {
    let spec = &section.spec;
    let unproven = Vec::from_iter(section.tests.iter().filter(|prepared| prepared.needs_confirming(spec)));
    if unproven.is_empty() {
        return Ok(());
    }
    let library = compile::reference(spec)?;
    let harness = Harness::new(spec, &library, compiler.limits, compiler.threads)?;
    let missed = harness.map(&unproven, |worker, prepared| missed_rules(worker, prepared))?;

    let mut failing = Vec::new();
    for (prepared, missed) in unproven.iter().zip(missed) {
        if !missed.is_empty() {
            failing.push(format!("{} ({})", prepared.test.name, text::listing(missed.iter().map(Rule::name), "and")));
        }
    }
    if failing.is_empty() {
        return Ok(());
    }
    Err(Error::input(
        format!(
            "under the rules of {}, a wrong allocator could pass {}, since no call there reaches the case to be checked",
            spec.name,
            text::listing(failing, "and")
        ),
        "put a snippet that suits these rules in snippets/NAME.c beside the spec, or drop the test with `NAME = false`",
    ))
}

fn missed_rules(worker: &mut Worker, prepared: &Prepared) -> Result<Rules> {
    let harness = worker.harness;
    let trial = Trial::of_job(worker, &prepared.job(), Baseline::None)?;
    let reached = trial.observed(harness).placed().map_or(Rules::NONE, |placed| placed.rules_reached());
    Ok((prepared.test.checks & harness.spec.rules_in_force()) - harness.spec.waived.rules - reached)
}
