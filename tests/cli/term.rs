//! A term of `grade`: late work, appeals, waivers and regrades, with each gradebook uploaded and downloaded again.

use crate::common::*;
use std::io::Read;

const OPTIONS: &str = "out = 'graded'\nspec = 'osmem'\nsuite = 'suite'\ndiff = true\nhints = 'rule'\n\
                       gradebook = 'book.csv'\nlate-penalty = 10\nscale = true\n";
const GRADE: &str = "brkcheck grade course/download.zip";
const ON_TIME: &str = "Submitted for grading -  - ";
const LATE: &str = "Submitted for grading - 1 day 2 hours late -  - ";
const ABSENT: &str = "No submission - Assignment is overdue by: 3 hours";
const APPEAL: &str = "\u{feff}Student;Points;Reason\r\nBo Li;1,5;Appeal upheld\r\n";

/// A folder `course` with its options and a suite of 10 points. The first fit loses the 3 of `test-malloc-block-reuse`.
fn course() -> Place {
    let place = Place::new();
    for test in ["preallocate", "no-preallocate", "expand-block", "block-reuse"] {
        let log = format!("test-malloc-{test}.ref");
        place.write(&format!("course/suite/ref/{log}"), read_repository(&format!("ref/osmem/{log}")));
    }
    place.write("course/brkcheck.toml", OPTIONS);
    place
}

fn add_option(place: &Place, line: &str) {
    place.write("course/brkcheck.toml", format!("{}{line}\n", place.read("course/brkcheck.toml")));
}

/// Each file's name, and the defines of its allocator.
fn hand_in(place: &Place, files: &[(&str, &str)]) {
    place.write("course/download.zip", zip(files.iter().map(|(name, defines)| (name, osmem_source(defines).into()))));
}

fn records(text: &str) -> Vec<Vec<String>> {
    let cell = regex::Regex::new(r#"(?:"((?:[^"]|"")*)"|([^,]*))(?:,|$)"#).unwrap();
    let text_of = |found: regex::Captures| found.get(1).or(found.get(2)).unwrap().as_str().replace("\"\"", "\"");
    text.lines().map(|line| cell.captures_iter(&format!("{line},")).map(text_of).collect()).collect()
}

/// What a platform holds for each student.
struct Platform {
    is_moodle: bool,
    statuses: [&'static str; 3],
    grades: [String; 3],
    comments: [String; 3],
}

impl Platform {
    fn new(is_moodle: bool) -> Self {
        Self {
            is_moodle,
            statuses: [ON_TIME, ON_TIME, ABSENT],
            grades: Default::default(),
            comments: Default::default(),
        }
    }

    fn download(&self, place: &Place) {
        let mut book = String::from(if self.is_moodle {
            "\u{feff}Identifier,\"Full name\",Status,Grade,\"Maximum grade\",\"Last modified (grade)\",\"Feedback comments\"\n"
        } else {
            "Student,ID,Section,Malloc (8),Current Score\n    Points Possible,,,100.00,(read only)\n"
        });
        for (index, (given, family)) in [("Ana", "Pop"), ("Bo", "Li"), ("Cy", "Day")].into_iter().enumerate() {
            let id = index + 11;
            let grade = self.grades[index].parse().map_or(String::new(), |grade: f64| format!("{grade:.2}"));
            let comment = self.comments[index].replace('"', "\"\"");
            book += &if self.is_moodle {
                format!(
                    "\"Participant {id}\",\"{given} {family}\",\"{}\",{grade},100.00,-,\"{comment}\"\n",
                    self.statuses[index]
                )
            } else {
                format!("\"{family}, {given}\",{id},A,{grade},0\n")
            };
        }
        place.write("course/book.csv", book);
    }

    /// Checks the grades, takes them in, and gives them out again.
    #[track_caller]
    fn upload(&mut self, place: &Place, expected: [&str; 3]) {
        let lines = records(&place.read("course/graded/gradebook.csv"));
        for (index, cells) in lines[lines.len() - 3..].iter().enumerate() {
            self.grades[index] = cells[3].clone();
            if self.is_moodle {
                self.comments[index] = cells[6].clone();
            }
        }
        assert_eq!(self.grades, expected);
        self.download(place);
    }
}

/// Each report under the number that Moodle reads from its folder.
fn feedback(place: &Place) -> Vec<(String, String)> {
    let file = std::fs::File::open(place.path("course/graded/feedback.zip")).unwrap();
    let mut archive = zip::ZipArchive::new(file).unwrap();
    let mut reports = Vec::new();
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).unwrap();
        let name = String::from_utf8(entry.name_raw().into()).unwrap();
        let [_, number, "assignsubmission", "file", "/report.html"] = name.split('_').collect::<Vec<_>>()[..] else {
            panic!("Moodle would pass over {name}");
        };
        let mut page = String::new();
        entry.read_to_string(&mut page).unwrap();
        reports.push((number.into(), page));
    }
    reports
}

