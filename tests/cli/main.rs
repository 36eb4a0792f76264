//! Tests of the `brkcheck` binary, as its users run it.

mod common;
mod variants;
