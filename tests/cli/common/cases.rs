//! Tables of cases, and waiting for another process.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(120);

/// Tries every case, on all cores, and then fails with the list of those whose assertions failed.
#[track_caller]
pub fn for_all<T: Debug + Send>(cases: impl IntoIterator<Item = T>, try_one: impl Fn(T) + Sync) {
    let cases: Vec<T> = cases.into_iter().collect();
    assert!(!cases.is_empty(), "there is no case to try");
    let waiting = Mutex::new(cases.into_iter());
    let failed = Mutex::new(Vec::new());
    let next_case = || waiting.lock().unwrap().next();
    let work = || {
        while let Some(case) = next_case() {
            let label: String = format!("{case:?}").chars().take(120).collect();
            if catch_unwind(AssertUnwindSafe(|| try_one(case))).is_err() {
                failed.lock().unwrap().push(label);
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let failed = failed.into_inner().unwrap();
    assert!(failed.is_empty(), "these cases failed:\n{}", failed.join("\n"));
}

/// Waits for a condition that another process brings about.
#[track_caller]
pub fn eventually(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
