//! Findings as text, for every format that has text in it.

use super::words::{self, Explanation, WordedCause};
use super::{CauseWriter, Paint, diff};
use crate::base::text::printable;
use crate::results::{Finding, TestResult};
use colored::Colorize;

const PASSED: &str = "passed: what follows costs nothing in this test";
const WAIVED: &str = "waived: everyone has this test's points";
pub(super) const NOT_RUN: &str = "this machine cannot run it; see `brkcheck doctor`";

/// A finding with all that is known about it, but for its cause.
pub fn explain(finding: &Finding, paint: Paint) -> String {
    headline(finding, paint) + &details(finding, paint)
}

/// "crash: os_free(…) was killed by …", as a line.
pub(super) fn headline(finding: &Finding, paint: Paint) -> String {
    let kind = finding.kind().name();
    let label = if finding.is_error() {
        paint.with(&format!("{kind}:"), |text| text.red().bold())
    } else {
        paint.with(&format!("warning, {kind}:"), |text| text.yellow().bold())
    };
    format!("{label} {}\n", printable(&words::message(finding)))
}

pub(super) fn details(finding: &Finding, paint: Paint) -> String {
    let about = Explanation::of(finding);
    let place = about.line.as_ref().map(|line| format!("{line}\n{}", about.source.as_deref().unwrap_or("")));
    let mut out = String::new();
    for (name, value) in [
        ("at", place),
        ("calls", Some(numbered(&finding.calls, finding.call))),
        ("rule", about.rule),
        ("expected", about.expected),
        ("actual", about.actual),
        ("likely", about.hint),
        ("charge", about.charge),
        ("heap", about.heap),
        ("output", about.output),
        ("saved as", about.snippet),
    ] {
        out += &field(&format!("{name}:"), &value.unwrap_or_default(), paint);
    }
    out
}

/// The name stands before the first of the lines.
pub(super) fn field(name: &str, lines: &str, paint: Paint) -> String {
    let mut out = String::new();
    for (index, line) in lines.lines().enumerate() {
        let name = if index == 0 { name } else { "" };
        out += &format!("  {} {}\n", paint.with(&format!("{name:9}"), Colorize::bold), printable(line));
    }
    out
}

pub(super) fn numbered(calls: &[String], wrong: Option<usize>) -> String {
    let mut out = String::new();
    for (index, call) in calls.iter().enumerate() {
        let mark = if wrong == Some(index) { "   <- this call" } else { "" };
        out += &format!("{:>2}. {call}{mark}\n", index + 1);
    }
    out
}

/// "crash: os_free(…) was killed by …"
pub(super) fn one_line(finding: &Finding) -> String {
    format!("{}: {}", finding.kind().name(), printable(&words::message(finding)))
}

/// "7 brk calls, expected 2", if a test's counts are off.
pub(super) fn count_difference(test: &TestResult) -> Option<String> {
    let expected = test.expected_syscalls.as_ref()?;
    let mut parts = Vec::new();
    for (&sys, &made) in &test.syscalls.0 {
        if made != expected.get(sys) {
            parts.push(format!("{}, expected {}", words::syscalls(sys, made), expected.get(sys)));
        }
    }
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// All that there is to say about one test, in plain text.
pub(super) fn of_test(test: &TestResult, causes: &[WordedCause]) -> String {
    let mut out = String::new();
    if test.waived {
        out += &format!("{WAIVED}\n");
    } else if test.passed() && !test.findings.is_empty() {
        out += &format!("{PASSED}\n");
    }
    for finding in &test.findings {
        out += &explain(finding, Paint::PLAIN);
    }
    out += &CauseWriter::plain().of_test(test, causes);
    if !test.failed() {
        return out;
    }
    if let Some(counts) = count_difference(test) {
        out += &format!("{counts}\n");
    }
    out + &diff::of_test(test, Paint::PLAIN).unwrap_or_default()
}
