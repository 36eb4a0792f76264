//! brkcheck checks memory allocators. docs/ARCHITECTURE.md follows one call through these modules.

mod assets;
mod bless;
mod build;
mod check;
mod cli;
mod debug;
mod doctor;
mod error;
mod export;
mod files;
mod follow;
mod fuzz;
mod grade;
mod judge;
mod limits;
mod model;
mod parallel;
mod points;
mod protocol;
mod report;
mod results;
mod run;
mod selfcheck;
mod spec;
mod sys;
mod template;
mod tester;
#[cfg(test)]
mod testing;
mod text;
mod trace;

use std::process::ExitCode;

fn main() -> ExitCode {
    cli::run().unwrap_or_else(|error| {
        match error {
            // Everything has been cleaned up on the way here.
            error::Error::Interrupted => sys::raise(None),
            _ => cli::complain("error", &error.to_string()),
        }
        ExitCode::from(error.exit_status())
    })
}