fn report(place: &Place, student: &str) -> String {
    place.read(&format!("course/graded/{}", place.graded("course/graded").student(student).report))
}

const ANA: (&str, &str) = ("Ana Pop_11_assignsubmission_file/osmem.c", "");
const BO: (&str, &str) = ("Bo Li_12_assignsubmission_file/osmem.c", "FIRST_FIT");
const CY: (&str, &str) = ("Cy Day_13_assignsubmission_file/osmem.c", "FIRST_FIT");

#[test]
fn a_term_on_moodle() {
    let place = course();
    let mut moodle = Platform::new(true);
    hand_in(&place, &[ANA, BO]);
    moodle.download(&place);
    place.ok(GRADE).says("options from course/brkcheck.toml").says("no submission:\n  Cy Day (13)");
    moodle.upload(&place, ["100", "70", ""]);
    let first_mistake = &place.graded("course/graded").student("Bo Li").mistakes[0].clone();
    let comment = format!("brkcheck: 7 of 10 points, scaled to 70 of 100. First cause: {first_mistake}");
    assert!(moodle.comments[1].starts_with(&comment), "{}", moodle.comments[1]);

    // Late work is not charged until the worksheet says how late it is.
    hand_in(&place, &[ANA, BO, CY]);
    place.ok(GRADE).says("Graded 1; 2").says("Perhaps late").says("Cy Day: the status is `No submission");
    moodle.statuses[2] = LATE;
    moodle.upload(&place, ["100", "70", "70"]);
    place.ok(GRADE).says("Graded 0").says("Cy Day: -1.4 for being 1 day 2 hours late");
    moodle.upload(&place, ["100", "70", "56"]);
    let class = place.graded("course/graded");
    assert_eq!((class.student("Cy Day").score, &class.student("Cy Day").rest["earned_score"]), (Some(5.6), &7.into()));

    // One appeal goes into the file, and another is settled in Moodle.
    place.write("course/appeals.csv", APPEAL);
    add_option(&place, "adjust = 'appeals.csv'");
    moodle.grades[0] = "95".into();
    moodle.comments[2] = "See me".into();
    moodle.download(&place);
    place.ok(GRADE).says("Graded 0").says("Ana Pop (11): 95.00 is kept; ours is 100");
    moodle.upload(&place, ["95.00", "85", "56"]);
    assert!(moodle.comments[1].contains("7 earned; +1.5 (Appeal upheld)"), "{}", moodle.comments[1]);
    let class_page = place.read("course/graded/index.html");
    assert!(class_page.contains("7 earned; +1.5 (Appeal upheld)") && class_page.contains("keeps 95.00 for Ana Pop"));
    let page = report(&place, "Bo Li");
    assert!(page.contains(">8.5<small>") && page.contains("Appeal upheld") && page.contains("+1.5"));
    let reports = [("11", "Ana Pop"), ("12", "Bo Li"), ("13", "Cy Day")];
    assert!(feedback(&place) == reports.map(|(number, student)| (number.into(), report(&place, student))));

    add_option(&place, "waive = ['test-malloc-block-reuse']");
    place.ok(GRADE).says("Bo Li: 8.5 to 11.5; same work; the set-up changed").says("Bo Li (12) gets 100, not 115");
    moodle.upload(&place, ["95.00", "100", "80"]);
    assert!(report(&place, "Bo Li").contains("Appeal upheld"));

    // The waiver is withdrawn, and one student may hand in again.
    place.write("course/brkcheck.toml", format!("{OPTIONS}adjust = 'appeals.csv'\n"));
    hand_in(&place, &[ANA, BO, (CY.0, "")]);
    place
        .ok(&format!("{GRADE} --replace-grades --late-penalty 5"))
        .says("overrides its late-penalty")
        .says("Ana Pop (11): 95.00 is now 100");
    moodle.upload(&place, ["100", "85", "90"]);
    assert_eq!(moodle.comments[2], "See me");
}

