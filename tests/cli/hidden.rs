//! Hidden tests. Each has sizes and text that occur nowhere else, and all that students get is searched for them.

use crate::common::*;
use serde_json::Value;
use walkdir::WalkDir;

/// The last is the first in hexadecimal.
const PLANTED: [&str; 6] = ["77712", "55512", "33312", "Quokka", "quokka", "0x12f90"];

const SNIPPET: &str = r#"/* Quokkas like large blocks. */
#include <stdio.h>
#include "osmem.h"
#include "sizes.h"

int main(void)
{
	void *quokka = os_malloc(LARGE);

	fputs("Quokka says hello\n", stderr);
	os_malloc(8);
	os_free(quokka);
	os_malloc(33312);
	os_free(os_calloc(55512, 1));
	return 0;
}
"#;

const VISIBLE_SNIPPET: &str =
    "#include \"osmem.h\"\n#include \"open.h\"\nint main(void) { os_malloc(SMALL); os_malloc(17712); }\n";

const SPEC: &str = r#"version = 1
extends = "osmem"
waive = ["test-given"]
checks.sequences = 50

[tests]
test-open = 1
# Quokka: keep this one to ourselves.
test-secret = { points = 6, hidden = true }
test-given = { points = 3, hidden = true }
test-all = { hidden = true }
"#;

fn course() -> Place {
    let place = Place::new();
    place.write("course/ours.toml", SPEC);
    place.write("course/snippets/test-secret.c", SNIPPET);
    place.write("course/snippets/test-given.c", SNIPPET);
    place.write("course/snippets/sizes.h", "#define LARGE 77712\n");
    place.write("course/snippets/test-open.c", VISIBLE_SNIPPET);
    place.write("course/snippets/open.h", "#include \"small.h\"\n");
    place.write("course/snippets/small.h", "#define SMALL 24\n");
    place
}

/// A correct allocator but for what it does on some sizes, one of which is the hidden test's.
fn source_that(reaction: &str, ending: u32) -> String {
    let wrapper = format!(
        "#undef os_malloc\n#include <stdio.h>\nvoid *os_malloc(size_t size)\n{{\n\
         \tif (size % 10000 == {ending})\n\t\t{reaction};\n\treturn inner_malloc(size);\n}}\n"
    );
    osmem_source("os_malloc=inner_malloc") + &wrapper
}

fn talkative_source() -> String {
    source_that("*(volatile int *)0 = dprintf(2, \"asked for %zu\\n\", size)", 3312)
}

#[track_caller]
fn assert_nothing_planted(what: &str, text: &str) {
    for planted in PLANTED {
        assert!(!text.contains(planted), "{what} gives away {planted}:\n{text}");
    }
}

#[track_caller]
fn assert_nothing_planted_under(place: &Place, folder: &str) {
    let files = WalkDir::new(place.path(folder)).into_iter().flatten().filter(|entry| entry.path().is_file());
    let files = Vec::from_iter(files);
    assert!(!files.is_empty());
    for file in files {
        let text = String::from_utf8_lossy(&std::fs::read(file.path()).unwrap()).into_owned();
        assert_nothing_planted(&file.path().display().to_string(), &text);
    }
}

#[test]
fn a_kit_has_no_trace_of_them_and_still_works() {
    let place = course();
    place.ok("brkcheck bless --suite course --spec course/ours.toml && test -s course/ref/test-secret.ref");
    place
        .ok("brkcheck export --spec course/ours.toml --waive test-secret --waive 'calloc-arrays' --out kit")
        .says("leaves out 3 hidden tests");
    assert_nothing_planted_under(&place, "kit");
    place.sh("find kit | grep -e secret -e given -e test-all || grep -r -e test-secret -e test-given kit").exits(1);

    place.write("kit/src/osmem.c", osmem_source(""));
    place.ok("make -C kit check TEST=-d").says("test-open").says("waived").says("86 of 86 points");
}

