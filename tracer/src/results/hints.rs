//! How much an explanation gives away. What is withheld is taken out of the result, so no format can show it.

use super::{CheckResult, Clue, Difference, Fault, Finding, Guess};
use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, clap::ValueEnum, strum::Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Hints {
    /// Also the lines to look at, and an edit that was tested
    #[default]
    Full,
    /// Also the rule, the likely mistake and the heap, but no line of the allocator
    Rule,
    /// Only what went wrong, and the calls that show it
    None,
}

/// Why the allocator's lines were not searched for a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsearched {
    Quick,
    NoSources,
}

impl Hints {
    /// What keeps a user who may see the lines to fix from having them.
    pub fn unsearched(self, lacks_sources: bool, is_quick: bool) -> Option<Unsearched> {
        match self {
            Self::Full if lacks_sources => Some(Unsearched::NoSources),
            Self::Full if is_quick => Some(Unsearched::Quick),
            _ => None,
        }
    }

    fn allows(self, clue: &Clue) -> bool {
        match clue {
            Clue::SnippetLine { .. } => true,
            Clue::Heap(_) => self != Self::None,
            Clue::Site(_) | Clue::Origin(_) | Clue::OwnHeap(_) | Clue::Witness(_) => self == Self::Full,
        }
    }
}

impl Finding {
    /// Takes out all that `hints` does not allow.
    pub fn limit_to(&mut self, hints: Hints) {
        self.hints = hints;
        self.clues.retain(|clue| hints.allows(clue));
        // A header of another size is no hint at a bug: it says that the spec may be the wrong one.
        if hints == Hints::None
            && let Fault::Differs(Difference::Outcome(wrong)) = &mut *self.fault
            && !matches!(wrong.guess, Some(Guess::OtherHeader { .. }))
        {
            wrong.guess = None;
        }
    }
}

impl CheckResult {
    /// Takes out all that `hints` does not allow.
    pub fn limit_to(&mut self, hints: Hints) {
        self.hints = hints;
        for test in &mut self.tests {
            for finding in &mut test.findings {
                finding.limit_to(hints);
            }
        }
    }
}
