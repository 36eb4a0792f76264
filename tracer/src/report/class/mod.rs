//! A class's rows as a table, as a page and as a few lines for the console.

mod csv;
mod notices;
mod overview;
mod page;
#[cfg(test)]
mod tests;

pub use csv::grades;
pub use overview::overview;
pub use page::page;

use crate::base::points::Points;
use crate::results::{MemoryBug, Row};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const RANKED: usize = 8;

/// How many have full marks, and what is known of their memory bugs.
#[derive(Serialize)]
struct FullMarks {
    all: usize,
    with_bug: usize,
    not_checked: usize,
}

impl FullMarks {
    fn of(rows: &[Row]) -> Self {
        let full = || rows.iter().filter(|row| row.full_marks);
        Self {
            all: full().count(),
            with_bug: full().filter(|row| row.memory_bug == MemoryBug::Found).count(),
            not_checked: full().filter(|row| row.memory_bug == MemoryBug::NotChecked).count(),
        }
    }
}

fn memory_bug(row: &Row) -> &'static str {
    match row.memory_bug {
        MemoryBug::Found => "yes",
        MemoryBug::NotFound => "no",
        MemoryBug::NotChecked => "not checked",
    }
}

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
