//! TAP, JUnit, Gradescope and Autolab. Whatever a submission printed stays text in each.

use super::{Format, Paint, explain};
use crate::base::points::Points;
use crate::base::text::printable;
use crate::results::{CheckResult, TestResult};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use serde_json::{Map, Value, json};

fn first_message(test: &TestResult) -> String {
    test.findings.first().map_or(String::new(), |finding| printable(&finding.message).into())
}

fn summary(result: &CheckResult) -> String {
    let (score, most) = result.grand_total();
    let notes: String = result.notes.iter().map(|note| format!("note: {note}\n")).collect();
    format!("{}: {score} of {most} points\n{notes}{}", printable(&result.spec), explain::mistakes(result, Paint::PLAIN))
}

pub(super) fn tap(result: &CheckResult) -> String {
    let mut out = format!("TAP version 13\n1..{}\n", result.tests.len());
    for (test, number) in result.tests.iter().zip(1..) {
        let name = printable(&test.name).replace('\\', r"\\").replace('#', r"\#").replace('\n', " ");
        out += &format!("{}ok {number} - {name}\n", if test.passed() { "" } else { "not " });
        if let Some(finding) = test.findings.first() {
            // A JSON string is a YAML one, and stays on one line.
            let (message, details) = (json!(first_message(test)), json!(explain::of_test(test)));
            out += &format!(
                "  ---\n  kind: {}\n  severity: {}\n  message: {message}\n  details: {details}\n  ...\n",
                finding.kind.name(),
                json!(finding.severity)
            );
        }
    }
    out + &format!("# score {} of {}\n", result.score, result.max_score)
}

pub(super) fn junit(result: &CheckResult) -> String {
    let spec = printable(&result.spec).into_owned();
    let mut suite = TestSuite::new(spec.clone());
    for test in &result.tests {
        let mut status = if test.passed() {
            TestCaseStatus::success()
        } else {
            TestCaseStatus::non_success(NonSuccessKind::Failure)
        };
        if let Some(finding) = test.findings.first() {
            status
                .set_type(finding.kind.name())
                .set_message(first_message(test))
                .set_description(explain::of_test(test));
        }
        let mut case = TestCase::new(printable(&test.name).into_owned(), status);
        case.set_classname(spec.clone())
            .add_property(("score", test.score.to_string().as_str()))
            .add_property(("max_score", test.max_score.to_string().as_str()));
        if test.passed() && !test.findings.is_empty() {
            case.set_system_out(explain::of_test(test));
        }
        suite.add_test_case(case);
    }
    let mut report = Report::new("brkcheck");
    report.add_test_suite(suite);
    report.to_string().expect("writing XML to memory cannot fail")
}

/// The default output format is HTML, which would swallow labels such as `<mapped-addr1>`.
fn entry(name: &str, score: Points, most: Points, passed: bool, output: String) -> Value {
    let status = if passed { "passed" } else { "failed" };
    json!({
        "name": name, "score": score, "max_score": most, "status": status, "output": output, "output_format": "text",
    })
}

pub(super) fn gradescope(result: &CheckResult) -> String {
    let tests = result
        .tests
        .iter()
        .map(|test| entry(&test.name, test.score, test.max_score, test.passed(), explain::of_test(test)));
    let style = result.style.iter().map(|style| {
        entry("style", style.score, style.max_score, style.score == style.max_score, style.summary.join("\n"))
    });
    let (score, tests) = (result.grand_total().0, tests.chain(style).collect::<Vec<_>>());
    super::json(&json!({"score": score, "output": summary(result), "output_format": "text", "tests": tests}))
}

/// Autolab rewrites a word before a colon even inside a string, so no problem's name has one.
fn autolab_line(scores: impl Iterator<Item = (String, Points)>) -> String {
    let scores: Map<_, _> = scores.map(|(name, score)| (name.replace(':', "-"), json!(score))).collect();
    format!("\n{}\n", json!({"scores": Value::Object(scores)}))
}

pub(super) fn autolab(result: &CheckResult) -> String {
    let whole = result.parts.is_empty().then(|| (result.spec.clone(), result.score));
    let parts = result.parts.iter().filter(|part| part.counted).map(|part| (part.spec.clone(), part.score));
    summary(result)
        + &autolab_line(
            whole.into_iter().chain(parts).chain(result.style.iter().map(|style| ("style".into(), style.score))),
        )
}

/// For a submission that cannot be read at all. These platforms show the student nothing but this.
pub fn failure(format: Format, problems: Vec<String>, message: &str) -> Option<String> {
    match format {
        Format::Gradescope => {
            Some(super::json(&json!({"score": 0, "output": printable(message), "output_format": "text"})))
        }
        Format::Autolab => Some(format!(
            "{}\n{}",
            printable(message),
            autolab_line(problems.into_iter().map(|name| (name, Points::ZERO)))
        )),
        _ => None,
    }
}
