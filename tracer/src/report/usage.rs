//! The counts of a traced program, as a table and as JSON, and the words for what went unseen.

use super::words::over_budget;
use crate::base::text;
use crate::results::{Blindness, BrokenRule, CallKind, CallSize, Cost, Followed, Unseen, Usage, VERSION};
use regex::bytes::Regex;
use serde_json::{Map, json};
use std::cmp::Reverse;

const COSTS_SHOWN: usize = 5;

/// Whether a file starts as a log, a table or the JSON of `trace` does.
pub fn is_trace_output(start: &[u8]) -> bool {
    let log = r"(\[\d+\] )?\w+ \(\[.*\]\) +=|\+\+\+ (exited \(status \d+\)|killed by .*) \+\+\+\n\z";
    let table = r"Allocator calls +\d+\n";
    let json = r#"\{\s*"version": \d+,\s*"calls": \{"#;
    Regex::new(&format!(r"\A({log}|{table}|{json})")).expect("the pattern is valid").is_match(start)
}

fn spelled(CallKind { function, size }: &CallKind) -> String {
    match size {
        CallSize::Requested(bytes) => format!("{function}({bytes})"),
        CallSize::Freed(bytes) => format!("{function}(a block of {bytes})"),
        CallSize::Unknown => format!("{function}(...)"),
        CallSize::Others => format!("{function}(other sizes)"),
    }
}

fn costliest(usage: &Usage) -> Vec<(String, &Cost)> {
    let mut costs: Vec<_> = usage.costs.iter().map(|(kind, cost)| (spelled(kind), cost)).collect();
    costs.sort_by_cached_key(|(call, cost)| (Reverse(cost.syscalls.0.values().sum::<u64>()), call.clone()));
    costs.truncate(COSTS_SHOWN);
    costs
}

fn called(usage: &Usage) -> impl Iterator<Item = &(String, u64)> {
    usage.calls.iter().filter(|(_, calls)| *calls > 0)
}

pub fn table(usage: &Usage) -> String {
    let all_calls: u64 = called(usage).map(|(_, calls)| calls).sum();
    let mut out = format!("{:28}{all_calls:>12}\n", "Allocator calls");
    for (name, calls) in called(usage) {
        out += &format!("  {name:26}{calls:>12}\n");
    }

    out += &format!("\n{:28}{:>12}{:>12}{:>12}\n", "Syscalls", "inside", "outside", "total");
    for (&sys, inside) in &usage.inside.0 {
        let outside = usage.outside.get(sys);
        out += &format!("  {:26}{inside:>12}{outside:>12}{:>12}\n", sys.name(), inside + outside);
    }

    out += "\nBytes\n";
    for (what, bytes) in [
        ("asked for", usage.requested_bytes),
        ("live, at the peak", usage.peak_live_bytes.into()),
        ("from the kernel, at peak", usage.peak_kernel_bytes.into()),
    ] {
        out += &format!("  {what:26}{bytes:>12}\n");
    }

    if !usage.costs.is_empty() {
        out += "\nCalls that caused the most syscalls\n";
    }
    for (call, cost) in costliest(usage) {
        let syscalls: Vec<_> = cost.syscalls.0.iter().map(|(sys, made)| format!("{made} {}", sys.name())).collect();
        out += &format!("  {call:32}{:>12}: {}\n", text::count(cost.calls, "call"), syscalls.join(", "));
    }
    out
}

pub fn json(followed: &Followed) -> String {
    let usage = &followed.usage;
    let calls: Map<_, _> = called(usage).map(|(name, calls)| (name.clone(), json!(calls))).collect();
    let causes: Vec<_> = costliest(usage)
        .into_iter()
        .map(|(call, cost)| json!({"call": call, "calls": cost.calls, "syscalls": cost.syscalls}))
        .collect();
    super::json(&json!({
        "version": VERSION,
        "calls": calls,
        "syscalls": usage.inside,
        "outside": usage.outside,
        "requested_bytes": u64::try_from(usage.requested_bytes).unwrap_or(u64::MAX),
        "peak_live_bytes": usage.peak_live_bytes,
        "peak_kernel_bytes": usage.peak_kernel_bytes,
        "causes": causes,
        "missing": not_seen(&followed.unseen),
    }))
}

