//! Each format, on one result that is made from stored observations.

use super::*;
use crate::results::{Clue, MemoryBug, Origin, Place, Status, Suspect, TestResult, Why};
use crate::testing::stored::Stored;
use crate::testing::test_result;

fn failed(name: &str, switch: &str) -> TestResult {
    let (findings, evidence) = Stored::named(switch).judged();
    TestResult { findings, evidence: Some(Box::new(evidence)), ..test_result(name, Status::Failed, 3) }
}

fn result() -> CheckResult {
    let mut crash = failed("test-free-null", "FREE_NULL_CRASHES");
    // A file's name is the student's text.
    let line = Some(("<b>\x1b[2J.c".into(), 7));
    crash.findings[0].clues.push(Clue::Site(Place { line, function: Some("os_free".into()) }));
    let text = Some("\tblock->status = FREE; // </script>".into());
    let suspect =
        Suspect { file: "<b>\x1b[2J.c".into(), line: 7, function: Some("os_free".into()), text, why: Why::Crashed };
    crash.findings[0].clues.push(Clue::Origin(Origin { suspects: vec![suspect], ..Origin::default() }));
    let tests = vec![
        test_result("test-plain", Status::Passed, 2),
        crash,
        failed("test-preallocate", "PREALLOCATE_PLUS_HEADER"),
        failed("test-preallocate-again", "PREALLOCATE_PLUS_HEADER"),
        test_result("test-threads", Status::NotRun, 1),
    ];
    CheckResult {
        spec: "osmem".into(),
        allocator: "src/osmem.c".into(),
        score: tests.iter().map(|test| test.score).sum(),
        max_score: tests.iter().map(|test| test.max_score).sum(),
        notes: vec!["supplied brkcheck's own osmem.h".into()],
        tests,
        handed_in: true,
        ..CheckResult::default()
    }
}

#[test]
fn console() {
    let plain = Paint::PLAIN;
    let same_options = " --allocator src".into();
    let console = Console {
        out: plain,
        err: plain,
        verbose: false,
        all_diffs: false,
        counts: false,
        same_options,
        folder: "src".into(),
    };
    insta::assert_snapshot!(console.render(&result()).into_iter().map(|(_, piece)| piece).collect::<String>());
}

#[test]
fn formats_for_machines() {
    let result = result();
    for (name, format) in [
        ("json", Format::Json),
        ("tap", Format::Tap),
        ("junit", Format::Junit),
        ("gradescope", Format::Gradescope),
        ("autolab", Format::Autolab),
    ] {
        let document = machine_readable(&result, format).unwrap();
        assert!(!document.contains('\x1b'), "{name}");
        insta::assert_snapshot!(name, document);
    }
}

fn page_of(student: &str, result: &CheckResult) -> String {
    let source = |_: &str| Some("1\n2\n3\n4\n5\nvoid os_free(void *block) {\n\tif (a <b && c> d)\n}\n".into());
    html::student(
        student,
        result,
        &html::Reader { program: "brkcheck", options: " --spec osmem", wanted: &[], source: &source },
    )
}

#[test]
fn students_page() {
    let page = page_of("Ana <Pop>", &result());
    assert!(html::is_ours(page.as_bytes()));
    // The styles and the script are files of their own.
    let (_, body) = page.split_once("</style>").unwrap();
    let (before_script, rest) = body.split_once("<script>").unwrap();
    insta::assert_snapshot!(before_script.to_owned() + rest.split_once("</script>").unwrap().1);
}

#[test]
fn tests_with_one_mistake_are_grouped_and_the_widest_group_leads() {
    let result = result();
    let names = |group: &crate::results::MistakeGroup| Vec::from_iter(group.tests.iter().map(|test| test.name.clone()));
    let groups = Vec::from_iter(result.mistakes().iter().map(names));
    assert_eq!(groups, [vec!["test-preallocate", "test-preallocate-again"], vec!["test-free-null"]]);
}

#[test]
fn no_memory_bug_is_claimed_only_after_a_search() {
    let mut result = result();
    assert_eq!(result.memory_bug(), MemoryBug::Found);
    result.tests.remove(1);
    assert_eq!(result.memory_bug(), MemoryBug::NotChecked);
    assert!(page_of("Ana", &result).contains("memory bugs: not checked"));
    result.searched_for_memory_bugs = true;
    assert_eq!(result.memory_bug(), MemoryBug::NotFound);
}

#[test]
fn changes_name_the_tests_that_turned() {
    let before = result();
    let mut now = result();
    assert_eq!(changes(&before, &now, Paint::PLAIN), "no test changed\n");
    now.tests[0].status = Status::Failed;
    now.tests[1].status = Status::Passed;
    assert_eq!(changes(&before, &now, Paint::PLAIN), "now passing: test-free-null\nnow failing: test-plain\n");
}
