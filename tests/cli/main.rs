//! Tests of the `brkcheck` binary, as its users run it.
//!
//! `cargo test` runs one or two tests a command, and the cheap ones. Those marked `ignore`
//! are slow, or need more than Rust, gcc, g++ and make; `.ci/run` runs them too.

mod archives;
mod backend;
mod builds;
mod bundles;
mod causes;
mod charges;
mod check;
mod common;
mod compilers;
mod course_data;
mod editions;
mod explanations;
mod export;
mod fallback;
mod formats;
mod fuzz;
mod grade;
mod grade_evidence;
mod grade_safeguards;
mod grade_teams;
mod hidden;
mod hosts;
mod lab;
mod layouts;
mod makefiles;
mod malloc;
mod outsiders;
mod overwriting;
mod pages;
mod parts;
mod penalty;
mod processors;
mod released;
mod replay;
mod search;
mod selfcheck;
mod specs;
mod steering;
mod suites;
mod suspects;
mod term;
mod tester;
mod trace;
mod trace_guards;
mod true_hints;
mod waive;