/// A phrase for each, to follow "not seen:".
pub fn not_seen(unseen: &[Unseen]) -> Vec<String> {
    let mut phrases: Vec<_> = unseen.iter().map(phrase).collect();
    phrases.sort();
    phrases
}

fn phrase(unseen: &Unseen) -> String {
    match unseen {
        Unseen::Foreign { program, architecture } => {
            format!("the calls and syscalls of {program}, which is not a readable {architecture} program")
        }
        Unseen::NoSymbols { file } => format!("calls to any allocator in {file}, whose symbols cannot be read"),
        Unseen::Static { program } => {
            format!("the calls of {program}, which is linked statically; its syscalls count as outside")
        }
        Unseen::CompiledIn { functions, file } => {
            let functions = text::listing(functions, "and");
            format!("calls to {functions}, compiled into {file}; their syscalls count as outside")
        }
        Unseen::StrippedMovesBreak { program } => {
            format!(
                "calls to any allocator compiled into {program}, which is stripped and moved the break outside calls"
            )
        }
        Unseen::Indirect { functions, library } => {
            let functions = text::listing(functions, "and");
            format!("calls to {functions}, which {library} picks at run time; their syscalls count as outside")
        }
        Unseen::Unfollowed { function, library } => {
            format!("calls to {function} in {library}, which trace does not follow; their syscalls count as outside")
        }
        Unseen::NoAllocatorLoaded { program } => {
            format!("the calls of {program}, which loaded no library with a function that trace follows")
        }
        Unseen::NoProbe => {
            "the calls of a process that could not take the recorder; it may have changed its user or its root".into()
        }
        Unseen::TooManyProcesses { most } => format!("the calls of processes beyond the first {most} that ran at once"),
    }
}

pub fn broken_rule(broken: &BrokenRule) -> String {
    let sentence = over_budget(&broken.rule, broken.made);
    if broken.offenders.is_empty() {
        return format!("Over budget: {sentence}.\n");
    }
    format!("Over budget: {sentence}. The first calls past it:\n{}", broken.offenders.concat())
}

