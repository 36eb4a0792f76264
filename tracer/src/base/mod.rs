//! What every other folder stands on: errors, limits, points, text, users' files and the files in the binary.
//! None of it knows what an allocator is.

pub mod assets;
pub mod error;
pub mod files;
pub mod limits;
pub mod points;
pub mod template;
pub mod text;
