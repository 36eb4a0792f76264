//! One class with every kind of row, in each format.

use super::{grades, overview, page};
use crate::base::points::Points;
use crate::results::{Decisions, HandIn, Inclusion, MemoryBug, Review, Row, SubmissionStatus};

fn row(student: &str, status: SubmissionStatus, score: Option<u64>, memory_bug: MemoryBug) -> Row {
    Row {
        student: student.into(),
        id: None,
        from_moodle: false,
        marked_late: false,
        decisions: Decisions::default(),
        score: score.map(Points),
        max_score: Points::whole(90),
        status,
        full_marks: score == Some(9000),
        memory_bug,
        report: format!("reports/{}.html", status.name()),
        withheld: None,
        source: None,
        hand_in: HandIn::default(),
        problem: None,
        next: None,
        mistakes: Vec::new(),
        uncharged: Vec::new(),
        memory_bug_penalty: Points::ZERO,
        parts: Vec::new(),
        inclusions: Vec::new(),
        better_fits: Vec::new(),
        first_error: None,
        first_cause: None,
        overlap: None,
        failed_tests: Vec::new(),
        free_failures: Vec::new(),
    }
}

fn class() -> Vec<Row> {
    use MemoryBug::{Found, NotChecked, NotFound};
    use SubmissionStatus::{BuildError, Failed, NotGraded, Passed, Unreadable};
    let flawed = |row| Row { uncharged: vec!["crash".into()], first_error: Some("crash".into()), ..row };
    let failing = |row| Row {
        mistakes: vec!["overlap".into()],
        first_error: Some("overlap".into()),
        failed_tests: vec!["test-all".into()],
        memory_bug_penalty: Points(250),
        inclusions: vec![Inclusion { file: "a.c".into(), included: "<b>.h".into() }],
        ..flawed(row)
    };
    let troubled = |problem: &str, row| Row { problem: Some(problem.into()), ..row };
    vec![
        Row { id: Some("11".into()), overlap: Some(40), ..row("correct", Passed, Some(9000), NotFound) },
        row("<b>quick</b>", Passed, Some(9000), NotChecked),
        flawed(row("hidden bug", Failed, Some(9000), Found)),
        failing(row("=partial", Failed, Some(4550), Found)),
        row("broken", BuildError, Some(0), NotChecked),
        troubled("cannot use hw.rar: it is a rar archive", row("packed", Unreadable, None, NotChecked)),
        troubled("cannot start a process", row("unlucky", NotGraded, None, NotChecked)),
    ]
}

/// Without the style and the script.
fn content(rows: &[Row]) -> String {
    let page = page("osmem", rows, &Review::default());
    let (_, body) = page.rsplit_once("</style>").unwrap();
    body.split_once("<script>").unwrap().0.into()
}

#[test]
fn table() {
    insta::assert_snapshot!(grades(&class()));
}

#[test]
fn class_page() {
    insta::assert_snapshot!(content(&class()));
}

#[test]
fn what_was_not_checked_is_not_counted_as_clean() {
    let class = class();
    let quick = &class[1..2];
    assert!(content(quick).contains(r#"<div class="figure">not checked</div>"#));
    assert!(
        overview("osmem", quick, &Review::default())
            .ends_with("1  full marks, of which 1 not checked for memory bugs\n")
    );
}

#[test]
fn the_console_counts_scores_and_lists_free_bugs_apart() {
    insta::assert_snapshot!(overview("osmem", &class(), &Review::default()));
}

#[test]
fn a_class_without_scores_has_no_median() {
    assert!(content(&class()[5..]).contains(r#"<div class="figure">none<small>"#));
}
