//! A file or a folder at the top of a class, and what its name suggests.

use crate::base::error::{Error, Result};
use crate::commands::grade::names::shown;
use crate::submission::{Language, Tree, archive, locate};
use regex::Regex;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// The folders that one submission is made of.
static LAYOUT: LazyLock<Regex> = LazyLock::new(|| {
    let code = "src|sources?|code|allocator|utils|include|lib|(?:ex|part)[-_ ]?[0-9]";
    let rest = "tests?|checker|examples?|docs?|reports?|build";
    Regex::new(&format!("^(?:{code}|{rest})$")).expect("the pattern is valid")
});

pub fn is_layout_name(name: &str) -> bool {
    LAYOUT.is_match(&name.to_ascii_lowercase())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Folder,
    Archive,
    /// C or C++.
    Source,
    Other,
}

#[derive(Clone)]
pub struct Entry {
    pub path: PathBuf,
    pub form: Form,
}

impl Entry {
    pub fn new(path: PathBuf) -> Self {
        let form = if path.is_dir() {
            Form::Folder
        } else if Language::of(&path).is_some() {
            Form::Source
        } else if Tree::looks_packed(&path) {
            Form::Archive
        } else {
            Form::Other
        };
        Self { path, form }
    }

    /// What a folder holds, in order, without what Finder, Explorer and git leave behind.
    pub fn list(folder: &Path) -> Result<Vec<Self>> {
        let unreadable = |cause| Error::reading(folder, &cause);
        let mut entries = Vec::new();
        for listed in folder.read_dir().map_err(unreadable)? {
            entries.push(Self::new(listed.map_err(unreadable)?.path()));
        }
        entries.retain(|entry| !archive::is_litter(entry.shown()));
        entries.sort_by(|one, other| one.path.cmp(&other.path));
        Ok(entries)
    }

    pub fn name(&self) -> &[u8] {
        self.path.file_name().unwrap_or_default().as_bytes()
    }

    pub fn shown(&self) -> String {
        shown(self.name())
    }

    /// The name without a file's endings.
    pub fn stem(&self) -> &[u8] {
        match self.path.file_stem() {
            Some(stem) if self.form != Form::Folder => stem.as_bytes().strip_suffix(b".tar").unwrap_or(stem.as_bytes()),
            _ => self.name(),
        }
    }

    /// Whether it could be somebody's work, where no platform has said so.
    pub fn could_be_submission(&self) -> bool {
        self.form != Form::Other && !self.name().starts_with(b".")
    }

    /// Whether its name is one that a handout or a habit gives to a piece of one submission.
    pub fn is_named_as_piece(&self) -> bool {
        match self.form {
            Form::Folder => is_layout_name(&self.shown()),
            Form::Source => locate::is_handout_name(self.shown()),
            Form::Archive | Form::Other => false,
        }
    }

    /// A header, a Makefile or a script.
    pub fn goes_with_sources(&self) -> bool {
        self.form == Form::Other && Tree::is_source(&self.shown())
    }
}
