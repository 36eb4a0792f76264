//! Grades a class: the same check as for one submission, for each, with every result kept as it is made.
//!
//! `intake` tells the students apart, and `proof` tries the set-up on known-good allocators. The `grader` then makes
//! a `record` for each student; whatever is not their own doing leaves them without a score. The `store` keeps the
//! records under a `heading` that says how they were made, and asks `ownership` before it replaces a file. `merge`
//! joins shards. Staff's `decisions` then make each score final, and `gradebook` gives it to its owner, as far as
//! `names` can confirm who that is.
//!
//! A record names the `sources` that were graded, each read as `code`. From those and from whom each submission names,
//! the `review` lists `teams`, `copies`, and the scores that differ from the last run's `standings`. `own_sources`
//! writes the students' files for a plagiarism checker.

mod code;
mod copies;
mod decisions;
mod gradebook;
mod grader;
mod heading;
mod intake;
mod merge;
mod names;
pub mod own_sources;
mod ownership;
mod proof;
mod record;
mod review;
mod sources;
mod standings;
mod store;
mod teams;
#[cfg(test)]
mod tests;
mod withheld;

pub use copies::Starter;
pub use decisions::{Adjustments, Decided, Decider};
pub use gradebook::{Filled, Filling, Gradebook};
pub use grader::{Grader, plan};
pub use heading::{Heading, Setup};
pub use intake::Class;
pub use merge::Shards;
pub use review::review;
pub use standings::Standings;
pub use store::{Output, Store};
