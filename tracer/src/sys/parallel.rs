//! Spreads numbered jobs over threads. Unlike in a work-stealing pool, each
//! thread makes, keeps and drops a state of its own, as ptrace requires.

use super::{check_interrupt, machine};
use crate::base::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

/// The jobs that are still to do.
struct Queue<'a> {
    next: AtomicU64,
    end: &'a AtomicU64,
    /// Jobs for which the machine had no room.
    returned: Mutex<Vec<u64>>,
    cancelled: AtomicBool,
}

/// Runs jobs from 0 up to `end`, which a job may lower. Stops at the first error.
///
/// An [`Error::Host`] may only mean that there are too many threads. The thread that meets one leaves its job to the
/// others, and the error counts once the job has failed with the machine to itself.
pub fn each<S>(
    threads: usize,
    end: &AtomicU64,
    state: impl Fn() -> S + Sync,
    job: impl Fn(&mut S, u64) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Queue { next: AtomicU64::new(0), end, returned: Mutex::default(), cancelled: AtomicBool::new(false) };
    let work = |alone: bool| {
        let mut state = state();
        while let Some(number) = queue.take() {
            match check_interrupt().and_then(|()| job(&mut state, number)) {
                Ok(()) => {}
                Err(Error::Host { .. }) if !alone => {
                    locked(&queue.returned).push(number);
                    break;
                }
                Err(error) => {
                    queue.cancelled.store(true, Relaxed);
                    return Err(error);
                }
            }
        }
        Ok(())
    };
    let wanted = end.load(Relaxed).min(threads as u64);
    if wanted > 1 && machine::most_workers() > 1 {
        on_threads(wanted.min(machine::most_workers()), || work(false))?;
        if locked(&queue.returned).is_empty() {
            return Ok(());
        }
    }
    on_threads(1, || work(true))
}

/// The results are in the order of the items.
pub fn map<T: Sync, S, R: Send>(
    threads: usize,
    items: &[T],
    state: impl Fn() -> S + Sync,
    job: impl Fn(&mut S, &T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    if items.is_empty() {
        return Ok(Vec::new());
    }
    let results = Mutex::new(items.iter().map(|_| None).collect::<Vec<_>>());
    each(threads, &AtomicU64::new(items.len() as u64), state, |state, number| {
        let result = job(state, &items[number as usize])?;
        locked(&results)[number as usize] = Some(result);
        Ok(())
    })?;
    Ok(std::mem::take(&mut *locked(&results)).into_iter().flatten().collect())
}

/// A poisoned lock means that a panic is already on its way out.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on `count` new threads, or on as many as will start.
fn on_threads(count: u64, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
    thread::scope(|scope| {
        let mut workers = Vec::new();
        for _ in 0..count {
            match thread::Builder::new().spawn_scoped(scope, &work) {
                Ok(worker) => workers.push(worker),
                Err(cause) if workers.is_empty() => return Err(machine::no_thread(cause)),
                Err(_) => break,
            }
        }
        for worker in workers {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    })
}

impl Queue<'_> {
    fn take(&self) -> Option<u64> {
        if self.cancelled.load(Relaxed) {
            return None;
        }
        let end = self.end.load(Relaxed);
        let mut returned = locked(&self.returned);
        returned.retain(|&number| number < end);
        let number = returned.pop().unwrap_or_else(|| self.next.fetch_add(1, Relaxed));
        (number < end).then_some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_that_fail_only_in_company_are_all_done_in_the_end() {
        let started = AtomicU64::new(0);
        // Every thread of the first four finds the machine full.
        let has_room = || started.fetch_add(1, Relaxed) >= 4.min(machine::most_workers());
        let doubled = map(4, &[1, 2, 3, 4, 5, 6], has_room, |has_room, item| {
            if *has_room { Ok(item * 2) } else { Err(Error::host("full", "wait")) }
        });
        assert_eq!(doubled.unwrap(), [2, 4, 6, 8, 10, 12]);
    }

    #[test]
    fn a_job_that_fails_alone_too_gives_its_error() {
        let outcome =
            map(4, &[1, 2, 3], || (), |(), &item| if item == 2 { Err(Error::host("two", "")) } else { Ok(()) });
        assert_eq!(outcome.unwrap_err().problem(), "two");
    }
}
