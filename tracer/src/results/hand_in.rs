//! What a student handed in, as it was graded: whom it names, which files were built, and with what.

use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// Empty in a result from before this was recorded.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct HandIn {
    pub submitters: Vec<Submitter>,
    pub files: Vec<GradedFile>,
    /// Its handout gives working code, and its main part is still a stub.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub may_be_starter: bool,
    pub graded_with: Option<GradedWith>,
}

/// Somebody whom a submission names as one of its authors.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Submitter {
    pub number: Option<String>,
    pub email: Option<String>,
    pub name: String,
    pub named_in: NamedIn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
pub enum NamedIn {
    #[strum(to_string = "submitters.txt")]
    List,
    #[strum(to_string = "the archive's name")]
    Archive,
}

/// The files that one part's build read. One that failed knows only its main source.
#[derive(Clone, Debug, Default)]
pub struct BuiltFrom {
    pub main: Option<PathBuf>,
    pub files: Option<Vec<PathBuf>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GradedFile {
    /// Its path in the submission.
    pub name: String,
    pub sha256: String,
    /// A hash that spacing and comments do not change. A file that has nothing else has none.
    pub code: Option<String>,
    pub kind: FileKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FileKind {
    /// The student's work, unless staff's starter code has it.
    Own,
    /// Starter code, perhaps with small changes: a handout's header with no function, or a part that is still a stub.
    Starter,
    /// A Makefile, or a library that the handout gives.
    Support,
}

/// The set-up, as a report names it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GradedWith {
    pub brkcheck: String,
    pub spec: String,
    pub suite: String,
    /// As on the command line.
    pub options: Vec<String>,
    pub compiler: String,
    pub backend: String,
}

impl HandIn {
    /// Whether two have the same files, apart from their names, spacing and comments.
    pub fn has_code_of(&self, other: &Self) -> bool {
        let codes = |hand_in: &Self| {
            let mut codes: Vec<_> = hand_in.files.iter().filter_map(|file| file.code.clone()).collect();
            codes.sort();
            codes
        };
        !self.files.is_empty() && codes(self) == codes(other)
    }

    /// Whether a submitter is meant as a student. A number in an archive's name may as well be a course's or a day's,
    /// unless there is another of its length.
    pub fn surely_names(&self, submitter: &Submitter) -> bool {
        let Some(number) = &submitter.number else {
            // It may be the private address of somebody whose number is on another line.
            let is_listed_number = |other: &Submitter| other.named_in == NamedIn::List && other.number.is_some();
            return submitter.email.is_some() && !self.submitters.iter().any(is_listed_number);
        };
        let is_its_like = |other: &Submitter| {
            let is_as_long = other.number.as_ref().is_some_and(|other| other != number && other.len() == number.len());
            other.named_in == NamedIn::Archive && is_as_long
        };
        submitter.named_in == NamedIn::List || (number.len() > 2 && self.submitters.iter().any(is_its_like))
    }
}

impl Submitter {
    pub fn is_only_a_name(&self) -> bool {
        self.number.is_none() && self.email.is_none()
    }

    pub fn label(&self) -> &str {
        self.number.as_ref().or(self.email.as_ref()).unwrap_or(&self.name)
    }
}
