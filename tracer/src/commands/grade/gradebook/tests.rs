//! Gradebooks as the platforms export them and as spreadsheets save them.

use super::{Cells, Filled, Filling, Grade, Gradebook};
use crate::base::points::Points;
use crate::results::{Decisions, HandIn};

/// A submission's name, number and score in hundredths.
type Given<'a> = (&'a str, Option<&'a str>, Option<u64>);

const ANA: Given = ("Ana Pop", Some("7"), Some(8750));

fn fill(bytes: &[u8], column: Option<&str>, given: &[Given]) -> Filled {
    let decisions = &Decisions::default();
    let hand_in = &HandIn::default();
    let grades: Vec<_> = given
        .iter()
        .map(|&(student, id, score)| Grade {
            student,
            id,
            score: score.map(Points),
            max_score: Points::whole(90),
            decisions,
            first_cause: None,
            hand_in,
        })
        .collect();
    Gradebook::parse(bytes.to_vec(), "book.csv".as_ref(), column).unwrap().fill(
        &grades,
        Filling { scale: false, replace: true },
        &mut Cells::default(),
    )
}

/// In `book`, `{old>new}` is what a cell holds before and after. Gives the warnings.
#[track_caller]
fn check(book: &[u8], column: Option<&str>, given: &[Given]) -> String {
    let change = regex::bytes::Regex::new(r"\{(?<old>[^>]*)>(?<new>[^}]*)\}").unwrap();
    let filled = fill(&change.replace_all(book, &b"$old"[..]), column, given);
    let expected = change.replace_all(book, &b"$new"[..]);
    assert_eq!(filled.csv.escape_ascii().to_string(), expected.escape_ascii().to_string(), "{:?}", filled.warnings);
    filled.warnings.join("\n")
}

#[test]
fn every_byte_outside_the_grades_is_kept() {
    let books: [&[u8]; 7] = [
        b"Identifier,\"Full name\",Grade,Notes\n\"Participant 7\",\"Ana Pop\",{>87.5},\"a\r\n\"\"b\"\"\"\n",
        b"\xef\xbb\xbfIdentifier;Full name;Grade\r\n\r\nParticipant 7; Ana Pop ;{\"1\">87.5}\r\n;;\r\n",
        b"Identifier\tFull name\tGrade\rParticipant 8\t\xaa\x8a\t3\rParticipant 7\tAna Pop\t{>87.5}",
        b"Identifier,Full name,Grade\nParticipant 7,Ana Pop,{12>87.5}",
        b"sep=;\nMarks;;\nIdentifier;Full name;Status;Grade\nParticipant 7;Ana Pop{>;;87.5}\n",
        b"Grade,Full name,Identifier\r\n\r\n{>87.5},Ana Pop,Participant 7\r\n",
        b"Identifier,Full name,Grade\nParticipant 7,Ana Pop{>,87.5}",
    ];
    for book in books {
        assert_eq!(check(book, None, &[ANA]), "");
    }
}

#[test]
fn utf16_becomes_the_utf8_that_platforms_take() {
    let book = "\u{feff}Identifier\tFull name\tGrade\r\nParticipant 7\tȘtefan\t\r\n";
    let bytes: Vec<_> = book.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let filled = fill(&bytes, None, &[("Ștefan", Some("7"), Some(100))]);
    assert_eq!(String::from_utf8(filled.csv).unwrap(), "Identifier\tFull name\tGrade\r\nParticipant 7\tȘtefan\t1\r\n");
}

#[test]
fn each_export_is_recognised_and_keeps_its_decimal_mark() {
    let popana = ("popana", Some("7"), Some(8750));
    let books = [
        ("ID,Name,Status,Bewertung,Bestwertung\nTeilnehmer/in7,Ana Pop,Neu,{>\"87,5\"},\"90,00\"\n", ANA),
        ("ID;Status;Bewertung;Bestwertung\nTeilnehmer/in7;Neu;{>87,5};90,00\n", ("Teilnehmerin", ANA.1, ANA.2)),
        ("Identifier,Status,Grade\nParticipant 7,New,{>87.5}\n", ("Participant", ANA.1, ANA.2)),
        ("Identifier,Full name,Group,Grade\nParticipant 7,Ana Pop,Red,{>87.5}\n", ("Red-Ana Pop", ANA.1, ANA.2)),
        ("Student;ID;Section;A (5)\n;;;Manual Posting\n  Points Possible;;;90,00\nPop, Ana;7;A;{>87,5}\n", popana),
        ("LastName,FirstName,ID,Section,A (5)\n  Points Possible,,,,90.00\nPop,Ana,7,A,{>87.5}\n", popana),
        ("Student,ID,SIS Login ID,Section,A (5)\n\"Pop, Ana\",7,apop@x.org,A,{>87.5}\n", ("apop", None, ANA.2)),
    ];
    for (book, given) in books {
        assert_eq!(check(book.as_bytes(), None, &[given]), "", "{book}");
    }
    assert_eq!(check(b"Username,Mark\napop,{>87.5}\n", Some("Mark"), &[("apop", None, ANA.2)]), "");
}