#[test]
fn a_term_on_canvas() {
    let place = course();
    let mut canvas = Platform::new(false);
    let mut files = vec![("popana_11_901_osmem.c", ""), ("libo_12_902_osmem.c", "FIRST_FIT")];
    hand_in(&place, &files);
    canvas.download(&place);
    place.ok(GRADE).never_says("warning: --late-penalty");
    canvas.upload(&place, ["100", "70", ""]);

    files.push(("daycy_LATE_13_903_osmem.c", "FIRST_FIT"));
    hand_in(&place, &files);
    place.ok(GRADE).says("Canvas does not say by how much").says("daycy: marked late");
    canvas.upload(&place, ["100", "70", "70"]);

    place.write("course/appeals.csv", format!("{APPEAL}Day, Cy;-1;A day late\r\n"));
    add_option(&place, "adjust = 'appeals.csv'");
    canvas.grades[0] = "95".into();
    canvas.download(&place);
    place.ok(GRADE).says("Pop, Ana (11): 95.00 is kept");
    canvas.upload(&place, ["95.00", "85", "60"]);

    place.ok(&format!("{GRADE} --waive test-malloc-block-reuse"));
    canvas.upload(&place, ["95.00", "115", "90"]);

    files.push(("daycy_LATE_13_904_osmem-1.c", ""));
    hand_in(&place, &files);
    place.ok(GRADE);
    canvas.upload(&place, ["95.00", "85", "90"]);
    assert!(!place.path("course/graded/feedback.zip").exists());
}

/// A course in which one student is late and one has appealed, before any grading.
fn course_with_decisions() -> (Place, Platform) {
    let place = course();
    let moodle = Platform { statuses: [ON_TIME, ON_TIME, LATE], ..Platform::new(true) };
    hand_in(&place, &[ANA, BO, CY]);
    moodle.download(&place);
    place.write("course/appeals.csv", APPEAL);
    add_option(&place, "adjust = 'appeals.csv'");
    (place, moodle)
}

#[test]
fn no_decision_is_undone_without_a_word() {
    let (place, _) = course_with_decisions();
    place.ok(GRADE);
    place.write("course/brkcheck.toml", OPTIONS.replace("late-penalty = 10", ""));
    for _ in 0..2 {
        let ran = place.ok(GRADE).says("had --adjust course/appeals.csv").says("Bo Li: +1.5 (Appeal upheld)");
        ran.says("had --late-penalty 10");
    }
    assert!(!report(&place, "Bo Li").contains("Appeal"));
    place.write("none.csv", "student,points,reason\n");
    place.ok(&format!("{GRADE} --adjust none.csv --late-penalty 0"));
    place.ok(GRADE).never_says("an earlier run had");

    // A grade is changed in the file that was to be uploaded.
    place.ok("sed -i '/Bo Li/s/,70,/,88,/' course/graded/gradebook.csv");
    place.ok(GRADE).says("Bo Li (12) gets 70, though staff had set 88");
    place.ok("sed -i '/Bo Li/s/,70,/,88,/' course/graded/gradebook.csv");
    place.ok(&format!("{GRADE} --gradebook course/graded/gradebook.csv")).says("88 is kept").never_says("though");

    // Another folder knows our grades from the one that the gradebook lies in.
    let elsewhere = "--gradebook course/graded/gradebook.csv --out other --late-penalty 10";
    place.ok(&format!("{GRADE} {elsewhere}")).says("88 is kept").says("Filled in 2 grades");
}

#[test]
fn each_partner_gets_their_own_feedback_and_no_hidden_test_is_in_it() {
    let place = course();
    let spec = "version = 1\nname = 'ours'\nextends = 'osmem'\n[tests]\ntest-malloc-block-reuse = { points = 3, hidden = true }\n";
    place.write("course/suite/spec.toml", spec);
    place.write("course/brkcheck.toml", OPTIONS.replace("spec = 'osmem'", "adjust = 'appeals.csv'"));
    let list = ("Bo Li_12_assignsubmission_file/submitters.txt", b"Bo Li 012345678\nCy Day 023456789\n".to_vec());
    place.write("course/download.zip", zip([(BO.0, osmem_source(BO.1).into()), list]));
    let headers = "Identifier,Full name,ID number,Grade,Maximum grade,Status,Feedback comments";
    let people =
        format!("Participant 12,Bo Li,012345678,,10.00,{LATE},\nParticipant 13,Cy Day,023456789,,10.00,{ABSENT},");
    place.write("course/book.csv", format!("{headers}\n{people}\n"));
    place.write("course/appeals.csv", "student,points,reason\n23456789,1,Was ill\n");
    place.ok(GRADE).says("+1 (Was ill, for Cy Day (13) only)");

    let book = records(&place.read("course/graded/gradebook.csv"));
    assert_eq!([&book[1][3], &book[2][3]], ["5.6", "6.6"]);
    assert!(book[1][6].ends_with("for each day begun (2 days)."), "{}", book[1][6]);
    let [(first, bos), (second, cys)] = &feedback(&place)[..] else { panic!("each partner has a report") };
    assert_eq!([first, second], ["12", "13"]);
    assert!(bos.contains(">5.6<small>") && !bos.contains("Was ill"));
    assert!(cys.contains(">6.6<small>") && cys.contains("Was ill"));
    let mistake = place.graded("course/graded").submissions[0].mistakes[0].clone();
    assert!(!bos.contains(&mistake) && !cys.contains(&mistake));
}

