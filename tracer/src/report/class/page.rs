//! The class page. Whoever has no score is in its table, and in none of its figures.

use super::notices::notices;
use super::{FullMarks, median, ranking};
use crate::base::template;
use crate::base::text::printable;
use crate::results::Row;
use serde_json::{Value, json};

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
        "was_run": row.status.was_run(), "penalty": row.memory_bug_penalty,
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
            "uncharged": ranking(rows.iter().flat_map(|row| &row.uncharged)),
            "notices": notices(rows),
        }),
    )
}
