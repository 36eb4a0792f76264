//! What stops a command. A fault of the allocator under test is never an
//! error: it is a finding.

use std::fmt::Display;
use std::io;
use std::path::Path;

pub type Result<T> = std::result::Result<T, Error>;

/// Each message says what failed and why, and then what to do next.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// Wrong usage, or an input that cannot be read.
    #[error("{problem}\n  next: {next}")]
    Input { problem: String, next: String },
    /// This machine cannot do the job.
    #[error("{problem}\n  next: {next}")]
    Host { problem: String, next: String },
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub fn input(problem: impl Display, next: impl Display) -> Self {
        Self::Input { problem: problem.to_string(), next: next.to_string() }
    }

    pub fn host(problem: impl Display, next: impl Display) -> Self {
        Self::Host { problem: problem.to_string(), next: next.to_string() }
    }

    pub fn at_line(file: impl Display, line: usize, problem: impl Display, next: impl Display) -> Self {
        Self::input(format!("{file}:{line}: {problem}"), next)
    }

    pub fn reading(path: &Path, cause: &io::Error) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()), "check the path and its permissions")
    }

    pub fn writing(path: &Path, cause: &io::Error) -> Self {
        let problem = format!("cannot write {}: {cause}", path.display());
        match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded | io::ErrorKind::FileTooLarge => {
                Self::host(problem, "the disk is full; free some space and run the command again")
            }
            _ => Self::input(problem, "choose a place that you may write to"),
        }
    }

    /// A system call of ours that should not fail.
    pub fn system(action: &str, cause: impl Display) -> Self {
        Self::host(format!("cannot {action}: {cause}"), "run `brkcheck doctor` to see what this machine lacks")
    }

    /// The message without the next step.
    pub fn problem(&self) -> &str {
        match self {
            Self::Input { problem, .. } | Self::Host { problem, .. } => problem,
            Self::Interrupted => "interrupted",
        }
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input { .. } => 2,
            Self::Host { .. } => 3,
            Self::Interrupted => 130,
        }
    }
}
