//! The two promises to those who use an earlier release. `tests/released` holds what that release showed and wrote.
//!
//! 1. What was written against it keeps working: `interface` and `rust_items`.
//! 2. What it stored still opens whole: `stored`.

mod interface;
mod rust_items;
mod stored;
