//! Pages that need nothing but a browser.

use super::timeline::Timeline;
use super::words::Explanation;
use super::{Paint, diff, explain, summary};
use crate::base::template;
use crate::base::text::printable;
use crate::results::{CheckResult, TestResult};
use crate::results::{Clue, MemoryBug, MistakeGroup, Mistakes};
use serde_json::json;

/// Tells our pages from a user's files.
pub const MARK: &str = r#"<meta name="generator" content="brkcheck">"#;
const MISTAKES_SHOWN: usize = 6;

/// The page of a submission that could not be read.
pub fn problem(student: &str, problem: &str) -> String {
    template::render("student.html", json!({"student": printable(student), "problem": printable(problem)}))
}

/// Whether a file that starts so is one of our pages.
pub fn is_ours(start: &[u8]) -> bool {
    String::from_utf8_lossy(start).contains(MARK)
}

/// A test's snippet with line numbers, and whether each line made the wrong call.
fn listing(test: &TestResult) -> Vec<(String, bool)> {
    let clues = test.findings.first().map_or(&[][..], |finding| &finding.clues);
    let is_wrong = |number| clues.iter().any(|clue| matches!(clue, Clue::SnippetLine { line, .. } if *line == number));
    let text = test.evidence.as_ref().and_then(|evidence| evidence.snippet.as_deref()).unwrap_or("");
    text.lines().zip(1..).map(|(line, number)| (format!("{number:<3} {line}"), is_wrong(number))).collect()
}

/// In the order of the mistakes, since the page opens on the first.
fn timelines<'a>(result: &'a CheckResult, mistakes: &Mistakes) -> Vec<Timeline<'a>> {
    let mut tests: Vec<_> = result.tests.iter().collect();
    tests.sort_by_key(|test| {
        let mistake = mistakes.all().position(|group| group.tests[0].name == test.name);
        (mistake.unwrap_or(usize::MAX), test.passed())
    });
    tests.iter().filter_map(|test| Timeline::of(&test.name, test.evidence.as_ref()?)).collect()
}

pub fn student(student: &str, result: &CheckResult) -> String {
    let mistakes = result.mistakes_by_cost();
    let timelines = timelines(result, &mistakes);
    let timeline_of = |test: &TestResult| timelines.iter().position(|timeline| timeline.name == test.name);
    let mut tests = Vec::new();
    for test in &result.tests {
        let findings: Vec<_> = test.findings.iter().map(Explanation::of).collect();
        let diff = diff::of_test(test, Paint::PLAIN).unwrap_or_default();
        tests.push(json!({
            "name": printable(&test.name), "status": test.status, "waived": test.waived,
            "score": test.score, "max_score": test.max_score,
            "about": test.about, "findings": findings, "counts": explain::count_difference(test),
            "diff": diff.lines().collect::<Vec<_>>(), "timeline": timeline_of(test), "snippet": listing(test),
        }));
    }
    let card = |group: &MistakeGroup| {
        let test = group.tests[0];
        let timeline = if group.leads_its_test() { timeline_of(test) } else { None };
        json!({
            "finding": Explanation::of(group.finding), "test": printable(&test.name), "count": group.tests.len(),
            "timeline": timeline,
        })
    };
    let cards = |groups: &[MistakeGroup]| Vec::from_iter(groups.iter().take(MISTAKES_SHOWN).map(card));
    let (score, max_score) = result.grand_total();
    template::render(
        "student.html",
        json!({
            "student": printable(student), "allocator": result.allocator, "spec": result.spec,
            "score": score, "max_score": max_score, "notes": result.notes, "parts": result.parts, "style": result.style,
            "memory_bug": result.memory_bug() == MemoryBug::Found,
            "memory_not_checked": result.memory_bug() == MemoryBug::NotChecked,
            "losses": summary::losses(result), "remarks": summary::remarks(result),
            "tests": tests, "charged": cards(&mistakes.charged), "uncharged": cards(&mistakes.uncharged),
            "harmless": cards(&mistakes.harmless),
            "timelines": timelines,
        }),
    )
}
