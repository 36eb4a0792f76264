//! Findings as text, for every format that has text in it.

use super::words::{self, Explanation};
use super::{Paint, diff};
use crate::base::text::printable;
use crate::results::{CheckResult, Finding, MistakeGroup, Mistakes, TestResult};
use colored::Colorize;

const MISTAKES_IN_FULL: usize = 4;
const UNCHARGED: &str = "Bugs that cost nothing";
const HARMLESS: &str = "Differences whose outcome is right, and which cost nothing";
const PASSED: &str = "passed: what follows costs nothing in this test";
const WAIVED: &str = "waived: everyone has this test's points";
pub(super) const NOT_RUN: &str = "this machine cannot run it; see `brkcheck doctor`";

/// A finding with all that is known about it.
pub fn explain(finding: &Finding, paint: Paint) -> String {
    let about = Explanation::of(finding);
    let kind = about.kind.name();
    let label = if finding.is_error() {
        paint.with(&format!("{kind}:"), |text| text.red().bold())
    } else {
        paint.with(&format!("warning, {kind}:"), |text| text.yellow().bold())
    };
    let place = about.line.as_ref().map(|line| format!("{line}\n{}", about.source.as_deref().unwrap_or("")));
    let heap = about.heap.as_ref().map(|heap| format!("just before the call, by offset from HeapStart\n{heap}"));
    let mut out = format!("{label} {}\n", printable(&about.message));
    for (name, value) in [
        ("at", place),
        ("calls", Some(numbered_calls(finding))),
        ("rule", about.rule),
        ("expected", about.expected),
        ("actual", about.actual),
        ("likely", about.hint),
        ("charge", about.charge),
        ("heap", heap),
        ("output", about.output),
        ("saved as", about.snippet),
    ] {
        for (index, line) in value.unwrap_or_default().lines().enumerate() {
            let name = if index == 0 { format!("{name}:") } else { String::new() };
            out += &field(&name, line, paint);
        }
    }
    out
}

fn field(name: &str, line: &str, paint: Paint) -> String {
    format!("  {} {}\n", paint.with(&format!("{name:9}"), Colorize::bold), printable(line))
}

fn numbered_calls(finding: &Finding) -> String {
    let mut out = String::new();
    for (index, call) in finding.calls.iter().enumerate() {
        let mark = if finding.call == Some(index) { "   <- this call" } else { "" };
        out += &format!("{:>2}. {call}{mark}\n", index + 1);
    }
    out
}

/// "crash: os_free(…) was killed by …"
fn one_line(finding: &Finding) -> String {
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
pub(super) fn of_test(test: &TestResult) -> String {
    let mut out = String::new();
    if test.waived {
        out += &format!("{WAIVED}\n");
    } else if test.passed() && !test.findings.is_empty() {
        out += &format!("{PASSED}\n");
    }
    for finding in &test.findings {
        out += &explain(finding, Paint::PLAIN);
    }
    if !test.failed() {
        return out;
    }
    if let Some(counts) = count_difference(test) {
        out += &format!("{counts}\n");
    }
    out + &diff::of_test(test, Paint::PLAIN).unwrap_or_default()
}

/// Each mistake once, with the simplest test that shows it. Those that cost nothing are listed apart.
pub fn mistakes(result: &CheckResult, paint: Paint) -> String {
    let Mistakes { charged, uncharged, harmless } = result.mistakes_by_cost();
    let mut out = listed(&charged, MISTAKES_IN_FULL, paint);
    if !uncharged.is_empty() {
        out += &paint.with(&format!("\n{UNCHARGED}:\n"), |text| text.yellow().bold());
        out += &listed(&uncharged, MISTAKES_IN_FULL.saturating_sub(charged.len()).max(1), paint);
    }
    if !harmless.is_empty() {
        out += &paint.with(&format!("\n{HARMLESS}:\n"), Colorize::bold);
        out += &a_line_each(&harmless);
    }
    out
}

fn listed(groups: &[MistakeGroup], most_in_full: usize, paint: Paint) -> String {
    let (first, rest) = groups.split_at(groups.len().min(most_in_full));
    let mut out: String = first.iter().map(|group| in_full(group, paint)).collect();
    if !rest.is_empty() {
        out += &paint.with("\nAlso, perhaps from the same causes:\n", Colorize::bold);
    }
    out + &a_line_each(rest)
}

fn a_line_each(groups: &[MistakeGroup]) -> String {
    let line = |group: &MistakeGroup| format!("  {}: {}\n", printable(&group.tests[0].name), one_line(group.finding));
    groups.iter().map(line).collect()
}

fn in_full(group: &MistakeGroup, paint: Paint) -> String {
    let finding = group.finding;
    let test = group.tests[0];
    let heading = match group.tests.len() {
        1 => test.name.clone(),
        count if test.failed() && finding.call.is_none() && finding.calls.is_empty() => {
            format!("{count} tests fail for one reason")
        }
        count => format!("{count} tests show one mistake. Start with {}", test.name),
    };
    let mut out = format!("\n{}\n", paint.with(&format!("== {heading} =="), Colorize::bold));
    if let (Some(about), Some(_)) = (&test.about, finding.call) {
        out += &format!("{}\n", printable(about));
    }
    out += &explain(finding, paint);
    if group.leads_its_test() {
        for later in test.findings[1..].iter().filter(|later| later.calls.is_empty()) {
            let cost = if later.is_error() || !test.failed() { "" } else { " (not charged here)" };
            out += &field("also:", &(one_line(later) + cost), paint);
        }
    }
    out
}
