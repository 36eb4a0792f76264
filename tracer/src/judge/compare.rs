//! Compares a log with the stored one or the model's, and explains the first difference.

use super::{Observed, mistakes, rules, safety};
use crate::base::text;
use crate::calls::{Entry, Log, Role, STATISTIC_ROLES, Statistics, Sys, Value};
use crate::results::{Finding, Kind, OTHER_HEADER};
use crate::spec::Compare;
use osmem::{Doubt, Engine, Note};

pub(super) struct Comparison {
    /// Wherever the spec leaves a choice, this has what the allocator chose.
    pub expected: Log,
    pub findings: Vec<Finding>,
}

pub(super) fn bad_header(observed: &Observed, header: u64, rule: &str) -> Comparison {
    let name = observed.spec.signatures.name(Role::HeaderSize);
    let finding = Finding::new(Kind::WrongStats, format!("{name}() returns {header}, but {rule}"))
        .mistake("header of a size that is not allowed");
    Comparison {
        expected: observed.log.clone(),
        findings: vec![finding.hint("return sizeof of the header's struct, and keep that struct within the rule")],
    }
}

/// Fills the statistics that are not pinned with the allocator's own.
fn settle(expected: &mut Option<Statistics>, modelled: Option<Statistics>, actual: Option<Statistics>) {
    match (expected.as_mut(), actual) {
        (Some(expected), Some(actual)) => {
            for (index, value) in expected.iter_mut().enumerate() {
                if value.is_none() || modelled.is_some_and(|modelled| modelled[index].is_none()) {
                    *value = actual[index];
                }
            }
        }
        // The run ended while they were being read, which is reported as such.
        _ => *expected = actual,
    }
}

pub(super) fn with(observed: &Observed, stored: Option<&Log>, ended_well: bool) -> Comparison {
    let (actual, prediction) = (&observed.log, observed.prediction());
    let mut expected = stored.unwrap_or(&prediction.log).clone();
    // An exact log is binding as it stands.
    let binding = stored.is_some() && observed.spec.checks.compare == Compare::Exact;
    if !binding {
        settle(&mut expected.opening, None, actual.opening);
        for ((entry, modelled), real) in expected.entries.iter_mut().zip(&prediction.log.entries).zip(&actual.entries) {
            settle(&mut entry.statistics, modelled.statistics, real.statistics);
            if entry.role == Role::Setup && observed.policy.bounded {
                entry.clone_from(modelled);
            }
        }
        if let Some((index, doubt)) = prediction.first_doubt() {
            let result_differs =
                expected.entries.get(index).is_some_and(|entry| entry.result != actual.entries[index].result);
            expected.entries.truncate(index + usize::from(doubt == Doubt::Aftermath && result_differs));
            expected.entries.extend(actual.entries.iter().skip(expected.entries.len()).cloned());
        }
    }

    let differs = |(entry, real): (&Entry, &Entry)| entry != real && real.result != Value::Unfinished;
    let findings = if expected.opening != actual.opening && actual.opening.is_some() {
        vec![wrong_statistics(observed, None, expected.opening, actual.opening)]
    } else if let Some(index) = expected.entries.iter().zip(&actual.entries).position(differs) {
        // The model can explain only a call on which it agrees with the log.
        let agrees =
            prediction.log.entries.get(index).is_some_and(|entry| entry.result == expected.entries[index].result);
        difference(observed, index, &expected.entries[index], prediction.notes.get(index).copied().filter(|_| agrees))
    } else if ended_well && expected.entries.len() != actual.entries.len() {
        let message = format!(
            "the test made {}, and its log has {}",
            text::count(actual.entries.len(), "call"),
            expected.entries.len()
        );
        vec![
            Finding::new(Kind::LogMismatch, message)
                .at(expected.entries.len().min(actual.entries.len()))
                .hint("the log may be older than its snippet; see `brkcheck bless`"),
        ]
    } else {
        miscount(observed).into_iter().collect()
    };
    Comparison { expected, findings }
}

