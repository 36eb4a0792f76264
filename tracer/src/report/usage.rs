//! The counts of a traced program, as a table and as JSON.

use crate::base::text;
use crate::calls::Budget;
use crate::results::{Cause, Followed, Usage, VERSION};
use serde_json::{Map, json};

const CAUSES_SHOWN: usize = 5;

fn top_causes(usage: &Usage) -> Vec<(&String, &Cause)> {
    let mut causes: Vec<_> = usage.causes.iter().collect();
    causes.sort_by_key(|(call, cause)| (std::cmp::Reverse(cause.syscalls.0.values().sum::<u64>()), *call));
    causes.truncate(CAUSES_SHOWN);
    causes
}

pub fn table(usage: &Usage) -> String {
    let mut out = format!("{:28}{:>12}\n", "Allocator calls", usage.calls.iter().map(|(_, calls)| calls).sum::<u64>());
    out.extend(
        usage.calls.iter().filter(|(_, calls)| *calls > 0).map(|(name, calls)| format!("  {name:26}{calls:>12}\n")),
    );
    out += &format!("\n{:28}{:>12}{:>12}{:>12}\n", "Syscalls", "inside", "outside", "total");
    for (&sys, inside) in &usage.inside.0 {
        out += &format!(
            "  {:26}{inside:>12}{:>12}{:>12}\n",
            sys.name(),
            usage.outside.get(sys),
            inside + usage.outside.get(sys)
        );
    }
    out += "\nBytes\n";
    let bytes = [
        ("asked for", usage.requested_bytes),
        ("live, at the peak", usage.peak_live_bytes.into()),
        ("from the kernel, at peak", usage.peak_kernel_bytes.into()),
    ];
    out.extend(bytes.map(|(what, bytes)| format!("  {what:26}{bytes:>12}\n")));
    out.extend((!usage.causes.is_empty()).then_some("\nCalls that caused the most syscalls\n"));
    for (call, cause) in top_causes(usage) {
        let syscalls: Vec<_> = cause.syscalls.0.iter().map(|(sys, made)| format!("{made} {}", sys.name())).collect();
        out += &format!("  {call:32}{:>12}: {}\n", text::count(cause.calls, "call"), syscalls.join(", "));
    }
    out
}

pub fn json(followed: &Followed) -> String {
    let usage = &followed.usage;
    let calls: Map<_, _> =
        usage.calls.iter().filter(|(_, calls)| *calls > 0).map(|(name, calls)| (name.clone(), json!(calls))).collect();
    let causes = top_causes(usage)
        .into_iter()
        .map(|(call, cause)| json!({"call": call, "calls": cause.calls, "syscalls": cause.syscalls}));
    super::json(&json!({
        "version": VERSION,
        "calls": calls,
        "syscalls": usage.inside,
        "outside": usage.outside,
        "requested_bytes": u64::try_from(usage.requested_bytes).unwrap_or(u64::MAX),
        "peak_live_bytes": usage.peak_live_bytes,
        "peak_kernel_bytes": usage.peak_kernel_bytes,
        "causes": causes.collect::<Vec<_>>(),
        "missing": followed.missing,
    }))
}

/// Each broken rule with the calls that broke it, or nothing if the budget holds.
pub fn broken_budget(usage: &Usage, budget: &Budget) -> String {
    let describe = |(rule, made)| {
        let sentence = super::words::over_budget(rule, made);
        let offenders =
            budget.0.iter().position(|known| known == rule).map_or(&[][..], |place| &usage.offenders[place]);
        format!(
            "Over budget: {sentence}.{}\n{}",
            if offenders.is_empty() { "" } else { " The first calls past it:" },
            offenders.concat()
        )
    };
    budget.broken(&usage.inside).map(describe).collect()
}
