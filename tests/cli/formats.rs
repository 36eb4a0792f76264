//! The machine-readable formats.

use crate::common::*;

fn report(format: &str) -> Ran {
    let place = Place::new();
    place.write("osmem.c", osmem_source("MAP_RUNNABLE"));
    place.sh(&format!("brkcheck check test-malloc-no-preallocate test-malloc-coalesce --format {format}")).exits(1)
}

#[test]
fn json_has_the_contracts_fields() {
    let result = report("json").json();
    assert_eq!([&result["version"], &result["score"], &result["max_score"]], [1, 3, 5]);
    let test = &result["tests"][0];
    assert_eq!([&result["spec"], &test["name"], &test["status"]], ["osmem", "test-malloc-no-preallocate", "failed"]);
    assert_eq!([&test["findings"][0]["kind"], &test["findings"][0]["severity"]], ["log-mismatch", "error"]);
}

#[test]
fn tap_has_a_plan_and_keeps_details_in_its_yaml_block() {
    let ran = report("tap");
    let top: Vec<_> = ran.out.lines().filter(|line| !line.starts_with("  ")).collect();
    assert_eq!(
        top,
        [
            "TAP version 13",
            "1..2",
            "not ok 1 - test-malloc-no-preallocate",
            "ok 2 - test-malloc-coalesce",
            "# score 3 of 5"
        ]
    );
}

#[test]
fn junit_escapes_labels() {
    let ran = report("junit").says(r#"tests="2""#).says(r#"failures="1""#).says("&lt;mapped-addr1&gt;");
    assert!(ran.out.starts_with("<?xml") && !ran.out.contains("<mapped-addr"));
}

#[test]
fn gradescope_output_is_marked_as_text_and_autolab_ends_with_its_scores() {
    let result = report("gradescope").json();
    assert_eq!(
        [&result["output_format"], &result["tests"][0]["output_format"], &result["tests"][1]["status"]],
        ["text", "text", "passed"]
    );
    assert_eq!(result["score"], 3);
    assert!(report("autolab").out.ends_with("\n{\"scores\":{\"osmem\":3}}\n"));
}
