//! Waits for another process to change a shared word. The kernel compares only the word's low half.

use super::syscall::number;
use nix::sys::time::TimeSpec;
use std::sync::atomic::{AtomicU64, Ordering::Release};
use std::time::Duration;

/// Returns at once if the word is no longer `seen`, and may return early.
pub fn wait(word: &AtomicU64, seen: u64, longest: Duration) {
    let longest = TimeSpec::from(longest);
    let timeout: &libc::timespec = longest.as_ref();
    // SAFETY: the kernel only reads the word and the timeout, which outlive the call.
    unsafe { libc::syscall(number::FUTEX, word.as_ptr(), libc::FUTEX_WAIT, seen as u32, timeout) };
}

/// Adds one to the word, and wakes all who wait on it.
pub fn wake(word: &AtomicU64) {
    word.fetch_add(1, Release);
    // SAFETY: the kernel uses the address only as a name.
    unsafe { libc::syscall(number::FUTEX, word.as_ptr(), libc::FUTEX_WAKE, i32::MAX) };
}
