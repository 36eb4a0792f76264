//! Edition files, kits for a whole edition, and what is said of a handout's parts.

use crate::common::*;

const EDITION: &str = "version = 1
archive = 'hw-[0-9]+[.]zip'
nothing_else = true

[[parts]]
spec = 'smalloc-naive'
path = 'one/bump.cpp'
points = 4

[[parts]]
spec = 'specs/second.toml'
path = 'two/list.cpp'
points = 6
";
const SECOND: &str = "version = 1\nextends = 'smalloc-naive'\ntests = { test-own = 100 }\n";
const OWN_TEST: &str = "#include <stddef.h>\nvoid *smalloc(size_t);\nint main(void) { return !smalloc(7); }\n";

/// Has `course/spring.toml`, whose second part has a spec file with a test of its own, and a solution in `hw`.
fn with_edition_file() -> Place {
    let place = Place::new();
    place.write("course/spring.toml", EDITION);
    place.write("course/specs/second.toml", SECOND);
    place.write("course/specs/snippets/test-own.c", OWN_TEST);
    place.write_parts("smalloc.cpp", &[("hw/one/bump.cpp", "SPEC_NAIVE"), ("hw/two/list.cpp", "SPEC_NAIVE")]);
    place
}

#[test]
fn an_edition_file_gives_its_own_parts_and_points_to_each_command() {
    let place = with_edition_file();
    let result = place.check("-d --edition course/spring.toml --allocator hw");
    assert_eq!((result.spec.as_str(), result.max_score), ("spring", 10.0));
    assert!(result.test("second/test-own").max_score > 3.0);
    result.assert_flawless();

    let files = ["one/bump.cpp", "two/list.cpp"].map(|path| (path, place.read(&format!("hw/{path}")).into_bytes()));
    place.write("class/hw-1.zip", zip(files.clone()));
    place.write("class/late.zip", zip(files.into_iter().skip(1)));
    place.ok("brkcheck selfcheck class/hw-1.zip --edition course/spring.toml");
    let late = place.sh("brkcheck selfcheck class/late.zip --edition course/spring.toml").exits(1);
    late.says("should match the pattern").says("one/bump.cpp is missing");

    let scores = || {
        place.ok("brkcheck grade class -d --edition course/spring.toml --out out");
        Vec::from_iter(place.graded("out").submissions.iter().map(|submission| submission.score.unwrap()))
    };
    assert_eq!(scores(), [10.0, 6.0]);
    place.write("course/spring.toml", EDITION.replace("points = 6", "points = 16"));
    assert_eq!(scores(), [20.0, 16.0]);

    place.write("course/specs/second.toml", format!("{SECOND}totl = 1"));
    place.sh("brkcheck check --edition course/spring.toml").exits(2).says("second.toml:4: unknown field `totl`");
}

