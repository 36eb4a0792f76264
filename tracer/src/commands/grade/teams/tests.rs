//! From the files that name a team to the cells of a gradebook. The number in each source stands for its score.

use super::Teams;
use crate::base::points::Points;
use crate::commands::grade::copies::{self, Starter};
use crate::commands::grade::gradebook::{Cells, Filling, Grade, Gradebook};
use crate::commands::grade::intake::Class;
use crate::commands::grade::record::Record;
use crate::commands::grade::tests::{allocator, write_class, zipped};
use crate::results::{FileKind, GradedFile, Review, Row, Unsure};

const MOODLE: &str = "Identifier,Full name,ID number,Email address,Grade\n\
    Participant 1,Ana Pop,011111111,ana@x.org,\nParticipant 2,Bo Li,222222222,bo@x.org,\n\
    Participant 3,Cy Ray,333333333,cy@x.org,\nParticipant 4,Di Fox,444444444,di@x.org,\n";
const CANVAS: &str = "Student,ID,SIS User ID,Malloc (5)\n\
    \"Pop, Ana\",31,A0111111X,\n\"Li, Bo\",32,A0222222X,\n\"Ray, Cy\",33,A0333333X,\n";
const ANA: &str = "Ana Pop_1_assignsubmission_file/hw.zip";
const BO: &str = "Bo Li_2_assignsubmission_file/hw.zip";
const CY: &str = "Cy Ray_3_assignsubmission_file/hw.zip";

/// An archive's path in the class, its `submitters.txt`, and its score.
type Upload<'a> = (&'a str, &'a str, usize);

fn rows(uploads: &[Upload]) -> Vec<Row> {
    let file = |&(path, list, score): &Upload| {
        (path.into(), zipped(&[(b"osmem.c".into(), allocator(score)), (b"submitters.txt".into(), list.into())]))
    };
    let (folder, path) = write_class(&Vec::from_iter(uploads.iter().map(file)), false);
    let class = Class::read(&path, &folder.path().join("out")).unwrap();
    let mut rows = Vec::new();
    for student in &class.students {
        let submission = student.open().unwrap();
        let tree = submission.tree().unwrap();
        let name = tree.sources().next().unwrap().display().to_string();
        let score = tree.text(&name).unwrap().rsplit(' ').next().unwrap().to_owned();
        let mut row = Record::new(student, Points::whole(90), None).row();
        row.score = Some(Points::whole(score.parse().unwrap()));
        row.hand_in.files.push(GradedFile { name, sha256: String::new(), code: Some(score), kind: FileKind::Own });
        row.hand_in.submitters = student.submitters(tree, &row.hand_in.files);
        rows.push(row);
    }
    rows
}

fn review(rows: &[Row], gradebook: Option<&Gradebook>) -> Review {
    let teams = Teams::of(rows, gradebook);
    let copies = copies::find(rows, &Starter::default(), &|places| teams.is_one_team(places));
    let mut review = Review { copies, ..Review::default() };
    teams.list(rows, &mut review);
    review
}

/// `expected` has each person's cell, with a dash for an empty one.
#[track_caller]
fn check(book: &str, uploads: &[Upload], expected: &str) -> Review {
    let rows = rows(uploads);
    let gradebook = Gradebook::parse(book.into(), "book.csv".as_ref(), Some("Mark").filter(|_| book.contains("Mark")));
    let gradebook = gradebook.unwrap();
    let grades = Vec::from_iter(rows.iter().map(Grade::of));
    let filled = String::from_utf8(gradebook.fill(&grades, Filling::default(), &mut Cells::default()).csv).unwrap();
    let cells = filled.lines().skip(1).map(|line| line.rsplit(',').next().filter(|cell| !cell.is_empty()));
    assert_eq!(Vec::from_iter(cells.map(|cell| cell.unwrap_or("-"))).join(" "), expected);
    review(&rows, Some(&gradebook))
}

fn reasons(review: &Review) -> Vec<(&str, Unsure)> {
    review.doubts.iter().map(|doubt| (doubt.submitter.as_str(), doubt.reason)).collect()
}

