//! The C entry points, and all that touches real memory.
//!
//! `build.rs` compiles the crate once for each `exports` value, and brkcheck
//! writes a spec's policy into a copy of the result. Only the exported names
//! are gated, so every body is type-checked in every build.
#![allow(dead_code, non_snake_case, non_upper_case_globals)]

mod heap;
mod kernel;
mod region;

use crate::Policy;
use core::cell::UnsafeCell;

#[used]
#[unsafe(link_section = ".policy")]
static POLICY: Policy = Policy::OSMEM;

fn policy() -> Policy {
    // SAFETY: the static is valid and aligned. The read is volatile because
    // the bytes are replaced after compilation, by those of another policy.
    unsafe { core::ptr::read_volatile(&raw const POLICY) }
}

/// State of the one allocator in a process.
struct Global<T>(UnsafeCell<T>);

// SAFETY: each user of a `Global` says what keeps other threads away from it.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    const fn new(value: T) -> Self {
        Self(UnsafeCell::new(value))
    }

    fn get(&self) -> *mut T {
        self.0.get()
    }
}

pub(crate) fn abort() -> ! {
    kernel::abort()
}
