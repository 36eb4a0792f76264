//! Saves a failing sequence as a C program that shows the fault on its own.

use crate::base::error::Result;
use crate::base::{files, template};
use crate::calls::{Entry, Role, STATISTIC_ROLES, Sequence, Sys, Value};
use crate::compile::prototype;
use crate::results::{Finding, Kind};
use crate::spec::{Compare, Spec};
use crate::submission::Language;
use crate::trial::{Harness, Trial};
use osmem::Engine;
use serde_json::json;
use std::path::{Path, PathBuf};

/// The file's name comes from its calls, so a failure found again is not saved twice.
pub fn save_failure(harness: &Harness, trial: &Trial, folder: &Path) -> Result<Option<PathBuf>> {
    let (Some(sequence), Some(finding)) = (&trial.sequence, trial.verdict.findings.first()) else { return Ok(None) };
    let hash = blake3::hash(finding.explanation.calls.concat().as_bytes());
    let name = |copy: u32| {
        format!(
            "{}-{}{}.c",
            finding.kind.name(),
            &hash.to_hex()[..6],
            if copy > 1 { format!("-{copy}") } else { String::new() }
        )
    };
    for file in (1..).map(name) {
        let (path, text) = (folder.join(&file), program(harness, trial, sequence, finding, &file));
        // The user may have edited an earlier copy.
        if path.symlink_metadata().is_err() || std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            return files::write(&path, text).map(|()| Some(path));
        }
    }
    Ok(None)
}

fn program(harness: &Harness, trial: &Trial, sequence: &Sequence, finding: &Finding, file: &str) -> String {
    let (spec, variables, calls) = (harness.spec, sequence.variables(), sequence.spelled(&harness.spec.signatures));
    let mut names: Vec<_> = variables.iter().flatten().collect();
    names.sort();
    names.dedup();
    let slot = |action: usize| variables[action].as_ref().and_then(|name| names.binary_search(&name).ok());

    let first_on_heap = trial.log.entries.iter().position(|entry| matches!(entry.result, Value::Heap(_)));
    let mut body = Vec::new();
    for (index, (action, call)) in sequence.0.iter().zip(&calls).enumerate() {
        let is_last = index + 1 == sequence.0.len();
        body.push(String::new());
        body.extend(action.block.and_then(slot).map(|slot| format!("gives_up({slot});")));
        let placement = trial
            .verdict
            .expected
            .as_ref()
            .and_then(|log| log.entries.get(index))
            .filter(|_| is_last && finding.kind >= Kind::LogMismatch);
        match placement.and_then(|expected| wrong_line(expected, &trial.log.entries[index])) {
            Some(line) => body.push(format!(
                "if (!prints({}, {line:?}))\n\t\tfail(\"the printout is not the expected one\");",
                spec.signatures.name(action.role)
            )),
            None => body.push(format!("{call};")),
        }
        if let (Some(name), Some(slot)) = (&variables[index], slot(index)) {
            body.extend(
                (is_last && finding.kind == Kind::NullOnValid)
                    .then(|| format!("EXPECT({name}, \"NULL for a valid request\");")),
            );
            body.push(format!("got({slot}, {name}, {}, {});", action.request(), u8::from(action.role == Role::Calloc)));
        }
        if spec.policy.engine == Engine::Arena && first_on_heap == Some(index) {
            body.push(arena_origin(harness, trial, index, variables[index].as_deref().unwrap_or("")));
        }
        body.extend(
            placement
                .into_iter()
                .flat_map(|expected| expectations(spec, expected, trial, index, variables[index].as_deref())),
        );
        body.push("check_all();".into());
    }
    if finding.kind == Kind::ForbiddenCall {
        body.push("EXPECT(mallinfo2().arena + mallinfo2().hblkhd == 0, \"libc's allocator was called\");".into());
    }
    if let (Some(opening), true) = (trial.verdict.expected.as_ref().and_then(|log| log.opening), sequence.0.is_empty())
    {
        body.extend(statistics(spec, opening));
    }

    let declare = |&role: &Role| {
        let symbols = spec.signatures.symbols(role);
        let symbol =
            symbols.iter().find(|symbol| harness.library.symbols.defined.contains_key(*symbol)).unwrap_or(&symbols[1]);
        format!("{} SYMBOL(\"{symbol}\");", prototype(spec, role))
    };
    let functions = spec.signatures.names.keys().filter(|role| **role != Role::DetectorFlag);
    let is_cpp = Language::of(&spec.source) == Some(Language::Cpp);
    template::render(
        "reproducer.c.in",
        json!({
            "finding": finding,
            "message": finding.message.replace("*/", "* /"),
            "file": file,
            "source": spec.source,
            "compiler": if is_cpp { "g++" } else { "gcc" },
            "prototypes": functions.map(declare).collect::<Vec<_>>(),
            "variables": names.iter().map(|name| format!("void *{name};")).collect::<Vec<_>>().join(" "),
            "blocks": names.len().max(1),
            "alignment": spec.policy.alignment,
            "leaks": u8::from(!spec.policy.has_region()),
            "uses_libc": spec.checks.allow_libc_malloc,
            "body": body,
        }),
    )
}

