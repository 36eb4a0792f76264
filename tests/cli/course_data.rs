//! The courses' own expected outputs. They are not ours to ship, so `BRKCHECK_COURSE_DATA` names their folder.

use crate::common::*;
use regex::{Captures, Regex};
use std::path::PathBuf;

fn data(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("BRKCHECK_COURSE_DATA").expect("set BRKCHECK_COURSE_DATA")).join(path)
}

#[test]
#[ignore = "needs the course's logs"]
fn the_reference_passes_the_osmem_courses_logs() {
    let place = Place::new();
    let suite = format!("--suite '{}'", data("osmem-course").display());
    let result = place.check(&format!("-d {suite}"));
    assert_eq!(result.tests.len(), 30);
    result.assert_flawless();
    for test in result.tests.iter().map(|test| &test.name) {
        let log = std::fs::read_to_string(data(&format!("osmem-course/ref/{test}.ref"))).unwrap();
        place.ok(&format!("brkcheck check -v {suite} {test}")).says(&format!(" debug\n{log}"));
    }
}

/// Drops the staff's traces, and makes addresses relative to the heap.
fn normalise(output: &str) -> String {
    let traces = concat!(
        r"(?m)^(Adding partition\[\+ *-?\d+\] at Level \[\d+\]",
        r"|\tBuddy \[\+ *-?\d+\] (found|not found|not found or cant merge)!",
        r"|Inserting before \[\+ *-?\d+\]|S: minIdx\[\d+\] maxIdx\[\d+\])\n"
    );
    let output = Regex::new(traces).unwrap().replace_all(output, "");
    let address = |found: &Captures| i64::from_str_radix(&found[1], 16).unwrap();
    let start = address(&Regex::new("Start Address = 0x([0-9a-f]+)").unwrap().captures(&output).unwrap());
    Regex::new("0x([0-9a-f]+)")
        .unwrap()
        .replace_all(&output, |found: &Captures| format!("+{}", address(found) - start))
        .into()
}

#[test]
#[ignore = "needs the lab's samples"]
fn the_testers_reproduce_the_labs_samples() {
    let cases = std::fs::read_to_string(data("mymalloc-lab/cases.tsv")).unwrap();
    assert_eq!(cases.lines().count(), 30);
    for_all(cases.lines().skip(1), |case| {
        let [spec, mode, arguments, input, expected] = case.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{case}")
        };
        let input = if input == "-" { "/dev/null".into() } else { data(&format!("mymalloc-lab/{input}")) };
        let ours =
            Place::new().ok(&format!("brkcheck tester {mode} --spec {spec} -- {arguments} <'{}'", input.display())).out;
        let theirs = std::fs::read_to_string(data(&format!("mymalloc-lab/{expected}"))).unwrap();
        assert_eq!(normalise(&ours), normalise(&theirs));
    });
}
