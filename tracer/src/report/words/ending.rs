//! How a run ended before its test did.

use super::Words;
use crate::calls::signal_name;
use crate::results::{Activity, BadAccess, Ending};

pub(super) fn missing_function(name: &str) -> Words {
    Words::new(format!("the allocator does not export {name}"))
        .hint(format!("define {name} with exactly that name and the handout's parameter types, and not as static"))
}

pub(super) fn ended(during: &Activity, how: &Ending) -> Words {
    let subject = subject(during);
    match how {
        Ending::Timeout(limit) => Words::new(format!("{subject} never returned (--timeout {})", limit.as_secs_f64()))
            .hint(
                "look for a loop that does not advance, a list that has become a circle, or a lock that one path does \
                 not release",
            ),
        Ending::OverLimit(limit, limits) => Words::new(format!("{subject} passed {}", limits.describe(*limit))),
        Ending::RingDamaged => Words::new("the allocator wrote over the memory in which brkcheck records its calls"),
        Ending::FailedAssertion(assertion) => Words::new(format!("{subject} failed an assertion: {assertion}")),
        Ending::Killed { signal, access } => {
            let killed = format!("{subject} was killed by {}", signal_name(*signal));
            let Some(access) = access else { return Words::new(killed) };
            let (cause, hint) = bad_access(*access);
            Words::new(killed + &cause).hint(hint)
        }
        Ending::FailedCheck { said, end } => {
            Words::new(format!("a check in the test failed: {}", said.clone().unwrap_or_else(|| end.to_string())))
        }
        Ending::UndefinedSymbol(name) => Words::new(format!("{subject} needs {name}, which is defined nowhere")).hint(
            "define it, or hand in the source that does; the compiler may have warned of an implicit declaration",
        ),
        Ending::NotLoadable(complaint) => Words::new(format!("the library cannot be loaded: {complaint}"))
            .hint("give its source, or build it on this machine"),
        Ending::Exited(status) => Words::new(format!("{subject} ended the program with status {status}"))
            .rule("An allocator returns to its caller; it may stop the program only when a syscall has failed."),
    }
}

fn subject(activity: &Activity) -> String {
    match activity {
        Activity::Call(call) => call.to_string(),
        Activity::Statistic(name) => format!("{name}()"),
        Activity::Loading => "loading the library".into(),
        Activity::Unloading => "unloading the library".into(),
        Activity::Test { after: None } => "the test".into(),
        Activity::Test { after: Some(call) } => format!("the test, after {call},"),
    }
}

/// The end of the sentence, and what it suggests.
fn bad_access(access: BadAccess) -> (String, &'static str) {
    match access {
        BadAccess::Wild => (
            ", through a wild pointer".into(),
            "a header may have been overwritten by a payload, or read where there is none",
        ),
        BadAccess::Null => (
            ", through a null pointer or -1".into(),
            "a pointer was followed without a check: an empty list, the end of one, or a failed syscall's result",
        ),
        BadAccess::StackOverflow => (" when the stack ran out".into(), "look for a recursion that does not end"),
        BadAccess::Unmapped(number) => (
            format!(", in <mapped-addr{number}> after it was unmapped"),
            "read a block's header and data before unmapping it, and take it off every list",
        ),
        BadAccess::PastMapping(number) => (
            format!(", just past the end of <mapped-addr{number}>"),
            "more bytes were copied or cleared than the block has; a move copies the smaller of the two sizes",
        ),
        BadAccess::PastBreak => (
            ", past the break".into(),
            "a header or data was placed beyond the heap's end; a size may count a header too many",
        ),
        BadAccess::FarAway => (
            ", far from the heap and from every mapping".into(),
            "a pointer or a size was computed from a damaged header",
        ),
    }
}
