//! The spec file: TOML, laid over the built-in spec that it extends.

use super::contract::ContractTable;
use super::interface::SizeType;
use super::key::{self, BadKey, DEEPEST};
use super::scenario::{find_scenarios, usual_tests};
use super::{BadFree, Procedure, Score, Service, Spec, listed, validate};
use super::{Checker, Compare, Contract, Init, Interface, MALLOC_LAB, Memory, MemorySource, Placement};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::text;
use crate::calls::{Role, Signatures, Sys};
use crate::results::Severity;
use indexmap::IndexMap;
use osmem::{Engine, Policy};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

type Checked<T> = std::result::Result<T, BadKey>;

const VERSION: i64 = 1;
const GUIDE: &str =
    "correct that line; docs/specs.md lists every key, and `brkcheck specs NAME` prints a spec to start from";

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    version: Option<i64>,
    name: Option<String>,
    summary: String,
    extends: Option<String>,
    interface: Option<String>,
    source: Option<String>,
    total: Option<Points>,
    style_points: Points,
    waive: Vec<String>,
    bits: Option<u64>,
    size_type: Option<SizeType>,
    defines: Vec<String>,
    flags: Vec<String>,
    traces: Vec<String>,
    functions: IndexMap<String, String>,
    init: Init,
    checker: Checker,
    memory: Memory,
    supplies: BTreeMap<String, Service>,
    headers: BTreeMap<String, String>,
    score: Option<Score>,
    contract: Option<ContractTable>,
    rules: Option<Policy>,
    checks: ChecksTable,
    tests: IndexMap<String, listed::Entry>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ChecksTable {
    compare: Compare,
    forbidden_syscalls: Vec<Sys>,
    forbidden_imports: Option<String>,
    allow_libc_malloc: bool,
    may_exit_on_failure: bool,
    extreme_sizes: Severity,
    failure_handling: Severity,
    sequences: u64,
    open_calloc: Option<[i64; 2]>,
    open_realloc: Option<[i64; 2]>,
}

impl Default for ChecksTable {
    fn default() -> Self {
        Self {
            compare: Compare::Exact,
            forbidden_syscalls: Vec::new(),
            forbidden_imports: None,
            allow_libc_malloc: false,
            may_exit_on_failure: false,
            extreme_sizes: Severity::Error,
            failure_handling: Severity::Error,
            sequences: 1000,
            open_calloc: None,
            open_realloc: None,
        }
    }
}

/// `label` names the file in messages. A built-in spec has no `path`.
pub(super) fn parse(text: &str, label: &str, path: Option<&Path>) -> Result<Spec> {
    parse_over(None, text, label, path)
}

/// `base` stands in for the spec that the text extends.
pub(super) fn parse_over(base: Option<Spec>, text: &str, label: &str, path: Option<&Path>) -> Result<Spec> {
    let at_line =
        |line, problem: &str| Error::at_line(label, line, text::shorten(&text::printable(problem), 500), GUIDE);
    let rejected = |cause: toml::de::Error| {
        at_line(key::line_at(text, cause.span().map_or(0, |span| span.start)), cause.message())
    };
    if let Some(line) = key::line_too_deep(text) {
        return Err(at_line(line, &format!("nested deeper than the limit of {DEEPEST} levels")));
    }
    let table: toml::Table = toml::from_str(text).map_err(rejected)?;
    // Checked first, since a later version may have keys that this one lacks.
    if let Some(version) = table.get("version").and_then(toml::Value::as_integer)
        && version > VERSION
    {
        let problem = format!("this is a version {version} spec, and this brkcheck reads version {VERSION}");
        return Err(Error::at_line(label, key::line_of(text, &["version".into()]), problem, "upgrade brkcheck"));
    }
    let own: File = toml::from_str(text).map_err(rejected)?;
    let changes_to_lab = (path.is_some() && own.extends.as_deref() == Some(MALLOC_LAB)).then(|| text.to_owned());
    let spec = resolve(base, own, table, path).map_err(|bad| at_line(key::line_of(text, &bad.path), &bad.problem))?;
    Ok(Spec { changes_to_lab, ..spec })
}

