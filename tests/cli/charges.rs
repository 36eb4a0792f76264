//! A test reaches the case that it states under any spec, and is charged for nothing else.

use crate::common::*;

const COALESCE: &str = "test-malloc-coalesce";

fn with_rules(rules: &str) -> Place {
    let place = Place::new();
    place.write("ours.toml", format!("version = 1\nextends = \"osmem\"\n[rules]\n{rules}\n"));
    place
}

#[test]
fn every_builtin_test_reaches_the_rules_that_it_names() {
    for_all(spec_names(), |spec| {
        let place = Place::new();
        // Under another name for a function, the built-in snippets are not taken on trust.
        place.write("ours.toml", format!("version = 1\nextends = \"{spec}\"\nfunctions.malloc = \"get\"\n"));
        place.ok("brkcheck check --spec ours.toml 'test-*' --list");
    });
}

#[test]
fn a_lower_threshold_leaves_each_mistake_its_price() {
    for_all(["NO_EXTEND", "EXTEND_PLUS_HEADER", "LAST_ALWAYS_MOVES", "PREALLOCATE_EVERY_TIME"], |mistake| {
        let place = with_rules("mmap_threshold = 65536");
        place.library("usual.so", "osmem.c", mistake);
        place.library("lower.so", "osmem.c", &format!("MMAP_THRESHOLD=65536 {mistake}"));
        let usual = place.check("-d --allocator usual.so");
        assert!(usual.score < usual.max_score);
        assert_eq!(place.check("-d --allocator lower.so --spec ours.toml").failed(), usual.failed());
    });
}

#[test]
fn a_test_that_no_longer_reaches_its_case_is_an_error_until_it_is_dropped() {
    let place = with_rules("mmap_threshold = 1024");
    place
        .sh("brkcheck check --spec ours.toml test-malloc-coalesce-big")
        .exits(2)
        .says("test-malloc-coalesce-big (merge)");
    place.ok("brkcheck check --spec ours.toml test-malloc-split-first");
    place.ok("printf '[tests]\\ntest-malloc-coalesce-big = false\\n' >> ours.toml");
    place.sh("brkcheck check --spec ours.toml -d").never_says("test-malloc-coalesce-big");
}

#[test]
fn a_snippet_of_ones_own_can_name_its_rules() {
    let place = Place::new();
    let snippet = |checks: &str| {
        let calls = "void *a = os_malloc(64); os_malloc(8); os_free(a); os_malloc(64);";
        format!("/* Reuse.\r\n\r\n Checks: {checks}. */\n#include \"osmem.h\"\nint main(void) {{ {calls} }}\n")
    };
    place.library("a.so", "osmem.c", "NO_PREALLOCATE");
    for (checks, status, words) in [
        ("reuse", 0, "passed"),
        ("reuse, preallocate", 1, "failed"),
        ("that a freed block is used again", 1, "failed"),
        ("merge", 2, "mine (merge)"),
        ("reuse, marge", 2, "did you mean `merge`?"),
    ] {
        place.write("suite/snippets/mine.c", snippet(checks));
        place.sh("brkcheck check -d --allocator a.so --suite suite").exits(status).says(words);
    }
}

#[test]
fn a_difference_in_another_rule_is_shown_and_costs_only_as_the_course_counts() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "NO_PREALLOCATE");
    let result = place.check(&format!("--allocator a.so {COALESCE}"));
    assert_eq!(result.test(COALESCE).status, Status::Passed);
    assert_eq!(result.finding(Kind::LogMismatch).severity, Severity::Warning);
    for option in ["--logs-only", "--strict"] {
        assert_eq!(place.check(&format!("--allocator a.so {COALESCE} {option}")).failed(), [COALESCE]);
    }
}

#[test]
fn a_test_whose_rule_is_never_seen_to_hold_earns_nothing() {
    let place = Place::new();
    // It takes new memory for every block, so no split or merge of its own is ever put to the test.
    place.library("a.so", "osmem.c", "NO_PREALLOCATE NEVER_REUSES");
    let result = place.check("-d --allocator a.so");
    for test in ["test-malloc-split-first", "test-malloc-no-split", "test-calloc-coalesce", "test-all"] {
        assert_eq!(result.test(test).status, Status::Failed, "{test}");
    }
}

#[test]
fn an_idle_brk_costs_nothing_unless_only_logs_count() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "IDLE_BRK");
    place.ok("brkcheck check --allocator a.so").says("90/100");
    assert!(place.check("-d --allocator a.so --logs-only").score < 10.0);
}

#[test]
fn no_reading_of_an_open_rule_costs_a_point_when_only_logs_count() {
    let place = Place::new();
    let readings = "MALLOC_MAPS_LATE RESIZE_MAPS_LATE STAYS_PAST_THRESHOLD ABSORBED_LAST_GROWS SAME_MAPPING_STAYS";
    place.library("a.so", "osmem.c", readings);
    place.check("-d --allocator a.so --logs-only").assert_score(90.0);
}

#[test]
fn waiving_one_rule_in_a_suite_of_bare_logs_leaves_the_others_charged() {
    let place = Place::new();
    for test in ["test-malloc-split-first", COALESCE] {
        place.write(&format!("suite/ref/{test}.ref"), read_repository(&format!("ref/osmem/{test}.ref")));
    }
    place.library("a.so", "osmem.c", "NO_PREALLOCATE NO_MERGE");
    let failed = |waivers: &str| place.check(&format!("-d --allocator a.so --suite suite {waivers}")).failed().len();
    assert_eq!(["", "--waive preallocate", "--waive preallocate --waive merge"].map(failed), [2, 1, 0]);
}
