//! Two sides as one table, and that table made short.

use super::pieces::{Key, Layer, Piece};
use super::{Cell, Fill, Place, Row};
use crate::results::Site;

/// Fewer equal blocks than this get a row each.
const LEAST_FOLDED: usize = 5;

/// One side, as the table goes down it.
struct Column<'a> {
    pieces: &'a [Piece],
    /// Of the blocks so far, the one that reaches furthest.
    cover: Option<&'a Piece>,
    header: u64,
}

impl Column<'_> {
    fn next_key(&self) -> Option<Key> {
        self.pieces.first().map(|piece| piece.key)
    }

    fn cell_at(&mut self, key: Key) -> Cell {
        self.cover = self.cover.filter(|cover| cover.key.site == key.site);
        if let [piece, rest @ ..] = self.pieces
            && piece.key == key
        {
            self.pieces = rest;
            if key.layer == Layer::Edge {
                self.cover = None;
            } else if self.cover.is_none_or(|cover| cover.end <= piece.end) {
                self.cover = Some(piece);
            }
            return piece.cell.clone();
        }
        let Some(cover) = self.cover else { return Cell::default() };
        // The next block's header has no row of its own.
        let is_followed = self.next_key().is_some_and(|next| next.site == key.site && next.layer == Layer::Block);
        let reach = cover.end.saturating_add_unsigned(if is_followed { self.header } else { 0 });
        if key.offset < Some(reach) {
            return Cell { fill: cover.cell.fill, continues: true, ..Cell::default() };
        }
        Cell::default()
    }
}

/// A row for each piece, and one for two that have the same place.
pub(super) fn side_by_side(expected: &[Piece], actual: &[Piece], header: u64) -> Vec<Row> {
    let [mut expected, mut actual] = [expected, actual].map(|pieces| Column { pieces, cover: None, header });
    let mut rows = Vec::new();
    while let Some(key) = [expected.next_key(), actual.next_key()].into_iter().flatten().min() {
        let place = match key.offset {
            Some(offset) if key.site != Site::Nowhere => Place::Offset(key.site, offset),
            _ => Place::Whole(key.site),
        };
        rows.push(Row::new(place, expected.cell_at(key), actual.cell_at(key)));
    }
    rows
}

/// Only what was seen can differ.
pub(super) fn differs(Row { expected, actual, .. }: &Row, merges_late: bool) -> bool {
    let call = |cell: &Cell| cell.holder.map(|holder| holder.call);
    let is_unseen = matches!(actual.fill, Fill::Unknown | Fill::Nothing);
    if expected.fill == Fill::Free && (is_unseen || (merges_late && actual.fill == Fill::Free)) {
        return false;
    }
    if expected.continues && (actual.continues || is_unseen) {
        return false;
    }
    // An allocator may record the size that was asked for, and a mapping's rest is padding.
    let has_only_request = actual.holder.is_some_and(|holder| holder.asked == actual.size);
    let is_same_size = expected.size == actual.size || has_only_request;
    let is_same_fill = match actual.fill {
        Fill::Live => expected.fill == Fill::Used,
        Fill::Unmarked => matches!(expected.fill, Fill::Used | Fill::Free),
        fill => expected.fill == fill,
    };
    !(is_same_fill && is_same_size && expected.continues == actual.continues && call(expected) == call(actual))
}

/// Makes one row of many equal free blocks, such as a new arena's.
pub(super) fn folded(rows: Vec<Row>) -> Vec<Row> {
    let is_plain = |row: &Row| row.expected.starts(Fill::Free) && !row.differs && !is_central(row);
    let are_alike = |one: &Row, other: &Row| {
        is_plain(one) && is_plain(other) && one.expected == other.expected && one.actual == other.actual
    };
    let mut folded = Vec::new();
    for run in rows.chunk_by(are_alike) {
        if run.len() >= LEAST_FOLDED {
            folded.push(Row { count: run.len(), ..run[0].clone() });
        } else {
            folded.extend_from_slice(run);
        }
    }
    folded
}

fn is_touched(row: &Row) -> bool {
    row.actual.touch.is_some() || row.expected.touch.is_some()
}

fn is_central(row: &Row) -> bool {
    is_touched(row) || row.actual.is_flawed()
}

/// Keeps the breaks and the call's own blocks first, then flaws, the neighbours of both, differences, and the free
/// blocks that competed.
pub(super) fn shortened(rows: Vec<Row>, most: usize) -> Vec<Row> {
    if rows.len() <= most {
        return rows;
    }
    let central = Vec::from_iter((0..rows.len()).filter(|&place| is_central(&rows[place])));
    let urgency = |&place: &usize| {
        let row = &rows[place];
        let after = central.partition_point(|&mark| mark < place);
        let nearest = central[after.saturating_sub(1)..].iter().take(2).map(|mark| mark.abs_diff(place)).min();
        let distance = nearest.unwrap_or(rows.len() - place);
        let class = match distance {
            _ if row.actual.starts(Fill::Break) || row.expected.starts(Fill::Break) => 0,
            _ if is_touched(row) => 0,
            0 => 1,
            1 => 2,
            _ if row.differs => 3,
            _ if row.expected.starts(Fill::Free) => 4,
            _ => 5,
        };
        (class, distance)
    };
    let mut kept = Vec::from_iter(0..rows.len());
    kept.sort_by_cached_key(urgency);
    kept.truncate(most);
    kept.sort_unstable();

    let mut shown = Vec::new();
    let mut next = 0;
    for place in kept.into_iter().chain([rows.len()]) {
        match place - next {
            0 => {}
            // Saying that it is left out would take as much room.
            1 => shown.push(rows[next].clone()),
            count => shown.push(Row { count, ..Row::new(Place::LeftOut, Cell::default(), Cell::default()) }),
        }
        if let Some(row) = rows.get(place) {
            shown.push(row.clone());
        }
        next = place + 1;
    }
    shown
}
