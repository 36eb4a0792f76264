//! TAP, Gradescope and Autolab. Whatever a submission printed stays text in each.

use super::words::{self, WordedCause};
use super::{CauseWriter, Format, explain, summary};
use crate::base::points::Points;
use crate::base::text::printable;
use crate::results::{CheckResult, Finding, Status};
use serde_json::{Map, Value, json};

/// The name of the entry that stands for the penalty among the tests.
pub(super) const PENALTY: &str = "memory-bug-penalty";

pub(super) fn message(finding: &Finding) -> String {
    printable(&words::message(finding)).into()
}

fn overview(result: &CheckResult) -> String {
    let (score, most) = result.grand_total();
    let notes: String = result.notes.iter().map(|note| format!("note: {note}\n")).collect();
    let remarks: String = summary::remarks(result).iter().map(|remark| format!("{remark}\n")).collect();
    let causes = CauseWriter::plain().of_result(result);
    format!("{}: {score} of {most} points\n{remarks}{notes}{causes}", printable(&result.spec))
}

pub(super) fn tap(result: &CheckResult) -> String {
    let causes = WordedCause::all_of(result);
    let mut out = format!("TAP version 13\n1..{}\n", result.tests.len());
    for (test, number) in result.tests.iter().zip(1..) {
        let name = printable(&test.name).replace('\\', r"\\").replace('#', r"\#").replace('\n', " ");
        out += &match test.status {
            Status::Passed if test.waived => format!("ok {number} - {name} # SKIP waived\n"),
            Status::Passed => format!("ok {number} - {name}\n"),
            Status::Failed => format!("not ok {number} - {name}\n"),
            Status::NotRun => format!("ok {number} - {name} # SKIP {}\n", explain::NOT_RUN),
        };
        if let Some(finding) = test.findings.first() {
            // A JSON string is a YAML one, and stays on one line.
            out += &format!(
                "  ---\n  kind: {}\n  severity: {}\n  message: {}\n  details: {}\n  ...\n",
                finding.kind().name(),
                json!(finding.severity),
                json!(message(finding)),
                json!(explain::of_test(test, &causes)),
            );
        }
    }
    for remark in summary::remarks(result) {
        out += &format!("# {}\n", remark.replace('\n', " "));
    }
    out + &format!("# score {} of {}\n", result.score, result.max_score)
}

/// The default output format is HTML, which would swallow labels such as `<mapped-addr1>`.
fn gradescope_test(name: &str, score: Points, most: Points, passed: bool, output: String) -> Value {
    let status = if passed { "passed" } else { "failed" };
    json!({
        "name": name, "score": score, "max_score": most, "status": status, "output": output, "output_format": "text",
    })
}

/// Gradescope has no status for a test that did not run, so such a test is left out. It shows a hidden test's entry to
/// staff alone, and all the others are made without the hidden tests.
pub(super) fn gradescope(result: &CheckResult) -> String {
    let visible = result.of_visible_tests();
    let visible_causes = WordedCause::all_of(&visible);
    let all_causes = WordedCause::all_of(result);
    let mut tests = Vec::new();
    for test in result.tests.iter().filter(|test| test.status != Status::NotRun) {
        let output = explain::of_test(test, if test.hidden { &all_causes } else { &visible_causes });
        let mut entry = gradescope_test(&test.name, test.score, test.max_score, test.passed(), output);
        if test.hidden {
            entry["visibility"] = "hidden".into();
        }
        tests.push(entry);
    }
    if let Some(penalty) = summary::penalty(result) {
        let mut entry = gradescope_test(PENALTY, Points::ZERO, Points::ZERO, false, penalty);
        entry["score"] = json!(-result.memory_bug_penalty.to_number());
        tests.push(entry);
    }
    if let Some(style) = &result.style {
        let is_flawless = style.score == style.max_score;
        tests.push(gradescope_test("style", style.score, style.max_score, is_flawless, style.summary.join("\n")));
    }
    let (score, _) = result.grand_total();
    let mut output = overview(&visible);
    if visible.withholds_hidden {
        output.insert_str(0, "Hidden tests also count. What follows leaves them out.\n");
    }
    super::json(&json!({"score": score, "output": output, "output_format": "text", "tests": tests}))
}

/// Autolab rewrites a word before a colon even inside a string, so no problem's name has one.
fn autolab_line<'a>(scores: impl IntoIterator<Item = (&'a str, Points)>) -> String {
    let scores: Map<_, _> = scores.into_iter().map(|(name, score)| (name.replace(':', "-"), json!(score))).collect();
    format!("\n{}\n", json!({"scores": Value::Object(scores)}))
}

pub(super) fn autolab(result: &CheckResult) -> String {
    let mut scores = Vec::new();
    // Autolab adds the problems up, so the first parts bear the penalty.
    let mut owed = result.memory_bug_penalty;
    for part in result.parts.iter().filter(|part| part.counted) {
        scores.push((part.spec.as_str(), part.score.saturating_sub(owed)));
        owed = owed.saturating_sub(part.score);
    }
    if result.parts.is_empty() {
        scores.push((&result.spec, result.score));
    }
    if let Some(style) = &result.style {
        scores.push(("style", style.score));
    }
    overview(&result.for_students()) + &autolab_line(scores)
}

/// For a submission that cannot be read. These platforms show the student nothing but this, and record any score in it.
pub fn no_score(format: Format, reason: &str) -> Option<String> {
    let message = format!("No score: {}", printable(reason));
    match format {
        Format::Gradescope => Some(super::json(&json!({"output": message, "output_format": "text"}))),
        Format::Autolab => Some(message + "\n"),
        Format::Text | Format::Json | Format::Tap | Format::Junit => None,
    }
}
