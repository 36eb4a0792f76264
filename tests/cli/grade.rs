//! `grade`: from a download to a gradebook.

use crate::common::*;
use crate::layouts::layouts;
use std::process::Stdio;

/// The first four columns of `grades.csv`.
fn summary(place: &Place, out: &str) -> Vec<String> {
    let first_columns = |line: &str| line.split(',').take(4).collect::<Vec<_>>().join(",");
    place.read(&format!("{out}/grades.csv")).lines().map(first_columns).collect()
}

/// What a student handed in.
#[derive(Debug)]
struct Entry {
    /// The file or folder in `class`.
    name: String,
    /// The status that it deserves.
    status: &'static str,
}

/// The number picks the student's bug, layout and packaging.
fn write_student(place: &Place, number: usize) -> Entry {
    let allocators = [
        ("", "passed"),
        ("FIRST_FIT", "failed"),
        ("", "passed"),
        ("CALLOC_ONE_ELEMENT", "failed"),
        ("MERGE_AT_FREE", "passed"),
        ("REALLOC_FREED_LOOPS", "failed"),
        ("FREE_NULL_CRASHES", "failed"),
    ];
    let (defines, status) = allocators[number % allocators.len()];
    let mut layouts = layouts(&format!("{}int student_{number};\n", osmem_source(defines)));
    let files = layouts.swap_remove(number % layouts.len());
    let name = format!("s{number:03}");
    let (archive, status) = match number % 15 {
        0..4 => (zip(files), status),
        4 => (zip([("inner/hw.zip", zip(files))]), status),
        10 => (zip(files)[..200].to_vec(), "unreadable"),
        11 => (zip([("notes.pdf", vec![1])]), "no-source"),
        12 => (zip([("osmem.c", "int broken".into())]), "build-error"),
        13 => (zip::<&str>([]), "empty"),
        _ => {
            for (path, contents) in files {
                place.write(&format!("class/{name}/{path}"), contents);
            }
            return Entry { name, status };
        }
    };
    place.write(&format!("class/{name}.zip"), archive);
    Entry { name: format!("{name}.zip"), status }
}

/// Writes a class that mixes layouts, bugs, hangs and broken archives.
fn write_class(place: &Place, numbers: impl IntoIterator<Item = usize>) -> Vec<Entry> {
    numbers.into_iter().map(|number| write_student(place, number)).collect()
}

fn verdicts(tests: &[Test]) -> Vec<(f64, &[Finding])> {
    tests.iter().map(|test| (test.score, test.findings.as_slice())).collect()
}

fn class_gets_right_verdicts(numbers: impl IntoIterator<Item = usize>) {
    let place = Place::new();
    let entries = write_class(&place, numbers);
    place.sh("brkcheck grade class --out one -d --timeout 0.3 -j1").exits(2).says("s010 has no score");
    place.sh("brkcheck grade class --out many -d --timeout 0.3 -j6").exits(2);
    assert_eq!(place.read("one/results.json"), place.read("many/results.json"));
    let submissions = place.graded("one").submissions;
    assert_eq!(submissions.len(), entries.len());
    for_all(entries.iter().zip(&submissions), |(entry, graded)| {
        assert_eq!(graded.status, entry.status);
        assert!(place.path("one").join(&graded.report).exists());
        if !["unreadable", "empty"].contains(&entry.status) {
            let checked = place.check(&format!("-d --timeout 0.3 --spec osmem --allocator class/{}", entry.name));
            assert_eq!(verdicts(&graded.tests), verdicts(&checked.tests));
        }
    });
    assert_eq!(place.temporary_files(), 0);
}

#[test]
fn a_mixed_class_gets_the_verdicts_of_check_at_any_parallelism() {
    // One student for each status.
    class_gets_right_verdicts([1, 4, 10, 11, 12, 13]);
}

#[test]
#[ignore = "takes minutes"]
fn a_class_of_300_gets_300_right_verdicts() {
    class_gets_right_verdicts(0..300);
}

#[test]
fn shards_merge_to_the_same_result() {
    let place = Place::new();
    write_class(&place, [0, 1, 4, 12]);
    place.ok("brkcheck grade class --out whole -d");
    for shard in 1..=3 {
        place.ok(&format!("brkcheck grade class --out part{shard} -d --shard {shard}/3"));
    }
    place.sh("brkcheck grade --merge part1 part3 --out merged").exits(2).says("each of the 3 shards");
    place.ok("brkcheck grade --merge part3 part1 part2 --out merged && diff -r -x .brkcheck whole merged");
}

