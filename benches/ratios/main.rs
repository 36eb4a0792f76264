//! Times brkcheck beside its peers, in one run, and prints the ratios. docs/benchmarks.md has the method.
//! An argument picks the groups whose names contain it. The exit status is 1 if a target was missed.
//!
//! `groups`, `search` and `replay` say what is compared, `bench` runs and times it, and `table` holds each ratio to its target.
//! `suspects` holds diagnosis to the one-line faults that `faults` makes.

mod bench;
mod faults;
mod groups;
mod replay;
mod search;
mod suspects;
mod table;

use bench::Bench;
use std::process::ExitCode;
use table::Table;

type Group = fn(&Bench, &mut Table);

const GROUPS: [(&str, Group); 12] = [
    ("check", groups::check),
    ("edit", groups::edit),
    ("specs", groups::all_specs),
    ("reference", groups::reference),
    ("fuzz", search::fuzz),
    ("memory", search::memory),
    ("class", search::class),
    ("grade", groups::grade),
    ("suspects", suspects::suspects),
    ("trace", groups::trace),
    ("replay", replay::replay),
    ("profile", groups::profile),
];

fn main() -> ExitCode {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let chosen: Vec<_> = GROUPS.iter().filter(|(name, _)| name.contains(&wanted)).collect();
    if chosen.is_empty() {
        eprintln!(
            "error: no group is called {wanted}\n  next: pick one of {}",
            GROUPS.map(|(name, _)| name).join(", ")
        );
        return ExitCode::from(2);
    }

    let bench = Bench::new();
    bench.prepare("$B export --for library --out .");
    let mut table = Table::new();
    for (_, group) in chosen {
        group(&bench, &mut table);
    }
    if table.missed > 0 {
        eprintln!("Targets missed: {}", table.missed);
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