#[test]
fn shards_take_the_same_file_and_their_merge_takes_the_decisions() {
    let (place, _) = course_with_decisions();
    place.ok(GRADE);
    for shard in 1..=2 {
        place.ok(&format!("{GRADE} --shard {shard}/2 --out course/part{shard}"));
    }
    place.ok(
        "brkcheck grade --merge course/part1 course/part2 --out merged && diff -r -x .brkcheck course/graded merged",
    );
    place.ok("brkcheck grade --merge course/graded --out again && diff -r -x .brkcheck course/graded again");
}

#[test]
fn a_wrong_name_or_option_stops_the_run_before_any_grading() {
    let (place, _) = course_with_decisions();
    place.write("course/appeals.csv", "student,points,reason\nBo Lee,1,appeal\n");
    place.sh(GRADE).exits(2).says("appeals.csv:2: `Bo Lee` matches nobody").says("nearest is `Bo Li");
    for (line, message) in [
        ("late-penalti = 10", "is it `late-penalty`?"),
        ("late_penalty = 'ten'", "give a percentage"),
        ("strict = 'yes'", "true or false"),
        ("out = ['a', 'b']", "takes one value"),
        ("shard = '1/2'", "on the command line"),
        ("adjust = appeals.csv", "a line of its own"),
    ] {
        place.write("course/brkcheck.toml", format!("# Ours\r\n{line}\r\n"));
        place.sh(GRADE).exits(2).says("course/brkcheck.toml:2: ").says(message);
    }
    assert!(!place.path("course/graded").exists());
}

#[test]
fn options_among_the_submissions_are_never_taken() {
    let place = Place::new();
    for folder in ["class", "class/one", "class/two"] {
        place.write(&format!("{folder}/brkcheck.toml"), "out = 'theirs'");
    }
    for line in ["brkcheck grade class", "cd class && brkcheck grade .", "cd class/one && brkcheck grade .."] {
        place.sh(line).exits(2).says("among the submissions").says("--out").never_says("options from");
    }
}

#[test]
#[ignore = "slow: a run for each step of writing"]
fn a_run_killed_at_any_point_loses_no_decision() {
    let (place, mut moodle) = course_with_decisions();
    place.ok("gcc -Wall -Wextra -Werror -shared -fPIC \"$REPO/tests/programs/kill_at.c\" -o kill_at.so");
    place.ok(GRADE);
    moodle.upload(&place, ["100", "85", "56"]);
    moodle.grades[0] = "95".into();
    moodle.download(&place);
    hand_in(&place, &[ANA, BO, (CY.0, "")]);
    place.write("course/appeals.csv", format!("{APPEAL}12;1;Second appeal\r\n"));
    place.ok(&format!("cp -r course before && {GRADE} && mv course whole"));

    let mut step = 1;
    loop {
        let killer = format!("KILL_AT={step} KILL_IN=course/graded LD_PRELOAD=$PWD/kill_at.so");
        let ran = place.sh(&format!("rm -rf course && cp -r before course && {killer} {GRADE} -j1; exit $?"));
        if ran.status == 0 {
            break;
        }
        ran.exits(128 + 9);
        // Whichever gradebook is left is whole, and may be uploaded.
        let is_new = place.read("course/graded/gradebook.csv") == place.read("whole/graded/gradebook.csv");
        moodle.upload(&place, if is_new { ["95.00", "95", "80"] } else { ["100", "85", "56"] });
        moodle.grades[0] = "95".into();
        moodle.download(&place);
        place.ok(GRADE).never_says("by hand");
        moodle.upload(&place, ["95.00", "95", "80"]);
        place.ok("diff -r course/graded/reports whole/graded/reports && cmp course/graded/grades.csv whole/graded/grades.csv");
        step += 1;
    }
    assert!(step > 15, "the run was killed at only {step} steps");
}