/// Wherever blocks are placed, those that are not free are the live ones. So this holds past any open rule.
fn miscount(observed: &Observed) -> Option<Finding> {
    let mut live = rustc_hash::FxHashSet::default();
    for (index, entry) in observed.log.entries.iter().enumerate() {
        let [Some(free), _, Some(all), ..] = entry.statistics? else { return None };
        if entry.role == Role::Free || entry.result.is_address() {
            live.remove(entry.arguments.first().unwrap_or(&Value::NULL));
        }
        live.extend(entry.result.is_address().then_some(entry.result));
        let used = all.wrapping_sub(free);
        // One handout lets mappings go uncounted.
        if used != live.len() as u64
            && used != live.iter().filter(|block| matches!(block, Value::Heap(_))).count() as u64
        {
            let message = format!(
                "after {}, the statistics count {all} blocks of which {free} are free, but {} are in use",
                observed.call(index),
                live.len()
            );
            let finding = Finding::new(Kind::WrongStats, message).at(index).mistake("blocks in use miscounted");
            return Some(
                finding
                    .rule("Every block that is not free belongs to a caller.")
                    .hint("a block that moves must free its old place"),
            );
        }
    }
    None
}

fn difference(observed: &Observed, index: usize, expected: &Entry, note: Option<Note>) -> Vec<Finding> {
    let (actual, call) = (&observed.log.entries[index], observed.call(index));
    if (expected.role, &expected.arguments) != (actual.role, &actual.arguments) {
        let wanted = expected.spelled(observed.spec.signatures.name(expected.role));
        let finding =
            Finding::new(Kind::LogMismatch, format!("the test called {call} where its log has {wanted}")).at(index);
        return vec![
            finding
                .mistake("the test's calls differ")
                .hint("the snippet may have been compiled with another header size, or the log is older than it"),
        ];
    }
    if expected.printed != actual.printed {
        return vec![wrong_printout(observed, index, expected)];
    }
    if (expected.result, &expected.syscalls) == (actual.result, &actual.syscalls) {
        let mut finding = wrong_statistics(observed, Some(index), expected.statistics, actual.statistics);
        finding.explanation.rule =
            note.map(|note| rules::sentence(observed, actual.role, note)).or(finding.explanation.rule);
        return vec![finding];
    }
    let before = observed.log.break_before(index);
    let (wanted, got) = (effect(expected, before), effect(actual, before));
    let message = match (actual.result, expected.result) {
        (found, _) if found.is_wild() => format!("{call} {got}"),
        (found, wanted) if found != wanted && found.is_address() && wanted.is_address() => {
            format!("{call} returns {found}, not {wanted}")
        }
        _ => format!("{call} {got}; expected: {wanted}"),
    };
    let mut finding = Finding::new(Kind::LogMismatch, message).at(index);
    finding.explanation.mistake = format!("{} differs from the log", observed.spec.signatures.name(actual.role));
    finding.explanation.rule = note.map(|note| rules::sentence(observed, actual.role, note));
    if let Some((mistake, hint)) = mistakes::likely(observed, index, expected, note) {
        // Whoever sees only the message must still learn that the spec may be the wrong one.
        finding.message.extend((mistake == OTHER_HEADER).then(|| format!(": {hint}")));
        finding = finding.mistake(mistake).hint(hint);
    }
    (finding.explanation.expected, finding.explanation.actual) = (Some(wanted), Some(got));
    // Where the heap can fill up, only the model knows that there was room.
    let bounded = observed.policy.has_region()
        || (observed.policy.engine == Engine::Arena && matches!(expected.result, Value::Heap(_)));
    let refused = bounded && expected.result.is_address() && actual.result == Value::NULL;
    [finding].into_iter().chain(refused.then(|| safety::null_on_valid(observed, index))).collect()
}

