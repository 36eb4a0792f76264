//! Pages that need nothing but a browser.
//!
//! A student's page has a card for each `cause`, and then every test. Each failing `sequence` is on it once, and its
//! picture is among the `timeline`s that the page's script draws.

mod cause;
mod provenance;
mod sequence;
mod timeline;

pub use provenance::with_provenance;

use super::words::{self, Explanation};
use super::{Paint, causes, diff, explain, replay, summary};
use crate::base::template;
use crate::base::text::{self, printable};
use crate::results::{
    Cause, CheckResult, Clue, Fault, Finding, Hints, Kind, MemoryBug, Symptom, TestResult, Unsearched,
};
use sequence::Sequences;
use serde_json::{Value, json};

/// Tells our pages from a user's files.
pub const MARK: &str = r#"<meta name="generator" content="brkcheck">"#;

/// What a page needs to know besides the result.
pub struct Reader<'a> {
    /// A command that runs a test again has these before `check` and after the test. Each option follows a space.
    pub program: &'a str,
    pub options: &'a str,
    /// The tests as the user named them.
    pub wanted: &'a [String],
    /// The text of a file of the submission.
    pub source: &'a dyn Fn(&str) -> Option<String>,
}

/// What `fuzz` did.
pub struct Search<'a> {
    pub allocator: &'a str,
    pub spec: &'a str,
    pub seed: u64,
    pub runs: u64,
    pub findings: &'a [Finding],
    pub unsearched: Option<Unsearched>,
}

/// The page of a submission that could not be read.
pub fn problem(student: &str, problem: &str) -> String {
    template::render("student.html", json!({"student": printable(student), "problem": printable(problem)}))
}

/// Whether a file that starts so is one of our pages.
pub fn is_ours(start: &[u8]) -> bool {
    String::from_utf8_lossy(start).contains(MARK)
}

pub fn student(student: &str, result: &CheckResult, reader: &Reader) -> String {
    let mut sequences = Sequences::new(reader);
    let causes = result.causes();
    let mut values = cards(&causes, result.unsearched, &mut sequences, reader);
    let mut harmless = Vec::new();
    for group in result.mistakes_by_cost().harmless {
        harmless.push(json!({"test": printable(&group.tests[0].name), "finding": Explanation::of(group.finding)}));
    }
    let tests = Vec::from_iter(result.tests.iter().map(|test| test_row(test, &mut sequences)));
    let has_picture = |test: &&TestResult| test.evidence.as_ref().is_some_and(|evidence| evidence.picture.is_some());
    if let Some(test) = result.tests.iter().rfind(has_picture)
        && causes.is_empty()
        && result.hints != Hints::None
    {
        values["passing"] = json!({"test": printable(&test.name), "sequence": sequences.of_passing(test)});
    }
    let performance =
        result.performance.as_ref().map(|traces| replay::figures(std::slice::from_ref(traces), Paint::PLAIN));
    let (score, max_score) = result.grand_total();
    values["student"] = printable(student).into();
    values["result"] = json!({
        "allocator": result.allocator, "spec": result.spec, "score": score, "max_score": max_score,
        "notes": result.notes, "parts": result.parts, "style": result.style, "performance": performance,
        "memory_bug": result.memory_bug() == MemoryBug::Found,
        "memory_not_checked": result.memory_bug() == MemoryBug::NotChecked,
        "losses": summary::losses(result), "remarks": summary::remarks(result),
        "free_failures": words::page::free_failures(result), "harmless": harmless, "tests": tests,
        "uncharged_heading": summary::uncharged_heading(result), "has_secrets": result.has_secrets(),
    });
    values["data"] = sequences.timelines.data().into();
    template::render("student.html", values)
}

pub fn fuzz(search: &Search, reader: &Reader) -> String {
    let mut sequences = Sequences::new(reader);
    let causes = Cause::of_findings(search.findings);
    let mut values = cards(&causes, search.unsearched, &mut sequences, reader);
    let mut others = Vec::new();
    for (cause, number) in causes.iter().zip(1..) {
        for &symptom in &cause.symptoms[1..] {
            let finding = Explanation::of(symptom.finding);
            others.push(json!({"cause": number, "finding": finding, "sequence": sequences.of_symptom(symptom)}));
        }
    }
    values["student"] = printable(search.allocator).into();
    values["search"] = json!({
        "spec": printable(search.spec), "seed": search.seed.to_string(), "runs": text::count(search.runs, "sequence"),
        "failures": text::count(causes.len(), "distinct failure"), "others": others,
    });
    values["data"] = sequences.timelines.data().into();
    template::render("student.html", values)
}

/// The values that both pages have: the causes under their headings, and what a search for lines would add.
fn cards<'a>(causes: &[Cause<'a>], why: Option<Unsearched>, sequences: &mut Sequences<'a>, reader: &Reader) -> Value {
    let [mut unbuilt, mut charged, mut uncharged] = [Vec::new(), Vec::new(), Vec::new()];
    for (cause, number) in causes.iter().zip(1..) {
        let mut card = cause::card(cause, sequences, reader);
        card["number"] = json!(number);
        if is_build_error(cause.lead().finding) {
            card["part"] = cause.lead().test.and_then(TestResult::part).into();
            unbuilt.push(card);
        } else if cause.is_charged {
            charged.push(card);
        } else {
            uncharged.push(card);
        }
    }
    let unsearched = if causes.iter().any(causes::has_lines_to_name) { causes::unsearched(why) } else { String::new() };
    json!({"unbuilt": unbuilt, "charged": charged, "uncharged": uncharged, "unsearched": unsearched.trim()})
}

fn is_build_error(finding: &Finding) -> bool {
    finding.kind() == Kind::BuildError || matches!(*finding.fault, Fault::Build(_))
}

fn test_row<'a>(test: &'a TestResult, sequences: &mut Sequences<'a>) -> Value {
    let mut row = json!({
        "name": printable(&test.name), "status": test.status, "waived": test.waived, "hidden": test.hidden,
        "score": test.score, "max_score": test.max_score,
    });
    if test.findings.first().is_none_or(is_build_error) {
        row["unbuilt"] = (!test.findings.is_empty()).into();
        return row;
    }
    let mut findings = Vec::new();
    for (place, finding) in test.findings.iter().enumerate() {
        let has_sequence = !finding.calls.is_empty() || (place == 0 && (test.failed() || finding.is_error()));
        let sequence =
            if has_sequence { sequences.of_symptom(Symptom { finding, test: Some(test) }) } else { Value::Null };
        findings.push(json!({"finding": Explanation::of(finding), "sequence": sequence}));
    }
    row["findings"] = findings.into();
    row["about"] = test.about.as_deref().into();
    row["counts"] = explain::count_difference(test).into();
    row["diff"] = diff::for_page(test).unwrap_or_default().lines().collect();
    row["snippet"] = json!(listing(test));
    row
}

/// A test's snippet: each line, and whether it made the wrong call.
fn listing(test: &TestResult) -> Vec<(&str, bool)> {
    let clues = test.findings.first().map_or(&[][..], |finding| &finding.clues);
    let is_wrong = |number| clues.iter().any(|clue| matches!(clue, Clue::SnippetLine { line, .. } if *line == number));
    let text = test.evidence.as_ref().and_then(|evidence| evidence.snippet.as_deref()).unwrap_or("");
    text.lines().zip(1..).map(|(line, number)| (line, is_wrong(number))).collect()
}
