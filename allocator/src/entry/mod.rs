//! The C entry points, and all that touches real memory.
//!
//! `build.rs` compiles the crate once, as `standalone`, and makes a library for
//! each list of names in `allocator/exports`. brkcheck writes a spec's policy
//! into a copy of that library. Cargo's own build exports only the osmem names,
//! but type-checks every body.
//!
//! `heap`, `region` and `libc` hold the interfaces, `general` the heap behind
//! the last, `kernel` the memory, and `header` the bytes in front of a payload.
#![allow(dead_code, non_snake_case, non_upper_case_globals)]

/// Defines a function under several names, which only the standalone build exports.
macro_rules! under_each_name {
    ($($name:ident),+: fn $parameters:tt -> $result:ty $body:block) => {
        $(
            #[cfg_attr(standalone, unsafe(no_mangle))]
            unsafe extern "C" fn $name $parameters -> $result $body
        )+
    };
}

mod general;
pub(crate) mod header;
mod heap;
pub(crate) mod kernel;
mod libc;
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
