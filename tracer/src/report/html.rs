//! Pages that need nothing but a browser.

use super::{Paint, diff, explain, timeline};
use crate::base::points::Points;
use crate::base::template;
use crate::base::text::printable;
use crate::results::{CheckResult, Row, SubmissionStatus, TestResult};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// Tells our pages from a user's files.
pub const MARK: &str = r#"<meta name="generator" content="brkcheck">"#;
const RANKED: usize = 8;
const MISTAKES_SHOWN: usize = 6;

/// The page of a submission that could not be read.
pub fn problem(student: &str, problem: &str) -> String {
    template::render("student.html", json!({"student": printable(student), "problem": printable(problem)}))
}

/// A test's snippet with line numbers, and whether each line made the wrong call.
fn listing(test: &TestResult) -> Vec<(String, bool)> {
    let place = test.findings.first().and_then(|finding| finding.explanation.line.as_deref()).unwrap_or("");
    let text = test.evidence.as_ref().and_then(|evidence| evidence.snippet.as_deref()).unwrap_or("");
    let numbered = text.lines().zip(1..);
    numbered.map(|(line, number)| (format!("{number:<3} {line}"), place.ends_with(&format!(":{number}")))).collect()
}

pub fn student(student: &str, result: &CheckResult) -> String {
    let mistakes = result.mistakes();
    // The page opens on the test to start with.
    let mut order: Vec<_> = result.tests.iter().collect();
    order.sort_by_key(|test| {
        (mistakes.iter().position(|mistake| mistake.tests[0].name == test.name).unwrap_or(usize::MAX), test.passed())
    });
    let timelines: Vec<_> = order.iter().filter_map(|test| timeline::of(&test.name, test.evidence.as_ref()?)).collect();
    let timeline_of = |test: &TestResult| timelines.iter().position(|timeline| timeline["name"] == test.name);

    let tests = result.tests.iter().map(|test| {
        let diff =
            test.evidence.as_ref().and_then(|evidence| diff::of_test(evidence, Paint::PLAIN)).unwrap_or_default();
        json!({
            "name": printable(&test.name), "status": test.status, "score": test.score, "max_score": test.max_score,
            "about": test.about, "findings": test.findings, "counts": explain::count_difference(test),
            "diff": diff.lines().collect::<Vec<_>>(), "timeline": timeline_of(test),
            "snippet": listing(test),
        })
    });
    let mistakes = mistakes.iter().take(MISTAKES_SHOWN).map(|mistake| {
        let test = mistake.tests[0];
        let timeline = timeline_of(test).filter(|_| test.findings.first() == Some(mistake.finding));
        let (name, count) = (printable(&test.name), mistake.tests.len());
        json!({"finding": mistake.finding, "test": name, "count": count, "timeline": timeline})
    });
    let (score, max_score) = result.grand_total();
    template::render(
        "student.html",
        json!({
            "student": printable(student), "allocator": result.allocator, "spec": result.spec,
            "score": score, "max_score": max_score,
            "notes": result.notes, "parts": result.parts, "style": result.style, "memory_bug": result.has_memory_bug(),
            "failed": result.tests.iter().filter(|test| !test.passed()).count(),
            "tests": tests.collect::<Vec<_>>(), "mistakes": mistakes.collect::<Vec<_>>(), "timelines": timelines,
        }),
    )
}

/// The names that occur most often, with how often.
fn ranking<'a>(names: impl Iterator<Item = &'a String>) -> Value {
    let mut counts = BTreeMap::<_, usize>::new();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    json!(counts[..counts.len().min(RANKED)])
}

pub fn class(spec: &str, rows: &[Row]) -> String {
    let mut scores: Vec<_> = rows.iter().map(|row| row.score).collect();
    scores.sort();
    let middle = |place: usize| scores.get(place).map_or(0, |score| score.0);
    let median = Points((middle(scores.len() / 2) + middle(scores.len().saturating_sub(1) / 2)) / 2);
    let mut histogram = [0; 11];
    rows.iter().for_each(|row| histogram[(row.score.0 * 10 / row.max_score.0.max(1)).min(10) as usize] += 1);
    template::render(
        "class.html",
        json!({
            "spec": spec, "rows": rows, "median": median, "histogram": histogram,
            "max_score": rows.first().map(|row| row.max_score),
            "failed_tests": ranking(rows.iter().flat_map(|row| &row.failed_tests)),
            "mistakes": ranking(rows.iter().filter(|row| row.status < SubmissionStatus::Empty).flat_map(|row| &row.mistakes)),
        }),
    )
}
