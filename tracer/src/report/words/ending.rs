//! How a run ended before its test did.

use super::Words;
use crate::base::text;
use crate::calls::{Role, Value, signal_name};
use crate::results::{Activity, BadAccess, Ending};

const OWN_MEMORY: &str = "An allocator touches only memory that the kernel has given it.";
const INIT_RESULTS: &str =
    "see which result the handout gives for success: it is often 0 for an int, and true for a bool";

pub(super) fn missing_function(name: &str) -> Words {
    Words::new(format!("the allocator does not export {name}"))
        .hint(format!("define {name} with exactly that name and the handout's parameter types, and not as static"))
}

pub(super) fn ended(during: &Activity, how: &Ending) -> Words {
    let subject = subject(during);
    match how {
        Ending::Timeout { limit, may_lock } => {
            let words = Words::new(format!("{subject} never returned (--timeout {})", limit.as_secs_f64()));
            match during {
                Activity::Test { .. } => words,
                _ if *may_lock => {
                    words.hint("look for a loop that cannot end, or a lock that one path does not release")
                }
                _ => words.hint("look for a loop that cannot end, such as one over a list that has become a circle"),
            }
        }
        Ending::OverLimit(limit, limits) => Words::new(format!("{subject} passed {}", limits.describe(*limit))),
        Ending::RingDamaged => Words::new("the allocator wrote over the memory in which brkcheck records its calls"),
        Ending::FailedAssertion(assertion) => Words::new(format!("{subject} failed an assertion: {assertion}")),
        Ending::Killed { signal, access, outgrown } => {
            let killed = format!("{subject} was killed by {}", signal_name(*signal));
            let words = match access {
                Some(access) => bad_access(&killed, *access, during),
                None => Words::new(killed),
            };
            let Some(size) = *outgrown else { return words };
            words.hint(format!(
                "the address is past the old block's {}, and within the new size; a move may copy only the smaller \
                 of the two",
                text::count(size, "byte")
            ))
        }
        Ending::FailedCheck { said, end } => {
            Words::new(format!("a check in the test failed: {}", said.clone().unwrap_or_else(|| end.to_string())))
        }
        Ending::UndefinedSymbol(name) => Words::new(format!("{subject} needs {name}, which is defined nowhere")).hint(
            "define it, or hand in the source that does; the compiler may have warned of an implicit declaration",
        ),
        Ending::NotLoadable(complaint) => Words::new(format!("the library cannot be loaded: {complaint}"))
            .hint("give its source, or build it on this machine"),
        Ending::InitFailed => Words::new(format!("{subject} reports failure, though there is room")).hint(INIT_RESULTS),
        Ending::Exited(status) => Words::new(format!("{subject} ended the program with status {status}"))
            .rule("A call to which the kernel refused nothing returns to its caller."),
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

fn bad_access(killed: &str, access: BadAccess, during: &Activity) -> Words {
    let at = |place: &str| Words::new(format!("{killed}{place}"));
    match access {
        BadAccess::Wild => at(", through a wild pointer"),
        BadAccess::Null => {
            let words = at(", through a null pointer or -1");
            match during {
                Activity::Call(call) if call.role == Role::Free && call.arguments.first() == Some(&Value::NULL) => {
                    words
                        .rule("Freeing NULL does nothing.")
                        .hint("test the pointer for NULL before computing anything from it")
                }
                _ => words,
            }
        }
        BadAccess::StackOverflow => {
            at(" when the stack ran out").hint("look for a recursion that does not end, or a huge local variable")
        }
        BadAccess::Unmapped { mapping, by } => {
            let hint = match by {
                Some(call) => format!("call {} unmapped it: look for a pointer into it that was kept", call + 1),
                None => "this very call unmapped it, and used it afterwards".into(),
            };
            at(&format!(", in <mapped-addr{mapping}> after it was unmapped")).rule(OWN_MEMORY).hint(hint)
        }
        BadAccess::Protected(mapping) => at(&format!(", in <mapped-addr{mapping}>, which does not allow that access")),
        BadAccess::PastMapping(mapping) => {
            at(&format!(", just past the end of <mapped-addr{mapping}>")).rule(OWN_MEMORY)
        }
        BadAccess::PastBreak => at(", past the break").rule(OWN_MEMORY),
        BadAccess::FarAway => at(", far from the heap and from every mapping").rule(OWN_MEMORY),
    }
}
