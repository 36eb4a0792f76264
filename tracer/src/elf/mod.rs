//! Reads built libraries: their symbols, and the source lines of their code.

mod library;
mod lines;

pub use library::{Library, Symbols, section};
pub use lines::Lines;
