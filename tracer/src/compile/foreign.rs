//! A source that is written for x86-64 alone does not build on another processor, and that is not its fault.

use super::blame::Failure;
use super::library::Attempt;
use crate::base::error::{Error, Result};
use crate::sys::arch::{self, FOREIGN_WORDS};

/// For an attempt that has gaps.
pub(super) fn check_is_not_foreign(attempt: &Attempt) -> Result<()> {
    let complaint = match attempt {
        Attempt::Failed(Failure::Errors(said) | Failure::Unexplained(said)) => said.clone(),
        Attempt::Built(library, _) => library.unresolved().map(|name| format!("{name} is defined nowhere\n")).collect(),
        _ => return Ok(()),
    };
    if !FOREIGN_WORDS.iter().any(|word| complaint.contains(word)) {
        return Ok(());
    }
    Err(Error::host(
        format!(
            "the source has code that only x86-64 knows, and this machine is {}:\n{}",
            arch::NAME,
            complaint.trim_end()
        ),
        "put that code under `#ifdef __x86_64__` with plain C beside it, or check it on x86-64",
    ))
}
