//! Starter kits and autograder bundles, used as they would be.

use crate::common::*;
use serde_json::Value;

#[test]
fn every_starter_kit_builds_cleanly_and_fails_with_reasons() {
    for_all(spec_names(), |spec| {
        let place = Place::new();
        place.ok(&format!("brkcheck export --spec {spec} --out ."));
        let launch: Value = serde_json::from_str(&place.read(".vscode/launch.json")).unwrap();
        let built =
            place.ok(&format!("make && make tests/snippets/{}", launch["inputs"][0]["default"].as_str().unwrap()));
        let result = place.check("-d");
        let is_procedure = |test: &&Value| test["name"] == "test-allowed-calls" || test["name"] == "failure-handling";
        let passes_by_doing_nothing =
            items(&result["tests"]).iter().filter(is_procedure).any(|test| test["status"] == "passed");
        let is_unexplained =
            |finding: &&Value| ["build-error", "missing-symbol", "crash"].iter().any(|kind| finding["kind"] == *kind);
        let unexplained = findings(&result).into_iter().find(is_unexplained);
        (!built.err.is_empty()
            || result["spec"] != *spec
            || failed(&result).len() < 3
            || passes_by_doing_nothing
            || unexplained.is_some())
        .then(|| format!("{spec}: {} {unexplained:?}", built.err))
    });
}

#[test]
fn a_solved_kit_passes_and_is_never_overwritten() {
    let place = Place::new();
    place.ok("brkcheck export --out kit");
    place.write("kit/src/osmem.c", osmem_source(""));
    place.ok("make -C kit check tests/snippets/test-all && kit/tests/snippets/test-all").says("90/100");
    place.sh("brkcheck export --out kit").exits(2).says("kit/src/osmem.c is already there");
    assert_eq!(place.read("kit/src/osmem.c"), osmem_source(""));
}

#[test]
fn the_gradescope_bundle_grades_in_the_platforms_layout() {
    let place = Place::new();
    place.ok("brkcheck export --for gradescope -d --timeout 5 --limit files=9 --out bundle && chmod 755 .. ../tmp");
    assert!(place.read("bundle/run_autograder").contains(" -d --timeout 5 --limit files=9 "));
    zip::ZipArchive::new(std::fs::File::open(place.path("bundle/autograder.zip")).unwrap())
        .unwrap()
        .extract(place.path("source"))
        .unwrap();
    let run = |file: &str, contents: &str| {
        place.ok("rm -rf submission");
        place.write(file, contents);
        place.ok("source/setup.sh && cp source/run_autograder . && ./run_autograder && cat results/results.json").json()
    };
    assert_eq!(run("submission/osmem.c", &osmem_source(""))["score"], 90);
    let unreadable = run("submission/hw.zip", "PK, and then nothing");
    assert!(unreadable["score"] == 0 && unreadable["output"].as_str().unwrap().contains("hw.zip"), "{unreadable}");
}

#[test]
fn the_autolab_bundle_ends_with_the_scores_whatever_was_handed_in() {
    let place = Place::new();
    place.ok("brkcheck export --for autolab -d --out . && mv autograde-Makefile Makefile").says("`osmem`");
    for (contents, score) in [(zip([("src/osmem.c", osmem_source("").into())]), 90), ("not an archive".into(), 0)] {
        place.write("handin.zip", contents);
        assert_eq!(place.ok("make 2>&1").out.lines().last().unwrap(), format!(r#"{{"scores":{{"osmem":{score}}}}}"#));
    }
}