/// `own` and `table` are the file's text, typed and not.
fn resolve(base: Option<Spec>, own: File, mut table: toml::Table, path: Option<&Path>) -> Checked<Spec> {
    if own.version != Some(VERSION) {
        return Err(BadKey::new(&["version"], format!("a spec starts with `version = {VERSION}`")));
    }
    let parent = match (base, &own.extends) {
        (None, Some(name)) => Some(parent(name)?),
        (base, _) => base,
    };
    table.remove("tests");
    table.remove("waive");
    let all = if let Some(parent) = &parent {
        table = overlay(parent.table.clone(), table);
        // By way of text, since a second deserializer for `File` would add seconds to the first build.
        toml::from_str(&table.to_string()).map_err(|cause| BadKey::new(&[], cause.message()))?
    } else {
        own.clone()
    };
    let interface = all.interface()?;
    let stem = path.and_then(Path::file_stem).map(|stem| stem.to_string_lossy().into_owned());
    let name = own.name.or(stem.filter(|stem| stem != "spec")).or(all.name.clone());
    let mut spec = Spec {
        name: name.unwrap_or_else(|| interface.name.into()),
        signatures: all.signatures(interface)?,
        contract: all.contract(interface)?,
        placement: all.placement(),
        is_narrow: all.is_narrow()?,
        init: all.init,
        checker: all.checker,
        memory: all.memory,
        supplies: all.supplies,
        headers: all.headers,
        defines: all.defines,
        flags: all.flags,
        traces: traces_beside(path, &all.traces),
        score: all.score,
        notes: Vec::new(),
        changes_to_lab: None,
        summary: all.summary,
        interface,
        source: all.source.unwrap_or_else(|| format!("{}.c", interface.name)),
        tests: Vec::new(),
        waived: parent.as_ref().map(|parent| parent.waived.clone()).unwrap_or_default(),
        sequences: all.checks.sequences,
        style_points: all.style_points,
        stored_logs: None,
        path: path.map(Path::to_owned),
        table,
    };
    let lists_none = own.tests.is_empty() && parent.is_none() && interface.links_by_need;
    let own_tests = if lists_none { usual_tests(&spec) } else { own.tests };
    spec.tests = listed::combine(parent.as_ref().map_or(&[], |parent| &parent.tests), own_tests, own.total);
    find_scenarios(&mut spec);
    // A spec that waives threads loses the test of them that it inherits.
    spec.tests.retain(|test| test.run != Some(Procedure::Threads) || spec.contract.threads);
    if let Some(inherited) = parent.as_ref().and_then(|parent| parent.placement)
        && let Some(placement) = &mut spec.placement
        && own.checks.open_realloc.is_none()
    {
        placement.scale_open_realloc(inherited.policy.mmap_threshold);
    }
    for name in &own.waive {
        spec.waive(name).map_err(|error| BadKey::new(&["waive"], error.problem()))?;
    }
    if let Some(parent) = parent
        && have_equal_logs(&parent, &spec)
    {
        spec.stored_logs = parent.stored_logs;
    }
    if path.is_some() {
        validate::spec(&spec)?;
    }
    if let Some(Placement { policy, .. }) = &mut spec.placement {
        // The smallest payload is one unit of alignment.
        policy.split = policy.round(policy.split);
    }
    Ok(spec)
}

fn traces_beside(spec: Option<&Path>, names: &[String]) -> Vec<PathBuf> {
    let folder = spec.and_then(Path::parent).unwrap_or(Path::new(""));
    names.iter().map(|name| folder.join(name)).collect()
}

fn parent(name: &str) -> Checked<Spec> {
    Spec::named(name).map_err(|error| {
        BadKey::new(&["extends"], format!("{}; the built-in ones are {}", error.problem(), Spec::names().join(", ")))
    })
}

fn have_equal_logs(one: &Spec, other: &Spec) -> bool {
    let rules = |spec: &Spec| spec.placement.map(|placement| (placement.policy, placement.compare));
    rules(one) == rules(other) && one.signatures.names == other.signatures.names
}

fn overlay(mut base: toml::Table, top: toml::Table) -> toml::Table {
    for (key, value) in top {
        match (base.get_mut(&key), value) {
            (Some(toml::Value::Table(inner)), toml::Value::Table(more)) => inner.extend(more),
            (_, value) => {
                base.insert(key, value);
            }
        }
    }
    base
}

