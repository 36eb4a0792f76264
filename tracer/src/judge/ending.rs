//! How a run ended, if not by reaching the end of its test.

use super::Observed;
use crate::base::text;
use crate::calls::protocol::STATUS_INIT_FAILED;
use crate::calls::{End, Exit, Halt, Labels, Line, Role, Sys, Value};
use crate::results::{Activity, BadAccess, Ending, Fault, Finding};
use osmem::{Locking, PAGE};

const OUTPUT_LINES: usize = 6;
const OUTPUT_BYTES: usize = 4096;
/// An address this far above the break is still taken to have been meant for the heap.
const NEAR_THE_BREAK: u64 = 1 << 24;

/// What glibc wrote as it ended a program. It has no other way to say so.
enum LastWords<'a> {
    Assertion(&'a str),
    UndefinedSymbol(&'a str),
    LoaderComplaint,
    Other,
}

pub(super) fn check(observed: &Observed, expected: Option<&End>) -> Option<Finding> {
    let run = observed.run;
    if run.halt.is_none() && run.reached_end() && observed.log.end == *expected.unwrap_or(&End::Exited(0)) {
        return None;
    }
    if let Some(role) = run.missing {
        let name = observed.spec.signatures.name(role).into();
        if observed.spec.contract.optional.contains(&role) {
            return Some(Finding::new(Fault::MissingOptional(name)).warning());
        }
        return Some(Finding::new(Fault::MissingFunction(name)));
    }
    // What a halted program has printed depends on when it was stopped, so it is not shown.
    let output = if run.halt.is_some() { String::new() } else { last_lines(&run.stderr) };
    let how = match run.halt {
        Some(Halt::Timeout) => Ending::Timeout { limit: observed.limits.time, may_lock: may_lock(observed) },
        Some(Halt::Limit(limit)) => Ending::OverLimit(limit, *observed.limits),
        Some(Halt::RingDamaged) => Ending::RingDamaged,
        None => own_ending(observed, &output),
    };
    let call = run.unfinished().or(run.trace.calls.len().checked_sub(1));
    Some(Finding::new(Fault::Ended { during: activity(observed), how, output }).at(call))
}

fn may_lock(observed: &Observed) -> bool {
    observed.placement.is_none_or(|placement| placement.policy.locking != Locking::None)
}

fn activity(observed: &Observed) -> Activity {
    let run = observed.run;
    if let Some(index) = run.unfinished() {
        Activity::Call(observed.invocation(index))
    } else if let Some(role) = run.query {
        Activity::Statistic(observed.spec.signatures.name(role).into())
    } else if !run.loaded {
        Activity::Loading
    } else if run.done.is_some() && !run.reached_end() {
        Activity::Unloading
    } else {
        Activity::Test { after: run.trace.calls.len().checked_sub(1).map(|last| observed.invocation(last)) }
    }
}

fn last_lines(output: &[u8]) -> String {
    let tail = String::from_utf8_lossy(&output[output.len().saturating_sub(OUTPUT_BYTES)..]);
    text::tail(tail.lines(), OUTPUT_LINES)
}

impl<'a> LastWords<'a> {
    fn of(output: &'a str) -> Self {
        let last_line = output.lines().last().unwrap_or("");
        if let Some((_, name)) = last_line.split_once("undefined symbol: ") {
            Self::UndefinedSymbol(name)
        } else if last_line.contains("Assertion") {
            Self::Assertion(last_line.trim_start_matches("brkcheck-test: "))
        } else if ["LD_PRELOAD", "shared libraries", "not found"].iter().any(|complaint| output.contains(complaint)) {
            Self::LoaderComplaint
        } else {
            Self::Other
        }
    }
}

/// It ended by itself, and `output` may say why.
fn own_ending(observed: &Observed, output: &str) -> Ending {
    let run = observed.run;
    let last_line = output.lines().last().filter(|line| !line.is_empty()).map(str::to_owned);
    match (run.exit, LastWords::of(output)) {
        (Exit::Signal(libc::SIGABRT), LastWords::Assertion(assertion)) => Ending::FailedAssertion(assertion.into()),
        (Exit::Signal(signal), _) => {
            Ending::Killed { signal, access: bad_access(observed), outgrown: outgrown(observed) }
        }
        (Exit::Status(status), _) if status as u64 == STATUS_INIT_FAILED && run.query == Some(Role::Init) => {
            Ending::InitFailed
        }
        _ if run.reached_end() => Ending::FailedCheck { said: last_line, end: observed.log.end.clone() },
        (Exit::Status(127), LastWords::UndefinedSymbol(name)) => Ending::UndefinedSymbol(name.into()),
        (_, LastWords::LoaderComplaint) if !run.loaded => Ending::NotLoadable(last_line.unwrap_or_default()),
        (Exit::Status(status), _) => Ending::Exited(status),
    }
}

fn bad_access(observed: &Observed) -> Option<BadAccess> {
    let run = observed.run;
    let crash = run.crash.as_ref()?;
    let Some(address) = crash.address else {
        return (run.exit == Exit::Signal(libc::SIGSEGV)).then_some(BadAccess::Wild);
    };
    let highest = if observed.spec.is_narrow { u32::MAX.into() } else { u64::MAX };
    if address < PAGE || (highest - PAGE..=highest).contains(&address) {
        return Some(BadAccess::Null);
    }
    if crash.stack_overflow {
        return Some(BadAccess::StackOverflow);
    }
    let labels = Labels::after(&run.trace, run.trace.calls.len());
    let program_break = observed.log.break_before(usize::MAX);
    Some(match (labels.address(address), labels.address(address - PAGE)) {
        (Value::Mapped(number, _), _) => in_mapping(observed, number),
        (_, Value::Mapped(number, _)) => BadAccess::PastMapping(number),
        (Value::Heap(offset), _) if offset.wrapping_sub(program_break) < NEAR_THE_BREAK => BadAccess::PastBreak,
        _ => BadAccess::FarAway,
    })
}

fn in_mapping(observed: &Observed, mapping: u32) -> BadAccess {
    let releases = |line: &Line| {
        let names_it = matches!(line.arguments.first(), Some(&Value::Mapped(number, _)) if number == mapping);
        names_it && matches!(line.sys, Sys::Munmap | Sys::Mremap)
    };
    match observed.log.entries.iter().rposition(|entry| entry.syscalls.iter().any(releases)) {
        Some(call) if Some(call) == observed.run.unfinished() => BadAccess::Unmapped { mapping, by: None },
        Some(call) => BadAccess::Unmapped { mapping, by: Some(call) },
        None => BadAccess::Protected(mapping),
    }
}

/// The old size, if a `realloc` crashed where copying the new size out of the old block would.
fn outgrown(observed: &Observed) -> Option<u64> {
    let run = observed.run;
    let index = run.unfinished()?;
    let call = &run.trace.calls[index];
    let block = call.passed_block().filter(|_| call.role == Role::Realloc)?;
    let maker = run.trace.calls[..index].iter().rfind(|earlier| earlier.result == Some(block))?;
    let old = maker.role.request(maker.arguments)?;
    let offset = run.crash.as_ref()?.address?.checked_sub(block)?;
    (old..call.role.request(call.arguments)?).contains(&offset).then_some(old)
}