#[test]
fn a_kit_and_a_bundle_hold_all_that_an_edition_file_names() {
    let place = with_edition_file();
    place.ok("brkcheck export --edition course/spring.toml --out kit");
    let bundle = place.ok("brkcheck export --edition course/spring.toml --for autolab -d --out lab");
    bundle.says("`smalloc-naive` and `second`");
    place.ok("rm -r course");

    place.sh("cd kit && brkcheck check -d").exits(1).says("as spring").says("0/10");
    place.ok("cp -R hw/. kit/src && cd kit && make -s parts/second/tests/snippets/test-own");
    place.ok("kit/parts/second/tests/snippets/test-own && make -C kit check TEST=test-own");

    let graded = place.ok("cp hw/*/*.cpp lab && cd lab && make -f autograde-Makefile");
    assert_eq!(graded.out.lines().last().unwrap(), r#"{"scores":{"smalloc-naive":4,"second":6}}"#);
}

#[test]
#[ignore = "slow: builds and checks a kit for each edition"]
fn every_editions_kit_builds_cleanly_and_is_checked_whole() {
    for_all([("buddy", 105.0), ("best-fit", 110.0), ("first-fit", 100.0), ("mymalloc", 10.0)], |(edition, points)| {
        let place = Place::new();
        place.ok(&format!("brkcheck specs {edition} > ours.toml && brkcheck export --edition ours.toml --out ."));
        assert_eq!(place.ok("make").err, "");
        let result = place.check("-d");
        assert_eq!((result.spec.as_str(), result.max_score), (edition, points));
        assert!(!result.has(Kind::BuildError) && !result.has(Kind::MissingSymbol), "{:#?}", result.complaints());
        assert!(result.parts.unwrap().iter().all(|part| part.handed_in));
    });
}

#[test]
fn a_part_that_is_shown_in_class_has_its_points_unless_it_is_handed_in() {
    let place = Place::new();
    let parts = [("class/complete/ex2/ex2.c", "SPEC_BEST_FIT"), ("class/extra/ex2/ex2.c", "SPEC_BEST_FIT")];
    place.write_parts("mymalloc.c", &parts);
    place.write("class/extra/ex1/ex1.c", "int broken");
    place.write("class/nothing/notes.c", "");
    let edition = place.ok("brkcheck specs mymalloc").out;
    let first_two: Vec<_> = edition.split("[[parts]]").take(3).collect();
    place.write("lab.toml", first_two.join("[[parts]]"));

    place
        .ok("brkcheck grade class -d --edition lab.toml --out out")
        .says("1  full marks")
        .says("unchecked for ex1/ex1.c");
    let class = place.graded("out");
    let scores: Vec<_> = class.submissions.iter().map(|student| (student.score.unwrap(), student.max_score)).collect();
    assert_eq!(scores, [(2.0, 2.0), (1.0, 2.0), (0.0, 2.0)]);
}

#[test]
fn a_part_that_includes_another_file_is_named() {
    let place = Place::new();
    place.write_parts("smalloc.cpp", &[("class/ana/mine.h", "SPEC_NAIVE"), ("class/bo/malloc_1.cpp", "SPEC_NAIVE")]);
    place.write("class/ana/malloc_1.cpp", "#include \"mine.h\"\n");
    let words = "malloc_1.cpp includes mine.h";
    place.ok("brkcheck check -d --spec smalloc-naive --allocator class/ana").says(words);
    for _fresh_and_reused in 0..2 {
        let graded = place.ok("brkcheck grade class -d --spec smalloc-naive --out out");
        graded.says(&format!("ana: {words}")).never_says("bo:");
    }
}

#[test]
fn work_for_another_edition_is_told_with_its_score_there() {
    let place = Place::new();
    place.write("class/ana/osmem.c", osmem_source("HEADER=24"));
    let checked = place.sh("brkcheck check -d --allocator class/ana").exits(1);
    checked.says("fits osmem-24 far better: it scores 90 of 90 there").says("use --spec osmem-24");
    place.ok("brkcheck grade class -d --out out").says("fits --spec osmem-24 far better").says("ana: 90 of 90");

    place.library("bad.so", "osmem.c", "NO_PREALLOCATE NO_SPLIT NO_MERGE");
    place.sh("brkcheck check -d --allocator bad.so").exits(1).never_says("far better");
}

#[test]
#[ignore = "slow: checks each part 3 and part 4 as each other one"]
fn each_part_3_and_4_is_told_from_its_rivals() {
    for rivals in [&["buddy", "best-fit", "first-fit"][..], &["buddy-huge", "best-fit-huge"]] {
        for_all(rivals.to_vec(), |written| {
            let place = Place::new();
            place.library("a.so", "smalloc.cpp", &spec_macro(&format!("smalloc-{written}")));
            for checked in rivals.iter().filter(|&&checked| checked != written) {
                let ran = place.sh(&format!("brkcheck check -d --allocator a.so --spec smalloc-{checked}"));
                ran.says(&format!("use --spec smalloc-{written}."));
            }
        });
    }
}
