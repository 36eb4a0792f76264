//! `check`: its report, its options and its exit statuses.

use crate::common::*;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

#[test]
fn the_reference_gets_the_courses_score_lines() {
    let ran = Place::new().ok("brkcheck check");
    let lines: Vec<_> = ran.out.lines().collect();
    assert_eq!(lines[0], "Checking the built-in reference as osmem");
    assert_eq!(lines[1], "test-malloc-no-preallocate       ........................ passed ...   2");
    assert_eq!(lines.iter().filter(|line| line.starts_with("test-") && line.contains(" passed ... ")).count(), 40);
    ran.says(&format!("\n\nTotal:{}90/100\n", " ".repeat(60))).says("random-sequences ").says("90 of 90 points");
}

#[test]
fn tests_are_picked_by_name_path_or_pattern() {
    let place = Place::new();
    for (names, count) in [
        ("test-all", 1),
        ("snippets/test-all", 1),
        ("ref/test-all.ref", 1),
        ("'test-calloc-*'", 13),
        ("'coalesce$'", 3),
        ("all test-all", 1),
    ] {
        assert_eq!(place.check(names).tests.len(), count, "{names}");
    }
    place.sh("brkcheck check test-maloc-arrays").exits(2).says("did you mean `test-malloc-arrays`?");
}

#[test]
fn verbose_prints_the_log_and_no_score_unless_overridden() {
    let place = Place::new();
    let log = read_repository("ref/osmem/test-all.ref");
    place.ok("brkcheck check -v test-all").says(&format!(" debug\n{log}")).never_says("passed");
    place.ok("brkcheck check -v -d test-all").says("passed ...   5");
}

#[test]
fn a_diff_marks_the_first_difference_and_is_coloured_only_on_request() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("FIRST_FIT"));
    let command = "brkcheck check -d test-malloc-block-reuse";
    let plain = place.sh(command).exits(1).says("Checking osmem.c as osmem").says("failed ...   0");
    assert!(plain.err.starts_with("--- actual\n+++ expected\n@@ ") && plain.err.lines().count() <= 21, "{}", plain.err);
    assert!(plain.err.lines().any(|line| line.starts_with("-os_malloc") && line.ends_with("<-- first difference")));
    for (variables, option, coloured) in [
        ("", "", false),
        ("CLICOLOR_FORCE=1", "", true),
        ("NO_COLOR=1 CLICOLOR_FORCE=1", "", false),
        ("NO_COLOR=1", "--color always", true),
    ] {
        let diff = place.sh(&format!("{variables} {command} {option}")).exits(1).err;
        assert_eq!(diff.contains("\x1b[31m-os_malloc"), coloured, "{variables} {option}");
    }
}

#[test]
fn a_path_that_cannot_be_used_is_never_replaced_by_the_reference() {
    let place = Place::new();
    place.write("notes.txt", "hello");
    place.write("cut.so", b"\x7fELF\x02\x01\x01");
    place.ok("mkdir empty");
    for line in [
        "--allocator absent",
        "--allocator notes.txt",
        "--allocator cut.so",
        "--allocator empty",
        "--allocator /dev/zero",
        "--spec osmen",
        "--suite empty",
    ] {
        assert_eq!(place.sh(&format!("brkcheck check {line}")).exits(2).says("next: ").out, "");
    }
    place.sh("SRC_PATH=absent brkcheck check").exits(2).says("absent");
}

#[test]
fn a_build_error_and_a_missing_function_are_named() {
    let place = Place::new();
    place
        .write("osmem.c", "int unused(int x) { return 0; }\nvoid *os_malloc(unsigned long size) { return nothing; }\n");
    place
        .sh("brkcheck check")
        .exits(1)
        .says("43 tests fail for one reason")
        .says("osmem.c:2:")
        .says("'nothing' undeclared");
    place.write("osmem.c", format!("#define os_realloc other\n{}", osmem_source("")));
    let result = place.check("-d");
    assert_eq!(result.test("test-all").status, Status::Failed);
    assert_eq!(result.test("test-malloc-arrays").status, Status::Passed);
    assert!(result.has(Kind::MissingSymbol));
    for finding in result.findings() {
        assert_eq!(finding.kind, Kind::MissingSymbol);
        assert_eq!(finding.message, "the allocator does not export os_realloc");
    }
}

#[test]
fn warnings_cost_nothing_unless_strict() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("CALLOC_PRODUCT_WRAPS"));
    place.ok("brkcheck check extreme-sizes").says("warning, size-overflow");
    place.sh("brkcheck check extreme-sizes --strict").exits(1);
    place.ok("brkcheck fuzz --runs 50");
    place.sh("brkcheck fuzz --runs 50 --strict").exits(1).says("size-overflow");
}

