//! What staff decide about points, and which bugs count as memory bugs.

use crate::common::*;
use serde_json::Value;

#[test]
fn a_memory_bug_that_cost_nothing_is_penalised_in_every_format() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "CALLOC_NEVER_ZEROES");
    place.write("free.toml", "version = 1\nextends = 'osmem'\ntests = { test-calloc-block-reuse = 0 }");
    let tests = "--allocator a.so test-malloc-preallocate test-calloc-block-reuse --memory-bug-penalty";
    let charged = place.check(&format!("--spec osmem {tests} 1.5"));
    assert_eq!((charged.score, charged.rest.get("memory_bug_penalty")), (3.0, None));
    place.check(&format!("--spec free.toml {tests} 50")).assert_score(0.0);

    let run = |format: &str| place.sh(&format!("brkcheck check --spec free.toml {tests} 1.25 {format}")).exits(1);
    run("--html page.html").says("1.75 of 3 points").says("Penalty: 1.25 points").never_says("cost nothing");
    assert!(place.read("page.html").contains("Penalty: 1.25 points"));
    run("--format tap").says("# Penalty: 1.25 points").says("# score 1.75 of 3");
    run("--format junit").says("Penalty: 1.25 points");
    run("--format autolab").says(r#"{"scores":{"free":1.75}}"#);
    assert_eq!(run("--format json").json::<Value>()["memory_bug_penalty"], 1.25);
    let upload: Value = run("--format gradescope").json();
    let sum: f64 = upload["tests"].as_array().unwrap().iter().map(|test| test["score"].as_f64().unwrap()).sum();
    assert_eq!((upload["score"].as_f64(), sum), (Some(1.75), 1.75));
    place.sh("brkcheck check --memory-bug-penalty -1").exits(2).says("points run from 0");
}

#[test]
fn a_crash_on_a_size_that_overflows_is_no_memory_bug() {
    let place = Place::new();
    let crashes_above = |size: &str| {
        format!(
            "#include <unistd.h>\nvoid *smalloc(size_t size) {{ if (size > {size}) __builtin_trap();\n\
             void *block = size ? sbrk(size) : 0; return block == (void *)-1 ? 0 : block; }}"
        )
    };
    place.write("class/extreme/malloc_1.cpp", crashes_above("100000000"));
    place.write("class/ordinary/malloc_1.cpp", crashes_above("1000"));
    place.write("few.toml", "version = 1\nextends = 'smalloc-naive'\nchecks = { sequences = 20 }");
    place.ok("brkcheck grade class --spec few.toml --out out");
    let class = place.graded("out");
    let mut findings = class.student("extreme").tests.iter().flat_map(|test| &test.findings);
    assert!(findings.any(|finding| finding.kind == Kind::Crash));
    assert_eq!(class.student("extreme").memory_bug, Some(false));
    assert_eq!(class.student("ordinary").memory_bug, Some(true));
}

#[test]
fn the_style_threshold_follows_the_total() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("NO_PREALLOCATE NO_SPLIT NO_MERGE"));
    place.write("small.toml", "version = 1\nextends = 'osmem'\ntotal = 30");
    let test = "test-malloc-no-preallocate";
    place.sh(&format!("brkcheck check --style --spec small.toml {test}")).says("score is above 20.");
    place.write("suite/ref/test-malloc-arrays.ref", read_repository("ref/osmem/test-malloc-arrays.ref"));
    place.sh("brkcheck check -d --style --suite suite").says("score is above 3.33.");
}
