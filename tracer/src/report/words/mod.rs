//! Every sentence about a finding. The code elsewhere deals in typed values, and never reads these.

mod build;
mod cause;
mod charge;
mod contract;
mod difference;
mod ending;
mod fact;
mod guess;
mod mistake;
pub(super) mod page;
pub(super) mod picture;
mod procedure;
mod rule;
mod sandbox;
mod suspect;
mod violation;

pub use build::output as build_output;
pub use cause::{WordedCause, WordedSuspect};
pub use fact::sentence as fact;
pub use mistake::name as mistake;

use super::picture::Drawing;
use crate::base::text::{self, printable};
use crate::calls::{Bound, Sys};
use crate::results::{Clue, Fault, Finding, Hints, Kind, Place, Severity};
use serde::{Deserialize, Serialize};

/// A finding in words. Serialised, this is a finding in the JSON format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Explanation {
    pub kind: Kind,
    pub severity: Severity,
    pub message: String,
    /// The same words for every test that one mistake fails.
    #[serde(default)]
    pub mistake: String,
    /// The wrong call's place in its test, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub call: Option<usize>,
    /// The snippet's file and line, and that line's text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<String>,
    /// The allocator's file and line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub location: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actual: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    /// Why it costs its test's points, or does not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub charge: Option<String>,
    /// The expected and the actual heap at the wrong call, as text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heap: Option<String>,
    /// What the compiler or the allocator printed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// A sequence that shows the fault, and the C file that it was saved as.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snippet: Option<String>,
}

/// What there is to say about a fault by itself.
#[derive(Default)]
struct Words {
    message: String,
    rule: Option<String>,
    expected: Option<String>,
    actual: Option<String>,
    hint: Option<String>,
    output: Option<String>,
}

impl Words {
    fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    fn rule(self, rule: impl Into<String>) -> Self {
        Self { rule: Some(rule.into()), ..self }
    }

    fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    fn contrast(self, expected: String, actual: String) -> Self {
        Self { expected: Some(expected), actual: Some(actual), ..self }
    }

    fn output(self, output: &str) -> Self {
        Self { output: (!output.trim().is_empty()).then(|| output.into()), ..self }
    }

    fn of(finding: &Finding) -> Self {
        let mut words = Self::of_fault(finding);
        // Without these, nobody could tell how to get the tests to run.
        let is_about_handing_in = matches!(finding.kind(), Kind::BuildError | Kind::MissingSymbol);
        if finding.hints == Hints::None && !is_about_handing_in {
            words.rule = None;
            words.hint = None;
        }
        match (&*finding.fault, finding.site()) {
            // A race names its place in the middle of its sentence.
            (Fault::Race { .. } | Fault::OtherLock(_), _) | (_, None) => words,
            (_, Some(site)) => {
                let link = if site.line.is_some() { ", at " } else { ", " };
                Self { message: format!("{}{link}{}", words.message, place(site)), ..words }
            }
        }
    }

    fn of_fault(finding: &Finding) -> Self {
        match &*finding.fault {
            Fault::Build(failure) => build::failure(failure),
            Fault::MissingFunction(name) => ending::missing_function(name),
            Fault::MissingOptional(name) => contract::missing_optional(name),
            Fault::BadFree { call, consequence } => contract::bad_free(call, consequence),
            Fault::Ended { during, how, output } => ending::ended(during, how).output(output),
            Fault::Denied { during, attempt } => sandbox::denied(during.as_ref(), attempt),
            Fault::OtherAllocator { during, function } => sandbox::other_allocator(during.as_ref(), *function),
            Fault::BannedSyscall { call, sys } => sandbox::banned_syscall(call, *sys),
            Fault::BannedImports { names, instead } => sandbox::banned_imports(names, instead),
            Fault::OtherLock(schedule) => procedure::other_lock(schedule, finding.site()),
            Fault::Unsafe { call, violation } => violation::of(call, violation),
            Fault::Differs(difference) => difference::of(difference),
            Fault::OverBudget { rule, made } => Self::new(over_budget(rule, *made)),
            Fault::TooSlow { allowed } => procedure::too_slow(*allowed),
            Fault::NoCalls => Self::new("the test makes no allocator call"),
            Fault::HugeRequest { earlier, consequence } => procedure::huge_request(earlier.as_deref(), consequence),
            Fault::UncheckedFailure(failure) => procedure::unchecked(failure, finding.call.unwrap_or(0)),
            Fault::Race { threads, schedule, outcome } => {
                procedure::race(*threads, schedule.as_ref(), finding.site(), outcome)
            }
        }
    }
}

impl Explanation {
    pub fn of(finding: &Finding) -> Self {
        let Words { message, rule, expected, actual, hint, output } = Words::of(finding);
        let mut explanation = Self {
            kind: finding.kind(),
            severity: finding.severity,
            message,
            mistake: mistake(&finding.mistake()),
            call: finding.call.map(|index| index + 1),
            line: None,
            source: None,
            location: None,
            rule,
            expected,
            actual,
            hint,
            charge: finding.charge.filter(|_| finding.hints != Hints::None).map(charge::sentence),
            heap: Drawing::of(finding).filter(|drawing| drawing.picture.wrong.is_some()).map(picture::draw),
            output,
            calls: finding.calls.clone(),
            snippet: finding.saved_as.clone(),
        };
        for clue in &finding.clues {
            match clue {
                Clue::SnippetLine { file, line, text } => {
                    explanation.line = Some(format!("{}:{line}", printable(file)));
                    explanation.source = text.as_ref().map(|text| text::excerpt(text.as_bytes(), 1));
                }
                Clue::Site(site) => explanation.location = Some(place(site)),
                Clue::Heap(_) | Clue::OwnHeap(_) | Clue::Witness(_) | Clue::Origin(_) => {}
            }
        }
        explanation
    }
}

/// A finding's one sentence.
pub fn message(finding: &Finding) -> String {
    Words::of(finding).message
}

/// "7 brk calls".
pub fn syscalls(sys: Sys, made: u64) -> String {
    text::count(made, &format!("{} call", sys.name()))
}

pub fn over_budget(rule: &Bound, made: u64) -> String {
    format!("{}, and the budget is {rule}", syscalls(rule.sys, made))
}

/// "osmem.c:42, in split_block", or as much of that as is known.
fn place(place: &Place) -> String {
    let line = place.line.iter().map(|(file, line)| format!("{file}:{line}"));
    let function = place.function.iter().map(|function| format!("in {function}"));
    printable(&line.chain(function).collect::<Vec<_>>().join(", ")).into_owned()
}
