//! A class's rows as a table, as a page and as a few lines for the console.

mod csv;
mod page;
#[cfg(test)]
mod tests;

pub use csv::grades;
pub use page::page;

use crate::base::text;
use crate::results::{MemoryBug, Row, SubmissionStatus};
use serde::Serialize;
use strum::IntoEnumIterator;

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

pub fn overview(spec: &str, rows: &[Row]) -> String {
    let mut statuses = Vec::new();
    for status in SubmissionStatus::iter() {
        let count = rows.iter().filter(|row| row.status == status).count();
        if count > 0 {
            statuses.push(format!("{count} {}", status.name()));
        }
    }
    let FullMarks { all, with_bug, not_checked } = FullMarks::of(rows);
    let bugs = match (with_bug, not_checked) {
        (0, 0) if all == 0 => String::new(),
        (_, 0) => format!(", of which {with_bug} with a memory bug"),
        (0, _) => format!(", of which {not_checked} not checked for memory bugs"),
        _ => format!(", of which {with_bug} with a memory bug and {not_checked} not checked for one"),
    };
    format!(
        "{} for {spec}: {}.\nFull marks: {all}{bugs}.\n",
        text::count(rows.len(), "submission"),
        statuses.join(", ")
    )
}