#[test]
fn logs_only_gives_the_courses_score_and_still_shows_findings() {
    let place = Place::new();
    for (bug, kind) in [("CALLOC_NEVER_ZEROES", Kind::DirtyCalloc), ("REALLOC_WIPES_MAPPED", Kind::ReallocDataLoss)] {
        place.write("osmem.c", osmem_source(bug));
        assert!(place.check("-d").score < 90.0, "{bug}");
        let by_logs = place.check("-d --logs-only");
        by_logs.assert_score(90.0);
        assert!(by_logs.has(kind), "{bug}");
    }
}

#[test]
fn the_leak_check_is_off_under_diff_and_on_under_memcheck() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("NEVER_UNMAPS"));
    for (flags, finds_leak) in [("-d", false), ("-m", true), ("-d -m", true), ("", true)] {
        assert_eq!(place.check(&format!("{flags} test-all")).has(Kind::Leak), finds_leak, "{flags}");
    }
}

#[test]
fn syscall_counts_are_shown_beside_the_expected_ones() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("NO_PREALLOCATE"));
    let test = &place.check("test-malloc-preallocate").tests[0];
    let made = test.syscalls["brk"];
    let expected = test.expected_syscalls.as_ref().unwrap()["brk"];
    let log = read_repository("ref/osmem/test-malloc-preallocate.ref");
    assert_eq!(expected, log.matches("  brk (").count() as u64);
    assert!(made > expected);
    place
        .sh("brkcheck check --count test-malloc-preallocate")
        .says(&format!("{made} brk calls, expected {expected}\n"))
        .says(&format!("{made} / {expected}"))
        .says("all tests");
}

#[test]
fn style_takes_points_for_warnings_and_reports_a_missing_linter() {
    let place = Place::new();
    place.write("osmem.c", osmem_source("") + "int compare(int a, unsigned b, int unused) { return a < b; }\n");
    place.ok("mkdir bin && for tool in gcc as ld brkcheck; do ln -s $(command -v $tool) bin; done");
    let grade = format!(
        "\n\n### GRADE\n\n\nChecker: {:>58}/ 90\nStyle: {:>60}/ 10\nTotal: {:>60}/100\n\n\n### STYLE SUMMARY\n\n\n",
        90, 8, 98
    );
    place.ok("PATH=$PWD/bin brkcheck check -d --style").says(&grade).says("cpplint: NOT CHECKED").says("upper bound");
}

#[test]
#[ignore = "needs cpplint"]
fn style_counts_the_linters_findings() {
    let place = Place::new();
    let findings = |extra: &str| {
        place.write("osmem.c", osmem_source("") + extra);
        let result: Check =
            place.sh("PATH=$(dirname \"$BRKCHECK\"):/usr/bin brkcheck check -d --style --format json").json();
        result.style.unwrap().linters["cpplint"].unwrap()
    };
    assert_eq!(findings("int one=1;\nint two=2;\n"), findings("") + 2);
}

#[test]
fn watch_reruns_the_failures_on_each_save_and_says_what_changed() {
    let place = Place::new();
    place.write("src/osmem.c", osmem_source("FIRST_FIT"));
    let mut watcher = place
        .command("timeout")
        .args(["120", "brkcheck", "check", "-d", "--watch"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(watcher.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut next_round =
        || lines.by_ref().take_while(|line| !line.starts_with("Watching")).collect::<Vec<_>>().join("\n");
    let first = next_round();
    place.write("src/osmem.c", osmem_source(""));
    let second = next_round();
    place.ok(&format!("kill {}", watcher.id()));
    watcher.wait().unwrap();
    assert!(first.contains("failed ...   0"), "{first}");
    for words in ["failures now pass", "now passing: ", "90 of 90 points, from "] {
        assert!(second.contains(words), "{second}");
    }
}

#[test]
fn every_command_has_an_example_and_a_closed_pipe_is_quiet() {
    let place = Place::new();
    for command in [
        "check",
        "fuzz",
        "trace",
        "grade",
        "selfcheck",
        "debug",
        "tester",
        "bless",
        "export",
        "specs",
        "doctor",
        "completions",
        "man",
    ] {
        place.ok(&format!("brkcheck {command} --help")).says(&format!("\n  brkcheck {command}"));
    }
    place.ok("brkcheck completions bash").says("--logs-only");
    place.ok("brkcheck man --out man && cat man/brkcheck-check.1").says("logs\\-only");
    assert_eq!(place.ok("brkcheck check -v | head -1").err, "");
}

#[test]
fn wrong_usage_names_the_cause_and_the_next_step() {
    let place = Place::new();
    for (arguments, cause, next) in [
        ("chek", "'chek'", "a similar subcommand exists: 'check'; see `brkcheck --help`"),
        ("check --alocator x", "'--alocator'", "a similar argument exists: '--allocator'; see `brkcheck check --help`"),
        ("check --timeout -1", "from 0.01 to", "see `brkcheck check --help`"),
        ("--color never grade class", "--out <DIR>", "see `brkcheck grade --help`"),
    ] {
        let said = place.sh(&format!("brkcheck {arguments}")).exits(2).says(cause).err;
        assert!(said.starts_with("error: ") && said.ends_with(&format!("\n  next: {next}\n")), "{said}");
    }
}