impl File {
    fn interface(&self) -> Checked<&'static Interface> {
        let name = match &self.interface {
            Some(name) => name,
            None if self.rules.is_some() && self.extends.is_some() => {
                return Err(BadKey::new(&["rules"], "`rules` is not for a spec that extends one without them"));
            }
            None if !self.functions.is_empty() && self.rules.is_none() => Interface::ANY,
            None => {
                let problem = "a spec needs `extends = \"osmem\"` or the like, or else [functions], and with [rules] an `interface`";
                return Err(BadKey::new(&[], problem));
            }
        };
        Interface::named(name).ok_or_else(|| {
            let known = text::listing(Interface::all().iter().map(|known| format!("`{}`", known.name)), "or");
            BadKey::new(&["interface"], format!("unknown interface `{name}`, expected {known}"))
        })
    }

    fn is_narrow(&self) -> Checked<bool> {
        match self.bits {
            None | Some(64) => Ok(false),
            Some(32) => Ok(true),
            Some(_) => Err(BadKey::new(&["bits"], "`bits` is 32 or 64")),
        }
    }

    fn signatures(&self, interface: &Interface) -> Checked<Signatures> {
        let mut names = BTreeMap::new();
        for (key, name) in &self.functions {
            let Some(&role) = interface.functions.keys().find(|role| role.key() == *key) else {
                let known: Vec<_> = interface.functions.keys().copied().map(Role::key).collect();
                let problem =
                    format!("`{key}` is not part of the {} interface, which has {}", interface.name, known.join(", "));
                return Err(BadKey::new(&["functions", key], problem));
            };
            // An empty name drops an inherited function.
            if !name.is_empty() {
                names.insert(role, name.clone());
            }
        }
        let size_type = self.size_type.unwrap_or(interface.size_type);
        Ok(Signatures {
            names,
            int_arguments: size_type == SizeType::Int,
            narrow_sizes: size_type == SizeType::U32 || self.is_narrow()?,
            sized_free: self.rules.is_some_and(|rules| rules.engine == Engine::Buddy),
            bounded: self.rules.is_some_and(|rules| rules.bounded),
            ..Signatures::default()
        })
    }

    fn contract(&self, interface: &Interface) -> Checked<Contract> {
        let stated = match (self.contract.clone(), self.rules) {
            (Some(stated), None) => stated,
            (None, Some(_)) => ContractTable::default(),
            (Some(_), Some(_)) => {
                let problem = "`contract` is for a spec that has and inherits no [rules], since those imply it";
                return Err(BadKey::new(&["contract"], problem));
            }
            (None, None) if interface.links_by_need => ContractTable::default(),
            (None, None) => {
                return Err(BadKey::new(&[], "a spec needs [rules], or [contract] if blocks may go anywhere"));
            }
        };
        let mut contract = Contract {
            alignment: stated.alignment,
            memory: if interface.setup.is_some() { MemorySource::Region } else { MemorySource::Kernel },
            max_request: Some(stated.max_request).filter(|&most| most > 0),
            pooled_up_to: None,
            realloc_zero_frees: stated.realloc_zero_frees,
            keeps_mappings: stated.keeps_mappings,
            aligns_by_size: stated.aligns_by_size,
            zero_size: stated.zero_size,
            zero_fill: stated.zero_fill,
            bad_free: stated.bad_free,
            threads: stated.threads,
            optional: stated.optional,
            replaces_libc: self.functions.get("malloc").is_some_and(|name| name == "malloc"),
            capacity: self.memory.capacity(self.is_narrow()?),
            frees_null: stated.frees_null && !matches!(stated.bad_free, BadFree::Error | BadFree::Abort),
            init_success: self.init.success,
            check_success: self.checker.success,
            forbidden_syscalls: [self.checks.forbidden_syscalls.clone(), self.memory.forbidden_syscalls()].concat(),
            forbidden_imports: self.checks.forbidden_imports.clone(),
            allow_libc_malloc: self.checks.allow_libc_malloc,
            may_exit_on_failure: self.checks.may_exit_on_failure,
            extreme_sizes: self.checks.extreme_sizes,
            failure_handling: self.checks.failure_handling,
        };
        if let Some(rules) = &self.rules {
            contract.follow(rules);
        }
        Ok(contract)
    }

    fn placement(&self) -> Option<Placement> {
        let ChecksTable { compare, open_calloc, open_realloc, .. } = self.checks;
        Some(Placement { policy: self.rules?, compare, open_calloc, open_realloc })
    }
}

#[cfg(test)]
mod tests;
