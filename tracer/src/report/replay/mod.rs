//! How allocators did on traces: as a table, as JSON and as a page.

mod notes;
mod page;
mod table;

pub use notes::liberties;
pub use page::page;
pub(super) use table::amount;

use super::words::Explanation;
use super::{Paint, explain};
use crate::base::text::{self, printable};
use crate::results::{Performance, Replayed, VERSION};
use colored::Colorize;
use notes::notes;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use table::{millions, table};

fn all_notes(performance: &Performance) -> BTreeSet<String> {
    performance.traces.iter().flat_map(notes).collect()
}

/// The line that the lab's driver ends with.
pub fn index(performance: &Performance) -> Option<String> {
    let index = performance.index?;
    let mut line = format!(
        "Perf index = {:.0} (util) + {:.0} (thru) = {:.0}/100",
        index.utilisation, index.throughput, index.total
    );
    if let Some(speed) = index.reference_operations_per_second {
        line += &format!(", with speed relative to brkcheck's reference at {} Mcalls/s", millions(Some(speed)));
    }
    Some(line)
}

/// The traces that show each mistake, with the first one's result.
fn mistakes(performance: &Performance) -> Vec<(String, &Replayed)> {
    let mut groups: Vec<Vec<&Replayed>> = Vec::new();
    for replayed in performance.traces.iter().filter(|replayed| !replayed.findings.is_empty()) {
        let mistake = replayed.findings[0].mistake();
        match groups.iter_mut().find(|group| group[0].findings[0].mistake() == mistake) {
            Some(group) => group.push(replayed),
            None => groups.push(vec![replayed]),
        }
    }
    let mut mistakes = Vec::new();
    for mut group in groups {
        group.sort_by_key(|replayed| replayed.findings[0].calls.len().wrapping_sub(1));
        let others = match group.len() - 1 {
            0 => String::new(),
            others => format!(" and {}", text::count(others, "other trace")),
        };
        mistakes.push((format!("{} fails on {}{others}", performance.allocator, group[0].trace), group[0]));
    }
    mistakes
}

/// The table, the indices and the notes.
pub fn figures(all: &[Performance], paint: Paint) -> String {
    let mut out = table(all, paint);
    for performance in all {
        let whose = if all.len() > 1 { format!("{}: ", performance.allocator) } else { String::new() };
        if let Some(index) = index(performance) {
            out += &printable(&format!("{whose}{index}\n"));
        }
        for note in all_notes(performance) {
            out += &printable(&format!("note: {whose}{note}\n"));
        }
    }
    out
}

pub fn text(all: &[Performance], paint: Paint) -> String {
    let mut out = figures(all, paint);
    for (heading, replayed) in all.iter().flat_map(mistakes) {
        out += &paint.with(&format!("\n== {heading} ==\n"), Colorize::bold);
        out += &explain(&replayed.findings[0], paint);
    }
    out
}

fn result(performance: &Performance, replayed: &Replayed) -> Value {
    json!({
        "allocator": performance.allocator, "spec": performance.spec, "trace": replayed.trace,
        "status": replayed.status, "operations": replayed.operations, "utilisation": replayed.utilisation(),
        "operations_per_second": replayed.operations_per_second(), "syscalls": replayed.syscalls,
        "peak_live_bytes": replayed.peak_live_bytes, "peak_heap_bytes": replayed.peak_heap_bytes(),
        "notes": notes(replayed), "findings": Vec::from_iter(replayed.findings.iter().map(Explanation::of)),
    })
}

fn means(performance: &Performance) -> Value {
    json!({
        "allocator": performance.allocator, "spec": performance.spec, "utilisation": performance.utilisation,
        "operations_per_second": performance.operations_per_second, "index": performance.index,
    })
}

pub fn document(all: &[Performance]) -> String {
    let mut results = Vec::new();
    for performance in all {
        results.extend(performance.traces.iter().map(|replayed| result(performance, replayed)));
    }
    super::json(&json!({"version": VERSION, "results": results, "means": Vec::from_iter(all.iter().map(means))}))
}

/// For the JSON of `check`.
pub fn summary(performance: &Performance) -> Value {
    let mut summary = means(performance);
    summary["traces"] = performance.traces.iter().map(|replayed| result(performance, replayed)).collect();
    summary
}
