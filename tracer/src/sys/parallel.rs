//! Spreads numbered jobs over threads. Unlike in a work-stealing pool, each
//! thread makes, keeps and drops a state of its own, as ptrace requires.

use crate::base::error::{Error, Result};
use crate::sys;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

/// Runs jobs from 0 up to `end`, which a job may lower. Stops at the first error.
pub fn each<S>(
    threads: usize,
    end: &AtomicU64,
    state: impl Fn() -> S + Sync,
    job: impl Fn(&mut S, u64) -> Result<()> + Sync,
) -> Result<()> {
    let next = AtomicU64::new(0);
    let work = || {
        let mut state = state();
        loop {
            let number = next.fetch_add(1, Relaxed);
            if number >= end.load(Relaxed) {
                return Ok(());
            }
            sys::check_interrupt().and_then(|()| job(&mut state, number)).inspect_err(|_| end.store(0, Relaxed))?;
        }
    };
    thread::scope(|scope| {
        let wanted = end.load(Relaxed).min(threads as u64).max(1);
        let mut started = (0..wanted).map(|_| thread::Builder::new().spawn_scoped(scope, work));
        let first = started.next().transpose().map_err(|cause| Error::system("start a thread", cause))?;
        // Fewer threads than wanted will do.
        let workers: Vec<_> = first.into_iter().chain(started.flatten()).collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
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
pub fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
