//! Staff's files and the platforms' words, from text to a filled gradebook.

use super::adjustments::{Adjustments, Entry};
use super::{Decider, late};
use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::text;
use crate::commands::grade::gradebook::{Cells, Filled, Filling, Grade, Gradebook};
use crate::commands::grade::record::Record;
use crate::report::class::decisions::amended;
use crate::results::{Decisions, Lateness, Offset, Row};
use serde_json::json;

const KEEP: Filling = Filling { scale: false, replace: false };
const REPLACE: Filling = Filling { scale: false, replace: true };

/// With 50 points of 90.
fn row(student: &str, id: &str) -> Row {
    let record = json!({
        "student": student, "id": id, "score": 50, "max_score": 90, "status": "failed", "memory_bug": null,
        "report": "", "notes": [], "mistakes": [], "tests": [],
    });
    serde_json::from_str::<Record>(&record.to_string()).unwrap().row()
}

fn book(text: &str) -> Gradebook {
    Gradebook::parse(text.into(), "book.csv".as_ref(), None).unwrap()
}

fn parse(saved: &[u8]) -> Result<Adjustments> {
    Adjustments::parse(&text::decode(saved), "adjust.csv".as_ref())
}

/// Gives the warnings.
fn decide(rows: &mut [Row], gradebook: &str, lines: &str) -> Result<Vec<String>> {
    let adjustments = Some(parse(format!("student;points;reason\n{lines}").as_bytes())?);
    let gradebook = Some(book(gradebook));
    Decider { gradebook, filling: KEEP, adjustments, late_penalty: Some(Points::whole(10)) }.apply(rows)
}

fn fill(gradebook: &str, rows: &[Row], filling: Filling, cells: &mut Cells) -> (String, Filled) {
    let filled = book(gradebook).fill(&Vec::from_iter(rows.iter().map(Grade::of)), filling, cells);
    (String::from_utf8(filled.csv.clone()).unwrap(), filled)
}

#[test]
fn adjustments_read_alike_however_they_were_saved() {
    let utf16 = "\u{feff}student\tpoints\treason\r\nAna Pop\t-2.5\tlate, ünless\r\n".encode_utf16();
    let files: [Vec<u8>; 6] = [
        "student,points,reason\nAna Pop,-2.5,\"late, ünless\"".into(),
        "\u{feff}sep=;\r\nAppeals;;\r\n;;\r\nStudent;Points;Reason\r\nAna Pop;-2,50;late, ünless\r\n;;\r\n".into(),
        "Reason,Date,Points,Student,,\r\"late,\nünless\",1 May,\u{2212}2.5, Ana\u{a0}Pop ,,\r".into(),
        "student,points,reason\nBo,,\n# A note\nAna Pop,'-2.4999999999999996,\"late, ünless\"\n".into(),
        "student|points|reason\n\nAna Pop|-2.5|late, ünless\n\x1a".into(),
        utf16.flat_map(u16::to_le_bytes).collect(),
    ];
    for saved in files {
        let [Entry { student, points, reason, .. }] = &parse(&saved).unwrap().lines[..] else { panic!("{saved:?}") };
        assert_eq!((student.as_str(), *points, reason.as_str()), ("Ana Pop", Offset(-250), "late, ünless"));
    }
}

#[test]
fn a_row_that_could_be_misread_is_refused_by_line() {
    let cases: [(&[u8], &str); 11] = [
        (b"Al,2,5,appeal", "2: this row has more cells"),
        (b"Al;2;appeal", "2: this row is all one cell"),
        (b"Al,2,\"appeal\nBo,3,appeal\n", "2: a quote opens"),
        (b"Al,1.000,appeal", "2: `1.000` is not a number"),
        (b"Al,10%,appeal", "2: `10%` is not a number"),
        (b"Al,NaN,appeal", "2: `NaN` is not a number"),
        (b"Al,,appeal", "2: `` is not a number"),
        (b"\nAl,2,", "3: Al's adjustment has no reason"),
        (b",2,appeal", "2: this row has no student"),
        (b"Al,2,r\xe9vision", "2: this row is not in UTF-8"),
        (b"Al,2,appeal\nAl,+2,appeal", "3: this row repeats line 2"),
    ];
    for (rows, message) in cases {
        let error = parse(&[b"student,points,reason\n", rows].concat()).err().unwrap();
        assert!(error.problem().starts_with(&format!("adjust.csv:{message}")), "{error}");
    }
    assert!(parse(b"Al,2,appeal\n").err().unwrap().problem().contains("no line with the headers"));
}

