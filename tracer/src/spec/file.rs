//! The spec file: TOML, laid over the built-in spec that it extends.

use super::{Budget, Checks, Interface, Listed, Procedure, Spec, validate};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::text;
use crate::calls::{Role, Signatures};
use indexmap::IndexMap;
use osmem::{Engine, Policy};
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};
use std::path::Path;
use toml::de::{DeTable, DeValue};

const VERSION: i64 = 1;
const DEEPEST: usize = 16;
const GUIDE: &str =
    "correct that line; docs/specs.md lists every key, and `brkcheck specs NAME` prints a spec to start from";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    version: Option<i64>,
    name: Option<String>,
    summary: String,
    extends: Option<String>,
    interface: Option<Interface>,
    source: Option<String>,
    total: Option<Points>,
    style_points: Points,
    functions: IndexMap<String, String>,
    rules: Policy,
    checks: Checks,
    tests: IndexMap<String, Entry>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Details {
    points: Option<Points>,
    run: Option<Procedure>,
    budget: Option<Budget>,
    start_break: Option<u16>,
}

/// Points, a table of details, or `false` for no such test.
struct Entry(Option<Details>);

/// A key at fault, as a path from the top of the file, and what is allowed there.
pub(super) struct Fault(pub Vec<String>, pub String);

impl Fault {
    pub fn new(path: &[&str], problem: impl Into<String>) -> Self {
        Self(path.iter().map(|key| key.to_string()).collect(), problem.into())
    }
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        struct Forms;

        impl<'de> Visitor<'de> for Forms {
            type Value = Entry;

            fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                out.write_str("points, false, or a table such as { points = 2, budget = \"brk<=2\" }")
            }

            fn visit_bool<E: de::Error>(self, kept: bool) -> std::result::Result<Entry, E> {
                Ok(Entry(kept.then(Details::default)))
            }

            fn visit_i64<E: de::Error>(self, points: i64) -> std::result::Result<Entry, E> {
                self.visit_f64(points as f64)
            }

            fn visit_f64<E: de::Error>(self, points: f64) -> std::result::Result<Entry, E> {
                Ok(Entry(Some(Details {
                    points: Some(Points::from_number(points).map_err(E::custom)?),
                    ..Details::default()
                })))
            }

            fn visit_map<M: MapAccess<'de>>(self, map: M) -> std::result::Result<Entry, M::Error> {
                Details::deserialize(de::value::MapAccessDeserializer::new(map)).map(|details| Entry(Some(details)))
            }
        }

        deserializer.deserialize_any(Forms)
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// The line of a key, or else of the nearest table around it that the file has.
fn line_of(text: &str, path: &[String]) -> usize {
    let Ok(top) = DeTable::parse(text) else { return 1 };
    let (mut table, mut offset) = (Some(top.get_ref()), 0);
    for key in path {
        let Some((name, value)) = table.and_then(|table| table.iter().find(|(name, _)| name.get_ref() == key)) else {
            break;
        };
        offset = name.span().start;
        table = if let DeValue::Table(inner) = value.get_ref() { Some(inner) } else { None };
    }
    line_at(text, offset)
}

/// The first line on which brackets or dotted keys go deeper than any spec needs.
fn too_deep(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    text.lines().position(|line| {
        let bare = line.split(['#', '"', '\'']).next().unwrap_or("");
        let nests = bare.bytes().any(|byte| {
            depth = match byte {
                b'[' | b'{' => depth + 1,
                b']' | b'}' => depth.saturating_sub(1),
                _ => depth,
            };
            depth > DEEPEST
        });
        // What follows a string on the line may close what was opened before it.
        depth = depth.saturating_sub(line[bare.len()..].matches([']', '}']).count());
        nests || bare.matches('.').count() > DEEPEST
    })
}

/// `label` names the file in messages.
pub(super) fn parse(text: &str, label: &str, path: Option<&Path>) -> Result<Spec> {
    let at_line =
        |line, problem: &str| Error::at_line(label, line, text::shorten(&text::printable(problem), 500), GUIDE);
    if let Some(index) = too_deep(text) {
        return Err(at_line(index + 1, &format!("nested deeper than the limit of {DEEPEST} levels")));
    }
    let rejected =
        |cause: toml::de::Error| at_line(line_at(text, cause.span().map_or(0, |span| span.start)), cause.message());
    let faulty = |Fault(key, problem)| at_line(line_of(text, &key), &problem);
    let table: toml::Table = toml::from_str(text).map_err(rejected)?;
    // Checked first, since a later version may have keys that this one lacks.
    match table.get("version").and_then(toml::Value::as_integer) {
        Some(newer) if newer > VERSION => {
            let problem = format!("this is a version {newer} spec, and this brkcheck reads version {VERSION}");
            return Err(Error::at_line(label, line_of(text, &["version".into()]), problem, "upgrade brkcheck"));
        }
        _ => resolve(toml::from_str(text).map_err(rejected)?, table, path),
    }
    .map_err(faulty)
}

