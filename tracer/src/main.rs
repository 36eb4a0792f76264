//! brkcheck checks memory allocators. docs/ARCHITECTURE.md follows one call through these folders.
//!
//! They are listed in layers: each imports only from those above it, and `tests/layout.rs` holds them to that.

mod base;

mod calls;

mod results;

mod spec;

mod oracle;

mod judge;

mod report;

// Nothing above this line starts a process.
mod sys;

mod elf;

mod submission;

mod compile;

mod backend;

mod trial;

mod diagnose;

mod commands;

mod cli;

#[cfg(test)]
mod testing;

use base::error::Error;
use std::process::ExitCode;

fn main() -> ExitCode {
    cli::run().unwrap_or_else(|error| {
        match error {
            // Everything has been cleaned up on the way here.
            Error::Interrupted => sys::raise(None),
            _ => cli::complain("error", &error.to_string()),
        }
        ExitCode::from(error.exit_status())
    })
}
