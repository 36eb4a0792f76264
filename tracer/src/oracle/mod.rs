//! The placement model: the reference engines over simulated memory, which say what a spec expects of each call.
//!
//! A [`Model`] takes calls one by one, and ends as a [`Prediction`]. [`log_of`] takes out of any trace, the model's or
//! a real one, what the spec leaves open, so that the two can be compared.

mod memory;
mod model;
mod normalise;
mod prediction;
mod region;
#[cfg(test)]
mod tests;

pub use model::{Model, merge_free_neighbours};
pub use normalise::log_of;
pub use prediction::Prediction;