#[test]
fn a_team_s_grade_goes_to_its_members() {
    let teams = [("Red", Some("7"), Some(100)), ("Blue", Some("8"), Some(200)), ("Default group", None, Some(300))];
    let rows = "P 7,Bea Red,-,Blue,{>2},90.00\nP 8,Rob,-,Red,{>1},90.00\nP 9,Ria,-,Red,{>1},90.00\n\
                P 10,Al,-,Default group,{>3},90.00\nP 11,Cy,-,Green,,90.00\n";
    for headers in ["Identifier,Full name,Status,Group,Grade,Maximum grade", "Id,Nom,Statut,Groupe,Note,Maximum"] {
        assert_eq!(check(format!("{headers}\n{rows}").as_bytes(), None, &teams), "");
    }
}

#[test]
fn a_grade_that_may_be_another_s_goes_to_nobody_with_the_reason() {
    let grade = |student, id| (student, id, Some(100));
    let cases: [(&[u8], &[Given], &str); 11] = [
        (b"Identifier,Full name,Grade\nP 7,Bea Blue,\n", &[grade("Team Red", Some("7"))], "that of Bea Blue (7)"),
        (b"Identifier,Full name,Group,Grade\nP 7,Bea Red,Blue,\n", &[grade("Red", Some("7"))], "that of Bea Red (7)"),
        (b"Identifier,Full name,Grade\nP 7,Ana Pop,\nP 8,Ana,\n", &[grade("Ana", Some("7"))], "that of Ana Pop (7)"),
        (b"Identifier,Grade\nP 7,\n", &[ANA], "no name"),
        (b"Identifier,Full name,Grade\nP 7,,\n", &[ANA], "no name"),
        (b"Identifier,Full name,Grade\nP 7,\xc8\xe2\xe0\xed,\n", &[grade("Иван", Some("7"))], "UTF-8"),
        (b"Student,ID,A (5)\n\"Pop, Ana\",31,\n", &[grade("teamred", Some("31"))], "does not list the members"),
        (b"Student,ID,A (5)\n\"Pop, Ana\",12345,\n", &[grade("anon_12345", Some("12345"))], "anonymous"),
        (b"Identifier,Email address,Grade\nP 7,al@a.org,\nP 8,al@b.org,\n", &[grade("al", None)], "(7) or (8)"),
        (b"Identifier,Group,Grade\nP 7,A_1,\nP 8,A 1,\n", &[grade("A 1", Some("3"))], "(7) or (8)"),
        (b"Identifier,Username,Grade\nP 7,al,\n", &[grade("al", None), grade("al.zip", None)], "al and al.zip each"),
    ];
    for (book, given, reason) in cases {
        let warnings = check(book, None, given);
        assert!(warnings.contains(reason), "{reason} is not in: {warnings}");
    }
}

#[test]
fn a_cell_is_left_alone_without_a_score_or_with_an_excuse() {
    let book = b"Student,ID,A (5)\nPoints Possible,,100\nAl,1,85.00\nBo,2,EX\nCy,3,4\n";
    let filled = fill(book, None, &[("al", Some("1"), None), ("bo", Some("2"), Some(100)), ANA]);
    assert_eq!(filled.csv, book);
    assert_eq!(filled.without_row, ["Ana Pop"]);
    assert_eq!(filled.without_submission, ["Cy (3)"]);
    let not_scaled =
        "the gradebook is out of 100 and these scores are out of 90; they were not scaled, which --scale does";
    assert_eq!(filled.warnings, ["Bo (2) is excused, and stays so", not_scaled]);
}

#[test]
fn a_gradebook_that_cannot_be_filled_is_refused_by_line() {
    for (book, message) in [
        ("Marks\nStudent,ID,Quiz (7),Malloc (8)\n", "book.csv:2: cannot tell which column"),
        ("ID,Name,Status,Note,Skala\nP 7,Al,-,,gut\n", "book.csv:1: cannot tell which column"),
        ("Identifier,Full name,Grade\r\nP 7,Al,\r\nP 8,Pop, Ana,5\r\n", "book.csv:3: this row has more cells"),
        ("", "book.csv has neither"),
    ] {
        let error = Gradebook::parse(book.into(), "book.csv".as_ref(), None).err().unwrap();
        assert!(error.problem().starts_with(message), "{error}");
    }
}