#[test]
#[ignore = "slow: builds and grades 30 students"]
fn a_killed_run_resumes_and_a_regrade_does_only_what_changed() {
    // With nothing compiled yet, the run lasts long enough to be killed.
    let place = Place::with_own_cache();
    for number in 0..30 {
        place.write(&format!("class/s{number}/osmem.c"), format!("{}int s{number};", osmem_source("")));
    }
    place.write("out/mine.txt", "mine");
    let mut run = place
        .command(binary())
        .args(["grade", "class", "--out", "out", "-d", "-j1"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    eventually("some are graded", || place.path("out/reports").read_dir().is_ok_and(|reports| reports.count() > 3));
    run.kill().unwrap();
    run.wait().unwrap();
    place.ok("brkcheck grade class --out out -d").says("30  full marks").never_says("Graded 30");
    place.ok("brkcheck grade class --out out -d").says("Graded 0; 30 had not changed");
    place.write("class/s7/osmem.c", osmem_source("FIRST_FIT"));
    place.write("out/grades.csv", "my own marks");
    place.ok("brkcheck grade class --out out -d").says("Graded 1; 29").says("29  full marks");
    assert_eq!([place.read("out/mine.txt"), place.read("out/edited-1-grades.csv")], ["mine", "my own marks"]);
    place.ok("brkcheck grade class --out out -d --logs-only").says("Graded 30");
    place.sh("flock out/.brkcheck/lock brkcheck grade class --out out -d").exits(2).says("another brkcheck");

    place.write("theirs/index.html", "a course page");
    place.sh("brkcheck grade class --out theirs -d").exits(2).says("did not write it");
}

#[test]
fn a_moodle_download_fills_its_worksheet() {
    let place = Place::new();
    let good = osmem_source("").into_bytes();
    place.write(
        "download.zip",
        zip([
            ("Same Name_11_assignsubmission_file/hw.zip", zip([(r"src\osmem.c", good.clone())])),
            ("Same Name_11_assignsubmission_onlinetext/onlinetext.html", vec![1]),
            ("Same Name_12_assignsubmission_file_/osmem.c", "int broken".into()),
            ("=Formula é_13_assignsubmission_file_osmem.c", good.clone()),
            ("Not Enrolled_14_assignsubmission_file/osmem.c", good),
        ]),
    );
    let sheet = |grades: [&str; 3]| {
        let mut text = String::from("\u{feff}Identifier;Full name;Grade;Maximum grade;Last modified (grade)\r\n");
        for (person, grade) in ["11;Same Name", "12;\"Same Name\"", "13;=Formula é"].into_iter().zip(grades) {
            text += &format!("Participant {person};{grade};90,00;-\r\n");
        }
        text + "Participant 15;Absent;7;90,00;-\r\n"
    };
    place.write("sheet.csv", sheet(["", "", "90,00"]));
    place
        .ok("brkcheck grade download.zip --out out -d --gradebook sheet.csv")
        .says("Not in the gradebook:\n  Not Enrolled\n")
        .says("no submission:\n  Absent (15)\n");
    assert_eq!(place.read("out/gradebook.csv"), sheet(["90", "0", "90"]));
    let expected = [
        "student,score,max_score,status",
        "\"'=Formula é\",90,90,passed",
        "Not Enrolled,90,90,passed",
        "Same Name (11),90,90,passed",
        "Same Name (12),0,90,build-error",
    ];
    assert_eq!(summary(&place, "out"), expected);
}

#[test]
fn a_canvas_download_fills_its_gradebook_from_the_latest_uploads() {
    let place = Place::new();
    let good = osmem_source("").into_bytes();
    place.write(
        "submissions.zip",
        zip([
            ("first_one_LATE_31_9002_osmem-1.c", [b"#include \"extra.h\"\n".to_vec(), good.clone()].concat()),
            ("first_one_LATE_31_9001_osmem.c", "int old".into()),
            ("first_one_LATE_31_9003_extra.h", vec![]),
            ("second_32_9004_hw-2.zip", zip([("osmem.c", good)])),
            ("third_33_text.html", vec![1]),
        ]),
    );
    let book = |[first, second, third]: [&str; 3]| {
        format!(
            "Student,ID,Section,Quiz (7),Malloc (8)\n    Points Possible,,,5.00,90.00\n\"One, \
             First\",31,A,4,{first}\nSecond,32,A,3,{second}\nThird,33,A,,{third}\n"
        )
    };
    place.write("book.csv", book(["", "EX", ""]));
    place
        .sh("brkcheck grade submissions.zip --out out -d --gradebook book.csv")
        .exits(2)
        .says("`Quiz (7)` or `Malloc (8)`");
    place.ok("brkcheck grade submissions.zip --out out -d --gradebook book.csv --column Malloc").says("excused");
    assert_eq!(place.read("out/gradebook.csv"), book(["90", "EX", "0"]));
    let notes = place.graded("out").submissions[0].notes.join("\n");
    assert!(notes.contains("took the latest upload, osmem-1.c"), "{notes}");
}

#[test]
#[ignore = "slow: packs and unpacks 300 MiB"]
fn escapes_links_and_bombs_are_refused_and_grading_goes_on() {
    let place = Place::new();
    place.write("secret.c", osmem_source(""));
    place.write("class/escape.zip", zip([("../../escaped.c", vec![1]), ("osmem.c", osmem_source("").into())]));
    place.write("class/bomb.zip", zip([("osmem.c", vec![b' '; 8 << 20])]));
    let mut nested = Vec::new();
    for _ in 0..8 {
        nested = zip([("inner.zip", nested)]);
    }
    place.write("class/matryoshka.zip", nested);
    place.write("class/name.zip", zip([(format!("{}/osmem.c", "x".repeat(300)), osmem_source("").into())]));
    place.ok("ln -s absent class/nowhere.zip && gzip <secret.c >class/plain.gz");
    place.ok("mkdir class/folder link && ln -s $PWD/secret.c link/osmem.c");
    place.ok("cp -P link/osmem.c class/folder && tar cf class/link.tar link");
    place.ok("truncate -s 300M zeroes && tar czf class/zeroes.tar.gz zeroes");
    place.sh("brkcheck grade class --out out -d --spec osmem").exits(2);
    let expected = [
        ("bomb", "unreadable", "4 MiB"),
        ("escape", "passed", "leads out of the archive"),
        ("folder", "no-source", "link"),
        ("link", "no-source", "link"),
        ("matryoshka", "unreadable", "nested deeper"),
        ("name", "no-source", "name is too long"),
        ("nowhere", "unreadable", "cannot read"),
        ("plain", "unreadable", "holds no tar archive"),
        ("zeroes", "unreadable", "256 MiB"),
    ];
    let class = place.graded("out");
    assert_eq!(class.submissions.len(), expected.len());
    for (student, status, reason) in expected {
        let graded = class.student(student);
        assert_eq!(graded.status, status, "{student}");
        let said = format!("{:?} {:?}", graded.problem, graded.notes);
        assert!(said.contains(reason), "{student}: {said}");
    }
    assert_eq!(place.ok("find .. -name escaped.c").out, "");
}

#[test]
fn a_student_with_nothing_usable_in_a_download_still_gets_a_status() {
    let place = Place::new();
    place.write("class/good/osmem.c", osmem_source(""));
    place.write("class/litter/.DS_Store", "");
    place.write("class/__MACOSX/good/._osmem.c", "");
    place.ok("mkdir class/nothing class/link class/copy && ln -s absent class/link/osmem.c");
    place.ok("ln -s ../good/osmem.c class/copy");
    place.ok("tar cf whole.tar class && tar cf files.tar $(find class ! -type d)");
    let all =
        ["copy,,90,unreadable", "good,90,90,passed", "link,0,90,empty", "litter,0,90,empty", "nothing,0,90,empty"];
    for (download, expected) in [("whole", &all[..]), ("files", &all[..4])] {
        let ran = place.sh(&format!("brkcheck grade {download}.tar --out {download} -d")).exits(2);
        ran.says("link/osmem.c (it is a link").says("copy/osmem.c is a link to class/good/osmem.c");
        assert_eq!(summary(&place, download)[1..], *expected);
    }
}

#[test]
fn names_and_output_stay_text_in_the_pages() {
    let place = Place::new();
    place.write("class/<img src=x onerror=alert(1)>/osmem.c", "#error </script><b>bold\n");
    place.ok("brkcheck grade class --out out -d");
    place.sh("brkcheck check -d --allocator class/* --html page.html").exits(1);
    let report = format!("out/{}", place.graded("out").submissions[0].report);
    for page in ["out/index.html", "page.html", &report] {
        let html = place.read(page);
        assert!(html.contains("&lt;img"), "{page}");
        for markup in ["<img", "<b>", "http:"] {
            assert!(!html.contains(markup), "{page} has {markup}");
        }
    }
}
