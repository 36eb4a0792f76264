//! Reads ELF files. Any of them may be damaged, so each reader gives what it can and never panics.
//!
//! - `library`: a built allocator, checked to be loadable, with its functions found.
//! - `lines`: from an offset in it to a source line and a function.
//! - `flow`: the lines of each basic block, in a library that was built to tell which ones run.
//! - `data`: its structs and its global variables.
//! - `linkage`: which of some functions any program or library defines, exports and imports.
//! - `unwind`: from a thread's registers to its callers, through every file that it has loaded.

mod data;
mod flow;
mod library;
mod lines;
mod linkage;
mod unwind;

pub use data::{Data, Scalar, ScalarKind, Struct};
pub use library::{Library, Symbols, section};
pub use lines::Lines;
pub use linkage::{Binding, Export, Linkage};
pub use unwind::{Frame, Memory, UnwindTables};
