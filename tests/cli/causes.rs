//! Causes reach every format, and `--hints` keeps them out of every format.

use crate::common::*;
use serde_json::Value;

const FAULTY_LINE: &str = "if (!p) *(volatile int *)p = 0; /* the faulty line */";
const FORMATS: [&str; 6] = ["text", "json", "tap", "junit", "gradescope", "autolab"];

/// Writes an allocator that takes the first fit and crashes when it frees NULL. Gives the number of that line.
fn write_faulty(place: &Place, path: &str) -> usize {
    let honest = osmem_source("os_free=honest FIRST_FIT");
    let source = format!("{honest}#undef os_free\nvoid os_free(void *p) {{\n{FAULTY_LINE}\nhonest(p);\n}}\n");
    place.write(path, &source);
    place.write("null.c", "#include \"osmem.h\"\nint main(void) { os_malloc(8); os_free(0); return 0; }\n");
    source.lines().position(|line| line == FAULTY_LINE).unwrap() + 1
}

#[test]
fn every_format_names_the_line_and_the_console_names_it_from_where_it_ran() {
    let place = Place::new();
    let line = write_faulty(&place, "my work/src/osmem.c");
    let check = |more: &str| place.sh(&format!("brkcheck check -d null.c {more}")).exits(1);
    for allocator in ["'my work'", "'./my work/src/osmem.c'", "\"$PWD/my work/src\""] {
        check(&format!("--allocator {allocator}")).says(&format!("\nmy work/src/osmem.c:{line}  {FAULTY_LINE}\n"));
    }
    for format in &FORMATS[2..] {
        check(&format!("--allocator 'my work' --format {format}")).says(&format!("src/osmem.c:{line}  if (!p)"));
    }
    let result: Value = check("--allocator 'my work' --format json").json();
    let cause = &result["causes"][0];
    assert_eq!(cause["calls"], serde_json::json!(["a = os_malloc(8)", "os_free(NULL)"]));
    assert_eq!(cause["suspects"][0]["file"], "src/osmem.c");
    assert_eq!(cause["suspects"][0]["line"], line);
    assert_eq!(cause["suspects"][0]["function"], "os_free");
}

#[test]
fn what_hints_withholds_is_in_no_format() {
    let place = Place::new();
    let line = format!("osmem.c:{}", write_faulty(&place, "src/osmem.c"));
    let everything = |hints: &str| {
        let check = format!("brkcheck check -d --allocator src --hints {hints} null.c test-malloc-block-reuse");
        let each = format!("for format in {}; do {check} --format $format; done", FORMATS.join(" "));
        place.sh(&format!("{each}; {check} --html {hints}.html; cat {hints}.html"))
    };
    let (guess, rule) = ("took the first free block", "smallest free block that fits, the lowest of equals, is used");
    everything("full").says(&line).says("the faulty line").says(guess).says(rule);
    everything("rule").never_says(&line).never_says("the faulty line").says(guess).says(rule);
    let bare = everything("none").never_says(&line).never_says("the faulty line").never_says(guess).never_says(rule);
    bare.never_says("not the best fit").says("was killed by SIGSEGV");

    let fuzz = "brkcheck fuzz --allocator src --runs 100 --hints rule --out saved; cat saved/*.c";
    place.sh(fuzz).says("was killed by SIGSEGV").never_says(&line);
}

#[test]
fn a_library_is_told_what_its_sources_would_add() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "FIRST_FIT");
    let check = |more: &str| place.sh(&format!("brkcheck check --allocator a.so {more}"));
    check("test-malloc-block-reuse").says("Give --allocator the sources");
    check("test-malloc-block-reuse --hints rule").never_says("Give --allocator the sources");
    check("test-malloc-preallocate").exits(0).never_says("Give --allocator the sources");
}

#[test]
fn a_class_has_its_causes_and_other_hints_mean_a_regrade() {
    let place = Place::new();
    let line = format!("osmem.c:{}", write_faulty(&place, "class/ana/osmem.c"));
    place.write("suite/snippets/test-null.c", place.read("null.c"));
    place.ok("brkcheck bless --suite suite");
    let grade = |hints: &str| place.ok(&format!("brkcheck grade class -d --suite suite --out out --hints {hints}"));
    grade("full");
    let results: Value = place.read_json("out/results.json");
    assert_eq!(results["submissions"][0]["causes"][0]["suspects"][0]["file"], "osmem.c");
    assert!(place.read("out/grades.csv").contains(&format!("crash: see {line}")));
    grade("full").says("1 had not changed");
    grade("rule").says("0 had not changed");
    place.ok("cat out/*.* out/reports/*").never_says(&line).never_says("the faulty line");
}

#[test]
fn a_kit_keeps_the_hints() {
    let place = Place::new();
    place.ok("brkcheck export --out kit --hints rule");
    assert_eq!(place.read("kit/Makefile").matches("--hints rule").count(), 2);
}

#[test]
#[ignore = "copies the binary into each bundle"]
fn bundles_keep_the_hints() {
    let place = Place::new();
    for (platform, script) in [("gradescope", "run_autograder"), ("autolab", "autograde-Makefile")] {
        place.ok(&format!("brkcheck export --for {platform} --out {platform} --hints none"));
        assert!(place.read(&format!("{platform}/{script}")).contains("--hints none"));
    }
}

#[test]
#[ignore = "needs gdb"]
fn debug_breaks_at_the_first_suspect() {
    let place = Place::new();
    let line = write_faulty(&place, "my work/src/osmem.c");
    let debug = |more: &str| place.sh(&format!("brkcheck debug null.c --allocator 'my work' {more}"));
    let stopped = format!("Breakpoint 3, os_free (p=0x0) at ./osmem.c:{line}");
    debug("-- -batch -ex run").says(&stopped);
    debug("--hints rule -- -batch -ex run").never_says("Breakpoint 3");
}
