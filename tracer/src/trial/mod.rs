//! Runs jobs on one allocator and has each run judged.

mod campaign;
pub mod extremes;
mod failure_index;
pub mod failures;
mod generate;
mod harness;
pub mod races;
mod run;
mod settings;
mod shrink;

pub use campaign::{Campaign, run};
pub use generate::generate;
pub use harness::{Harness, Worker};
pub use run::Trial;
pub use settings::driver_settings;
