//! `tester`: the `mymalloc` lab's three testers.

use crate::common::*;
use regex::Regex;

/// What a tester prints for the best-fit exercise, with the addresses taken out.
#[track_caller]
fn best_fit(place: &Place, arguments: &str) -> String {
    let ran = place.ok(&format!("brkcheck tester {arguments} --spec mymalloc-best-fit")).says("Start Address = 0x");
    Regex::new("0x[0-9a-f]+").unwrap().replace_all(&ran.out, "ADDRESS").into_owned()
}

#[test]
fn a_tester_runs_any_allocator() {
    let place = Place::new();
    place.library("right.so", "mymalloc.c", "SPEC_BEST_FIT");
    place.library("wrong.so", "mymalloc.c", "SPEC_FIRST_FIT");
    let reference = best_fit(&place, "debug 7 4096 200");
    assert_eq!(best_fit(&place, "debug 7 4096 200 --allocator right.so"), reference);
    assert_ne!(best_fit(&place, "debug 7 4096 200 --allocator wrong.so"), reference);
    place
        .ok("brkcheck tester auto --spec mymalloc-threads -- 1 4096 300 5")
        .says("** Memory operation is thread-safe\n");
}

#[test]
fn input_is_read_however_it_was_saved() {
    let place = Place::new();
    place.write("plain", "1 10\n1 20\n2 0\n4\n");
    place.write("windows", utf16("1 10 \r\n\r\n1\t20\r\n2 0\r\n4"));
    let manual = best_fit(&place, "manual 1024 1 <plain");
    assert!(manual.contains("Total Occupied Size: 80 bytes"), "{manual}");
    assert!(manual.ends_with("Total Hole Size: 944 bytes\n"), "{manual}");
    assert_eq!(best_fit(&place, "manual 1024 1 <windows"), manual);
}

#[test]
fn wrong_input_and_wrong_arguments_are_named() {
    let place = Place::new();
    place.sh("printf '1 10\\n1 ten\\n' | brkcheck tester manual -- 1024 5").exits(2).says("standard input:2: `ten`");
    place.sh("brkcheck tester auto --spec mymalloc-bounded-buddy -- 1 2 3").exits(2).says("SEED HEAP MIN MAX REQUESTS");
}
