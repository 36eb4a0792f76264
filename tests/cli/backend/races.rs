//! Forced schedules find a race every time, and accuse no lock.

use crate::common::*;

/// Checks each allocator `runs` times, and every other time on one processor. A case is defines, and whether they race.
fn race_verdicts(cases: &[(&str, bool)], runs: usize) {
    let one_processor = "taskset -c $(taskset -cp $$ | sed 's/.*[ ,-]//')";
    let check = "brkcheck check --format json --allocator a.so --spec mymalloc-threads test-thread-safety";
    for_all(cases, |&(defines, racy)| {
        let place = Place::new();
        place.library("a.so", "mymalloc.c", &format!("SPEC_THREADS {defines}"));
        for run in 0..runs {
            let launcher = if run.is_multiple_of(2) { "" } else { one_processor };
            let result: Check = place.sh(&format!("{launcher} {check}")).json();
            if racy {
                let finding = &result.tests[0].findings[0];
                assert_eq!(finding.kind, Kind::Race, "run {run}");
                assert!(finding.message.contains("while another thread called my"), "run {run}: {finding:?}");
            } else {
                result.assert_flawless();
            }
        }
    });
}

#[test]
fn a_race_is_reported_with_its_two_calls() {
    race_verdicts(&[("UNLOCKED_FREE", true), ("", false)], 1);
}

/// Threads meet only when the machine runs them at once, so a busy one may need several tries.
#[test]
#[ignore = "needs two processors"]
fn a_race_that_only_free_running_threads_reach_is_caught() {
    let place = Place::new();
    place.library("a.so", "mymalloc.c", "SPEC_THREADS UNLOCKED_LARGE_HEAP");
    eventually("the race shows", || {
        place.check("--allocator a.so --spec mymalloc-threads test-thread-safety").has(Kind::Race)
    });
}

#[test]
#[ignore = "takes minutes"]
fn a_race_is_caught_in_every_run_and_a_lock_accused_in_none() {
    let cases =
        [("NO_LOCK", true), ("UNLOCKED_FREE", true), ("TWO_LOCKS", true), ("EARLY_UNLOCK_ON_NULL", true), ("", false)];
    race_verdicts(&cases, 100);
}