/// An arena starts at its first block, or else ends at the break.
fn arena_origin(harness: &Harness, trial: &Trial, index: usize, variable: &str) -> String {
    let policy = harness.spec.policy_for(trial.run.header);
    if trial.log.entries[index].result == Value::Heap(policy.header) {
        return format!("origin = (char *){variable} - {};", policy.header);
    }
    format!("origin = (char *)syscall(SYS_brk, 0) - {};", policy.arena_blocks * policy.max_block)
}

/// The part of the expected printout that is wrong: before the start address, which varies, or after it.
fn wrong_line(expected: &Entry, actual: &Entry) -> Option<String> {
    let (wanted, found) = (expected.printed.as_ref()?, actual.printed.as_ref()?);
    let after_address = |text: &'_ str| text.rsplit("HeapStart").next().unwrap_or("").to_owned();
    Some(if after_address(wanted) == after_address(found) {
        wanted.split("HeapStart").next().unwrap_or("").into()
    } else {
        after_address(wanted)
    })
}

/// What the spec expects of the wrong call, as checks.
fn expectations(spec: &Spec, expected: &Entry, trial: &Trial, index: usize, variable: Option<&str>) -> Vec<String> {
    let mut checks = Vec::new();
    let mut expect = |condition: String, what: String| checks.push(format!("EXPECT({condition}, \"{what}\");"));
    match (variable, expected.result) {
        (Some(name), Value::Heap(offset)) => {
            expect(format!("{name} == origin + {offset}"), format!("the block should be at {}", expected.result))
        }
        (Some(name), Value::Mapped(_, offset)) => {
            expect(format!("{name} == mapping + {offset}"), "the block should be in the newest mapping".into())
        }
        (Some(name), _) => expect(format!("!{name}"), "the result should be NULL".into()),
        (None, _) => {}
    }
    if spec.policy.engine != Engine::Arena && !spec.policy.has_region() {
        let end = expected.new_break().unwrap_or(trial.log.break_before(index));
        expect(
            format!("(char *)syscall(SYS_brk, 0) == heap + {end}"),
            format!("the break should be at {}", Value::Heap(end)),
        );
    }
    for (sys, total) in
        [(Sys::Mmap, "mapped_bytes"), (Sys::Munmap, "unmapped_bytes")].into_iter().filter(|_| !spec.policy.has_region())
    {
        let bytes: u64 = expected.lines_of(sys).map(|line| line.arguments[1].word()).sum();
        let measured = if spec.checks.compare == Compare::Exact {
            total.into()
        } else {
            format!("({total} + 4095) / 4096 * 4096")
        };
        if spec.policy.huge_malloc == 0 || !bytes.is_multiple_of(osmem::HUGE_PAGE) || bytes == 0 {
            expect(format!("{measured} == {bytes}"), format!("{} should be given {bytes} bytes", sys.name()));
        }
    }
    checks.extend(expected.statistics.into_iter().flat_map(|values| statistics(spec, values)));
    checks
}

fn statistics(spec: &Spec, values: crate::calls::Statistics) -> impl Iterator<Item = String> {
    STATISTIC_ROLES.into_iter().zip(values).filter_map(|(role, value)| {
        let (name, value) = (spec.signatures.name(role), value?);
        Some(format!("EXPECT({name}() == {value}, \"{name}() should be {value}\");"))
    })
}
