//! How a run ended, if not by reaching the end of its test.

use super::Observed;
use crate::results::{Finding, Kind};
use crate::run::{Crash, Halt};
use crate::sys::{Exit, signal_name};
use crate::text;
use crate::trace::{End, Labels, Value};
use osmem::PAGE;

const OUTPUT_LINES: usize = 6;

pub(super) fn check(observed: &Observed, expected: Option<&End>) -> Option<Finding> {
    let (run, signatures) = (observed.run, &observed.spec.signatures);
    let reached_end = run.done.map(Exit::Status) == Some(run.exit) && run.unfinished().is_none();
    if run.halt.is_none() && reached_end && observed.log.end == *expected.unwrap_or(&End::Exited(0)) {
        return None;
    }
    // What was running, as a call and as a function.
    let (subject, culprit) = match (run.unfinished(), run.query) {
        (Some(index), _) => (observed.call(index), signatures.name(run.trace.calls[index].role)),
        (None, Some(role)) => (format!("{}()", signatures.name(role)), signatures.name(role)),
        _ if !run.loaded => ("loading the library".into(), "a constructor"),
        _ if run.done.is_some() => ("unloading the library".into(), "a destructor"),
        _ => (
            run.trace
                .calls
                .len()
                .checked_sub(1)
                .map_or("the test".into(), |last| format!("the test, after {},", observed.call(last))),
            "the test",
        ),
    };
    let stderr = String::from_utf8_lossy(&run.stderr[run.stderr.len().saturating_sub(4096)..]);
    let last_lines: Vec<_> = stderr.lines().rev().take(OUTPUT_LINES).collect();
    let last_line = text::excerpt(last_lines.first().unwrap_or(&"").as_bytes(), 1);
    let undefined = last_line.split_once("undefined symbol: ").map(|(_, name)| name.to_owned());

    let finding = match (run.halt, run.exit) {
        _ if run.missing.is_some() => {
            let name = run.missing.map_or("", |role| signatures.name(role));
            let finding = Finding::new(Kind::MissingSymbol, format!("the allocator does not export {name}")).mistake(format!("{name} is missing"));
            return Some(finding.hint(format!("define {name} with exactly that name and the handout's parameter types, and not as static")));
        }
        (Some(Halt::Timeout), _) => Finding::new(Kind::Timeout, format!("{subject} never returned (--timeout {})", observed.limits.time.as_secs_f64()))
            .hint("look for a loop that does not advance, a list that has become a circle, or a lock that one path does not release"),
        (Some(Halt::Limit(limit)), _) => {
            let finding = Finding::new(Kind::Limit, format!("{subject} passed {}", observed.limits.describe(limit)));
            return Some(place(observed, finding.mistake(format!("limit in {culprit}"))));
        }
        (Some(Halt::RingDamaged), _) => Finding::new(Kind::OutOfBounds, "the allocator wrote over the memory in which brkcheck records its calls"),
        (_, Exit::Signal(libc::SIGABRT)) if last_line.contains("Assertion") => {
            Finding::new(Kind::Assertion, format!("{subject} failed an assertion: {}", last_line.trim_start_matches("brkcheck-test: ")))
        }
        (_, Exit::Signal(signal)) => {
            let (cause, hint) = run.crash.as_ref().and_then(|crash| fault(observed, crash)).unzip();
            let mut finding = Finding::new(Kind::Crash, format!("{subject} was killed by {}{}", signal_name(signal), cause.unwrap_or_default()));
            finding.explanation.hint = hint.map(str::to_owned);
            finding
        }
        (_, Exit::Status(_)) if reached_end => {
            let why = if last_line.is_empty() { observed.log.end.to_string() } else { last_line };
            Finding::new(Kind::Assertion, format!("a check in the test failed: {why}"))
        }
        (_, Exit::Status(127)) if undefined.is_some() => {
            let message = format!("{subject} needs {}, which is defined nowhere", undefined.unwrap_or_default());
            Finding::new(Kind::MissingSymbol, message).hint("define it, or hand in the source that does; the compiler may have warned of an implicit declaration")
        }
        _ if !run.loaded && (stderr.contains("LD_PRELOAD") || stderr.contains("shared libraries") || stderr.contains("not found")) => {
            Finding::new(Kind::BuildError, format!("the library cannot be loaded: {last_line}")).hint("give its source, or build it on this machine")
        }
        (_, Exit::Status(status)) => Finding::new(Kind::EarlyExit, format!("{subject} ended the program with status {status}"))
            .rule("An allocator returns to its caller; it may stop the program only when a syscall has failed."),
    };
    let output = text::excerpt(last_lines.into_iter().rev().collect::<Vec<_>>().join("\n").as_bytes(), OUTPUT_LINES);
    // What a program that hangs has printed depends on when it was stopped.
    let output = if finding.kind == Kind::Timeout { String::new() } else { output };
    let mistake = format!("{} in {culprit}", finding.kind.name());
    Some(place(observed, finding.mistake(mistake).output(output)))
}

fn place(observed: &Observed, finding: Finding) -> Finding {
    let run = observed.run;
    run.unfinished().or(run.trace.calls.len().checked_sub(1)).into_iter().fold(finding, Finding::at)
}

/// What a faulting address was, and what that suggests.
fn fault(observed: &Observed, crash: &Crash) -> Option<(String, &'static str)> {
    let (trace, address) = (&observed.run.trace, crash.address);
    let Some(address) = address else {
        return (observed.run.exit == Exit::Signal(libc::SIGSEGV)).then(|| {
            (
                ", through a wild pointer".into(),
                "a header may have been overwritten by a payload, or read where there is none",
            )
        });
    };
    let labels = Labels::after(trace, trace.calls.len());
    let program_break = observed.log.break_before(usize::MAX);
    Some(match (labels.address(address), labels.address(address.saturating_sub(PAGE))) {
        _ if !(PAGE..=!PAGE).contains(&address) => (
            ", through a null pointer or -1".into(),
            "a pointer was followed without a check: an empty list, the end of one, or a failed syscall's result",
        ),
        _ if crash.stack_overflow => (" when the stack ran out".into(), "look for a recursion that does not end"),
        (Value::Mapped(number, _), _) => (
            format!(", in <mapped-addr{number}> after it was unmapped"),
            "read a block's header and data before unmapping it, and take it off every list",
        ),
        (_, Value::Mapped(number, _)) => (
            format!(", just past the end of <mapped-addr{number}>"),
            "more bytes were copied or cleared than the block has; a move copies the smaller of the two sizes",
        ),
        (Value::Heap(offset), _) if offset.wrapping_sub(program_break) < 1 << 24 => (
            ", past the break".into(),
            "a header or data was placed beyond the heap's end; a size may count a header too many",
        ),
        _ => (
            ", far from the heap and from every mapping".into(),
            "a pointer or a size was computed from a damaged header",
        ),
    })
}

pub(super) fn denials(observed: &Observed) -> impl Iterator<Item = Finding> {
    observed.run.denials.iter().map(|denial| {
        let subject = denial.call.map_or("the allocator".into(), |index| observed.call(index));
        let finding = Finding::new(
            Kind::ForbiddenCall,
            format!("{subject} tried to {}, which the sandbox refused", denial.attempt),
        );
        let finding =
            denial.call.into_iter().fold(finding, Finding::at).mistake(format!("tries to {}", denial.attempt));
        if denial.hostile { finding } else { finding.warning() }
    })
}
