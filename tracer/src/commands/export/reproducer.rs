//! Saves a failing sequence as a C program that shows the fault on its own.

use super::supply;
use crate::base::error::Result;
use crate::base::{files, template};
use crate::calls::{Action, Entry, Role, STATISTIC_ROLES, Sequence, Statistics, Sys, Value};
use crate::compile::prototype;
use crate::elf::Library;
use crate::report::words;
use crate::results::{Fault, Finding, Kind};
use crate::spec::{Compare, Placement, Spec, ZeroSize};
use crate::submission::Language;
use crate::trial::Trial;
use osmem::{Engine, HUGE_PAGE, PAGE, Policy};
use serde_json::json;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub struct Reproducer<'a> {
    pub spec: &'a Spec,
    pub library: &'a Library,
    pub trial: &'a Trial,
    pub sequence: &'a Sequence,
    pub finding: &'a Finding,
}

fn expect(condition: &str, complaint: &str) -> String {
    format!("EXPECT({condition}, \"{complaint}\");")
}

impl Reproducer<'_> {
    /// The file's name comes from its calls, so a failure found again is not saved twice.
    pub fn save(&self, folder: &Path) -> Result<PathBuf> {
        let hash = blake3::hash(self.finding.calls.concat().as_bytes()).to_hex();
        let stem = format!("{}-{}", self.finding.kind().name(), &hash[..6]);
        let mut copy = 1;
        loop {
            let file = if copy == 1 { format!("{stem}.c") } else { format!("{stem}-{copy}.c") };
            let path = folder.join(&file);
            let text = self.program(&file);
            // The user may have edited an earlier copy.
            if path.symlink_metadata().is_err() || std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
                files::write(&path, text)?;
                return Ok(path);
            }
            copy += 1;
        }
    }

    fn program(&self, file: &str) -> String {
        let spec = self.spec;
        let variables = self.sequence.variables();
        let names = Vec::from_iter(BTreeSet::from_iter(variables.iter().flatten()));
        let declare = |&role: &Role| {
            format!("{} SYMBOL(\"{}\");", prototype(spec, role), self.library.symbol_for(&spec.signatures, role))
        };
        let is_libc = spec.contract.replaces_libc;
        let functions = spec.signatures.names.keys().filter(|role| **role != Role::DetectorFlag && !is_libc);
        let is_cpp = Language::of(&spec.source) == Some(Language::Cpp);
        template::render(
            "reproducer.c.in",
            json!({
                "finding": {"kind": self.finding.kind()},
                "message": words::message(self.finding).replace("*/", "* /"),
                "file": file,
                "source": spec.source,
                "compiler": if is_cpp { "g++" } else { "gcc" },
                "prototypes": functions.map(declare).collect::<Vec<_>>(),
                "variables": names.iter().map(|name| format!("void *{name};")).collect::<Vec<_>>().join(" "),
                "blocks": names.len().max(1),
                "has_usable_size": self.sequence.0.iter().any(|action| action.role == Role::UsableSize),
                "has_status": self.sequence.0.iter().any(|action| action.role == Role::PosixMemalign),
                "is_libc": is_libc,
                "keeps_mappings": spec.contract.keeps_mappings,
                "leaks": u8::from(!spec.contract.has_region() && !spec.contract.keeps_mappings),
                "uses_libc": spec.contract.allow_libc_malloc,
                "supply": supply::values(spec),
                "body": self.body(&variables, &names),
            }),
        )
    }

    /// The statements of `main`. `variables` has each action's, and a block's slot is its variable's place in `names`.
    fn body(&self, variables: &[Option<String>], names: &[&String]) -> Vec<String> {
        let slot = |action: usize| names.binary_search(&variables[action].as_ref()?).ok();
        let placement = self.spec.placement_for(self.trial.run.header);
        let calls = self.sequence.spelled(&self.spec.signatures);
        let mut body = Vec::new();
        for (index, action) in self.sequence.0.iter().enumerate() {
            let is_last = index + 1 == calls.len();
            let expected = if is_last { self.expected_entry(index) } else { None };
            body.push(String::new());
            if action.role == Role::UsableSize {
                let slot = action.block.and_then(slot).map_or(-1, |slot| slot as i64);
                body.extend([format!("may_use({slot}, {});", calls[index]), "check_all();".into()]);
                continue;
            }
            if let Some(slot) = action.block.and_then(slot) {
                body.push(format!("gives_up({slot});"));
            }
            body.push(match expected.and_then(|expected| wrong_text(expected, self.trial.log.entries.get(index)?)) {
                Some(text) => format!(
                    "if (!prints({}, {text:?}))\n\t\tfail(\"the printout is not the expected one\");",
                    self.spec.signatures.name(action.role)
                ),
                None if action.role == Role::Init => "start_afresh();".into(),
                None if action.role == Role::Check => supply::statement(self.spec, Role::Check),
                None if action.role == Role::PosixMemalign => {
                    let name = variables[index].as_deref().unwrap_or_default();
                    format!("{name} = NULL;\n\tgot_status({}, &{name}, {});", calls[index], action.request())
                }
                None => format!("{};", calls[index]),
            });
            if let (Some(name), Some(slot)) = (&variables[index], slot(index)) {
                if is_last && self.finding.kind() == Kind::NullOnValid {
                    body.push(expect(name, "NULL for a valid request"));
                }
                body.extend(self.block_checks(action, slot, name));
                if let Some(origin) = placement.and_then(|placement| self.arena_origin(&placement.policy, index, name))
                {
                    body.push(origin);
                }
            }
            if let (Some(expected), Some(placement)) = (expected, &placement) {
                body.extend(self.expectations(placement, expected, index, variables[index].as_deref()));
            }
            body.push("check_all();".into());
        }
        if self.finding.kind() == Kind::ForbiddenCall && !self.spec.contract.replaces_libc {
            body.push(expect("mallinfo2().arena + mallinfo2().hblkhd == 0", "libc's allocator was called"));
        }
        if calls.is_empty() {
            body.extend(self.statistics(self.trial.verdict.expected.as_ref().and_then(|log| log.opening)));
        }
        body
    }

    /// What the contract asks of the block in a variable.
    fn block_checks(&self, action: &Action, slot: usize, name: &str) -> Vec<String> {
        let contract = &self.spec.contract;
        let size = action.request();
        let is_new = action.block.is_none();
        let mut checks = Vec::new();
        match contract.zero_size {
            ZeroSize::Null if size == 0 && is_new => checks.push(expect(&format!("!{name}"), "a block for 0 bytes")),
            ZeroSize::Pointer if size == 0 && is_new => checks.push(expect(name, "NULL for 0 bytes")),
            _ => {}
        }
        let mut alignment = action.role.alignment(action.numbers).unwrap_or(contract.alignment_for(size));
        // An allocator that misaligns every block would never get as far as its other faults.
        if contract.replaces_libc && self.finding.kind() != Kind::Misaligned {
            alignment = 1;
        }
        let is_zeroed = action.role == Role::Calloc || (contract.zero_fill && is_new);
        checks.push(format!("got({slot}, {name}, {size}u, {alignment}, {});", u8::from(is_zeroed)));
        checks
    }

    /// What the model wants of a call, if the finding is a difference from the model.
    fn expected_entry(&self, index: usize) -> Option<&Entry> {
        let Fault::Differs(_) = *self.finding.fault else { return None };
        self.trial.verdict.expected.as_ref()?.entries.get(index)
    }

    /// For the first call that gets a block of an arena. The arena starts at that block, or else ends at the break.
    fn arena_origin(&self, policy: &Policy, index: usize, variable: &str) -> Option<String> {
        let entries = &self.trial.log.entries;
        let first_on_heap = entries.iter().position(|entry| matches!(entry.result, Value::Heap(_)));
        if policy.engine != Engine::Arena || first_on_heap != Some(index) {
            return None;
        }
        if entries[index].result == Value::Heap(policy.header) {
            return Some(format!("origin = (char *){variable} - {};", policy.header));
        }
        Some(format!("origin = (char *)syscall(SYS_brk, 0) - {};", policy.arena_blocks * policy.max_block))
    }

    /// What the spec expects of the wrong call, as checks.
    fn expectations(
        &self,
        placement: &Placement,
        expected: &Entry,
        index: usize,
        variable: Option<&str>,
    ) -> Vec<String> {
        let policy = &placement.policy;
        let mut checks = Vec::new();
        if let Some(name) = variable {
            checks.push(match expected.result {
                Value::Heap(offset) => expect(
                    &format!("{name} == origin + {offset}"),
                    &format!("the block should be at {}", expected.result),
                ),
                Value::Mapped(_, offset) => {
                    expect(&format!("{name} == mapping + {offset}"), "the block should be in the newest mapping")
                }
                _ => expect(&format!("!{name}"), "the result should be NULL"),
            });
        }
        if !policy.has_region() {
            if policy.engine != Engine::Arena {
                let end = expected.new_break().unwrap_or(self.trial.log.break_before(index));
                let condition = format!("(char *)syscall(SYS_brk, 0) == heap + {end}");
                checks.push(expect(&condition, &format!("the break should be at {}", Value::Heap(end))));
            }
            checks.extend(mapping_checks(placement, expected));
        }
        checks.extend(self.statistics(expected.statistics));
        checks
    }

    fn statistics(&self, values: Option<Statistics>) -> Vec<String> {
        let mut checks = Vec::new();
        for (role, value) in STATISTIC_ROLES.into_iter().zip(values.unwrap_or_default()) {
            let Some(value) = value else { continue };
            let name = self.spec.signatures.name(role);
            checks.push(expect(&format!("{name}() == {value}"), &format!("{name}() should be {value}")));
        }
        checks
    }
}

