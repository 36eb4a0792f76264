//! `export`: files for users to keep: starter kits, libraries, autograder bundles and saved failures.

mod bundle;
mod container;
mod kit;
mod program;
mod project;
mod reproducer;
mod supply;

pub use bundle::Bundle;
pub use container::dev_container;
pub use kit::{libraries, starter_code, starter_kit};
pub use program::Program;
pub use project::source_in_kit;
pub use reproducer::Reproducer;

use crate::base::error::{Error, Result};
use crate::base::files;
use crate::commands::check::Section;
use crate::spec::{Edition, Spec};
use std::path::Path;

const SPEC_LIMIT: u64 = 1 << 20;
const TRACE_LIMIT: u64 = 256 << 20;

pub struct File {
    pub path: String,
    contents: Vec<u8>,
    mode: u32,
}

impl File {
    fn new(path: impl Into<String>, contents: impl Into<Vec<u8>>) -> Self {
        Self { path: path.into(), contents: contents.into(), mode: 0o644 }
    }

    fn runnable(self) -> Self {
        Self { mode: 0o755, ..self }
    }

    /// `folder` is empty or ends with a slash.
    fn within(self, folder: &str) -> Self {
        Self { path: format!("{folder}{}", self.path), ..self }
    }
}

/// Where a section's own files go: at the top, unless it is one part of several.
fn folder_of(section: &Section) -> String {
    if section.part.is_some() { format!("parts/{}/", section.spec.name) } else { String::new() }
}

/// A copy of a spec's file, if it has one. It keeps the file's name, which may be the spec's.
fn spec_file(spec: &Spec) -> Result<Option<File>> {
    let Some(path) = &spec.path else { return Ok(None) };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(Some(File::new(name, files::read(path, "spec", SPEC_LIMIT)?)))
}

/// Copies of the traces that a spec's file names, in their places beside it.
fn trace_files(spec: &Spec) -> Result<Vec<File>> {
    let Some(folder) = spec.path.as_deref().and_then(Path::parent) else { return Ok(Vec::new()) };
    let mut copies = Vec::new();
    for trace in &spec.traces {
        let is_below = |name: &&Path| name.is_relative() && name.iter().all(|part| part != "..");
        let Some(name) = trace.strip_prefix(folder).ok().filter(is_below) else {
            let problem = format!("the trace {} lies outside the spec's folder", trace.display());
            return Err(Error::input(problem, "move it there, and name it by its path from there"));
        };
        copies.push(File::new(name.to_string_lossy(), files::read(trace, "trace", TRACE_LIMIT)?));
    }
    Ok(copies)
}

/// A copy of an edition's file, which looks for its parts' spec files in their folders.
fn edition_file(edition: &Edition, sections: &[Section]) -> Result<File> {
    let mut places = Vec::new();
    for section in sections {
        places.push(match spec_file(&section.spec)? {
            Some(file) => format!("./{}{}", folder_of(section), file.path),
            None => section.spec.name.clone(),
        });
    }
    Ok(File::new("edition.toml", edition.text_with_specs(&places)))
}

/// Writes all of the files, or none if one would replace something else.
pub fn write(folder: &Path, exported: &[File]) -> Result<()> {
    for file in exported {
        let path = folder.join(&file.path);
        let is_same = || files::read(&path, "file", file.contents.len() as u64).is_ok_and(|old| old == file.contents);
        if path.symlink_metadata().is_ok() && !is_same() {
            let problem = format!("{} is already there, with other contents; nothing was written", path.display());
            return Err(Error::input(problem, "move it away, or give --out an empty folder"));
        }
    }
    for file in exported {
        files::write_with_mode(&folder.join(&file.path), &file.contents, file.mode)?;
    }
    Ok(())
}
