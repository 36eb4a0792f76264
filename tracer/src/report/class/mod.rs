//! A class's rows as a table, as a page and as a few lines for the console.

mod csv;
pub mod decisions;
mod groups;
mod notices;
mod overview;
mod page;
mod review;
#[cfg(test)]
mod tests;

pub use csv::grades;
pub use overview::overview;
pub use page::page;

use crate::base::points::Points;
use crate::results::{MemoryBug, Row};

fn memory_bug(row: &Row) -> &'static str {
    match row.memory_bug {
        MemoryBug::Found => "yes",
        MemoryBug::NotFound => "no",
        MemoryBug::NotChecked => "not checked",
    }
}

fn median(rows: &[Row]) -> Option<Points> {
    let mut scores: Vec<_> = rows.iter().filter_map(|row| row.score).collect();
    scores.sort();
    let upper = scores.get(scores.len() / 2)?;
    let lower = scores[(scores.len() - 1) / 2];
    Some(Points(lower.0.midpoint(upper.0)))
}
