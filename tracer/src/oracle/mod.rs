//! The placement model: the reference engines over simulated memory, which say what a spec expects of each call.
//!
//! A [`Model`] takes calls one by one, and ends as a [`Prediction`]. [`log_of`] takes out of any trace, the model's or
//! a real one, what the spec leaves open, so that the two can be compared. A [`Follower`] is a model that goes along
//! with a real run, even after a wrong call, and each [`Turn`] of it knows the named rules that decide it.
//! [`Heaps`] has the model's blocks after each call, for pictures.

mod follower;
mod heaps;
mod layout;
mod memory;
mod model;
mod normalise;
mod prediction;
mod region;
#[cfg(test)]
mod tests;
mod turn;

pub use follower::Follower;
pub use heaps::Heaps;
pub use layout::as_searched;
pub use model::Model;
pub use normalise::log_of;
pub use prediction::Prediction;
pub use turn::Turn;