#[test]
fn an_editions_kit_keeps_each_visible_tests_points() {
    let place = course();
    let parts = "[[parts]]\nspec = 'ours.toml'\npath = 'one.c'\npoints = 50\nwaive = ['secret']\n\
                 [[parts]]\nspec = 'smalloc-naive'\npath = 'two.cpp'\npoints = 10";
    place.write("course/term.toml", format!("version = 1\n{parts}"));
    place.ok("brkcheck export --edition course/term.toml --out kit");
    assert_nothing_planted_under(&place, "kit");
    let staffs = place.ok("brkcheck check --list --edition course/term.toml").out;
    let students = place.ok("cd kit && brkcheck check --list --edition edition.toml").out;
    assert_eq!(staffs.matches("(hidden)").count(), 3);
    let visible = Vec::from_iter(staffs.lines().filter(|line| !line.contains("(hidden)")));
    assert_eq!(Vec::from_iter(students.lines()), visible);
}

#[test]
fn platforms_and_pages_leave_them_out_while_staff_see_them() {
    let place = course();
    place.write("osmem.c", talkative_source());
    let check = |options: &str| {
        place.sh(&format!("brkcheck check -d --spec course/ours.toml --allocator osmem.c {options}")).exits(1)
    };
    check("--html page.html").says("33312").says("For staff only");
    assert_nothing_planted("the page", &place.read("page.html"));
    assert!(place.read("page.html").contains("Only staff can see why"));
    check("test-secret --html named.html");
    assert!(place.read("named.html").contains("Quokkas like"));

    let autolab = check("--format autolab").says("test-secret");
    assert_nothing_planted("Autolab's output", &(autolab.out + &autolab.err));

    let mut gradescope: Value = check("--format gradescope").json();
    let tests = gradescope["tests"].as_array_mut().unwrap();
    let hidden = Vec::from_iter(tests.extract_if(.., |test| test["visibility"] == "hidden"));
    assert_eq!(Vec::from_iter(hidden.iter().map(|test| &test["name"])), ["test-all", "test-secret", "test-given"]);
    assert!(hidden[1]["output"].as_str().unwrap().contains("asked for 33312"));
    assert_nothing_planted("Gradescope's output", &gradescope.to_string());
    assert!(!gradescope.to_string().contains("test-secret"));
    assert!(gradescope["output"].as_str().unwrap().contains(" of 86 points"));
}

#[test]
fn a_snippet_that_does_not_compile_is_quoted_only_to_whoever_names_it() {
    let place = course();
    place.write("course/snippets/test-secret.c", "int main(void) { return quokka; }");
    place.write("osmem.c", "");
    let check = "brkcheck check --spec course/ours.toml --allocator osmem.c";
    place.sh(&format!("{check} --format gradescope")).exits(2).says("hidden test test-secret").never_says("quokka");
    place.sh(&format!("{check} test-secret")).exits(2).says("quokka");
}

#[test]
#[ignore = "slow: finds the lines of four allocators"]
fn a_class_gets_pages_without_them_and_staff_get_a_second_page() {
    let place = course();
    place.write("class/crashes/osmem.c", talkative_source());
    // A visible test shows this too, but in more calls, so the hidden one is the better example.
    place.write("class/refuses/osmem.c", source_that("return NULL", 7712));
    place.write("class/whole/osmem.c", osmem_source("NEVER_UNMAPS"));
    place.write("class/correct/osmem.c", osmem_source(""));
    place.ok("brkcheck grade class --spec course/ours.toml --out out");
    assert_nothing_planted_under(&place, "out/reports");
    assert_eq!(place.graded("out").student("crashes").score, Some(94.0));
    assert!(place.read("out/reports/crashes.html").contains("1 hidden test lost 6 points: test-secret."));
    for student in ["crashes", "refuses", "whole"] {
        let page = place.read(&format!("out/staff-only/{student}.html"));
        assert!(page.contains("77712") && page.contains("do not hand it out"), "{student}");
        assert!(place.read("out/index.html").contains(&format!("{student}.html\">Report with hidden tests")));
    }
    assert!(place.read("out/reports/refuses.html").contains("Suspect 1"));
    assert!(place.read("out/staff-only/crashes.html").contains("Suspect 1"));
    assert!(!place.path("out/staff-only/correct.html").exists());

    place.ok("brkcheck grade --merge out --out merged");
    assert_nothing_planted_under(&place, "merged/reports");
    assert!(place.read("merged/staff-only/crashes.html").contains("77712"));

    place.write("class/crashes/osmem.c", osmem_source(""));
    place.ok("rm out/staff-only/whole.html && brkcheck grade class --spec course/ours.toml --out out");
    assert!(!place.path("out/staff-only/crashes.html").exists());
    assert!(place.path("out/staff-only/whole.html").exists());
}
