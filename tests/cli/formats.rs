//! The machine-readable formats.

use crate::common::*;
use serde_json::Value;

/// The report on two tests, of which the first fails.
fn report(format: &str) -> Ran {
    let place = Place::new();
    place.write("osmem.c", osmem_source("MAP_RUNNABLE"));
    place.sh(&format!("brkcheck check test-malloc-no-preallocate test-malloc-coalesce --format {format}")).exits(1)
}

#[test]
fn json_has_the_contracts_fields() {
    let result: Check = report("json").json();
    assert_eq!(result.version, 1);
    assert_eq!(result.spec, "osmem");
    assert_eq!([result.score, result.max_score], [3.0, 5.0]);
    assert_eq!(result.failed(), ["test-malloc-no-preallocate"]);
    let finding = &result.tests[0].findings[0];
    assert_eq!(finding.kind, Kind::LogMismatch);
    assert_eq!(finding.severity, Severity::Error);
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
    let result: Value = report("gradescope").json();
    assert_eq!(result["output_format"], "text");
    assert_eq!(result["tests"][0]["output_format"], "text");
    assert_eq!(result["tests"][1]["status"], "passed");
    assert_eq!(result["score"], 3);
    assert!(report("autolab").out.ends_with("\n{\"scores\":{\"osmem\":3}}\n"));
}
