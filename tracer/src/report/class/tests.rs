//! One class with every kind of row, in each format.

use super::{grades, overview, page};
use crate::base::points::Points;
use crate::results::{MemoryBug, Row, SubmissionStatus};

fn row(student: &str, status: SubmissionStatus, score: Option<u64>, memory_bug: MemoryBug) -> Row {
    Row {
        student: student.into(),
        id: None,
        score: score.map(Points),
        max_score: Points::whole(90),
        status,
        full_marks: score == Some(9000),
        memory_bug,
        report: format!("reports/{}.html", status.name()),
        problem: None,
        next: None,
        mistakes: Vec::new(),
        overlap: None,
        failed_tests: Vec::new(),
    }
}

fn class() -> Vec<Row> {
    use MemoryBug::{Found, NotChecked, NotFound};
    use SubmissionStatus::{BuildError, Failed, NotGraded, Passed, Unreadable};
    let failing = |row| Row { mistakes: vec!["overlap".into()], failed_tests: vec!["test-all".into()], ..row };
    let troubled = |problem: &str, row| Row { problem: Some(problem.into()), ..row };
    vec![
        Row { id: Some("11".into()), overlap: Some(40), ..row("correct", Passed, Some(9000), NotFound) },
        row("<b>quick</b>", Passed, Some(9000), NotChecked),
        failing(row("hidden bug", Failed, Some(9000), Found)),
        failing(row("=partial", Failed, Some(4550), Found)),
        row("broken", BuildError, Some(0), NotChecked),
        troubled("cannot use hw.rar: it is a rar archive", row("packed", Unreadable, None, NotChecked)),
        troubled("cannot start a process", row("unlucky", NotGraded, None, NotChecked)),
    ]
}

/// Without the style and the script.
fn content(rows: &[Row]) -> String {
    let page = page("osmem", rows);
    let (_, body) = page.split_once("<main>").unwrap();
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
    assert!(overview("osmem", quick).ends_with("Full marks: 1, of which 1 not checked for memory bugs.\n"));
    assert_eq!(
        overview("osmem", &class),
        "7 submissions for osmem: 2 passed, 2 failed, 1 build-error, 1 unreadable, 1 not-graded.\n\
         Full marks: 3, of which 1 with a memory bug and 1 not checked for one.\n"
    );
}

#[test]
fn a_class_without_scores_has_no_median() {
    assert!(content(&class()[5..]).contains(r#"<div class="figure">none<small>"#));
}
