//! The files in `tests/released/stored` still open, and mean what they meant.

use crate::common::*;
use serde_json::Value;

/// A place that holds a copy of the stored files.
fn with_stored_files() -> Place {
    let place = Place::new();
    place.ok("cp -R \"$REPO\"/tests/released/stored/. .");
    place
}

/// Builds `right.so`, which follows the spec, and `wrong.so`, which has the fault.
fn build_pair(place: &Place, source: &str, spec: &str, fault: &str) {
    place.library("right.so", source, &spec_macro(spec));
    place.library("wrong.so", source, &format!("{} {fault}", spec_macro(spec)));
}

#[test]
fn a_spec_that_stands_alone_keeps_its_tests_and_rules() {
    let cases = [
        ("osmem.c", "osmem", "FIRST_FIT", "test-malloc-block-reuse"),
        ("smalloc.cpp", "smalloc-basic", "TIGHTEST_HOLE", "test-lowest-hole"),
        ("mymalloc.c", "mymalloc-first-fit", "SMALLEST_HOLE", "test-lowest-hole"),
    ];
    for_all(cases, |(source, spec, fault, test)| {
        let place = with_stored_files();
        let file = format!("specs/{spec}.toml");
        let stored: toml::Table = place.read(&file).parse().unwrap();
        let listing = place.ok(&format!("brkcheck check --list --spec {file}")).out;
        for name in stored["tests"].as_table().unwrap().keys() {
            assert!(listing.lines().any(|line| line.split(' ').next() == Some(name)), "{name} is gone");
        }

        build_pair(&place, source, spec, fault);
        place.check(&format!("--spec {file} --allocator right.so {test}")).assert_flawless();
        assert!(place.check(&format!("--spec {file} --allocator wrong.so {test}")).has(Kind::LogMismatch));
    });
}

#[test]
fn a_suite_whose_spec_extends_another_keeps_its_points_logs_and_budget() {
    let place = with_stored_files();
    for (defines, score) in [("HEADER=40", 10.0), ("HEADER=40 FIRST_FIT", 3.5), ("HEADER=40 NO_PREALLOCATE", 0.0)] {
        place.library("a.so", "osmem.c", defines);
        let result = place.check("-d --suite suite --allocator a.so");
        assert_eq!(result.spec, "wide-header");
        result.assert_score(score);
    }
    // The log is still what would be blessed, and it serves without its snippet.
    place.library("a.so", "osmem.c", "HEADER=40");
    place.ok("brkcheck bless --suite suite --allocator a.so --dry-run");
    place.ok("rm suite/snippets/holes.c");
    place.check("-d --suite suite --allocator a.so").assert_score(10.0);
}

#[test]
fn blessed_logs_keep_their_statistics_and_printed_lines() {
    let cases = [
        ("smalloc.cpp", "smalloc-basic", "FREE_BYTES_WITH_HEADERS", Kind::WrongStats),
        ("mymalloc.c", "mymalloc-first-fit", "KEEPS_SMALL_REST", Kind::LogMismatch),
    ];
    for_all(cases, |(source, spec, fault, kind)| {
        let place = with_stored_files();
        build_pair(&place, source, spec, fault);
        let suite = format!("--suite logs/{spec} --spec {spec}");
        place.check(&format!("-d {suite} --allocator right.so")).assert_flawless();
        assert!(place.check(&format!("-d {suite} --allocator wrong.so")).has(kind));
        place.ok(&format!("brkcheck bless {suite} --allocator right.so --dry-run"));
    });
}

#[test]
fn a_saved_failure_still_shows_its_fault() {
    let cases = [
        ("osmem.c", "osmem", "CALLOC_NEVER_ZEROES", Kind::DirtyCalloc),
        ("smalloc.cpp", "smalloc-basic", "FREE_BYTES_WITH_HEADERS", Kind::WrongStats),
        ("mymalloc.c", "mymalloc-first-fit", "STAYS_FREE", Kind::Overlap),
    ];
    for_all(cases, |(source, spec, fault, kind)| {
        let place = with_stored_files();
        build_pair(&place, source, spec, fault);
        place.check(&format!("failures/{spec}.c --spec {spec} --allocator right.so")).assert_flawless();
        assert!(place.check(&format!("failures/{spec}.c --spec {spec} --allocator wrong.so")).has(kind));
    });
}

/// `now` may have more fields than `stored`, at any depth.
fn assert_holds_all_of(now: &Value, stored: &Value, path: &str) {
    match (now, stored) {
        (Value::Object(now), Value::Object(stored)) => {
            for (name, field) in stored {
                let path = format!("{path}.{name}");
                let kept = now.get(name).unwrap_or_else(|| panic!("{path} is gone"));
                assert_holds_all_of(kept, field, &path);
            }
        }
        (Value::Array(now), Value::Array(stored)) => {
            assert_eq!(now.len(), stored.len(), "{path}");
            for (index, item) in stored.iter().enumerate() {
                assert_holds_all_of(&now[index], item, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(now, stored, "{path}"),
    }
}

fn submissions(place: &Place, out: &str) -> Vec<Value> {
    let results: Value = place.read_json(&format!("{out}/results.json"));
    results["submissions"].as_array().unwrap().clone()
}

#[test]
fn shards_merge_with_nothing_lost() {
    let place = with_stored_files();
    place.ok("brkcheck grade --merge shard1 shard2 --out merged");
    let merged = submissions(&place, "merged");
    assert_eq!(merged.len(), 4);
    let grades = place.read("merged/grades.csv");
    for shard in ["shard1", "shard2"] {
        for stored in submissions(&place, shard) {
            let student = stored["student"].as_str().unwrap();
            let now = merged.iter().find(|row| row["student"] == student).unwrap();
            assert_holds_all_of(now, &stored, student);
            let report = stored["report"].as_str().unwrap();
            assert_eq!(place.read(&format!("merged/{report}")), place.read(&format!("{shard}/{report}")));
        }
        for row in place.read(&format!("{shard}/grades.csv")).lines() {
            assert!(grades.lines().any(|line| line.starts_with(row)), "{row} is not in\n{grades}");
        }
    }
}

#[test]
fn an_output_folder_is_regraded_and_known_as_brkchecks_own() {
    let place = with_stored_files();
    place.write("class/broken/osmem.c", "int broken");
    place.write("class/correct/osmem.c", osmem_source("HEADER=40"));
    place.write("class/leaks/osmem.c", osmem_source("HEADER=40 NEVER_UNMAPS"));
    // This student has mended their fault since.
    place.write("class/first-fit/osmem.c", osmem_source("HEADER=40"));
    place.ok("brkcheck grade class --suite suite --out shard1 --shard 1/2");

    let class = place.graded("shard1");
    assert_eq!(class.submissions.len(), 2);
    assert_eq!(class.student("broken").status, "build-error");
    assert_eq!(class.student("first-fit").score, Some(10.0));
    assert!(place.read("shard1/grades.csv").contains("\nfirst-fit,10,10,passed,"));
    assert!(!place.read("shard1/reports/first-fit.html").contains("not the best fit"));
    place.ok("ls shard1").never_says("edited");
}
