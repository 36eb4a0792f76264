//! A cause's card: what went wrong, the source with its suspects marked, and the calls that show it.

use super::Reader;
use super::sequence::Sequences;
use crate::base::text::{self, printable};
use crate::report::causes::TESTED;
use crate::report::words::{Explanation, WordedCause, WordedSuspect};
use crate::results::{Cause, Clue, Suspect, Symptom};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// On each side of a suspect.
const LINES_ROUND: usize = 6;
const MOST_LETTERS: usize = 300;

pub(super) fn card<'a>(cause: &Cause<'a>, sequences: &mut Sequences<'a>, reader: &Reader) -> Value {
    let lead = cause.lead();
    let worded = WordedCause::of(cause);
    // The suspects' reasons count these calls, which may be another symptom's.
    let mut counted = Value::Null;
    let counted_calls = cause.origin().map_or(&[][..], |origin| &origin.calls);
    if !counted_calls.is_empty() && lead.calls() != counted_calls {
        counted = match witness(cause, counted_calls) {
            Some(witness) => {
                json!({"finding": Explanation::of(witness.finding), "sequence": sequences.of_witness(witness)})
            }
            None => json!({"sequence": sequences.of_calls(counted_calls, lead.test)}),
        };
    }
    json!({
        "finding": Explanation::of(lead.finding),
        "tests": Vec::from_iter(worded.tests.iter().map(|name| printable(name))),
        "about": lead.test.filter(|_| lead.finding.call.is_some()).and_then(|test| test.about.as_deref()),
        "files": files(cause.suspects(), reader),
        "edit": worded.edit.map(|diff| Vec::from_iter(printable(&diff).lines().map(String::from))),
        "tested": TESTED,
        "counted": counted,
        "sequence": sequences.of_symptom(lead),
    })
}

/// The symptom that these calls show, with their picture.
fn witness<'a>(cause: &Cause<'a>, calls: &[String]) -> Option<Symptom<'a>> {
    for symptom in &cause.symptoms {
        for clue in &symptom.finding.clues {
            if let Clue::Witness(finding) = clue
                && finding.calls.starts_with(calls)
            {
                return Some(Symptom { finding, test: symptom.test });
            }
        }
    }
    None
}

/// An excerpt for each suspect, the best first. Those that lie close together share one.
fn files(suspects: &[Suspect], reader: &Reader) -> Vec<Value> {
    let mut groups: Vec<Vec<(usize, &Suspect)>> = Vec::new();
    for (suspect, rank) in suspects.iter().zip(1..) {
        let is_near = |(_, other): &(usize, &Suspect)| {
            other.file == suspect.file && other.line.abs_diff(suspect.line) <= 2 * LINES_ROUND
        };
        match groups.iter_mut().find(|group| group.iter().any(is_near)) {
            Some(group) => group.push((rank, suspect)),
            None => groups.push(vec![(rank, suspect)]),
        }
    }
    groups.iter().map(|group| excerpt(group, reader)).collect()
}

/// Takes suspects of one file, each with its rank.
fn excerpt(suspects: &[(usize, &Suspect)], reader: &Reader) -> Value {
    let (_, best) = suspects[0];
    let source = (reader.source)(&best.file).unwrap_or_default();
    let known = Vec::from_iter(source.lines());
    let mut numbers = BTreeSet::new();
    let mut reasons = BTreeMap::<usize, Vec<Value>>::new();
    for &(rank, suspect) in suspects {
        numbers.insert(suspect.line);
        numbers.extend(suspect.line.saturating_sub(LINES_ROUND).max(1)..=known.len().min(suspect.line + LINES_ROUND));
        let place = format!("{}:{}", suspect.file, suspect.line);
        let why = WordedSuspect::of(suspect).why;
        let reason = json!({"rank": rank, "place": printable(&place), "why": printable(&why)});
        reasons.entry(suspect.line).or_default().push(reason);
    }
    let mut lines = Vec::new();
    for number in numbers {
        let line = known.get(number.wrapping_sub(1)).unwrap_or(&"");
        let reasons = reasons.remove(&number).unwrap_or_default();
        lines
            .push(json!({"number": number, "text": text::shorten(&printable(line), MOST_LETTERS), "reasons": reasons}));
    }
    json!({"name": printable(&best.file), "function": best.function.as_deref().map(printable), "lines": lines})
}
