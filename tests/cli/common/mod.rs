//! What the tests share. They run the real binary on real allocators, each in a folder of its own.
//!
//! - `place`: that folder, and the commands run in it.
//! - `results`: brkcheck's JSON as types, so that a missing field fails a test.
//! - `allocators`: the sources in `tests/allocators`, as text or built.
//! - `files`: archives and encodings.
//! - `cases`: tables of cases, and waiting for another process.

// Each test program uses its own share of this.
#![allow(dead_code, unused_imports)]

mod allocators;
mod cases;
mod files;
mod place;
mod results;

pub use allocators::*;
pub use cases::*;
pub use files::*;
pub use place::*;
pub use results::*;
