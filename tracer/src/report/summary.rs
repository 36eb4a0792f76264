//! The sentences about a whole result, which every format shares.

use crate::base::points::Points;
use crate::base::text::{self, printable};
use crate::results::{BetterFit, CheckResult, Inclusion, PartResult, TestResult};

pub fn inclusion(Inclusion { file, included }: &Inclusion) -> String {
    format!("{file} includes {included}, which the handout forbids: each part must compile alone")
}

pub fn credit(part: &PartResult) -> String {
    format!("{} is shown in class and not handed in, so it gets {} unchecked", part.file, points(part.max_score))
}

/// "1 point", "2.5 points".
pub fn points(points: Points) -> String {
    format!("{points} point{}", if points == Points::whole(1) { "" } else { "s" })
}

pub(super) fn penalty(result: &CheckResult) -> Option<String> {
    if result.memory_bug_penalty.is_zero() {
        return None;
    }
    Some(format!("Penalty: {} for a memory bug that no test charged for.", points(result.memory_bug_penalty)))
}

fn better_fit(fit: &BetterFit) -> String {
    let BetterFit { checked_as, checked_score, checked_max_score, spec, score, max_score, option } = fit;
    format!(
        "This fits {spec} far better: it scores {score} of {max_score} there, and {checked_score} of \
         {checked_max_score} as {checked_as}. If that is your handout, use {option}."
    )
}

fn waivers(result: &CheckResult) -> Option<String> {
    let waived = result.tests.iter().filter(|test| test.waived).count();
    if waived == 0 {
        return None;
    }
    let given = result.tests.iter().filter(|test| test.waived).map(|test| test.score).sum();
    Some(format!("Waived for everyone: {}, worth {}.", text::count(waived, "test"), points(given)))
}

fn secrets(result: &CheckResult) -> Option<String> {
    if !result.has_secrets() {
        return None;
    }
    Some("For staff only: this shows what hidden tests do, so do not hand it out.".into())
}

fn hidden_losses(result: &CheckResult) -> Option<String> {
    let is_unexplained = |test: &&TestResult| test.hidden && test.lost_points() && test.findings.is_empty();
    let lost = Vec::from_iter(result.tests.iter().filter(is_unexplained));
    if lost.is_empty() {
        return None;
    }
    Some(format!(
        "{} lost {}: {}. Only staff can see why. Any bug that the other tests show may be the cause.",
        text::count(lost.len(), "hidden test"),
        points(lost.iter().map(|test| test.max_score).sum()),
        super::causes::some_names(lost),
    ))
}

/// A bug that seems free may be what fails a hidden test.
pub(super) fn uncharged_heading(result: &CheckResult) -> &'static str {
    if result.withholds_hidden { "Bugs that no visible test charged for" } else { "Bugs that cost nothing" }
}

fn no_grade(result: &CheckResult) -> Option<String> {
    let missing: Points = result.missing_from_score().map(|test| test.max_score).sum();
    if missing.is_zero() {
        return None;
    }
    Some(format!("This is no grade: tests that did not run hold {missing} of the {} points.", result.max_score))
}

/// What the tests' own results do not explain about the score.
pub(super) fn remarks(result: &CheckResult) -> Vec<String> {
    let mut remarks: Vec<_> =
        [secrets(result), hidden_losses(result), waivers(result), penalty(result), no_grade(result)]
            .into_iter()
            .flatten()
            .collect();
    remarks.extend(result.better_fits.iter().map(better_fit));
    remarks.iter().map(|remark| printable(remark).into_owned()).collect()
}

/// "3 of 40 tests lost points", if any did. Tests that have none to lose are not counted.
pub(super) fn losses(result: &CheckResult) -> Option<String> {
    let lost = result.tests.iter().filter(|test| test.lost_points()).count();
    if lost == 0 {
        return None;
    }
    let scored = result.tests.iter().filter(|test| !test.max_score.is_zero()).count();
    Some(format!("{lost} of {} lost points", text::count(scored, "scored test")))
}
