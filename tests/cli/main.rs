//! Tests of the `brkcheck` binary, as its users run it. Those marked `ignore`
//! need more than Rust, gcc and g++, or take minutes; `.ci/run` runs them too.

mod check;
mod common;
mod course_data;
mod explanations;
mod export;
mod formats;
mod fuzz;
mod grade;
mod hosts;
mod layouts;
mod misbehaviour;
mod specs;
mod suites;
mod trace;
mod variants;
