//! What there is to say about a trace besides its figures.

use super::amount;
use crate::base::limits::Limit;
use crate::base::text;
use crate::calls::rep::{Liberty, Rep};
use crate::results::{Replayed, Substitution, Unfit};

/// What is wrong with a trace that was read nonetheless.
pub fn liberties(rep: &Rep) -> Vec<String> {
    let name = &rep.name;
    let word = |liberty: &Liberty| match *liberty {
        Liberty::PastCount { line, counted } => {
            format!(
                "{name}:{line}: the header counts {}, so the lines from here on are left out",
                text::count(counted, "call")
            )
        }
        Liberty::ShortOfCount { counted } => {
            format!("{name}: the header counts {counted} calls, but the file ends after {}", rep.length)
        }
        Liberty::MissingSize { line } => {
            format!("{name}:{line}: this call and any other that has no size take the size before them")
        }
    };
    rep.liberties.iter().map(word).collect()
}

/// What was not run, or not as the trace has it.
pub(super) fn notes(replayed: &Replayed) -> Vec<String> {
    let mut notes = Vec::new();
    for substitution in &replayed.substitutions {
        notes.push(String::from(match substitution {
            Substitution::Calloc => "there is no calloc, so malloc serves those calls",
            Substitution::Realloc => "there is no realloc, so malloc and free serve those calls",
            Substitution::Aligned => "there is no aligned function, so malloc serves those calls",
            Substitution::Free => "there is no free, so every block is kept",
        }));
    }
    let Some(unfit) = replayed.unfit else { return notes };
    let holds = format!("it holds {} at once", amount(replayed.peak_live_bytes));
    let reason = match unfit {
        Unfit::Memory(limits) => format!("{holds}, too much for {}", limits.describe(Limit::Memory)),
        Unfit::Capacity(capacity) => format!("{holds}, and the spec's heap has {}", amount(capacity)),
        Unfit::Refused { line } => format!("the call on line {line} gave NULL, as the spec allows"),
        Unfit::AfterTooSlow => "an earlier trace ran out of time".into(),
    };
    notes.push(format!("{} was not replayed: {reason}", replayed.trace));
    notes
}
