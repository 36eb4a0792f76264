//! Runs jobs on one allocator and has each run judged.
//!
//! A [`Harness`] holds the allocator and a worker for each thread, and a [`Trial`] is one run with its verdict. The
//! tests that have no snippet are here too: [`Procedures`] makes up their calls, and `shrink` cuts a failing
//! sequence down. A search runs its jobs in batches, and a finding always rests on a run in a process of its own.
//! `forecast` keeps a campaign's sequences, and `steer` guides one by coverage.

mod campaign;
mod edits;
pub mod extremes;
mod failure_index;
mod failures;
mod forecast;
mod generate;
mod harness;
mod header;
mod hints;
mod locks;
mod neighbours;
mod options;
mod procedure;
mod races;
pub mod replay;
mod run;
mod scenarios;
mod settings;
mod shrink;
mod sizes;
mod steer;
#[cfg(test)]
mod tests;
mod threads;
mod worker;

pub use campaign::Campaign;
pub use failures::mishandling;
pub use forecast::SEED;
pub use generate::generate;
pub use harness::Harness;
pub use neighbours::{neighbours, shortened};
pub use procedure::{Outcome, Procedures};
pub use run::Trial;
pub use settings::driver_settings;
pub use worker::{Lodging, Worker};