#[test]
fn an_adjustment_finds_its_one_student_or_is_an_error() {
    let gradebook = "Identifier,Full name,Email address,Status,Grade\nParticipant 7,Ana Pop,ap@x.org,,\n\
                     Participant 8,Bo Li,b8@x.org,,\nParticipant 9,Bo Li,b9@x.org,,\nParticipant 70,Cy,c@x.org,,\n";
    let adjust = |student: &str| {
        let mut rows = [row("Ana Pop", "7"), row("Bo Li (8)", "8")];
        let warnings = decide(&mut rows, gradebook, &format!("{student};1;appeal"))?;
        Result::Ok((rows.map(|row| row.score.unwrap().0), warnings))
    };
    for student in ["Ana Pop", "pop, ANA", "7", "7.0", "Participant 7", "AP@x.org", "ap", "Ana Pop (7)"] {
        assert_eq!(adjust(student).unwrap(), ([5100, 5000], Vec::new()), "{student}");
    }
    assert_eq!(adjust("Bo Li (8)").unwrap().0, [5000, 5100]);
    assert_eq!(adjust("Cy").unwrap().1, ["adjust.csv:2: +1 was not added, since Cy has no submission"]);
    assert!(adjust("Bo Li").unwrap_err().problem().ends_with("could be `Bo Li (8)` or `Bo Li (9)`"));
    for student in ["Ana", "Ana Popp", "7-0"] {
        assert!(adjust(student).unwrap_err().problem().ends_with("matches nobody in the class"), "{student}");
    }
}

#[test]
fn a_teams_adjustment_is_for_all_and_a_members_for_them_alone() {
    let gradebook = |[al, bo]: [&str; 2]| {
        format!("Identifier,Full name,Status,Group,Grade\nP 1,Al,1 hour late,Red,{al}\nP 2,Bo,1 hour late,Red,{bo}\n")
    };
    let mut rows = [row("Red", "5")];
    decide(&mut rows, &gradebook(["", ""]), "Red;2;appeal\nBo;-10;absent").unwrap();
    assert_eq!(fill(&gradebook(["", ""]), &rows, KEEP, &mut Cells::default()).0, gradebook(["47", "37"]));
    assert_eq!(rows[0].score, Some(Points::whole(47)));
}

#[test]
fn only_a_time_that_moodle_states_is_charged() {
    let read = |status: &str| match late::read(status, Points::ZERO) {
        Some(Lateness::Stated { days, .. }) => days.to_string(),
        Some(_) => "unclear".into(),
        None => "on time".into(),
    };
    for (status, expected) in [
        ("Submitted for grading -  - ", "on time"),
        ("Submitted for grading - Graded - Extension granted until: Friday, 3 May 2024, 5:00 PM", "on time"),
        ("Submitted for grading - 1 sec late", "1"),
        ("Submitted for grading - 23 hours 59 mins late - Released -  -", "1"),
        ("Submitted for grading - 1 day late - Graded", "1"),
        ("Draft (not submitted) - 1 day 1 hour late", "2"),
        ("Submitted for grading - 2 days 3 hours late - Extension granted until: Friday, 3 May 2024, 5:00 PM", "3"),
        ("Submitted for grading - 1 year 2 days late", "367"),
        ("Submitted for grading - late", "unclear"),
        ("Submitted for grading - 1.5 days late", "unclear"),
        ("No submission - Assignment is overdue by: 3 days 2 hours", "unclear"),
        ("No submission", "unclear"),
        ("Zur Bewertung abgegeben - 2 Tage 3 Stunden später", "unclear"),
        ("Zur Bewertung abgegeben - Bewertet", "on time"),
    ] {
        assert_eq!(read(status), expected, "{status}");
    }
}

#[test]
fn a_team_in_which_only_some_have_an_extension_is_not_charged() {
    let mut rows = [row("Red", "5")];
    decide(&mut rows, "Identifier,Status,Group,Grade\nP 1,1 hour late,Red,\nP 2,Submitted,Red,\n", "").unwrap();
    assert!(matches!(rows[0].decisions.lateness, Some(Lateness::Unclear { .. })));
    assert_eq!(rows[0].score, Some(Points::whole(50)));
}

