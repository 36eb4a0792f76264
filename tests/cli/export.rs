//! Starter kits and autograder bundles, used as they would be.

use crate::common::*;
use serde_json::Value;
use std::fs::File;

fn kit_builds_cleanly_and_fails_with_reasons(spec: &str) {
    let place = Place::new();
    place.ok(&format!("brkcheck export --spec {spec} --out ."));
    let launch: Value = place.read_json(".vscode/launch.json");
    let debugged_test = launch["inputs"][0]["default"].as_str().unwrap();
    assert_eq!(place.ok(&format!("make && make tests/snippets/{debugged_test}")).err, "");

    let result = place.check("-d");
    assert_eq!(result.spec, spec);
    assert!(result.failed().len() >= 3);
    for test in &result.tests {
        if ["test-allowed-calls", "failure-handling"].contains(&test.name.as_str()) {
            assert_eq!(test.status, Status::Failed, "{} passes by doing nothing", test.name);
        }
    }
    for unhelpful in [Kind::BuildError, Kind::MissingSymbol, Kind::Crash] {
        assert!(!result.has(unhelpful), "{:#?}", result.complaints());
    }
}

#[test]
fn a_starter_kit_builds_cleanly_and_fails_with_reasons() {
    kit_builds_cleanly_and_fails_with_reasons("osmem");
}

#[test]
#[ignore = "slow: builds a kit for each spec"]
fn every_starter_kit_builds_cleanly_and_fails_with_reasons() {
    for_all(spec_names(), |spec| kit_builds_cleanly_and_fails_with_reasons(&spec));
}

#[test]
#[ignore = "slow: a full check"]
fn a_solved_kit_passes_and_is_never_overwritten() {
    let place = Place::new();
    place.ok("brkcheck export --out kit");
    place.write("kit/src/osmem.c", osmem_source(""));
    place.ok("make -C kit check tests/snippets/test-all && kit/tests/snippets/test-all").says("90/100");
    place.sh("brkcheck export --out kit").exits(2).says("kit/src/osmem.c is already there");
    assert_eq!(place.read("kit/src/osmem.c"), osmem_source(""));
}

#[test]
#[ignore = "slow: compresses the whole binary"]
fn the_gradescope_bundle_grades_in_the_platforms_layout() {
    let place = Place::new();
    place.ok("brkcheck export --for gradescope -d --timeout 5 --limit files=9 --out bundle && chmod 755 .. ../tmp");
    assert!(place.read("bundle/run_autograder").contains(" -d --timeout 5 --limit files=9 "));
    let bundle = File::open(place.path("bundle/autograder.zip")).unwrap();
    zip::ZipArchive::new(bundle).unwrap().extract(place.path("source")).unwrap();
    let grade = |file: &str, contents: &str, status: i32| -> Value {
        place.ok("rm -rf submission");
        place.write(file, contents);
        place.sh("source/setup.sh && cp source/run_autograder . && ./run_autograder").exits(status);
        place.read_json("results/results.json")
    };
    assert_eq!(grade("submission/osmem.c", &osmem_source(""), 0)["score"], 90);
    let unreadable = grade("submission/hw.zip", "PK, and then nothing", 2);
    assert_eq!(unreadable.get("score"), None);
    assert!(unreadable["output"].as_str().unwrap().contains("hw.zip"), "{unreadable}");
}

#[test]
fn the_autolab_bundle_ends_with_the_scores_unless_the_archive_cannot_be_opened() {
    let place = Place::new();
    place.ok("brkcheck export --for autolab -d --out . && mv autograde-Makefile Makefile").says("`osmem`");
    for (name, score) in [("src/osmem.c", 90), ("notes.txt", 0)] {
        place.write("handin.zip", zip([(name, if score > 0 { osmem_source("").into() } else { "To do".into() })]));
        assert_eq!(place.ok("make 2>&1").out.lines().last().unwrap(), format!(r#"{{"scores":{{"osmem":{score}}}}}"#));
    }
    place.write("handin.zip", "not an archive");
    place.sh("make").exits(2).says("No score: ").says("handin.zip").never_says("scores");
}