fn mapping_checks(placement: &Placement, expected: &Entry) -> Vec<String> {
    let mut checks = Vec::new();
    for (sys, total) in [(Sys::Mmap, "mapped_bytes"), (Sys::Munmap, "unmapped_bytes")] {
        let bytes: u64 = expected.lines_of(sys).map(|line| line.arguments[1].word()).sum();
        // The length of a huge mapping may be rounded or not.
        if placement.policy.huge_malloc > 0 && bytes > 0 && bytes.is_multiple_of(HUGE_PAGE) {
            continue;
        }
        let measured = match placement.compare {
            Compare::Exact => total.into(),
            Compare::Effects => format!("({total} + {}) / {PAGE} * {PAGE}", PAGE - 1),
        };
        checks
            .push(expect(&format!("{measured} == {bytes}"), &format!("{} should be given {bytes} bytes", sys.name())));
    }
    checks
}

/// The part of the expected printout that is wrong: before the start address, which varies, or after it.
fn wrong_text<'a>(expected: &'a Entry, actual: &Entry) -> Option<&'a str> {
    let wanted = expected.printed.as_ref()?;
    let after_address = wanted.rsplit("HeapStart").next()?;
    let rest_is_right = actual.printed.as_ref()?.rsplit("HeapStart").next() == Some(after_address);
    if rest_is_right { wanted.split("HeapStart").next() } else { Some(after_address) }
}
