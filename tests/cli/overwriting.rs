//! No command replaces a file that brkcheck did not write.

use crate::common::*;

const MINE: &str = "/* A week of work. */\n";

#[test]
fn a_page_replaces_only_an_earlier_page() {
    let place = Place::new();
    place.write("osmem.c", osmem_source(""));
    place.write("notes.html", "<!doctype html><title>Mine</title>");
    place.ok("ln -s osmem.c link.html");
    for name in ["osmem.c", "notes.html", "link.html"] {
        let before = place.read(name);
        place.sh(&format!("brkcheck check -d --html {name}")).exits(2).says(&format!("{name} is in the way"));
        assert_eq!(place.read(name), before);
    }
    place.ok("brkcheck check test-all --html page.html && brkcheck check test-malloc-arrays --html page.html");
    assert!(place.read("page.html").contains("test-malloc-arrays"));
}

/// Runs a command into an empty folder, puts a user's text in the place of each file in turn, and runs it again.
fn keeps_every_file(command: &str, most_files: usize) {
    let place = Place::new();
    place.library("wrong.so", "osmem.c", "FIRST_FIT");
    place.sh(command);
    let written = place.ok("find out -type f | sort").out;
    assert!(!written.is_empty(), "{command} wrote nothing");
    for name in written.lines().take(most_files) {
        place.ok("rm -r out");
        place.write(name, MINE);
        place.sh(command);
        assert_eq!(place.read(name), MINE, "{command} replaced {name}");
    }
}

#[test]
fn an_export_keeps_what_is_there() {
    keeps_every_file("brkcheck export --spec smalloc-naive --out out", 8);
    keeps_every_file("brkcheck export --spec smalloc-naive --for library --out out", 1);
}

#[test]
#[ignore = "slow: packs the binary"]
fn a_bundle_keeps_what_is_there() {
    for target in ["gradescope", "autolab"] {
        keeps_every_file(&format!("brkcheck export --spec smalloc-naive --for {target} --out out"), 1);
    }
}

#[test]
fn a_saved_failure_keeps_what_is_there() {
    keeps_every_file("brkcheck fuzz --allocator wrong.so --runs 40 --out out", 1);
}

#[test]
fn man_pages_keep_what_is_there() {
    keeps_every_file("brkcheck man --out out", 2);
}

#[test]
fn bless_moves_aside_a_log_that_it_did_not_write() {
    let place = Place::new();
    place.write("snippets/mine.c", "#include \"osmem.h\"\nint main(void) { os_free(os_malloc(8)); return 0; }\n");
    place.write("ref/mine.ref", MINE);
    place.ok("brkcheck bless --suite .").says("mine.ref.old-1");
    assert_eq!(place.read("ref/mine.ref.old-1"), MINE);
    assert!(place.read("ref/mine.ref").contains("os_malloc (['8'])"));
}
