//! Why a line is suspected. Each sentence says only what was seen.

use super::fact;
use crate::base::text;
use crate::results::{Change, Tally, Why};

const MOST_LETTERS_OF_CODE: usize = 100;

pub(super) fn reason(why: &Why) -> String {
    let code = |code: &str| text::shorten(code, MOST_LETTERS_OF_CODE);
    match why {
        Why::Proven => "with the edit below, every test that was run passes".into(),
        Why::Mended { change, is_whole } => {
            let changed = match change {
                Change::Replaced(line) => format!("with `{}` in its place", code(line)),
                Change::Added(statement) => format!("with `{}` added here", code(statement)),
                Change::Removed => "without this statement".into(),
            };
            if *is_whole {
                format!("{changed}, all of a sample of sequences passed; --search-edits tries every test")
            } else {
                format!("{changed}, these calls passed, and no other that was tried broke; other failures remain")
            }
        }
        Why::Matters => "a small change here makes these calls pass, though it is no fix".into(),
        Why::Audit(seen) => fact(seen),
        Why::Ran { failing, passing } => format!("it ran in {}", compared(*failing, *passing)),
        Why::Branched { failing, passing } => {
            format!("it went the same way from here in {}", compared(*failing, *passing))
        }
        Why::NeverHeld(sequences) => format!("the code under it ran in none of {sequences} sequences"),
        Why::Crashed => "it crashed here".into(),
        Why::Led(within) => format!("{}, in a function that this line called", reason(within).replace(" here", "")),
        Why::Looped(call) => format!("call {} went round here and did not stop", call + 1),
        Why::Waited(call) => format!("call {} waited for a lock here and never got it", call + 1),
        Why::KeptLock(call) => format!("call {} returned from here with a lock that it had taken", call + 1),
        Why::EndedAfter(call) => format!("it is the last line that call {} ran", call + 1),
        Why::GaveNull(call) => format!("call {} returned NULL from here", call + 1),
        Why::Filled(call) => format!("call {} filled memory here, and left part of its block as it was", call + 1),
        Why::Computed(call) => format!("call {}, which asks for a huge size, added or multiplied here", call + 1),
        Why::Printed(call) => format!("call {} ran it, and its text is in the first wrong line of output", call + 1),
        Why::Counted(function) => format!("it ran in {function}(), whose answer was wrong"),
        Why::Uses(name) => format!("it uses {name}, which is not allowed"),
        Why::Requested { call, function } => format!("call {} made its last {function} here", call + 1),
        Why::Refused { call, function } => format!("call {} got a failure from {function} here", call + 1),
        Why::Paused => "one thread was paused here while the other ran".into(),
        Why::Unguarded(function) => format!("{function} writes here while it holds no lock"),
        Why::Unlocked(function) => format!("{function} releases a lock here that it does not hold"),
    }
}

/// The name that JSON has for a reason's kind.
pub(super) fn evidence(why: &Why) -> &'static str {
    match why {
        Why::Proven | Why::Mended { .. } => "edit",
        Why::Audit(_) => "audit",
        Why::Ran { .. } | Why::Branched { .. } | Why::NeverHeld(_) | Why::Matters => "comparison",
        _ => "failure",
    }
}

/// "all 7 failing sequences, and in 2 of the 90 that pass".
fn compared(failing: Tally, passing: Tally) -> String {
    let failing = match failing {
        Tally { whole: 1, .. } => "the failing sequence".into(),
        Tally { part, whole } if part == whole => format!("all {whole} failing sequences"),
        Tally { part, whole } => format!("{part} of {whole} failing sequences"),
    };
    match passing {
        Tally { whole: 0, .. } => format!("{failing}; none that was tried passes"),
        Tally { part: 0, whole } => format!("{failing}, and in none of {whole} passing"),
        Tally { part, whole } => format!("{failing}, and in {part} of {whole} passing"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reason_counts_calls_from_one_and_says_what_was_compared() {
        let tally = |part, whole| Tally { part, whole };
        let reasons = [
            Why::Ran { failing: tally(7, 7), passing: tally(0, 90) },
            Why::Branched { failing: tally(1, 1), passing: tally(0, 0) },
            Why::Led(Box::new(Why::Refused { call: 0, function: "sbrk".into() })),
        ];
        insta::assert_snapshot!(reasons.map(|why| reason(&why)).join("\n"), @r"
        it ran in all 7 failing sequences, and in none of 90 passing
        it went the same way from here in the failing sequence; none that was tried passes
        call 1 got a failure from sbrk, in a function that this line called
        ");
    }
}
