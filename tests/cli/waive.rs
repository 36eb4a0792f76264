//! `--waive`, and a part's `waive` list.

use crate::common::*;

const TESTS: &str = "test-malloc-block-reuse test-malloc-preallocate";

#[test]
fn a_waived_test_gives_its_points_and_keeps_its_findings() {
    let place = Place::new();
    place.library("a.so", "osmem.c", "FIRST_FIT");
    let check = format!("brkcheck check --allocator a.so {TESTS}");
    place.sh(&check).exits(1).says("3 of 6 points");
    place.ok(&format!("{check} --waive malloc-block-reuse")).says("waived ...   3").says("6 of 6 points");
    let result: Check = place.ok(&format!("{check} --waive 'test-*-reuse' --format json")).json();
    let waived = result.test("test-malloc-block-reuse");
    assert_eq!((waived.status, waived.score, &waived.rest["waived"]), (Status::Passed, 3.0, &true.into()));
    assert!(result.has(Kind::LogMismatch));
    assert_eq!(result.test("test-malloc-preallocate").rest.get("waived"), None);

    place.ok(&format!("{check} --waive fit")).says("the rule fit is waived").says("6 of 6 points");
    place.sh(&format!("{check} --waive test-malloc-block")).exits(2).says("did you mean `test-malloc-block-reuse`?");
}

#[test]
fn a_name_with_a_part_waives_in_that_part_alone() {
    let list = |name: &str| Place::new().sh(&format!("brkcheck check --edition buddy --list --waive '{name}'"));
    let waived = |name: &str| list(name).exits(0).out.lines().filter(|line| line.contains("(waived)")).count();
    assert_eq!([waived("test-one-byte"), waived("smalloc-basic/test-one-byte")], [4, 1]);
    list("smalloc-basik/test-one-byte").exits(2).says("did you mean `smalloc-basic/test-one-byte`?");
}

#[test]
fn a_waiver_regrades_a_class_and_goes_into_a_bundle() {
    let place = Place::new();
    place.write("class/broken/osmem.c", "int broken");
    place.write("class/nothing/notes.c", "");
    let scores = |options: &str| {
        place.ok(&format!("brkcheck grade class -d --out out {options}"));
        Vec::from_iter(place.graded("out").submissions.iter().map(|submission| submission.score.unwrap()))
    };
    assert_eq!(scores(""), [0.0, 0.0]);
    assert_eq!(scores("--waive test-all"), [5.0, 0.0]);
    assert_eq!(place.graded("out").student("broken").status, "build-error");

    place.ok("brkcheck export --for autolab -d --waive 'test-al*' --memory-bug-penalty 2 --out lab");
    assert!(place.read("lab/autograde-Makefile").contains(" --memory-bug-penalty 2 "));
    let graded = place.ok("cp class/broken/osmem.c lab && cd lab && make -f autograde-Makefile");
    assert_eq!(graded.out.lines().last().unwrap(), r#"{"scores":{"osmem":5}}"#);
}
