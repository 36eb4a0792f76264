//! The figures, as rows of text.

use crate::base::text::printable;
use crate::report::Paint;
use crate::results::{Performance, Replayed, Status};
use colored::Colorize;
use std::collections::BTreeSet;
use std::path::Path;

pub(super) const HEADINGS: [&str; 8] =
    ["trace", "allocator", "status", "calls", "utilisation", "peak heap", "Mcalls/s", "syscalls"];
const FIGURES: std::ops::Range<usize> = 3..7;

/// "1.5 MiB".
pub fn amount(bytes: u64) -> String {
    for (bits, unit) in [(30, "GiB"), (20, "MiB"), (10, "KiB")] {
        if bytes >> bits > 0 {
            return format!("{:.1} {unit}", bytes as f64 / f64::from(1 << bits));
        }
    }
    format!("{bytes} B")
}

fn percent(share: Option<f64>) -> String {
    share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share))
}

pub(super) fn millions(speed: Option<f64>) -> String {
    speed.map_or("-".into(), |speed| format!("{:.*}", if speed < 1e6 { 3 } else { 1 }, speed / 1e6))
}

fn status(status: Status) -> &'static str {
    match status {
        Status::Passed => "passed",
        Status::Failed => "failed",
        Status::NotRun => "not run",
    }
}

fn syscalls(replayed: &Replayed) -> String {
    let made = replayed.syscalls.0.iter().filter(|(_, count)| **count > 0);
    let made = Vec::from_iter(made.map(|(sys, count)| format!("{count} {}", sys.name())));
    if made.is_empty() { "-".into() } else { made.join(", ") }
}

/// Each without its folders, if that leaves them all different.
fn short_names<'a>(paths: impl Iterator<Item = &'a String>) -> Vec<String> {
    let paths = Vec::from_iter(paths);
    let last_part = |path: &&String| Some(Path::new(path).file_name()?.to_str()?.to_owned());
    let mut names = Vec::from_iter(paths.iter().filter_map(last_part));
    if BTreeSet::from_iter(&names).len() < paths.len() {
        names = paths.into_iter().cloned().collect();
    }
    names.iter().map(|name| printable(name).replace('\n', " ")).collect()
}

/// Under [`HEADINGS`]: by trace and then by allocator, and last the means.
pub(super) fn rows(all: &[Performance]) -> Vec<[String; 8]> {
    let allocators = short_names(all.iter().map(|performance| &performance.allocator));
    let traces = short_names(all[0].traces.iter().map(|replayed| &replayed.trace));
    let mut rows = Vec::new();
    for (place, trace) in traces.iter().enumerate() {
        for (performance, allocator) in all.iter().zip(&allocators) {
            let replayed = &performance.traces[place];
            rows.push([
                trace.clone(),
                allocator.clone(),
                status(replayed.status).into(),
                replayed.operations.to_string(),
                percent(replayed.utilisation()),
                if replayed.status == Status::Passed { amount(replayed.peak_heap_bytes()) } else { "-".into() },
                millions(replayed.operations_per_second()),
                syscalls(replayed),
            ]);
        }
    }
    for (performance, allocator) in all.iter().zip(allocators) {
        if traces.len() > 1 && performance.utilisation.is_some() {
            let mut row: [String; 8] = Default::default();
            row[0] = "mean".into();
            row[1] = allocator;
            row[4] = percent(performance.utilisation);
            row[6] = millions(performance.operations_per_second);
            rows.push(row);
        }
    }
    rows
}

/// With one allocator, its name has no column.
pub(super) fn table(all: &[Performance], paint: Paint) -> String {
    let mut rows = rows(all);
    rows.insert(0, HEADINGS.map(String::from));
    let mut out = String::new();
    for row in &rows {
        let mut line = String::new();
        for column in (0..HEADINGS.len()).filter(|&column| column != 1 || all.len() > 1) {
            let width = rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            let cell = &row[column];
            let padded =
                if FIGURES.contains(&column) { format!("{cell:>width$}  ") } else { format!("{cell:width$}  ") };
            line += &if cell == status(Status::Failed) { paint.with(&padded, Colorize::red) } else { padded };
        }
        out += &format!("{}\n", line.trim_end());
    }
    out
}
