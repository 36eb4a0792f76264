//! Grades a class: the same check as for one submission, for each, with every result kept as it is made.
//!
//! `intake` tells the students apart. The `grader` has the set-up `proof`ed on known-good allocators, and then makes
//! a `record` for each student, which the `store` keeps under a `heading` that says how the class was graded. `merge`
//! joins the stores of shards, and `gradebook` gives each score to its owner. Whatever is not the student's own doing
//! leaves them without a score.

mod gradebook;
mod grader;
mod heading;
mod intake;
mod merge;
mod names;
mod ownership;
mod proof;
mod record;
mod store;
#[cfg(test)]
mod tests;

pub use gradebook::{Filled, Grade, Gradebook};
pub use grader::{Grader, plan};
pub use heading::{Heading, Setup};
pub use intake::Class;
pub use merge::Shards;
pub use store::{Output, Store};