fn resolve(own: File, mut table: toml::Table, path: Option<&Path>) -> std::result::Result<Spec, Fault> {
    if own.version != Some(VERSION) {
        return Err(Fault::new(&["version"], format!("a spec starts with `version = {VERSION}`")));
    }
    let parent = own.extends.as_deref().map(Spec::named).transpose().map_err(|error| {
        Fault::new(&["extends"], format!("{}; the built-in ones are {}", error.problem(), Spec::names().join(", ")))
    })?;
    table.remove("tests");
    let table = parent.iter().fold(table, |own, parent| overlay(parent.table.clone(), own));
    let all: File = table.clone().try_into().map_err(|cause: toml::de::Error| Fault::new(&[], cause.message()))?;
    let interface = all
        .interface
        .ok_or_else(|| Fault::new(&[], "a spec needs `extends = \"osmem\"` or the like, or else an `interface`"))?;

    let role =
        |key: &str| Role::ALL.iter().copied().filter(|role| *role < Role::Memalign).find(|role| role.key() == key);
    let names = all.functions.into_iter().map(|(key, name)| {
        let known = || {
            Role::ALL
                .iter()
                .filter(|role| **role < Role::Memalign)
                .map(|role| role.key())
                .collect::<Vec<_>>()
                .join(", ")
        };
        role(&key).map(|role| (role, name)).ok_or_else(|| {
            Fault::new(&["functions", &key], format!("unknown role `{key}`, expected one of {}", known()))
        })
    });
    let signatures = Signatures {
        names: names.collect::<std::result::Result<_, _>>()?,
        int_arguments: interface == Interface::Mymalloc,
        sized_free: all.rules.engine == Engine::Buddy,
        bounded: all.rules.bounded,
    };
    let stem =
        path.and_then(Path::file_stem).map(|stem| stem.to_string_lossy().into_owned()).filter(|stem| stem != "spec");
    let mut spec = Spec {
        name: own.name.or(stem).or(all.name).unwrap_or_else(|| interface.name().into()),
        summary: all.summary,
        interface,
        source: all.source.unwrap_or_else(|| format!("{}.c", interface.name())),
        tests: tests(parent.as_ref().map_or(&[], |parent| &parent.tests), own.tests, own.total),
        stored_logs: parent
            .filter(|parent| parent.policy == all.rules && parent.signatures.names == signatures.names)
            .filter(|parent| parent.checks.compare == all.checks.compare)
            .and_then(|parent| parent.stored_logs),
        signatures,
        policy: all.rules,
        checks: all.checks,
        style_points: all.style_points,
        path: path.map(Path::to_owned),
        table,
    };
    if path.is_some() {
        validate::spec(&spec)?;
    }
    // The smallest payload is one unit of alignment.
    spec.policy.split = spec.policy.round(spec.policy.split);
    Ok(spec)
}

fn overlay(mut base: toml::Table, top: toml::Table) -> toml::Table {
    for (key, value) in top {
        match (base.get_mut(&key), value) {
            (Some(toml::Value::Table(inner)), toml::Value::Table(more)) => inner.extend(more),
            (_, value) => _ = base.insert(key, value),
        }
    }
    base
}

/// With a total, all points are weights. Without one, each test is worth what it says, or what it was worth before.
fn tests(inherited: &[Listed], own: IndexMap<String, Entry>, total: Option<Points>) -> Vec<Listed> {
    let mut tests: IndexMap<_, _> = inherited.iter().map(|test| (test.name.clone(), test.clone())).collect();
    for (name, Entry(details)) in own {
        let run = Procedure::deserialize(de::value::StrDeserializer::<de::value::Error>::new(&name)).ok();
        let run = run.filter(|run| Procedure::EXTRAS.iter().any(|(_, extra)| extra == run));
        let points = Points::whole(run.is_none().into());
        let Some(details) = details else {
            tests.shift_remove(&name);
            continue;
        };
        let test = tests.entry(name.clone()).or_insert(Listed {
            name,
            points,
            weight: points,
            run,
            budget: None,
            start_break: 0,
        });
        if let Some(points) = details.points {
            (test.points, test.weight) = (points, points);
        }
        test.run = details.run.or(test.run);
        test.budget = details.budget.or(test.budget.take());
        test.start_break = details.start_break.map_or(test.start_break, u64::from);
    }
    let mut tests: Vec<_> = tests.into_values().collect();
    tests.sort_by_key(|test| test.run.is_some());
    if let Some(total) = total {
        let shares = total.share(&tests.iter().map(|test| test.weight).collect::<Vec<_>>());
        tests.iter_mut().zip(shares).for_each(|(test, share)| test.points = share);
    }
    tests
}

