//! The built-in specs, spec files and editions.

use crate::common::*;

fn family(spec: &str) -> &str {
    spec.split('-').next().unwrap()
}

#[test]
#[ignore = "slow: checks each reference against each spec of its family"]
fn each_reference_gets_full_marks_and_fails_the_specs_that_it_does_not_follow() {
    let specs = spec_names();
    // With one thread these are first fit, and unbounded use of the bounded buddy is the plain one.
    let follows = [("mymalloc-threads", "mymalloc-concurrent"), ("mymalloc-bounded-buddy", "mymalloc-buddy")];
    for_all(&specs, |spec| {
        let place = Place::new();
        let library = place.reference_library(spec);
        let own = place.check(&format!("--allocator {library} -j1"));
        assert_eq!(own.spec, *spec);
        own.assert_flawless();
        for other in &specs {
            if other != spec && family(other) == family(spec) && !follows.contains(&(spec, other)) {
                place.sh(&format!("brkcheck check -d --allocator {library} --spec {other} --timeout 0.5")).exits(1);
            }
        }
    });
}

#[test]
fn the_reference_library_serves_a_real_program_without_libcs_allocator() {
    let place = Place::new();
    let library = place.reference_library("osmem");
    place.program("reference", &format!("./{library}"));
    place.ok("./reference");
    let imports = place.ok(&format!("nm -D --undefined-only {library}")).says("sbrk").out;
    assert!(!imports.contains("alloc") && !imports.contains("mremap"), "{imports}");
}

/// The spec's own reference gets full marks, and an allocator that follows `osmem` does not.
fn spec_file_changes_the_rules(rules: &str) {
    let place = Place::new();
    let spec = format!(
        r#"version = 1
extends = "osmem"
functions = {{ malloc = "get", free = "put" }}
checks = {{ sequences = 300 }}
tests = {{ test-all = 15 }}
[rules]
{rules}
"#
    );
    place.write("ours.toml", spec);
    place.ok("brkcheck export --for library --spec ours.toml --out . && nm -D libours.so").says(" T get");
    let own = place.check("--spec ours.toml --allocator libours.so");
    own.assert_flawless();
    own.assert_score(100.0);
    place.write("stock.c", osmem_source("os_malloc=get os_free=put"));
    assert!(place.check("-d --spec ours.toml --allocator stock.c").has(Kind::LogMismatch));
}

#[test]
fn a_spec_file_changes_names_numbers_and_points() {
    spec_file_changes_the_rules("header = 48\nalignment = 16");
}

#[test]
#[ignore = "slow: builds a suite for each rule"]
fn a_spec_file_changes_any_rule() {
    let rules = [
        "header = 16",
        "fit = \"first\"",
        "fit = \"worst\"",
        "mmap_threshold = 65536\npreallocate = 65536",
        "calloc_threshold = 8192",
        "merge = \"never\"",
    ];
    for_all(rules, spec_file_changes_the_rules);
}

#[test]
#[ignore = "slow: a full check for each rule"]
fn a_changed_spec_is_fair_to_an_allocator_written_for_it() {
    let place = Place::new();
    for (rules, defines) in [("header = 40", "HEADER=40"), ("fit = \"first\"", "FIRST_FIT")] {
        place.write("ours.toml", format!("version = 1\nextends = \"osmem\"\n[rules]\n{rules}\n"));
        place.write("osmem.c", osmem_source(defines));
        place.ok("brkcheck check --spec ours.toml");
    }
}

#[test]
fn a_spec_file_of_a_later_version_asks_for_an_upgrade() {
    let place = Place::new();
    place.write("ours.toml", "version = 2\nnew_key = 1\n");
    place.sh("brkcheck check --spec ours.toml").exits(2).says("upgrade brkcheck");
}

#[test]
fn an_edition_scores_each_part_alone_with_its_bonus() {
    let place = Place::new();
    place.write_parts(
        "smalloc.cpp",
        &[("hw/malloc_1.cpp", "SPEC_NAIVE"), ("hw/malloc_2.cpp", "SPEC_BASIC"), ("hw/malloc_3.cpp", "SPEC_BUDDY")],
    );
    place.sh("brkcheck check --allocator hw").exits(2).says("--edition buddy, best-fit or first-fit");
    place.sh("brkcheck check --allocator hw/malloc_3.cpp").exits(2).says("smalloc-buddy");
    place.ok("brkcheck check -d --allocator hw --edition buddy").says("100/105").says("(not handed in)");
    place.write_parts("smalloc.cpp", &[("hw/malloc_4.cpp", "SPEC_BUDDY_HUGE")]);
    place.write("hw/malloc_2.cpp", "this does not compile");
    let result = place.check("-d --allocator hw --edition buddy");
    let scores: Vec<f64> = result.parts.unwrap().iter().map(|part| part.score).collect();
    assert_eq!(scores, [10.0, 0.0, 60.0, 5.0]);
    assert_eq!(place.check("--allocator hw --edition buddy smalloc-buddy/test-one-byte").tests.len(), 1);
}

#[test]
#[ignore = "slow: checks six parts, two of them for races"]
fn the_labs_exercises_are_checked_in_one_run() {
    let place = Place::new();
    let parts = [
        ("ex1/ex1.c", "SPEC_FIRST_FIT"),
        ("ex2/ex2.c", "SPEC_FIRST_FIT"),
        ("ex3/ex3.c", "SPEC_BUDDY"),
        ("ex4/ex4.c", "SPEC_BOUNDED_BUDDY"),
        ("ex5/ex5.c", "SPEC_THREADS"),
        ("ex5/ex5_impress.c", "SPEC_CONCURRENT"),
    ];
    place.write_parts("mymalloc.c", &parts);
    let result = place.check("-d");
    assert_eq!(result.spec, "mymalloc");
    assert_eq!(result.max_score, 10.0);
    let failed = result.failed();
    assert!(!failed.is_empty());
    assert!(failed.iter().all(|test| test.starts_with("mymalloc-best-fit/")), "{failed:?}");
    let best_overlap = result.tests.iter().filter_map(|test| test.overlap).max().unwrap();
    assert!(best_overlap > 50);
}

#[test]
fn a_spec_with_only_a_contract_passes_any_placement_and_fails_a_memory_bug() {
    let place = Place::new();
    let spec = r#"version = 1
interface = "osmem"
functions = { malloc = "os_malloc", calloc = "os_calloc", realloc = "os_realloc", free = "os_free" }
contract = { alignment = 8 }
checks = { sequences = 200, may_exit_on_failure = true }
tests = { random-sequences = 10 }
"#;
    place.write("any.toml", spec);
    place.check("--spec any.toml").assert_score(10.0);
    for defines in ["FIRST_FIT", "NO_PREALLOCATE"] {
        place.library("correct.so", "osmem.c", defines);
        place.check("--spec any.toml --allocator correct.so random-sequences").assert_score(10.0);
    }
    place.library("wrong.so", "osmem.c", "UNSPLIT_STAYS_FREE");
    let result = place.check("--spec any.toml --allocator wrong.so random-sequences");
    assert!(result.has(Kind::Overlap));
    result.assert_score(0.0);
}
