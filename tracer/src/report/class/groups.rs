//! Who has what. Every figure about a class is the size of one of these groups, so no two figures can disagree.

use crate::base::points::Points;
use crate::results::Row;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// How many of a ranking's names are shown at first.
pub(super) const RANKED: usize = 8;
/// The histogram has a bar for each tenth of the maximum, and then this one.
pub(super) const FULL_BAR: usize = 10;

/// The places of the rows that have something.
pub(super) fn members(rows: &[Row], has_it: &dyn Fn(&Row) -> bool) -> Vec<usize> {
    (0..rows.len()).filter(|&place| has_it(&rows[place])).collect()
}

/// Each name with the places of the rows that have it, the commonest first.
pub(super) fn ranking(rows: &[Row], names: fn(&Row) -> &[String]) -> Vec<(&str, Vec<usize>)> {
    let mut by_name = BTreeMap::<&str, Vec<usize>>::new();
    for (place, row) in rows.iter().enumerate() {
        for name in names(row) {
            by_name.entry(name).or_default().push(place);
        }
    }
    let mut ranking = Vec::from_iter(by_name);
    ranking.sort_by_key(|(_, members)| Reverse(members.len()));
    ranking
}

/// The points of the optional parts that were not handed in.
pub(super) fn left_out(row: &Row) -> Points {
    let parts = row.parts.iter().filter(|part| part.counted && part.optional && !part.handed_in && !part.credited);
    parts.map(|part| part.max_score).sum()
}

/// By the score that the table shows, after style and staff's decisions. Optional parts are not needed for it.
pub(super) fn has_full_marks(row: &Row) -> bool {
    let Some(score) = row.score else { return false };
    score + left_out(row) >= row.max_score && (row.full_marks || !score.is_zero())
}

/// Its bar in the histogram, if it has a score.
pub(super) fn bar(row: &Row) -> Option<usize> {
    if has_full_marks(row) {
        return Some(FULL_BAR);
    }
    let tenths = row.score?.0 * 10 / row.max_score.0.max(1);
    Some((tenths as usize).min(FULL_BAR - 1))
}