impl Procedure {
    /// The tests that every suite has, whether its spec lists them or not.
    pub const EXTRAS: [(&str, Self); 3] = [
        ("random-sequences", Self::RandomSequences),
        ("failure-handling", Self::FailureHandling),
        ("extreme-sizes", Self::ExtremeSizes),
    ];
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{model_log, seeded};
    use proptest::prelude::*;

    fn staff(rest: &str) -> Result<Spec> {
        parse(&format!("version = 1\nextends = \"osmem\"\n{rest}"), "s.toml", Some(Path::new("s.toml")))
    }

    #[test]
    fn built_in_specs_meet_the_rules_for_any_spec() {
        for name in Spec::names().into_iter().chain(Spec::example_names()) {
            let spec = parse(Spec::builtin_text(name).unwrap(), name, Some(Path::new("x.toml"))).unwrap();
            assert_eq!(spec.name, name);
            assert!(spec.tests.iter().all(|test| test.points > Points::ZERO), "{name} has a test worth nothing");
        }
        assert_eq!(Spec::names().len(), 14);
        assert_eq!(Spec::named("osmem").unwrap().policy, Policy::OSMEM);
    }

    #[test]
    fn a_spec_changes_only_what_it_states() {
        let spec = staff("[rules]\nfit = \"first\"\n[tests]\ntest-all = 7.5\ntest-malloc-arrays = false").unwrap();
        assert_eq!(spec.policy, Policy { fit: osmem::Fit::First, ..Policy::OSMEM });
        assert_eq!((spec.tests.len(), spec.total(), spec.stored_logs), (39, Points(8750), None));
    }

    #[test]
    fn a_fault_gives_its_line_and_what_is_allowed() {
        for (rest, line, allowed) in [
            ("[rules]\n\nheder = 24", 5, "`header`"),
            ("[rules]\nfit = \"next\"", 4, "`best`"),
            ("[rules]\nalignment = 12", 4, "power of two"),
            ("[rules]\nheader = 20", 4, "multiple of"),
            ("[rules]\nheader = -8", 4, "u64"),
            ("[functions]\nmaloc = \"x\"", 4, "malloc, calloc"),
            ("[functions]\nmalloc = \"a b\"", 4, "C identifier"),
            ("[tests]\nx = { budget = \"brk<\" }", 4, "number"),
            ("[tests]\ntest-all = -1", 4, "from 0"),
            ("[tests]\ntest-al = 1", 4, "test-all"),
            (&format!("x = {}", "[".repeat(9999)), 3, "limit of 16"),
        ] {
            let error = staff(rest).unwrap_err().to_string();
            assert!(error.starts_with(&format!("s.toml:{line}: ")) && error.contains(allowed), "{error}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_accepted_rules_can_be_modelled(
            parent in prop::sample::select(Spec::names()),
            key in prop::sample::select(&[
                "header", "alignment", "split", "preallocate", "mmap_threshold", "calloc_threshold",
                "max_request", "min_block", "max_block", "arena_blocks", "huge_malloc", "threshold_cap",
            ][..]),
            value in prop_oneof![0..80u64, (0..63u32).prop_map(|bits| 1 << bits)],
            number: u64,
        ) {
            let text = format!("version = 1\nextends = \"{parent}\"\n[rules]\n{key} = {value}\n");
            match parse(&text, "s.toml", Some(Path::new("s.toml"))) {
                Ok(spec) => prop_assert!(!model_log(&spec, number).entries.is_empty()),
                Err(error) => prop_assert!(matches!(&error.problem()[..10], "s.toml:3: " | "s.toml:4: "), "{}", error),
            }
        }

        #[test]
        fn a_damaged_spec_is_read_or_refused_by_line(
            at: prop::sample::Index,
            cut in 0..20usize,
            junk in "[ -~\né]{0,8}",
        ) {
            let mut text = Spec::builtin_text("smalloc-basic").unwrap().to_owned();
            let start = at.index(text.len());
            text.replace_range(start..(start + cut).min(text.len()), &junk);
            match parse(&text, "s.toml", Some(Path::new("s.toml"))) {
                Ok(spec) => prop_assert!(spec.signatures.has(Role::Malloc)),
                Err(error) => prop_assert!(error.problem().starts_with("s.toml:")),
            }
        }
    }
}