/// Why a budget was not checked, and the next step.
pub fn not_checked(blindness: Blindness) -> (String, &'static str) {
    let (reason, next) = match blindness {
        Blindness::SomeCallsUnseen => (
            "some allocator calls could not be seen",
            "trace a dynamically linked program that calls its allocator in a shared library, or leave out --expect",
        ),
        Blindness::NoCallSeen => (
            "no allocator call was seen",
            "check that the program allocates, through a shared library; --spec names functions of your own",
        ),
        Blindness::AllocatorUnused => (
            "no call to the library of --allocator was seen",
            "check that the program calls its functions; --spec names functions of your own",
        ),
    };
    (format!("the budget was not checked: {reason}"), next)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets;
    use crate::calls::{Budget, Counts, Exit, Sys};
    use crate::results::BudgetVerdict;

    fn followed() -> Followed {
        let cost = |function: &str, size, calls, syscalls: &[Sys]| {
            let mut counts = Counts::zeroes(0);
            for &sys in syscalls {
                counts.add(sys, 1);
            }
            (CallKind { function: function.into(), size }, Cost { calls, syscalls: counts })
        };
        let costs = [
            cost("free", CallSize::Freed(200_000), 1, &[Sys::Munmap]),
            cost("free", CallSize::Unknown, 1, &[Sys::Brk]),
            cost("malloc", CallSize::Others, 1, &[Sys::Mmap]),
            cost("malloc", CallSize::Requested(16), 2, &[Sys::Brk, Sys::Brk, Sys::Mmap]),
        ];
        let usage = Usage {
            calls: vec![("malloc".into(), 12), ("calloc".into(), 0), ("free".into(), 3)],
            inside: Counts::of([Sys::Brk, Sys::Brk, Sys::Brk, Sys::Mmap, Sys::Mmap, Sys::Munmap]),
            outside: Counts::of([Sys::Brk]),
            requested_bytes: 1 << 64,
            peak_live_bytes: 200_016,
            peak_kernel_bytes: 335_872,
            costs: costs.into_iter().collect(),
        };
        let unseen = vec![Unseen::Static { program: "a.out".into() }];
        Followed {
            exit: Exit::Status(0),
            cut_short: None,
            usage,
            unseen,
            budget: BudgetVerdict::Held,
            write_error: None,
        }
    }

    #[test]
    fn the_table_leaves_out_unused_functions_and_puts_the_costliest_call_first() {
        insta::assert_snapshot!(table(&followed().usage), @r"
        Allocator calls                       15
          malloc                              12
          free                                 3

        Syscalls                          inside     outside       total
          brk                                  3           1           4
          mmap                                 2           0           2
          munmap                               1           0           1
          mremap                               0           0           0

        Bytes
          asked for                 18446744073709551616
          live, at the peak               200016
          from the kernel, at peak        335872

        Calls that caused the most syscalls
          malloc(16)                           2 calls: 2 brk, 1 mmap
          free(...)                             1 call: 1 brk
          free(a block of 200000)               1 call: 1 munmap
          malloc(other sizes)                   1 call: 1 mmap
        ");
    }

    #[test]
    fn the_json_has_the_same_counts_and_what_was_not_seen() {
        let document: serde_json::Value = serde_json::from_str(&json(&followed())).unwrap();
        let expected = json!({
            "version": 1,
            "calls": {"malloc": 12, "free": 3},
            "syscalls": {"brk": 3, "mmap": 2, "munmap": 1, "mremap": 0},
            "outside": {"brk": 1, "mmap": 0, "munmap": 0, "mremap": 0},
            "requested_bytes": u64::MAX,
            "peak_live_bytes": 200_016,
            "peak_kernel_bytes": 335_872,
            "causes": [
                {"call": "malloc(16)", "calls": 2, "syscalls": {"brk": 2, "mmap": 1}},
                {"call": "free(...)", "calls": 1, "syscalls": {"brk": 1}},
                {"call": "free(a block of 200000)", "calls": 1, "syscalls": {"munmap": 1}},
                {"call": "malloc(other sizes)", "calls": 1, "syscalls": {"mmap": 1}},
            ],
            "missing": ["the calls of a.out, which is linked statically; its syscalls count as outside"],
        });
        assert_eq!(document, expected);
    }

    #[test]
    fn a_broken_rule_shows_the_calls_that_broke_it_if_any_did() {
        let Budget(rules) = "brk<=2,mmap>1".parse().unwrap();
        let over = BrokenRule { rule: rules[0].clone(), made: 3, offenders: vec!["one\n".into(), "two\n".into()] };
        let under = BrokenRule { rule: rules[1].clone(), made: 1, offenders: Vec::new() };
        insta::assert_snapshot!(broken_rule(&over) + &broken_rule(&under), @r"
        Over budget: 3 brk calls, and the budget is brk<=2. The first calls past it:
        one
        two
        Over budget: 1 mmap call, and the budget is mmap>1.
        ");
    }

    #[test]
    fn only_what_trace_writes_is_taken_for_its_output() {
        let table = table(&followed().usage);
        let json = json(&followed());
        let log = assets::file("ref/osmem/test-all.ref").unwrap();
        for ours in [&table, &json, log, "[2] free (['0']) = <void>\n", "+++ killed by SIGKILL +++\n"] {
            assert!(is_trace_output(ours.as_bytes()), "{ours}");
        }
        let source = assets::file("snippets/osmem/test-all.c").unwrap();
        let notes = format!("My notes\n{log}");
        for theirs in [source, &notes, "\x7fELF", r#"{"version": 1, "name": "x"}"#, "Allocator calls are slow\n", "\n"]
        {
            assert!(!is_trace_output(theirs.as_bytes()), "{theirs}");
        }
    }
}
