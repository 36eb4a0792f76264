//! How a run ended, if not by reaching the end of its test.

use super::Observed;
use crate::base::text;
use crate::calls::{Crash, End, Exit, Halt, Labels, Value, signal_name};
use crate::results::{Finding, Kind};
use osmem::PAGE;

const OUTPUT_LINES: usize = 6;

pub(super) fn check(observed: &Observed, expected: Option<&End>) -> Option<Finding> {
    let run = observed.run;
    if run.halt.is_none() && run.reached_end() && observed.log.end == *expected.unwrap_or(&End::Exited(0)) {
        return None;
    }
    if let Some(name) = run.missing.map(|role| observed.spec.signatures.name(role)) {
        let finding = Finding::new(Kind::MissingSymbol, format!("the allocator does not export {name}"));
        let hint = format!("define {name} with exactly that name and the handout's parameter types, and not as static");
        return Some(finding.mistake(format!("{name} is missing")).hint(hint));
    }
    let (subject, culprit) = running(observed);
    let finding = match run.halt {
        // What such a program has printed depends on when it was stopped, so it is not shown.
        Some(halt) => halted(observed, halt, &subject),
        None => {
            let stderr = last_lines(&run.stderr);
            ended(observed, &subject, &stderr).output(stderr)
        }
    };
    let mistake = format!("{} in {culprit}", finding.kind.name());
    let call = run.unfinished().or(run.trace.calls.len().checked_sub(1));
    Some(call.into_iter().fold(finding.mistake(mistake), Finding::at))
}

/// What was running at the end: as the subject of a sentence, and as a function.
fn running<'a>(observed: &Observed<'a>) -> (String, &'a str) {
    let (run, signatures) = (observed.run, &observed.spec.signatures);
    match (run.unfinished(), run.query) {
        (Some(index), _) => (observed.call(index), signatures.name(run.trace.calls[index].role)),
        (None, Some(role)) => (format!("{}()", signatures.name(role)), signatures.name(role)),
        _ if !run.loaded => ("loading the library".into(), "a constructor"),
        _ if run.done.is_some() && !run.reached_end() => ("unloading the library".into(), "a destructor"),
        _ if run.trace.calls.is_empty() => ("the test".into(), "the test"),
        _ => (format!("the test, after {},", observed.call(run.trace.calls.len() - 1)), "the test"),
    }
}

fn last_lines(output: &[u8]) -> String {
    let tail = String::from_utf8_lossy(&output[output.len().saturating_sub(4096)..]);
    let lines: Vec<_> = tail.lines().collect();
    text::excerpt(lines[lines.len().saturating_sub(OUTPUT_LINES)..].join("\n").as_bytes(), OUTPUT_LINES)
}

/// The tracer ended it.
fn halted(observed: &Observed, halt: Halt, subject: &str) -> Finding {
    match halt {
        Halt::Timeout => {
            let seconds = observed.limits.time.as_secs_f64();
            Finding::new(Kind::Timeout, format!("{subject} never returned (--timeout {seconds})")).hint(
                "look for a loop that does not advance, a list that has become a circle, or a lock that one path does \
                 not release",
            )
        }
        Halt::Limit(limit) => {
            Finding::new(Kind::Limit, format!("{subject} passed {}", observed.limits.describe(limit)))
        }
        Halt::RingDamaged => {
            Finding::new(Kind::OutOfBounds, "the allocator wrote over the memory in which brkcheck records its calls")
        }
    }
}

/// It ended by itself, and `stderr` may say why.
fn ended(observed: &Observed, subject: &str, stderr: &str) -> Finding {
    const LOADER_COMPLAINTS: [&str; 3] = ["LD_PRELOAD", "shared libraries", "not found"];
    let (run, last_line) = (observed.run, stderr.lines().last().unwrap_or(""));
    match (run.exit, last_line.split_once("undefined symbol: ")) {
        (Exit::Signal(libc::SIGABRT), _) if last_line.contains("Assertion") => {
            let assertion = last_line.trim_start_matches("brkcheck-test: ");
            Finding::new(Kind::Assertion, format!("{subject} failed an assertion: {assertion}"))
        }
        (Exit::Signal(signal), _) => {
            let (cause, hint) = run.crash.as_ref().and_then(|crash| fault(observed, crash)).unzip();
            let message = format!("{subject} was killed by {}{}", signal_name(signal), cause.unwrap_or_default());
            hint.into_iter().fold(Finding::new(Kind::Crash, message), Finding::hint)
        }
        _ if run.reached_end() => {
            let why = if last_line.is_empty() { observed.log.end.to_string() } else { last_line.into() };
            Finding::new(Kind::Assertion, format!("a check in the test failed: {why}"))
        }
        (Exit::Status(127), Some((_, name))) => {
            Finding::new(Kind::MissingSymbol, format!("{subject} needs {name}, which is defined nowhere")).hint(
                "define it, or hand in the source that does; the compiler may have warned of an implicit declaration",
            )
        }
        _ if !run.loaded && LOADER_COMPLAINTS.iter().any(|complaint| stderr.contains(complaint)) => {
            Finding::new(Kind::BuildError, format!("the library cannot be loaded: {last_line}"))
                .hint("give its source, or build it on this machine")
        }
        (Exit::Status(status), _) => {
            Finding::new(Kind::EarlyExit, format!("{subject} ended the program with status {status}"))
                .rule("An allocator returns to its caller; it may stop the program only when a syscall has failed.")
        }
    }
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
            format!("{subject} tried to {}, which the sandbox refused", attempt(&denial.attempt)),
        );
        let finding = denial
            .call
            .into_iter()
            .fold(finding, Finding::at)
            .mistake(format!("tries to {}", attempt(&denial.attempt)));
        if denial.attempt.is_hostile() { finding } else { finding.warning() }
    })
}

fn attempt(attempt: &crate::calls::Attempt) -> String {
    use crate::calls::Attempt;
    match attempt {
        Attempt::Read(path) => format!("read {path}"),
        Attempt::Write(path) => format!("write to {path}"),
        Attempt::RunProgram => "run another program".into(),
        Attempt::EscapeTracer => "start a process that the tracer cannot follow".into(),
        Attempt::Signal => "signal another process".into(),
        Attempt::Trace => "trace another process".into(),
        Attempt::OpenSocket => "open a socket".into(),
    }
}
