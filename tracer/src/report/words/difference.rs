//! How a run differs from its log or from the placement model.

use super::{Words, guess, rule};
use crate::base::text;
use crate::calls::{Entry, Invocation, Line, Role, Sys, Value};
use crate::results::{Difference, Guess, HeaderRule, WrongOutcome, WrongStatistic};

/// The most parts in the account of one call.
const MOST_PARTS: usize = 7;

pub(super) fn of(difference: &Difference) -> Words {
    match difference {
        Difference::HeaderNotAllowed { function, header, rule } => {
            let rule = match rule {
                HeaderRule::AtMost(most) => format!("a header takes from 1 to {most} bytes"),
                HeaderRule::MultipleOf(alignment) => format!("a header's size is a multiple of {alignment}"),
            };
            Words::new(format!("{function}() returns {header}, but {rule}"))
                .hint("return sizeof of the header's struct, and keep that struct within the rule")
        }
        Difference::Length { made, logged } => {
            Words::new(format!("the test made {}, and its log has {logged}", text::count(*made, "call")))
                .hint("the log may be older than its snippet; see `brkcheck bless`")
        }
        Difference::OtherCall { made, logged } => {
            Words::new(format!("the test called {made} where its log has {logged}"))
                .hint("the snippet may have been compiled with another header size, or the log is older than it")
        }
        Difference::Outcome(wrong) => outcome(wrong),
        Difference::Statistics { after, wrong, header, rule } => {
            let general =
                "The statistics count whole blocks, without their headers, and all but the header size start at 0.";
            statistics(after.as_ref(), wrong, *header).rule(rule.as_ref().map_or(general.into(), rule::sentence))
        }
        Difference::Miscount { after, all, free, live } => Words::new(format!(
            "after {after}, the statistics count {all} blocks of which {free} are free, but {live} are in use"
        ))
        .rule("Every block that is not free belongs to a caller."),
        Difference::Printout { call, line, expected, actual } => {
            let without_spaces =
                |line: &Option<String>| line.as_ref().map(|line| line.replace(char::is_whitespace, ""));
            let only_spacing = without_spaces(expected) == without_spaces(actual);
            let [expected, actual] = [expected, actual].map(|line| printed_line(line.as_deref()));
            let words = Words::new(format!("{call} prints {actual} as its line {}, not {expected}", line + 1))
                .rule("The printout shows the heap as the calls so far have left it, in the lab's format.")
                .contrast(expected, actual);
            if only_spacing { words.hint("in this line only the spacing or the line's end differs") } else { words }
        }
    }
}

fn printed_line(line: Option<&str>) -> String {
    line.map_or("nothing more".into(), |line| format!("{:?}", text::shorten(line, 100)))
}

fn outcome(wrong: &WrongOutcome) -> Words {
    let call = &wrong.call;
    let expected = effect(&wrong.expected, wrong.program_break);
    let actual = effect(&wrong.actual, wrong.program_break);
    let mut message = match (wrong.actual.result, wrong.expected.result) {
        (found, _) if found.is_wild() => format!("{call} {actual}"),
        (found, wanted) if found != wanted && found.is_address() && wanted.is_address() => {
            format!("{call} returns {found}, not {wanted}")
        }
        _ => format!("{call} {actual}; expected: {expected}"),
    };
    // Whoever sees only the message must still learn that the spec may be the wrong one.
    if let Some(header @ Guess::OtherHeader { .. }) = &wrong.guess {
        message += &format!(": {}", guess::sentence(header));
    }
    // The call that shows a missing split is not the one to mend.
    if let Some(Guess::NotSplit { by: Some((index, splitter)), .. }) = &wrong.guess {
        message += &format!(": call {}, {splitter}, should have split off the free block for it", index + 1);
    }
    let rule = rule::of_outcome(wrong);
    let hint = wrong.guess.as_ref().map(guess::sentence);
    Words { rule, hint, ..Words::new(message) }.contrast(expected, actual)
}

/// What a call did, in bytes as well as hex.
pub(super) fn effect(entry: &Entry, mut program_break: u64) -> String {
    let mut parts = Vec::new();
    match entry.result {
        Value::Void => {}
        Value::NULL if entry.role.gives_block() => parts.push("returns NULL".into()),
        result if result.is_wild() => parts.push("returns an address far from the heap".into()),
        Value::Heap(offset) => parts.push(format!("returns {} (byte {})", entry.result, offset as i64)),
        other => parts.push(format!("returns {other}")),
    }
    if entry.syscalls.is_empty() {
        parts.push("makes no syscall".into());
    }
    for line in &entry.syscalls {
        parts.push(syscall(line, &mut program_break));
        if parts.len() >= MOST_PARTS {
            parts.push("more".into());
            break;
        }
    }
    text::listing(parts, "and")
}

fn syscall(line: &Line, program_break: &mut u64) -> String {
    let length = line.arguments.get(1).map_or(0, |length| length.word());
    match (line.sys, line.result) {
        (Sys::Brk, _) if line.arguments[0] == Value::NULL => "reads the break".into(),
        (Sys::Brk, Value::Heap(new)) => {
            let moved = new.wrapping_sub(*program_break) as i64;
            *program_break = new;
            format!("moves the break by {moved} bytes (to {new:#x})")
        }
        (Sys::Mmap, _) if line.arguments[3].word() & libc::MAP_HUGETLB as u64 != 0 => {
            format!("maps {length} bytes ({length:#x}) of huge pages")
        }
        (Sys::Mmap, _) => format!("maps {length} bytes ({length:#x})"),
        (Sys::Munmap, _) => format!("unmaps {length} bytes ({length:#x})"),
        (sys, _) => format!("calls {}", sys.name()),
    }
}

fn statistics(after: Option<&Invocation>, wrong: &[WrongStatistic], header: u64) -> Words {
    let when = after.map_or("before the first call".into(), |call| format!("after {call}"));
    let each =
        |separator, word: fn(&WrongStatistic) -> String| wrong.iter().map(word).collect::<Vec<_>>().join(separator);
    let hint = match wrong {
        [only] if only.expected.abs_diff(only.actual) == header && counts_bytes(only.role) => {
            Some(format!("only this statistic is off, and by {header} bytes, the size of one header"))
        }
        [_] => Some("only this statistic is off".into()),
        _ => None,
    };
    let differences = each("; ", |one| format!("{}() is {}, not {}", one.function, one.actual, one.expected));
    let expected = each(", ", |one| format!("{} = {}", one.function, one.expected));
    let actual = each(", ", |one| format!("{} = {}", one.function, one.actual));
    Words { hint, ..Words::new(format!("{when}, {differences}")) }.contrast(expected, actual)
}

fn counts_bytes(statistic: Role) -> bool {
    matches!(statistic, Role::FreeBytes | Role::AllocatedBytes | Role::HeaderBytes)
}
