//! A test's two logs as the steps that `timeline.js` draws.

use crate::calls::{Entry, Log, Role, Value};
use crate::results::Evidence;
use serde_json::json;

/// Only logs whose wrong call lies this early get a timeline, which keeps pages small.
const MOST_STEPS: usize = 400;

fn place(value: Value) -> Option<serde_json::Value> {
    match value {
        // A wild address has no place in the picture.
        Value::Heap(offset) => (offset >> 40 == 0).then(|| json!({"map": 0, "offset": offset})),
        Value::Mapped(number, offset) => Some(json!({"map": number, "offset": offset})),
        _ => None,
    }
}

fn step(entry: &Entry, evidence: &Evidence) -> serde_json::Value {
    let mut text = entry.spelled(evidence.signatures.name(entry.role));
    text.extend((entry.result != Value::Void).then(|| format!(" = {}", entry.result)));
    for line in entry.syscalls.iter().take(8) {
        let arguments: Vec<_> = line.arguments.iter().take(2).map(Value::to_string).collect();
        text += &format!("\n  {}({})", line.sys.name(), arguments.join(", "));
    }
    let size = entry.role.request(entry.words()).unwrap_or(0).min(1 << 40);
    let gives_up = entry.role == Role::Free || entry.result.is_address() || (size == 0 && evidence.policy.zero_frees());
    let mut step = json!({
        "text": text,
        "size": size,
        "syscalls": !entry.syscalls.is_empty(),
        "frees": entry.arguments.first().filter(|_| gives_up).and_then(|&block| place(block)),
        "makes": place(entry.result),
        "end": entry.new_break().filter(|end| end >> 40 == 0),
    });
    step.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    step
}

pub(super) fn of(name: &str, evidence: &Evidence) -> Option<serde_json::Value> {
    let steps = |log: &Log| log.entries.iter().take(MOST_STEPS).map(|entry| step(entry, evidence)).collect::<Vec<_>>();
    let drawable = !evidence.actual.entries.is_empty() && evidence.wrong.is_none_or(|wrong| wrong < MOST_STEPS);
    drawable.then(|| {
        let expected = evidence.expected.as_ref().map_or(Vec::new(), steps);
        json!({
            "name": name, "header": evidence.policy.header, "wrong": evidence.wrong,
            "expected": expected, "actual": steps(&evidence.actual),
        })
    })
}
