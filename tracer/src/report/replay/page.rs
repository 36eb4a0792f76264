//! The page, with a plot of live bytes against heap size for each allocator on each trace.

use super::notes::notes;
use super::table::{HEADINGS, amount, rows};
use super::{failures, index};
use crate::base::template;
use crate::base::text::printable;
use crate::calls::rep::Sample;
use crate::report::Paint;
use crate::results::{Performance, Replayed};
use serde_json::json;

/// Of the plot's own coordinates.
const PLOT_SIZE: f64 = 1000.0;

/// The outline of the area under one of a sample's figures.
fn area(replayed: &Replayed, top: u64, bytes: fn(&Sample) -> u64) -> String {
    let mut points = format!("0,{PLOT_SIZE}");
    let mut left = 0.0;
    for sample in &replayed.samples {
        let right = (PLOT_SIZE * (sample.step as f64 + 1.0) / replayed.operations as f64).min(PLOT_SIZE);
        let height = PLOT_SIZE * (1.0 - bytes(sample) as f64 / top.max(1) as f64);
        points += &format!(" {left:.0},{height:.0} {right:.0},{height:.0}");
        left = right;
    }
    points + &format!(" {left:.0},{PLOT_SIZE}")
}

pub fn page(all: &[Performance]) -> String {
    let rows = rows(all);
    let mut traces = Vec::new();
    for (place, rows) in rows.chunks(all.len()).take(all[0].traces.len()).enumerate() {
        let mut plots = Vec::new();
        for (performance, row) in all.iter().zip(rows) {
            let replayed = &performance.traces[place];
            let top = replayed.samples.iter().map(|sample| sample.heap_bytes.max(sample.live_bytes)).max();
            plots.push(json!({
                "row": row, "top": top.map(amount), "notes": notes(replayed),
                "heap": area(replayed, top.unwrap_or(0), |sample| sample.heap_bytes),
                "live": area(replayed, top.unwrap_or(0), |sample| sample.live_bytes),
            }));
        }
        traces.push(json!({"plots": plots, "live": amount(all[0].traces[place].peak_live_bytes)}));
    }
    let failures = Vec::from_iter(all.iter().flat_map(|performance| failures(performance, Paint::PLAIN)));
    let allocators = Vec::from_iter(all.iter().map(|each| json!([printable(&each.allocator), each.spec, index(each)])));
    let values =
        json!({"headings": HEADINGS, "rows": rows, "traces": traces, "failures": failures, "allocators": allocators});
    template::render("replay.html", values)
}
