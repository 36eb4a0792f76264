//! Other people's suites: replaying logs, blessing them, and budgets.

use crate::common::*;

/// In the course's manner: it wraps the calls in a header, and writes to its blocks.
const SNIPPET: &str = r#"#include "test-utils.h"

int main(void)
{
	char *a = checked(5000), *b = os_calloc(10, 100);

	a[2500] = 7;
	os_free(checked(64));
	a = os_realloc(a, 9000);
	if (a[2500] != 7 || b[500])
		exit(6);
	os_free(a);
	return 0;
}
"#;

fn checkout() -> Place {
    let place = Place::new();
    place.write("tests/snippets/test-all.c", SNIPPET);
    place.write(
        "tests/snippets/test-utils.h",
        "#include \"osmem.h\"\nvoid *checked(size_t size) { return os_malloc(size); }\n",
    );
    place.write("src/osmem.c", osmem_source(""));
    place.ok("brkcheck bless --suite tests").says("test-all: new");
    place
}

#[test]
fn a_checkouts_tests_folder_is_its_own_suite() {
    let place = checkout();
    let result: Check = place.ok("cd tests && brkcheck check -d --format json").json();
    assert_eq!(result.allocator, "../src/osmem.c");
    assert_eq!(result.tests.len(), 1);
    result.assert_score(5.0);
    place.write("src/osmem.c", osmem_source("NO_PREALLOCATE"));
    place.sh("cd tests && brkcheck check snippets/test-all").exits(1).says("snippets/test-all.c:5\n");
}

#[test]
fn bless_shows_what_would_change_and_trusts_no_unsafe_allocator() {
    let place = checkout();
    let log = place.read("tests/ref/test-all.ref");
    place.library("other.so", "osmem.c", "NO_PREALLOCATE");
    place.library("unsafe.so", "osmem.c", "MOVE_COPIES_HALF");
    place
        .sh("brkcheck bless --suite tests --allocator other.so --dry-run")
        .exits(1)
        .says("-  brk (['HeapStart + 0x20000'])")
        .says("1 of 1 log would change");
    place
        .sh("brkcheck bless --suite tests --allocator unsafe.so")
        .exits(1)
        .says("realloc-data-loss")
        .says("Nothing was written");
    assert_eq!(place.read("tests/ref/test-all.ref"), log);
    place.ok(
        "brkcheck bless --suite tests --allocator other.so && brkcheck check -d --suite tests --allocator other.so",
    );
    place.sh("brkcheck check -d --suite tests").exits(1);
}

#[test]
fn a_log_without_a_snippet_is_replayed_for_every_spec() {
    for_all(spec_names(), |spec| {
        let place = Place::new();
        // What this one prints is what its snippet wrote.
        place.ok(&format!("mkdir ref && cp \"$REPO\"/ref/{spec}/*.ref ref && rm -f ref/*print-heap.ref"));
        place.check(&format!("-d --suite . --spec {spec}")).assert_flawless();
    });
}

#[test]
fn logs_and_specs_give_the_same_result_however_they_were_saved() {
    let place = Place::new();
    place.library("wrong.so", "osmem.c", "TIE_TAKES_HIGHEST");
    let log = read_repository("ref/osmem/test-all.ref");
    let savings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{feff}{}", text.trim_end()).into(),
        |text| utf16(&text.replace('\n', "\r\n")),
        |text| format!("\n{}\n\n", text.replace('\n', " \t\n\n")).into(),
    ];
    for save in savings {
        place.write("a suite: é/ref/mine.REF", save(&log));
        place.write("a suite: é/spec.toml", save("version = 1\nextends = \"osmem\"\n[tests]\nmine = 7\n"));
        place.check("-d --suite 'a suite: é'").assert_score(7.0);
        place.check("-d --suite 'a suite: é' --allocator wrong.so").assert_score(0.0);
    }
}

#[test]
fn a_malformed_huge_or_endless_input_is_refused_by_name() {
    let place = Place::new();
    place.write("s/ref/x.ref", "os_free (['0']) = <void>\nos_free (['0']) <void>\n");
    place.sh("brkcheck check --suite s").exits(2).says("s/ref/x.ref:2: ");
    place.sh("truncate -s 1G s/ref/x.ref && brkcheck check --suite s").exits(2).says("limit for a log, 16 MiB");
    place.sh("ln -sf /dev/zero s/ref/x.ref && brkcheck check --suite s").exits(2).says("limit for a log");
    place.sh("rm s/ref/x.ref && mkfifo s/ref/x.ref && brkcheck check --suite s").exits(2).says("x.ref:1: ");
    place.sh("yes | brkcheck check --spec /dev/stdin").exits(2).says("limit for a spec, 256 KiB");
}

#[test]
fn a_budget_takes_the_place_of_a_log() {
    let place = checkout();
    place.write(
        "tests/spec.toml",
        "version = 1\nextends = \"osmem\"\n[tests]\ntest-all = { points = 4, budget = \"brk<=2,mmap=0\" }\n",
    );
    for (defines, score) in [("PREALLOCATE_PLUS_HEADER", 4.0), ("NO_PREALLOCATE", 0.0)] {
        place.write("src/osmem.c", osmem_source(defines));
        place.check("-d --suite tests").assert_score(score);
    }
    place.sh("brkcheck check -d --suite tests").exits(1).says("brk calls, and the budget is brk<=2");
}

#[test]
fn a_snippet_beside_a_spec_wins_over_the_built_in_one_and_goes_into_the_kit() {
    let place = Place::new();
    let snippet = "#include \"osmem.h\"\nint main(void) { os_free(os_malloc(4321)); return 0; }\n";
    place.write("course/ours.toml", "version = 1\nextends = \"osmem\"\n");
    place.write("course/snippets/test-all.c", snippet);
    place.ok("brkcheck check -v --spec course/ours.toml test-all").says("os_malloc (['4321'])");
    place.ok("brkcheck export --spec course/ours.toml --out kit && rm -r course");
    assert_eq!(place.read("kit/tests/snippets/test-all.c"), snippet);
    place.write("kit/src/osmem.c", osmem_source(""));
    place.ok("cd kit && brkcheck check -v test-all").says("os_malloc (['4321'])");
}

#[test]
fn a_test_with_no_log_must_earn_its_points_under_logs_only() {
    let place = Place::new();
    place.library("lockless.so", "mymalloc.c", &format!("{} NO_LOCK", spec_macro("mymalloc-threads")));
    let result = place.check("--logs-only --spec mymalloc-threads --allocator lockless.so test-thread-safety");
    assert!(result.has(Kind::Race));
    result.assert_score(0.0);
}
