//! Finds out whether a source that does badly was written for another edition, by scoring it there.
//!
//! The library is not built again, and a rival is dropped as soon as it cannot be far better. No score depends on this.

use super::{Options, Prepared, Section, score};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::compile::{Built, Compiler};
use crate::elf::Library;
use crate::results::{BetterFit, Kind, TestResult};
use crate::spec::{Edition, Spec, Suite};
use crate::sys::parallel::locked;
use crate::trial::{Harness, Procedures};
use std::cmp::Reverse;
use std::sync::Mutex;

/// A rival must gain half of what was lost, but within these percentages of all points.
const LEAST_GAIN: u64 = 10;
const MOST_GAIN: u64 = 30;
/// Each hang takes the whole time limit.
const MOST_HANGS: usize = 1;

pub(super) struct Rival {
    spec: Spec,
    /// Those that have points.
    tests: Vec<Prepared>,
}

/// How a rival stands, part of the way through its tests.
struct Chances {
    total: Points,
    /// A percentage of the total.
    needed: u64,
    /// The score, if the other tests pass.
    possible: Points,
    hangs: usize,
}

pub(super) fn best_fit(
    section: &Section,
    built: &Built,
    score: Points,
    compiler: &Compiler,
    options: Options,
) -> Result<Option<BetterFit>> {
    let Ok(library) = &built.library else { return Ok(None) };
    let max_score = section.max_score();
    let Some(mut needed) = percentage_needed(score, max_score) else { return Ok(None) };
    if max_score != section.suite_points {
        return Ok(None);
    }
    let rivals = section.rivals.get_or_init(|| Rival::all(&section.spec, compiler)).as_ref().map_err(Clone::clone)?;
    let mut best = None;
    for rival in rivals {
        let rival_score = match rival.score(library, needed, compiler, options) {
            Ok(Some(score)) => score,
            // A hint is not worth a student's grade.
            Ok(None) | Err(Error::Host { .. }) => continue,
            Err(error) => return Err(error),
        };
        needed = percentage(rival_score, rival.spec.total()) + 1;
        best = Some(BetterFit {
            checked_as: section.spec.name.clone(),
            checked_score: score,
            checked_max_score: max_score,
            spec: rival.spec.name.clone(),
            score: rival_score,
            max_score: rival.spec.total(),
            option: rival.option(section),
        });
    }
    Ok(best)
}

fn percentage(score: Points, max_score: Points) -> u64 {
    (score.0 * 100).checked_div(max_score.0).unwrap_or(100)
}

/// What would be far better than this score, if anything could be.
fn percentage_needed(score: Points, max_score: Points) -> Option<u64> {
    let earned = percentage(score, max_score);
    let gain = ((100 - earned) / 2).clamp(LEAST_GAIN, MOST_GAIN);
    Some(earned + gain).filter(|&needed| needed < 100)
}

impl Chances {
    fn take_in(&mut self, test: &TestResult) {
        self.possible = (self.possible + test.score).saturating_sub(test.max_score);
        if test.findings.iter().any(|finding| finding.kind() == Kind::Timeout) {
            self.hangs += 1;
        }
    }

    fn are_left(&self) -> bool {
        percentage(self.possible, self.total) >= self.needed && self.hangs <= MOST_HANGS
    }
}

impl Rival {
    fn all(spec: &Spec, compiler: &Compiler) -> Result<Vec<Self>> {
        let mut rivals = Vec::new();
        for spec in spec.rivals()? {
            let mut tests = Vec::new();
            for test in Suite::of_spec(&spec)?.tests.into_iter().filter(|test| !test.points.is_zero()) {
                tests.push(Prepared::new(test, &spec, compiler)?);
            }
            // The heaviest settle the question soonest.
            tests.sort_by_key(|prepared| Reverse(prepared.test.points));
            rivals.push(Self { spec, tests });
        }
        Ok(rivals)
    }

    /// Gives `None` as soon as the score cannot reach the `needed` percentage.
    fn score(&self, library: &Library, needed: u64, compiler: &Compiler, options: Options) -> Result<Option<Points>> {
        let harness = Harness::new(&self.spec, library, compiler.limits, compiler.threads)?;
        let total = self.spec.total();
        let chances = Mutex::new(Chances { total, needed, possible: total, hangs: 0 });
        harness.map(&self.tests, |worker, prepared| {
            if prepared.test.procedure().is_none() && locked(&chances).are_left() {
                let outcome = prepared.run(worker, options)?;
                locked(&chances).take_in(&score::of(&prepared.test, &outcome, options));
            }
            Ok(())
        })?;
        let mut chances = locked(&chances);
        for prepared in &self.tests {
            if let Some(procedure) = prepared.test.procedure()
                && chances.are_left()
            {
                chances.take_in(&score::of(&prepared.test, &Procedures::new(&harness).run(procedure)?, options));
            }
        }
        Ok(chances.are_left().then_some(chances.possible))
    }

    fn option(&self, section: &Section) -> String {
        match Edition::with_spec(&self.spec.name).next() {
            Some(edition) if section.part.is_some() => format!("--edition {}", edition.name),
            _ => format!("--spec {}", self.spec.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_rival_is_tried_for_a_good_score() {
        let needed = |score| percentage_needed(Points::whole(score), Points::whole(100));
        assert_eq!([0, 40, 60, 89, 90, 100].map(needed), [Some(30), Some(70), Some(80), Some(99), None, None]);
        assert_eq!(percentage_needed(Points::ZERO, Points::ZERO), None);
    }
}
