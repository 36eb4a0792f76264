//! Each test lists facts about the binary, one to a line. A release may add facts, and may never drop one.

use crate::common::*;
use regex::Regex;
use serde_json::Value;
use std::collections::BTreeSet;

/// Set this to add the binary's facts to the recorded ones.
const RECORD: &str = "BRKCHECK_RECORD";
const EDITIONS: [&str; 5] = ["osmem", "buddy", "best-fit", "first-fit", "mymalloc"];

type Facts = BTreeSet<String>;

#[track_caller]
fn assert_nothing_was_dropped(file: &str, facts: &Facts) {
    let path = format!("tests/released/interface/{file}");
    let mut recorded: Facts = read_repository(&path).lines().map(String::from).collect();
    if std::env::var_os(RECORD).is_some() {
        recorded.extend(facts.iter().cloned());
        let lines: String = recorded.iter().map(|fact| format!("{fact}\n")).collect();
        std::fs::write(repository(&path), lines).unwrap();
    }
    assert!(!recorded.is_empty(), "{path} is empty");
    let dropped: Vec<_> = recorded.difference(facts).collect();
    assert!(dropped.is_empty(), "these lines of {path} no longer hold: {dropped:#?}");
}

/// The entries under a help page's headings, each joined into one line.
fn help_entries(help: &str) -> Vec<String> {
    let starts_entry = Regex::new(r"^ {2,6}\S").unwrap();
    let mut entries: Vec<String> = Vec::new();
    for line in help.lines().filter(|line| line.starts_with(' ')) {
        match entries.last_mut() {
            Some(entry) if !starts_entry.is_match(line) => *entry += &format!(" {}", line.trim()),
            _ => entries.push(line.trim().into()),
        }
    }
    entries
}

/// Facts such as `check -d, --diff`, `check --format VALUE` and `check --format = json`.
fn add_options(facts: &mut Facts, command: &str, help: &str) {
    let option = Regex::new(r"^(?<short>-\w, )?(?<long>--[\w-]+)(?<value> <\S+>)?(?<many>\.\.\.)?").unwrap();
    let possible_values = Regex::new(r"\[possible values: (.*?)\]").unwrap();
    for entry in help_entries(help) {
        let mut name = "ARGUMENT";
        if let Some(parts) = option.captures(&entry) {
            name = parts.name("long").unwrap().as_str();
            let value = if parts.name("value").is_some() { " VALUE" } else { "" };
            facts.insert(format!("{command} {name}{value}"));
            if parts.name("many").is_some() {
                facts.insert(format!("{command} {name} VALUE..."));
            }
            if let Some(short) = parts.name("short") {
                facts.insert(format!("{command} {}{name}", short.as_str()));
            }
        }
        if let Some(values) = possible_values.captures(&entry) {
            facts.extend(values[1].split(", ").map(|value| format!("{command} {name} = {value}")));
        }
    }
}

#[test]
fn commands_options_and_their_values() {
    let place = Place::new();
    let mut facts = Facts::new();
    let help = place.ok("brkcheck -h").out;
    add_options(&mut facts, "brkcheck", &help);
    let commands = help.split("\n\n").find(|section| section.starts_with("Commands:")).unwrap();
    for entry in help_entries(commands) {
        let command = entry.split(' ').next().unwrap();
        if command != "help" {
            add_options(&mut facts, command, &place.ok(&format!("brkcheck {command} -h")).out);
        }
    }
    assert_nothing_was_dropped("options.txt", &facts);
}

#[test]
fn the_names_of_limits() {
    let place = Place::new();
    for limit in [
        "memory=1G",
        "output=64K",
        "log=900",
        "processes=9",
        "files=9",
        "build-time=9",
        "build-memory=1G",
        "build-output=9M",
    ] {
        place.ok(&format!("brkcheck check --list --limit {limit}"));
    }
}

/// Facts such as `check.tests[].name: string`. A `null` tells no type, so it is left out.
fn add_fields(facts: &mut Facts, path: &str, value: &Value) {
    let type_name = match value {
        Value::Null => return,
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(items) => {
            for item in items {
                add_fields(facts, &format!("{path}[]"), item);
            }
            "array"
        }
        // Which linters ran depends on the machine.
        Value::Object(_) if path.ends_with(".linters") => "object",
        Value::Object(fields) => {
            for (name, field) in fields {
                add_fields(facts, &format!("{path}.{name}"), field);
            }
            "object"
        }
    };
    facts.insert(format!("{path}: {type_name}"));
}

