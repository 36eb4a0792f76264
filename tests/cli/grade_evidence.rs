//! `grade`: what a report says was graded, and what a rerun says has moved.

use crate::common::*;
use serde_json::{Value, json};

const GRADE: &str = "brkcheck grade class --out out -d";
const MOVED: &str = "Scores that moved";

fn results(place: &Place, out: &str) -> Value {
    place.read_json(&format!("{out}/results.json"))
}

#[test]
fn a_rerun_says_whose_score_moved_and_why() {
    let place = Place::new();
    place.write("class/ana/osmem.c", osmem_source("FIRST_FIT"));
    place.write("class/bo/osmem.c", osmem_source("FIRST_FIT"));
    place.ok(GRADE).never_says(MOVED).never_says("New since");
    let first = place.graded("out").student("ana").score.unwrap();

    let report = place.read("out/reports/ana.html");
    let digest = place.ok("sha256sum <class/ana/osmem.c | cut -c -64").out;
    let compiler = place.ok("gcc -dumpfullversion").out;
    for fact in [digest.trim(), compiler.trim(), env!("CARGO_PKG_VERSION"), "osmem, hash", "tests, hash", ">-d<"] {
        assert!(report.contains(fact), "{fact}");
    }

    // This run keeps Ana's new result and writes its tables, but stops before it has said anything.
    place.write("class/ana/osmem.c", osmem_source(""));
    place.sh(&format!("{GRADE} >/dev/full")).exits(3);
    let line = format!("ana: {first} to 90; their work changed (osmem.c); now passes ");
    place.ok(GRADE).says("Graded 0").says(&line).never_says("bo: ");
    assert!(place.read("out/index.html").contains(&line));
    place.ok(GRADE).never_says(MOVED);

    place.write("appeals.csv", "student,points,reason\nbo,1,appeal\n");
    place.ok(&format!("{GRADE} --adjust appeals.csv")).says("same work; an adjustment or the late penalty changed");
    place.write("class/bo/README", "Sorry.");
    place.write("class/cy/osmem.c", osmem_source(""));
    let line = "to 90; same work; the set-up changed (options: now with --waive '*'); an adjustment";
    place.ok(&format!("{GRADE} --waive '*'")).says(line).says("New since the last run (1 submission):\n  cy\n");
    let [moved] = &results(&place, "out")["moved"].as_array().unwrap().clone()[..] else { panic!("only Bo moved") };
    assert_eq!(moved["work_changed"], false);
    assert_eq!(moved["setup_changed"], json!([{"what": "options", "from": "", "to": "--waive '*'"}]));
}

#[test]
fn a_folder_of_the_first_release_is_compared_and_a_merge_keeps_what_its_shards_found() {
    let place = Place::new();
    place.ok("cp -r $REPO/tests/released/stored/* .");
    place.write("class/broken/osmem.c", "int broken");
    for student in ["correct", "first-fit", "leaks"] {
        place.write(&format!("class/{student}/osmem.c"), osmem_source("HEADER=40"));
    }
    let line =
        "first-fit: 3.5 to 10; their earlier work was not recorded; the set-up changed (brkcheck: an earlier one";
    place.ok("brkcheck grade class --suite suite --out shard1 --shard 1/2").says(line).never_says("broken: ");
    place.ok("brkcheck grade class --suite suite --out shard2 --shard 2/2");
    place.ok("brkcheck grade --merge shard1 shard2 --out merged").says(line).says("correct, first-fit and leaks");
    place.ok("brkcheck grade --merge shard1 shard2 --out merged").never_says(MOVED);
}