#[test]
fn only_cells_that_are_ours_are_replaced() {
    let gradebook = |cells: &str| format!("Identifier,Full name,Grade,Feedback comments\nP 7,Al{cells}\n");
    let mut cells = Cells::default();
    let mut rows = [Row { first_cause: Some("p->next < \"x\" & y".into()), ..row("Al", "7") }];
    let first = ",50,\"brkcheck: 50 of 90 points. First cause: p->next &lt; \"\"x\"\" &amp; y\"";
    assert_eq!(fill(&gradebook(""), &rows, KEEP, &mut cells).0, gradebook(first));

    rows[0].score = Some(Points::whole(60));
    let second = first.replace("50", "60");
    let downloaded = ",\"50,00\",<p>brkcheck: 50 of 90 points. First cause: p-&gt;next < x & y</p>";
    assert_eq!(fill(&gradebook(downloaded), &rows, KEEP, &mut cells).0, gradebook(&second));
    assert_eq!(fill(&gradebook(",60,Well done"), &rows, REPLACE, &mut cells).0, gradebook(",60,Well done"));
    let (text, filled) = fill(&gradebook(",55,"), &rows, KEEP, &mut cells);
    assert_eq!((text, filled.kept.len()), (gradebook(",55,"), 1));

    let (_, from_old_download) = fill(&gradebook(",,"), &rows, KEEP, &mut cells);
    assert!(from_old_download.warnings[0].starts_with("Al (7) gets 60, though staff had set 55"));
    let (text, filled) = fill(&gradebook(",55,"), &rows, REPLACE, &mut cells);
    assert_eq!((text, filled.replaced), (gradebook(&second), vec!["Al (7): 55 is now 60".into()]));
    assert!(fill(&gradebook(",,"), &rows, KEEP, &mut cells).1.warnings.is_empty());
}

#[test]
fn our_grade_is_known_again_after_moodle_has_rounded_it() {
    let rows = [Row { score: Some(Points(5055)), ..row("Al", "7") }];
    let is_kept = |[grade, other, maximum]: [&str; 3]| {
        let gradebook = |grade: &str| {
            format!("Identifier,Full name,Grade,Maximum grade\nP 7,Al,{grade},{maximum}\nP 8,Bo,{other},{maximum}\n")
        };
        let mut cells = Cells::default();
        fill(&gradebook(""), &rows, KEEP, &mut cells);
        !fill(&gradebook(grade), &rows, KEEP, &mut cells).1.kept.is_empty()
    };
    assert_eq!([["51", "3", "90"], ["50.6", "", "90.0"]].map(is_kept), [false; 2]);
    // The last has been through a spreadsheet.
    assert_eq!([["50", "3", "90"], ["51.00", "", "90.00"], ["51", "3.5", "90"]].map(is_kept), [true; 3]);
}

#[test]
fn a_grade_is_scaled_and_only_moodle_caps_it() {
    let scale = Filling { scale: true, replace: false };
    let rows = [row("Al", "7"), Row { score: Some(Points::whole(99)), ..row("Bo", "8") }];
    let filled = |gradebook: &str| fill(gradebook, &rows, scale, &mut Cells::default()).0;
    let canvas = "Student,ID,A (5)\nPoints Possible,,10.00\n";
    assert_eq!(filled(&format!("{canvas}Al,7,\nBo,8,\n")), format!("{canvas}Al,7,5.56\nBo,8,11\n"));
    let german =
        filled("ID;Name;Wert;Max;Änderbar;Abgabe;Bewertet;Kommentar\nT7;Al;;10,00;Ja;-;-;\nT8;Bo;;10,00;Ja;-;-;\n");
    assert!(
        german.contains("\nT7;Al;5,56;10,00;Ja;-;-;\"brkcheck: 50 of 90 points, scaled to 5.56 of 10.\"\nT8;Bo;10;"),
        "{german}"
    );
    assert!(book("Identifier,Grade\nP 7,\n").ensure_maximum().is_err());
}

#[test]
fn a_page_takes_the_decisions_as_text_and_gives_them_up_again() {
    let page = r#"<header><div class="figure">50<small> / 90</small></div></header>rest"#;
    let mut rows = [row("Al", "7")];
    decide(&mut rows, "Identifier,Full name,Grade\nP 7,Al,\n", "Al;1,5;</header><b>").unwrap();
    let decided = amended(page, &rows[0], &rows[0].decisions);
    assert!(decided.contains(">51.5<small>") && decided.contains("&lt;b&gt;") && !decided.contains("<b>"), "{decided}");
    assert_eq!(amended(&decided, &rows[0], &rows[0].decisions), decided);
    assert_eq!(amended(&decided, &rows[0], &Decisions::default()), page);
}
