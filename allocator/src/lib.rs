//! The reference allocators, which are also brkcheck's model of each spec.
//!
//! The engines know nothing of where memory comes from. Over the kernel they
//! are the reference libraries; over simulated memory they give the expected
//! log. A [`Policy`] picks the engine and its rules.
//!
//! `heap` has the engines that grow with the break, and `region` those that
//! divide a fixed region. Both use `buddy`. `tagged` serves the specs that have
//! no placement rules. `entry` makes C libraries of them.
//!
//! The stable interface is the C one. The Rust items are public only so that
//! the `brkcheck` binary can use them.
#![no_std]
#![doc(hidden)]

#[cfg(not(standalone))]
extern crate std;

mod buddy;
mod entry;
pub mod heap;
mod memory;
mod note;
mod policy;
pub mod region;
mod tagged;
mod terms;
#[cfg(test)]
mod tests;

pub use memory::{Header, Memory, Status, Table};
pub use note::{Doubt, Note, Step};
pub use policy::{Engine, Fit, Locking, Merge, Policy, Realloc};
pub use terms::Terms;

/// The size of an ordinary page in every spec. The host's may be larger.
pub const PAGE: u64 = 4096;
/// The size of a huge page.
pub const HUGE_PAGE: u64 = 2 << 20;

/// A stretch of the heap, as an engine sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// The address of the payload.
    pub payload: u64,
    /// The length of the payload.
    pub capacity: u64,
    pub free: bool,
}

#[cfg(standalone)]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    entry::kernel::abort()
}