#[test]
fn partners_are_found_by_the_list_or_the_archive_s_name() {
    for upload in [
        (ANA, "Ana Pop a@home.org 11111111\nBo Li b@home.org 222222222", 7),
        (ANA, "בו לי 222222222", 7),
        (ANA, "Bo Li BO@x.org 222222229", 7),
        (ANA, "Ana Pop 1\nBo Li 2", 7),
        ("Ana Pop_1_assignsubmission_file/011111111_222222222.zip", "", 7),
        ("Ana Pop_1_assignsubmission_file_222222222_011111111.zip", "Ana Pop 011111111", 7),
        ("234123_hw4_011111111_222222222.zip", "", 7),
    ] {
        let review = check(MOODLE, &[upload], "7 7 - -");
        assert_eq!(review.teams[0].members.len(), 2);
        assert_eq!(reasons(&review), [], "{upload:?}");
    }
    check(CANVAS, &[("teamred_31_901_hw.zip", "a0111111x\nA0333333X", 7)], "7 - 7");
    check(CANVAS, &[("popana_31_901_31_32-1.zip", "", 7)], "7 7 -");
    check("Matric,Name,Mark\nA0111111X,Ana,\nA0222222X,Bo,\n", &[("hw_A0222222X.zip", "", 7)], "- 7");
}

#[test]
fn a_number_that_may_mean_something_else_gives_no_grade() {
    check(MOODLE, &[(ANA, "Exercise 4\nGroup 3", 7)], "7 - - -");
    check(CANVAS, &[("popana_31_901_32_33.zip", "", 7)], "7 - -");
    for (list, number, reason) in [
        ("Ed Orr 555555555", "555555555", Unsure::NotInGradebook),
        ("Pop, Ana\nLi Bo\nOperating systems", "Li Bo", Unsure::NoNumber),
        ("Bo Li 333333333", "333333333", Unsure::Ambiguous),
        ("bo@x.org 333333333", "333333333", Unsure::Ambiguous),
    ] {
        assert_eq!(reasons(&check(MOODLE, &[(ANA, list, 7)], "7 - - -")), [(number, reason)]);
    }
    let stale = ("Ana Pop_1_assignsubmission_file/011111111_333333333.zip", "011111111\n222222222", 7);
    let contradicted = ["222222222", "333333333"].map(|number| (number, Unsure::Contradicted));
    assert_eq!(reasons(&check(MOODLE, &[stale], "7 - - -")), contradicted);
}

#[test]
fn a_student_whom_two_submissions_claim_is_listed_with_or_without_a_gradebook() {
    let uploads = [(ANA, "011111111\n222222222", 7), (CY, "333333333\n222222222", 8)];
    for review in [check(MOODLE, &uploads, "7 - 8 -"), review(&rows(&uploads), None)] {
        let [contest] = &review.claimed_twice[..] else { panic!("one student is claimed twice") };
        assert_eq!(contest.students, ["Ana Pop", "Cy Ray"]);
        assert!(!contest.same_work);
    }
    check(MOODLE, &[(ANA, "222222222", 7), (BO, "", 8)], "7 - - -");
}

#[test]
fn a_team_s_own_work_is_no_copy_but_an_outsider_s_upload_of_it_is() {
    let list = "Ana Pop 011111111\nBo Li 222222222";
    for uploads in [[(ANA, list, 7), (BO, list, 7)], [(ANA, list, 7), (BO, "", 7)]] {
        for review in [check(MOODLE, &uploads, "7 7 - -"), review(&rows(&uploads), None)] {
            assert!(review.copies.is_empty());
            assert!(review.claimed_twice.iter().all(|contest| contest.same_work));
        }
    }
    assert_eq!(check(MOODLE, &[(ANA, list, 7), (CY, list, 7)], "- - 7 -").copies[0].students, ["Ana Pop", "Cy Ray"]);
    for claim in ["011111111", "011111111\n333333333"] {
        assert_eq!(check(MOODLE, &[(ANA, "011111111", 7), (CY, claim, 7)], "- - 7 -").copies.len(), 1);
    }
    assert_eq!(check(MOODLE, &[(ANA, list, 7), (CY, "", 7)], "7 7 7 -").copies.len(), 1);
}

#[test]
fn one_member_hands_in_for_a_group_but_not_for_a_section() {
    let book = |groups: [&str; 4]| {
        let names = ["1,Ana Pop", "2,Bo Li", "3,Cy Ray", "4,Di Fox"];
        let lines = names.iter().zip(groups).map(|(name, group)| format!("Participant {name},{group},\n"));
        format!("Identifier,Full name,Group,Grade\n{}", String::from_iter(lines))
    };
    check(&book(["Red", "Red", "Blue", "Blue"]), &[(ANA, "", 7), (CY, "", 8)], "7 7 8 8");
    check(&book(["Red", "Red", "Default group", "Default group"]), &[(ANA, "", 7), (CY, "", 8)], "7 7 8 -");
    check(&book(["Monday"; 4]), &[(ANA, "", 7), (CY, "", 8)], "7 - 8 -");
    let twice = check(&book(["Red", "Red", "Red", ""]), &[(ANA, "", 7), (BO, "", 7)], "7 7 7 -");
    assert!(twice.copies.is_empty());
}
