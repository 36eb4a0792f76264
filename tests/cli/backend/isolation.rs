//! A test's verdict rests on its own run, and on what was seen there.

use super::misbehaviour::{TEST, has_landlock, hostile};
use crate::common::*;

/// The shell ends a run long before this limit of the test's, so only a proof can give a verdict.
#[test]
fn a_hang_that_its_own_run_proves_does_not_wait_for_the_limit() {
    let hangs =
        ["spin", "count_for_ever", "walk_a_circle", "doze_for_ever", "yield_for_ever", "sleep_for_ever", "deadlock"];
    for_all(hangs, |hang| {
        let check = format!("timeout 60 brkcheck check --format json --allocator a.so --timeout 3600 {TEST}");
        let result: Check = hostile(&format!("ON_MALLOC={hang}")).sh(&check).exits(1).json();
        assert!(result.finding(Kind::Timeout).message.contains("os_malloc(96) never returned"));
    });
}

#[test]
fn a_call_that_only_looks_hung_passes() {
    for_all(["count_in_memory", "count_in_a_vector_register", "watch_the_clock", "wait_for_an_alarm"], |act| {
        hostile(&format!("ON_MALLOC={act}")).check(&format!("--allocator a.so --timeout 20 {TEST}")).assert_flawless();
    });
}

/// The block that fills the preallocation is left hollow.
#[test]
fn what_is_done_amid_a_large_block_is_seen() {
    let acts = [("zero_a_byte", Kind::CorruptPayload, "50000"), ("follow_a_word", Kind::Crash, "os_malloc(256)")];
    for_all(acts, |(act, kind, words)| {
        let place = hostile(&format!("ON_MALLOC={act}_amid_a_large_block"));
        let result = place.check("-d --allocator a.so test-malloc-coalesce");
        assert!(result.finding(kind).message.contains(words), "{:#?}", result.complaints());
    });
}

#[test]
fn a_hang_in_every_test_fails_them_all_alike() {
    let result = hostile("ON_MALLOC=spin").check("-d --allocator a.so");
    assert!(result.failed().len() > 35);
    assert!(result.findings().iter().all(|finding| finding.kind == Kind::Timeout), "{:#?}", result.complaints());
}

/// Runs a check at each number of jobs, all at once, and gives the one result.
fn the_same_with_any_jobs(place: &Place, arguments: &str) -> Check {
    let [one, two, many] = std::thread::scope(|scope| {
        let runs = [1, 2, 16].map(|jobs| scope.spawn(move || place.check(&format!("-j{jobs} {arguments}"))));
        runs.map(|run| run.join().unwrap())
    });
    assert_eq!(one, two);
    assert_eq!(one, many);
    one
}

#[test]
fn an_allocator_that_sleeps_hangs_and_writes_gets_one_result_with_any_jobs() {
    if !has_landlock() {
        return;
    }
    let place = hostile("ON_MALLOC=sleep_hang_and_write");
    let result = the_same_with_any_jobs(&place, "-d --allocator a.so --timeout 1 'test-malloc-*'");
    assert!(result.score > 0.0 && result.failed().len() > 2, "{:#?}", result.complaints());
    assert!(result.findings().iter().all(|finding| finding.kind == Kind::Timeout), "{:#?}", result.complaints());
}

#[test]
#[ignore = "slow: shrinks hangs, and uses up the time for sequences"]
fn the_extra_tests_too_give_one_result_with_any_jobs() {
    if has_landlock() {
        let result = the_same_with_any_jobs(&hostile("ON_MALLOC=sleep_hang_and_write"), "--allocator a.so --timeout 1");
        result.finding(Kind::Timeout);
    }
    let result = the_same_with_any_jobs(&hostile("ON_MALLOC=dawdle"), "--allocator a.so --timeout 1 random-sequences");
    assert!(result.finding(Kind::Timeout).message.contains("cut short"));
    assert!(result.failed().is_empty());
}

#[test]
fn no_test_finds_what_another_left() {
    let mut acts = vec!["ON_MALLOC=move_the_output_position"];
    if has_landlock() {
        acts.extend(["ON_MALLOC=write_half_the_limit", "ON_LOAD=keep_a_log ON_MALLOC=write_half_the_limit"]);
    }
    for_all(acts, |act| {
        hostile(act).check("-d -j1 --allocator a.so --limit output=4K 'test-malloc-split-*'").assert_flawless();
    });
}

/// Blesses a snippet's `main` with the reference, and checks the reference against that.
fn assert_reference_passes(body: &str) {
    let place = Place::new();
    let headers = "#include \"osmem.h\"\n#include <sys/wait.h>\n#include <unistd.h>";
    place.write("suite/snippets/own.c", format!("{headers}\nint main(void) {{ {body} }}\n"));
    place.ok("brkcheck bless --suite suite --spec osmem");
    place.check("-d --suite suite --spec osmem").assert_flawless();
}

#[test]
fn a_snippets_own_writes_accuse_nobody() {
    assert_reference_passes("for (int i = 0; i < 8000; i++) { char *p = os_malloc(1000); p[500] = 0; } return 0;");
}

#[test]
fn a_snippets_fork_may_use_the_allocator() {
    assert_reference_passes(
        "int status; os_free(os_malloc(8)); \
         if (fork() == 0) _exit(os_malloc(200000) && os_malloc(100000) && os_malloc(100000) ? 0 : 7); \
         wait(&status); os_free(os_malloc(16)); return status != 0;",
    );
}
