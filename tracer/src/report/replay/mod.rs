//! How allocators did on traces: as a table, as JSON and as a page.

mod notes;
mod page;
mod table;

pub use notes::liberties;
pub use page::page;
pub(super) use table::amount;

use super::words::{Explanation, WordedCause};
use super::{CauseWriter, Paint};
use crate::base::text::{self, printable};
use crate::results::{Cause, Finding, Performance, Replayed, VERSION};
use colored::Colorize;
use notes::notes;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use table::{millions, table};

fn all_notes(performance: &Performance) -> BTreeSet<String> {
    performance.traces.iter().flat_map(notes).collect()
}

/// The line that the lab's driver ends with.
fn index(performance: &Performance) -> Option<String> {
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

/// A heading and an explanation for each cause, from the trace that shows it in the fewest calls.
fn failures(performance: &Performance, paint: Paint) -> Vec<[String; 2]> {
    let is_alike = |one: &Finding, other: &Finding| {
        one.mistake() == other.mistake() || (one.origin().is_some() && one.origin() == other.origin())
    };
    let mut groups: Vec<Vec<&Replayed>> = Vec::new();
    for replayed in performance.traces.iter().filter(|replayed| !replayed.findings.is_empty()) {
        match groups.iter_mut().find(|group| is_alike(&group[0].findings[0], &replayed.findings[0])) {
            Some(group) => group.push(replayed),
            None => groups.push(vec![replayed]),
        }
    }
    let writer = CauseWriter { paint, folder: &performance.folder };
    let mut failures = Vec::new();
    for mut group in groups {
        group.sort_by_key(|replayed| (replayed.findings[0].calls.is_empty(), replayed.findings[0].calls.len()));
        let others = match group.len() - 1 {
            0 => String::new(),
            others => format!(" and {}", text::count(others, "other trace")),
        };
        let heading = format!("{} fails on {}{others}", performance.allocator, group[0].trace);
        failures.push([printable(&heading).into_owned(), writer.body(&Cause::of_findings(&group[0].findings)[0])]);
    }
    failures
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
    for [heading, explanation] in all.iter().flat_map(|performance| failures(performance, paint)) {
        out += &paint.with(&format!("\n== {heading} ==\n"), Colorize::bold);
        out += &explanation;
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
        "causes": Vec::from_iter(Cause::of_findings(&replayed.findings).iter().map(WordedCause::of)),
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
