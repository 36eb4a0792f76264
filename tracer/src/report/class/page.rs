//! The class page. Whoever has no score is in its table, and in none of its figures.

use super::FullMarks;
use crate::base::points::Points;
use crate::base::template;
use crate::base::text::printable;
use crate::results::Row;
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::collections::BTreeMap;

const RANKED: usize = 8;

/// The names that occur most often, with how often.
fn ranking<'a>(names: impl Iterator<Item = &'a String>) -> Vec<(&'a String, usize)> {
    let mut counts = BTreeMap::<_, usize>::new();
    for name in names {
        *counts.entry(name).or_default() += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|(_, count)| Reverse(*count));
    counts.truncate(RANKED);
    counts
}

fn median(rows: &[Row]) -> Option<Points> {
    let mut scores: Vec<_> = rows.iter().filter_map(|row| row.score).collect();
    scores.sort();
    let upper = scores.get(scores.len() / 2)?;
    let lower = scores[(scores.len() - 1) / 2];
    Some(Points(lower.0.midpoint(upper.0)))
}

/// A bar for each tenth of the maximum, and one for the maximum itself.
fn histogram(rows: &[Row]) -> [usize; 11] {
    let mut bars = [0; 11];
    for row in rows {
        if let Some(score) = row.score {
            let tenths = score.0 * 10 / row.max_score.0.max(1);
            bars[tenths.min(10) as usize] += 1;
        }
    }
    bars
}

fn table_row(row: &Row) -> Value {
    json!({
        "student": printable(&row.student), "report": row.report, "score": row.score, "status": row.status,
        "full_marks": row.full_marks, "memory_bug": super::memory_bug(row), "first_mistake": row.first_mistake(),
    })
}

pub fn page(spec: &str, rows: &[Row]) -> String {
    let without_score = rows.iter().filter(|row| row.score.is_none()).count();
    let not_built = rows.iter().filter(|row| row.score.is_some() && !row.status.was_run()).count();
    template::render(
        "class.html",
        json!({
            "spec": spec,
            "rows": rows.iter().map(table_row).collect::<Vec<_>>(),
            "median": median(rows),
            "max_score": rows.first().map(|row| row.max_score),
            "histogram": histogram(rows),
            "full_marks": FullMarks::of(rows),
            "not_built": not_built,
            "without_score": without_score,
            "failed_tests": ranking(rows.iter().flat_map(|row| &row.failed_tests)),
            "mistakes": ranking(rows.iter().flat_map(|row| &row.mistakes)),
        }),
    )
}