#[test]
fn json_fields_their_types_and_exit_statuses() {
    let place = Place::new();
    place.write("misplaces/osmem.c", osmem_source("FIRST_FIT"));
    place.write("crashes/osmem.c", osmem_source("FREE_NULL_CRASHES"));
    place.write("broken/osmem.c", "int broken");
    place.write("broken.zip", zip([("src/osmem.c", "int broken".into())]));
    place.write_parts("smalloc.cpp", &[("parts/malloc_1.cpp", "SPEC_NAIVE")]);
    place.library("dirty.so", "osmem.c", "CALLOC_NEVER_ZEROES");
    place.program("workload", "");
    place.ok("mkdir static && gcc -static -pthread \"$REPO/tests/programs/workload.c\" -o static/workload");

    // Between them, these show the fields that are there only where they apply.
    let runs = [
        ("check", "check --format json --allocator misplaces test-malloc-block-reuse", 1),
        ("check", "check --format json --allocator crashes test-malloc-no-preallocate", 1),
        ("check", "check --format json --allocator broken --style -d", 1),
        ("check", "check --format json --allocator dirty.so random-sequences", 1),
        ("check", "check --format json --allocator parts --edition buddy -d", 1),
        ("check", "check --format json --spec mymalloc-concurrent test-thread-safety", 0),
        ("gradescope", "check --format gradescope test-all", 0),
        ("fuzz", "fuzz --format json --allocator dirty.so --runs 10", 1),
        ("trace", "trace --count --format json -o /dev/stdout -- ./workload calls 14", 0),
        ("trace", "trace --count --format json -o /dev/stdout -- static/workload calls 14", 0),
        ("selfcheck", "selfcheck broken.zip --format json", 1),
        ("specs", "specs --format json", 0),
        ("doctor", "doctor --format json", 0),
    ];
    let mut facts = Facts::new();
    for (document, arguments, status) in runs {
        add_fields(&mut facts, document, &place.sh(&format!("brkcheck {arguments}")).exits(status).json());
    }
    assert_nothing_was_dropped("json.txt", &facts);
}

#[test]
fn what_grade_writes() {
    let place = Place::new();
    place.ok("mkdir -p suite/ref && cp \"$REPO/ref/osmem/test-malloc-block-reuse.ref\" suite/ref");
    place.write("suite/spec.toml", "version = 1\nextends = \"osmem\"\n[checks]\nsequences = 10\n");
    let misplaces = osmem_source("FIRST_FIT").into_bytes();
    let download = [
        ("First Student_11_assignsubmission_file/osmem.c", misplaces),
        ("Second Student_12_assignsubmission_file/hw.zip", "PK, and then nothing".into()),
    ];
    place.write("download.zip", zip(download));
    let printed: Value =
        place.sh("brkcheck grade download.zip --suite suite --out out --shard 1/1 --format json").exits(2).json();
    assert_eq!(printed, place.read_json::<Value>("out/results.json"));
    place.write("class/broken/malloc_1.cpp", "int broken");
    place.ok("brkcheck grade class --edition buddy -d --out parts");
    place.write("class/broken/osmem.c", "int broken");
    place.ok("brkcheck grade class --spec osmem -d --style --out styled");

    let mut facts = Facts::new();
    add_fields(&mut facts, "results", &printed);
    for out in ["parts", "styled"] {
        add_fields(&mut facts, "results", &place.read_json(&format!("{out}/results.json")));
    }
    let grades = place.read("out/grades.csv");
    for (index, column) in grades.lines().next().unwrap().split(',').enumerate() {
        facts.insert(format!("grades.csv column {}: {column}", index + 1));
    }
    facts.extend(place.ok("ls out").out.lines().map(|name| format!("file {name}")));
    assert_nothing_was_dropped("grade.txt", &facts);
}

fn specs_and_examples() -> Vec<String> {
    let mut names = spec_names();
    names.push("osmem-24".into());
    names
}

#[test]
fn specs_editions_and_their_tests() {
    let place = Place::new();
    let listed_tests = |option: &str| -> Vec<String> {
        let listing = place.ok(&format!("brkcheck check --list {option}")).out;
        listing.lines().map(|line| line.split(' ').next().unwrap().into()).collect()
    };
    let mut facts = Facts::new();
    for spec in specs_and_examples() {
        facts.extend(listed_tests(&format!("--spec {spec}")).iter().map(|test| format!("spec {spec} has {test}")));
    }
    for edition in EDITIONS {
        for test in listed_tests(&format!("--edition {edition}")) {
            // With more than one part, a test's name starts with its spec.
            let part = test.split_once('/').map_or(edition, |(spec, _)| spec);
            facts.insert(format!("edition {edition} has {part}"));
        }
    }
    assert_nothing_was_dropped("tests.txt", &facts);
}

#[test]
fn the_symbols_of_each_reference_library() {
    let place = Place::new();
    let mut facts = Facts::new();
    for spec in specs_and_examples() {
        let library = place.reference_library(&spec);
        let symbols = place.ok(&format!("nm -D --defined-only --format=posix {library}")).out;
        facts.extend(symbols.lines().map(|line| format!("{spec} {}", line.split(' ').next().unwrap())));
    }
    assert_nothing_was_dropped("symbols.txt", &facts);
}