/// What a call did, in bytes as well as hex.
fn effect(entry: &Entry, mut program_break: u64) -> String {
    let mut parts = Vec::new();
    match entry.result {
        Value::Void => {}
        Value::NULL if entry.role.gives_block() => parts.push("returns NULL".into()),
        result if result.is_wild() => parts.push("returns an address far from the heap".into()),
        Value::Heap(offset) => parts.push(format!("returns {} (byte {})", entry.result, offset as i64)),
        other => parts.push(format!("returns {other}")),
    }
    for line in &entry.syscalls {
        let length = line.arguments.get(1).map_or(0, |length| length.word());
        parts.push(match (line.sys, line.result) {
            (Sys::Brk, _) if line.arguments[0] == Value::NULL => "reads the break".into(),
            (Sys::Brk, Value::Heap(new)) => {
                let moved = new.wrapping_sub(std::mem::replace(&mut program_break, new)) as i64;
                format!("moves the break by {moved} bytes (to {new:#x})")
            }
            (Sys::Mmap, _) if line.arguments[3].word() & libc::MAP_HUGETLB as u64 != 0 => {
                format!("maps {length} bytes ({length:#x}) of huge pages")
            }
            (Sys::Mmap, _) => format!("maps {length} bytes ({length:#x})"),
            (Sys::Munmap, _) => format!("unmaps {length} bytes ({length:#x})"),
            (sys, _) => format!("calls {}", sys.name()),
        });
        if parts.len() > 6 {
            parts.push("more".into());
            break;
        }
    }
    parts.extend(entry.syscalls.is_empty().then(|| "makes no syscall".into()));
    text::listing(parts, "and")
}

fn wrong_statistics(
    observed: &Observed,
    index: Option<usize>,
    expected: Option<Statistics>,
    actual: Option<Statistics>,
) -> Finding {
    let triples = STATISTIC_ROLES.into_iter().zip(expected.unwrap_or_default()).zip(actual.unwrap_or_default());
    let wrong: Vec<_> = triples
        .filter_map(|((role, wanted), got)| Some((observed.spec.signatures.name(role), wanted?, got?)))
        .filter(|(_, wanted, got)| wanted != got)
        .collect();
    let when = index.map_or("before the first call".into(), |index| format!("after {}", observed.call(index)));
    let parts = wrong.iter().map(|(name, wanted, got)| format!("{name}() is {got}, not {wanted}"));
    let header = observed.policy.header;
    let hint = match wrong.as_slice() {
        [(_, wanted, got)] if wanted.abs_diff(*got).is_multiple_of(header.max(2)) => {
            format!("it is off by {} of {header} bytes", text::count(wanted.abs_diff(*got) / header.max(2), "header"))
        }
        [(name, ..)] => format!("only {name} is off, so the blocks are right and the counting is not"),
        _ => "several are off, so a split or a merge may be missing or one too many; else one path forgets to count"
            .into(),
    };
    let finding = Finding::new(Kind::WrongStats, format!("{when}, {}", parts.collect::<Vec<_>>().join("; ")));
    let mut finding = index
        .into_iter()
        .fold(finding, Finding::at)
        .mistake(format!("wrong {}", text::listing(wrong.iter().map(|(name, ..)| name), "and")));
    let values = |pick: fn(&(&str, u64, u64)) -> u64| {
        Some(wrong.iter().map(|one| format!("{} = {}", one.0, pick(one))).collect::<Vec<_>>().join(", "))
    };
    (finding.explanation.expected, finding.explanation.actual) = (values(|one| one.1), values(|one| one.2));
    finding
        .rule("The statistics count whole blocks, without their headers, and all but the header size start at 0.")
        .hint(hint)
}

fn wrong_printout(observed: &Observed, index: usize, expected: &Entry) -> Finding {
    let actual = &observed.log.entries[index];
    let [wanted, got] = [expected, actual]
        .map(|entry| entry.printed.as_deref().unwrap_or("").split_inclusive('\n').collect::<Vec<_>>());
    let line = wanted.iter().zip(&got).take_while(|(one, other)| one == other).count();
    let [wanted, got] = [wanted, got]
        .map(|lines| lines.get(line).map_or("nothing more".into(), |text| format!("{:?}", text::shorten(text, 100))));
    let kind = if actual.role == Role::PrintStatistics { Kind::WrongStats } else { Kind::LogMismatch };
    let finding =
        Finding::new(kind, format!("{} prints {got} as its line {}, not {wanted}", observed.call(index), line + 1))
            .at(index);
    let mut finding = finding
        .mistake(format!("{} prints something else", observed.spec.signatures.name(actual.role)))
        .rule("The printout shows the heap as the calls so far have left it, in the lab's format.")
        .hint("if the format is right, an earlier call left the wrong list behind");
    (finding.explanation.expected, finding.explanation.actual) = (Some(wanted), Some(got));
    finding
}
