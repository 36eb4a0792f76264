//! `grade` charges nobody for a fault that is not theirs, and loses nothing of the user's.

use crate::common::*;

const GRADE: &str = "brkcheck grade class -d --spec osmem --suite suite";

/// Two correct students and a suite of one test, which keeps each run short.
fn small_class() -> Place {
    let place = Place::new();
    place.ok("mkdir -p suite/ref && cp \"$REPO/ref/osmem/test-malloc-block-reuse.ref\" suite/ref");
    place.write("class/first/osmem.c", osmem_source(""));
    place.write("class/second/osmem.c", osmem_source(""));
    place
}

fn gradebook(first: &str, second: &str) -> String {
    format!("Identifier,Username,Grade\nParticipant 1,first,{first}\nParticipant 2,second,{second}\n")
}

#[test]
fn an_archive_that_does_not_open_leaves_its_cell_alone_and_is_named() {
    let place = small_class();
    place.ok("rm -r class/second && printf 'Rar!\\032\\007\\000' >class/second.rar");
    place.write("book.csv", gradebook("", "85.00"));
    let ran = place.sh(&format!("{GRADE} --out out --gradebook book.csv")).exits(2);
    ran.says("second has no score").says("rar archive");
    assert_eq!(place.read("out/gradebook.csv"), gradebook("3", "85.00"));
    assert!(place.read("out/grades.csv").contains("\nfirst,3,3,passed,not checked,"));
    assert!(place.read("out/grades.csv").contains("\nsecond,,3,unreadable,"));
    let class = place.graded("out");
    assert_eq!(class.student("first").memory_bug, None);
    assert_eq!(class.student("second").score, None);
}

#[test]
fn a_fault_of_the_machine_is_no_score_and_is_not_kept() {
    let place = small_class();
    // Only the second student needs a C++ compiler.
    place.ok("rm class/second/osmem.c");
    place.write("class/second/heap.cpp", "void *os_malloc(unsigned long) { return nullptr; }");
    place.ok("mkdir tools && ln -s \"$(command -v g++)\" tools/absent");
    place.sh(&format!("CXX=absent {GRADE} --out out")).exits(3).says("second has no score").says("`absent`");
    let class = place.graded("out");
    assert_eq!(class.student("first").score, Some(3.0));
    assert_eq!(class.student("second").score, None);
    assert_eq!(class.student("second").status, "not-graded");
    place.sh(&format!("CXX=absent {GRADE} --out out")).exits(3).says("Graded 0; 1 had not changed");
    place.ok(&format!("PATH=$PWD/tools:$PATH CXX=absent {GRADE} --out out")).says("1  full marks").says("1  zero");
}

#[test]
fn a_set_up_that_fails_a_correct_allocator_grades_nobody() {
    let place = small_class();
    // With the first nothing builds, and with the second nothing loads.
    for flags in ["-fno-such-flag", "-finstrument-functions -Wl,--wrap=__cyg_profile_func_enter"] {
        place.sh(&format!("CFLAGS='{flags}' {GRADE} --out out")).exits(3).says("CFLAGS");
    }
    // Any allocator would wait here until the limit.
    place.write("suite/snippets/waits.c", "int main(void) { for (;;) {} }");
    place.sh(&format!("{GRADE} --out out --timeout 0.2")).exits(3).says("the reference fails waits");
    assert!(!place.path("out/grades.csv").exists());
}

#[test]
fn links_edits_and_a_gradebook_in_the_output_folder_are_kept() {
    let place = small_class();
    place.write("mine", "mine");
    place.ok(&format!("{GRADE} --out out"));
    for link in ["grades.csv", "reports/first.html", ".brkcheck/lock", ".brkcheck/index.html.draft", ".brkcheck"] {
        place.ok(&format!("rm -rf copy && cp -r out copy && rm -rf copy/{link} && ln -s \"$PWD/mine\" copy/{link}"));
        place.sh(&format!("{GRADE} --out copy --strict")).exits(2).says("did not write it");
        assert!(place.path("copy").join(link).is_symlink());
        assert_eq!(place.read("mine"), "mine");
    }

    place.write("book.csv", gradebook("", ""));
    place.ok("echo 'Well done' >>out/reports/first.html");
    place.ok(&format!("{GRADE} --out out --strict --gradebook book.csv")).says("edited-1-first.html");
    assert!(place.read("out/reports/edited-1-first.html").ends_with("Well done\n"));
    place.write("out/gradebook.csv", gradebook("1", "2"));
    place.ok(&format!("{GRADE} --out out --strict --gradebook out/gradebook.csv")).says("1 is kept");
    assert_eq!(place.read("out/gradebook.csv"), gradebook("1", "2"));
    place.ok("rm -r out/.brkcheck/gradebook.csv.written");
    place.sh(&format!("{GRADE} --out out --gradebook out/gradebook.csv")).exits(2).says("did not write it");
    assert_eq!(place.read("out/gradebook.csv"), gradebook("1", "2"));
}

#[test]
fn shards_that_differ_or_leave_a_gap_do_not_merge() {
    let place = small_class();
    place.write("suite/snippets/one.c", "#include \"osmem.h\"\nint main(void) { os_free(os_malloc(1)); }");
    place.ok(&format!("{GRADE} --out one --shard 1/2"));
    let merge = |change: &str, options: &str| {
        let run = format!("{GRADE} --out ../two --shard 2/2 {options}");
        place.ok(&format!(
            "rm -rf other two && mkdir other && cp -r class suite other && cd other && {change} && {run}"
        ));
        place.sh("brkcheck grade --merge one two --out merged")
    };
    merge("true", "--logs-only").exits(2).says("different options (`logs_only`)");
    merge("sed -i s/1/2/ suite/snippets/one.c", "").exits(2).says("different suites");
    merge("cp -r class/first class/third", "").exits(2).says("different classes");
    merge("echo >>class/first/osmem.c", "").exits(2).says("different classes");
    assert!(!place.path("merged").exists());
    merge("true", "").exits(0).says("2  full marks");
    place.ok("sed -i '/\"student\"/d' two/results.json");
    place.sh("brkcheck grade --merge one two --out merged").exits(2).says("1 of a class of 2");
}

#[test]
fn a_zero_that_the_first_release_gave_for_an_unreadable_archive_is_withdrawn() {
    let place = Place::new();
    let record = r#"{"student":"second","id":null,"score":0,"max_score":90,"status":"unreadable","memory_bug":false,
        "report":"reports/second.html","problem":"cannot use hw.7z","notes":[],"mistakes":[],"tests":[]}"#;
    place.write("old/results.json", format!(r#"{{"version":1,"spec":"osmem","submissions":[{record}]}}"#));
    place.write("old/reports/second.html", "page");
    place.write("book.csv", gradebook("", "85"));
    let ran = place.sh("brkcheck grade --merge old --out merged --gradebook book.csv").exits(2);
    ran.says("second has no score: cannot use hw.7z");
    assert_eq!(place.read("merged/gradebook.csv"), gradebook("", "85"));
    assert!(place.read("merged/grades.csv").contains("\nsecond,,90,unreadable,not checked,"));
}
