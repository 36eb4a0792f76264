//! A test's two logs as the steps that `timeline.js` draws.

use crate::calls::{Entry, Log, Role, Value};
use crate::results::Evidence;
use serde::Serialize;

/// Only logs whose wrong call lies this early get a timeline, which keeps pages small.
const MOST_STEPS: usize = 400;
const MOST_SYSCALLS: usize = 8;
/// An offset or a size from here on is wild, and has no place in the picture.
const WILD: u64 = 1 << 40;

#[derive(Serialize)]
pub(super) struct Timeline<'a> {
    pub name: &'a str,
    header: u64,
    wrong: Option<usize>,
    expected: Vec<Step>,
    actual: Vec<Step>,
}

#[derive(Serialize)]
struct Step {
    text: String,
    size: u64,
    syscalls: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    frees: Option<Spot>,
    #[serde(skip_serializing_if = "Option::is_none")]
    makes: Option<Spot>,
    /// The break's new offset.
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<u64>,
}

/// An offset in a mapping, or with `map` 0 in the heap.
#[derive(Serialize)]
struct Spot {
    map: u32,
    offset: u64,
}

impl Spot {
    fn of(value: Value) -> Option<Self> {
        match value {
            Value::Heap(offset @ ..WILD) => Some(Self { map: 0, offset }),
            Value::Mapped(map, offset) => Some(Self { map, offset }),
            _ => None,
        }
    }
}

impl Step {
    fn of(entry: &Entry, evidence: &Evidence) -> Self {
        let mut text = entry.invocation(&evidence.signatures).to_string();
        if entry.result != Value::Void {
            text += &format!(" = {}", entry.result);
        }
        for line in entry.syscalls.iter().take(MOST_SYSCALLS) {
            let arguments: Vec<_> = line.arguments.iter().take(2).map(Value::to_string).collect();
            text += &format!("\n  {}({})", line.sys.name(), arguments.join(", "));
        }
        let size = entry.request().unwrap_or(0).min(WILD);
        let gives_up =
            entry.role == Role::Free || entry.result.is_address() || (size == 0 && evidence.realloc_zero_frees);
        Self {
            text,
            size,
            syscalls: !entry.syscalls.is_empty(),
            frees: if gives_up { entry.arguments.first().copied().and_then(Spot::of) } else { None },
            makes: Spot::of(entry.result),
            end: entry.new_break().filter(|&end| end < WILD),
        }
    }
}

impl<'a> Timeline<'a> {
    pub fn of(name: &'a str, evidence: &Evidence) -> Option<Self> {
        if evidence.actual.entries.is_empty() || evidence.wrong.is_some_and(|wrong| wrong >= MOST_STEPS) {
            return None;
        }
        let steps = |log: &Log| log.entries.iter().take(MOST_STEPS).map(|entry| Step::of(entry, evidence)).collect();
        Some(Self {
            name,
            header: evidence.header,
            wrong: evidence.wrong,
            expected: evidence.expected.as_ref().map_or(Vec::new(), steps),
            actual: steps(&evidence.actual),
        })
    }
}
