//! Findings in words, for every format that has text in it.

use super::{Paint, diff};
use crate::base::text;
use crate::base::text::printable;
use crate::results::{CheckResult, Finding, Mistake, TestResult};
use colored::Colorize;

const MISTAKES_IN_FULL: usize = 4;

/// A finding with all that is known about it.
pub fn explain(finding: &Finding, paint: Paint) -> String {
    let about = &finding.explanation;
    let label = format!("{}{}:", if finding.is_error() { "" } else { "warning, " }, finding.kind.name());
    let label =
        paint.with(&label, if finding.is_error() { |text| text.red().bold() } else { |text| text.yellow().bold() });
    let mut out = format!("{label} {}\n", printable(&finding.message));
    let place = about.line.as_ref().map(|line| format!("{line}\n{}", about.source.as_deref().unwrap_or("")));
    let numbered = about.calls.iter().zip(1..).map(|(call, number)| {
        format!("{number:>2}. {call}{}", if about.call == Some(number) { "   <- this call" } else { "" })
    });
    let calls = Some(numbered.collect::<Vec<_>>().join("\n")).filter(|calls| !calls.is_empty());
    for (name, value) in [
        ("at", &place),
        ("calls", &calls),
        ("rule", &about.rule),
        ("expected", &about.expected),
        ("actual", &about.actual),
        ("likely", &about.hint),
        ("heap", &about.heap.as_ref().map(|heap| format!("just before the call, by offset from HeapStart\n{heap}"))),
        ("output", &about.output),
        ("saved as", &about.snippet),
    ] {
        for (index, line) in value.iter().flat_map(|value| value.lines()).enumerate() {
            let name = if index == 0 { format!("{name}:") } else { String::new() };
            out += &format!("  {} {}\n", paint.with(&format!("{name:9}"), Colorize::bold), printable(line));
        }
    }
    out
}

/// "7 brk calls, expected 2", if a test's counts are off.
pub(super) fn count_difference(test: &TestResult) -> Option<String> {
    let expected = test.expected_syscalls.as_ref()?;
    let differing = test.syscalls.0.iter().filter(|(sys, made)| **made != expected.get(**sys));
    let parts: Vec<_> = differing
        .map(|(&sys, &made)| {
            format!("{}, expected {}", text::count(made, &format!("{} call", sys.name())), expected.get(sys))
        })
        .collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// All that there is to say about one test, in plain text.
pub(super) fn of_test(test: &TestResult) -> String {
    let findings = test.findings.iter().map(|finding| explain(finding, Paint::PLAIN));
    let counts = count_difference(test).filter(|_| !test.passed()).map(|line| line + "\n");
    findings
        .chain(counts)
        .chain(test.evidence.as_ref().and_then(|evidence| diff::of_test(evidence, Paint::PLAIN)))
        .collect()
}

/// Each mistake once, with the simplest test that shows it.
pub fn mistakes(result: &CheckResult, paint: Paint) -> String {
    let all = result.mistakes();
    let mut out = String::new();
    for (Mistake { finding, tests }, number) in all.iter().zip(1..) {
        let (first, name) = (tests[0], printable(&tests[0].name));
        if number > MISTAKES_IN_FULL {
            let heading = if number == MISTAKES_IN_FULL + 1 {
                paint.with("\nAlso, perhaps from the same causes:\n", Colorize::bold)
            } else {
                String::new()
            };
            out += &format!("{heading}  {name}: {}: {}\n", finding.kind.name(), printable(&finding.message));
            continue;
        }
        let heading = match tests.len() {
            1 => format!("{name}"),
            _ if finding.explanation.call.is_none() && finding.explanation.calls.is_empty() => {
                format!("{} fail for one reason", text::count(tests.len(), "test"))
            }
            count => format!("{count} tests show one mistake. Start with {name}"),
        };
        out += &format!("\n{}\n", paint.with(&format!("== {heading} =="), Colorize::bold));
        out.extend(
            first
                .about
                .as_ref()
                .filter(|_| finding.explanation.call.is_some())
                .map(|about| format!("{}\n", printable(about))),
        );
        out += &explain(finding, paint);
        let leads = first.findings.first().is_some_and(|leading| std::ptr::eq(leading, *finding));
        for later in first.findings.iter().skip(1).filter(|later| leads && later.explanation.calls.is_empty()) {
            out += &format!(
                "  {} {}: {}\n",
                paint.with("also:    ", Colorize::bold),
                later.kind.name(),
                printable(&later.message)
            );
        }
    }
    out
}
