//! Weighs all that points at each line, and picks the few lines to show.

use super::listing::{Line, Listing};
use super::screen::{Mend, Reach};
use crate::results::{Change, Why};
use std::collections::BTreeMap;

const MOST_SUSPECTS: usize = 3;
/// A line with less than this share of the best one's weight is not worth a look.
const LEAST_SHARE: f64 = 0.03;
const LEAST_BESIDE_PROOF: f64 = 0.5;
const LEAST_FOR_A_WRITER: f64 = 0.33;

/// One reason to look at a line.
#[derive(Clone, Debug)]
pub struct Pointer {
    pub line: Line,
    pub why: Why,
    /// Roughly the chance that the mistake is there, were this all that is known.
    pub weight: f64,
}

impl Pointer {
    /// Whether all that it says is that failing runs did what most passing ones do too.
    pub fn is_faint(&self) -> bool {
        matches!(self.why, Why::Ran { passing, .. } | Why::Branched { passing, .. } if 4 * passing.part > 3 * passing.whole)
    }
}

/// One for each line that an edit mends the lead on. The mends come best first, and that one may have been confirmed.
pub fn of_mends(mends: &[Mend], is_confirmed: bool, listing: &Listing) -> Vec<Pointer> {
    let mut pointers: Vec<Pointer> = Vec::new();
    for mend in mends {
        let edit = &mend.edit;
        let line = Line { file: edit.file, number: edit.line };
        if pointers.iter().any(|known| known.line == line) {
            continue;
        }
        let change = match edit.text.as_str() {
            ";" => Change::Removed,
            _ if edit.bytes.is_empty() => Change::Added(edit.text.clone()),
            _ => Change::Replaced(
                edit.applied(&listing.program).lines().nth(line.number - 1).unwrap_or("").trim().into(),
            ),
        };
        // What can be added in one place can often be added in others, which says little of those.
        let share: f64 = if mend.reach == Reach::All && !edit.bytes.is_empty() { 0.8 } else { 0.4 };
        let rivalry = share.powi(pointers.len() as i32);
        let (why, weight) = match mend.reach {
            _ if is_confirmed && pointers.is_empty() => (Why::Proven, 1.0),
            Reach::All => (Why::Mended { change, is_whole: true }, 0.97 * rivalry),
            Reach::Symptom => (Why::Mended { change, is_whole: false }, 0.6 * rivalry),
            Reach::Lead => (Why::Matters, 0.15 * rivalry),
            Reach::Harm => (Why::Matters, 0.04),
        };
        pointers.push(Pointer { line, why, weight });
    }
    pointers
}

/// Each line that anything points at, with the chance that any of that is right and with its best reason.
pub fn combined(pointers: &[Pointer]) -> BTreeMap<Line, Pointer> {
    let mut order = Vec::from_iter(pointers);
    // A count of runs says the least about what is wrong.
    let telling = |pointer: &Pointer| {
        pointer.weight
            * if matches!(pointer.why, Why::Ran { .. } | Why::Branched { .. } | Why::Matters) { 0.3 } else { 1.0 }
    };
    order.sort_by(|one, other| telling(other).total_cmp(&telling(one)));
    let mut lines = BTreeMap::<Line, Pointer>::new();
    for pointer in order {
        let known = lines.entry(pointer.line).or_insert_with(|| Pointer { weight: 0.0, ..pointer.clone() });
        known.weight += (1.0 - known.weight) * pointer.weight;
    }
    lines
}

/// The best first. Whoever reads a line reads those round it, so they add to its weight and are not named again.
pub fn chosen(pointers: &[Pointer], proven: Option<Line>) -> Vec<Pointer> {
    let mut left = Vec::from_iter(combined(pointers).into_values());
    let mut chosen = Vec::from_iter(left.iter().find(|pointer| Some(pointer.line) == proven).cloned());
    left.retain(|other| proven.is_none_or(|proven| !other.line.is_near(proven)));
    while chosen.len() < MOST_SUSPECTS {
        let worth = |pointer: &Pointer| {
            let near = left.iter().filter(|other| other.line != pointer.line && other.line.is_near(pointer.line));
            let around: f64 = near.map(|other| other.weight).sum();
            pointer.weight + 0.3 * around * (1.0 - pointer.weight)
        };
        let Some(best) = left.iter().rev().max_by(|one, other| worth(one).total_cmp(&worth(other))).cloned() else {
            break;
        };
        let least = if proven.is_some() { LEAST_BESIDE_PROOF } else { LEAST_SHARE };
        // An edit may mend a broken block later on, so whoever broke it stays a suspect.
        let least = if matches!(best.why, Why::Audit(_)) { least.min(LEAST_FOR_A_WRITER) } else { least };
        if chosen.first().is_some_and(|first| best.weight < least * first.weight) {
            break;
        }
        left.retain(|other| !other.line.is_near(best.line));
        if chosen.is_empty() || !best.is_faint() {
            chosen.push(best);
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Tally;

    fn numbers(weights: &[(usize, f64)]) -> Vec<usize> {
        let pointer = |&(number, weight)| Pointer { line: Line { file: 0, number }, why: Why::Crashed, weight };
        chosen(&Vec::from_iter(weights.iter().map(pointer)), None).iter().map(|pointer| pointer.line.number).collect()
    }

    #[test]
    fn at_most_three_lines_are_chosen_and_none_beside_another() {
        assert_eq!(numbers(&[(10, 0.9), (11, 0.5), (20, 0.3), (30, 0.2), (40, 0.1)]), [10, 20, 30]);
        assert_eq!(numbers(&[(10, 0.9), (20, 0.001)]), [10]);
    }

    #[test]
    fn a_line_that_most_passing_runs_reach_too_is_named_only_as_the_best() {
        let tally = |part| Tally { part, whole: 70 };
        let ran = |(number, passing, weight)| {
            let why = Why::Ran { failing: tally(70), passing: tally(passing) };
            Pointer { line: Line { file: 0, number }, why, weight }
        };
        let chosen = chosen(&[(10, 69, 0.4), (20, 69, 0.3), (30, 5, 0.2)].map(ran), None);
        assert_eq!(Vec::from_iter(chosen.iter().map(|pointer| pointer.line.number)), [10, 30]);
    }

    #[test]
    fn two_reasons_outweigh_one_and_a_block_is_named_by_its_middle() {
        assert_eq!(numbers(&[(10, 0.4), (20, 0.3), (20, 0.3)]), [20, 10]);
        assert_eq!(numbers(&[(1, 0.1), (2, 0.1), (3, 0.1), (4, 0.1), (5, 0.1)]), [3]);
    }
}
