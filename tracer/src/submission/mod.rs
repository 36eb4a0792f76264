//! What a user handed in: a library, or a tree of files from a source file, a folder or an archive.
//!
//! `folder` and `packed` fill a `Tree`, `archive` knows the formats, and `locate` finds the allocator in it.
//! Names stay bytes, a limit that keeps a file out is recorded with it, and nothing is written among the user's files.

pub mod archive;
mod folder;
mod kind;
mod lab;
mod language;
pub mod locate;
mod packed;
mod rust;
#[cfg(test)]
mod tests;
pub mod tree;

pub use kind::{Kind, MAKEFILES};
pub use lab::{LabEdition, Solution};
pub use language::Language;
pub use locate::submission_around;
pub use tree::Tree;

use crate::base::error::Result;
use crate::base::files;
use crate::elf::Symbols;
use crate::spec::{self, Spec};
use std::cell::LazyCell;
use std::io::Read;
use std::path::Path;

const LIBRARY_LIMIT: u64 = 64 << 20;

pub enum Contents {
    Reference,
    Library(Vec<u8>),
    Sources(Tree),
}

pub struct Submission {
    /// As the user named it.
    pub label: String,
    pub contents: Contents,
}

/// The last part of a path that is text.
pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn is_library(path: &Path) -> Result<bool> {
    if Language::of(path).is_some() || Kind::of(path) == Kind::Archive {
        return Ok(false);
    }
    let mut start = Vec::new();
    let read = files::open(path).and_then(|file| file.take(4).read_to_end(&mut start));
    read.map_err(|cause| folder::reading_error(path, &cause))?;
    Ok(start == tree::ELF_MARK || path.extension().is_some_and(|ending| ending == "so"))
}

impl Submission {
    pub fn reference() -> Self {
        Self { label: "the built-in reference".into(), contents: Contents::Reference }
    }

    /// Opens what `--allocator` names: a library, a source file, a folder or an archive.
    pub fn open(path: &Path) -> Result<Self> {
        let label = path.display().to_string();
        if path.ends_with(rust::MANIFEST) && path.is_file() {
            return Self::open(Path::new(".").join(path).parent().unwrap_or(path));
        }
        let mut tree = if path.is_dir() {
            let mut tree = Tree::of_folder(path)?;
            tree.add_siblings(path)?;
            tree
        } else if is_library(path)? {
            let bytes = files::read(path, "library", LIBRARY_LIMIT)?;
            Symbols::read(&bytes, &label)?;
            return Ok(Self { label, contents: Contents::Library(bytes) });
        } else if Language::of(path).is_some() {
            Tree::of_source(path)?
        } else {
            Tree::of_archive(path, &label)?
        };
        tree.unpack_nested()?;
        Ok(Self { label, contents: Contents::Sources(tree) })
    }

    /// Takes the one library of a folder that has no allocator's source. Not for an upload, which could hold anyone's.
    pub fn or_its_library(self) -> Result<Self> {
        if let Contents::Sources(tree) = &self.contents
            && let Some(library) = tree.lone_library()
            && tree.chosen.is_none()
            && !locate::has_allocator_source(tree)
            && tree.cdylib(spec::MALLOC).is_none()
        {
            return Self::open(library);
        }
        Ok(self)
    }

    pub fn tree(&self) -> Option<&Tree> {
        if let Contents::Sources(tree) = &self.contents { Some(tree) } else { None }
    }

    pub fn is_library(&self) -> bool {
        matches!(self.contents, Contents::Library(_))
    }

    pub fn is_empty(&self) -> bool {
        matches!(&self.contents, Contents::Sources(tree) if tree.paths().next().is_none() && tree.notes.is_empty())
    }

    /// Changes when anything that could affect a build or a report does.
    pub fn fingerprint(&self) -> String {
        let contents = match &self.contents {
            Contents::Reference => blake3::hash(b""),
            Contents::Library(bytes) => blake3::hash(bytes),
            Contents::Sources(tree) => tree.fingerprint(),
        };
        format!("{} {contents}", self.label)
    }

    /// The text of one of its sources.
    pub fn text(&self, file: &str) -> Option<String> {
        self.tree()?.text(file)
    }

    /// Those that could be a spec's, which are text.
    pub fn file_names(&self) -> Vec<&str> {
        match &self.contents {
            Contents::Reference => Vec::new(),
            Contents::Library(_) => vec![file_name(&self.label)],
            Contents::Sources(tree) => tree.sources().filter_map(|path| path.file_name()?.to_str()).collect(),
        }
    }

    /// An example of another course's spec, if its sources define all of that one's functions.
    pub fn example_spec(&self) -> Result<Option<&'static str>> {
        let Contents::Sources(tree) = &self.contents else { return Ok(None) };
        let texts: Vec<_> = tree.sources().filter_map(|path| tree.text(path)).collect();
        let is_defined = |function: &String| texts.iter().any(|text| locate::defines(text, function));
        for name in Spec::example_names() {
            if Spec::named(name)?.signatures.names.values().all(is_defined) {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    /// The specs that it could be written for.
    pub fn candidate_specs(&self) -> Result<Vec<Spec>> {
        match &self.contents {
            Contents::Reference => Ok(vec![Spec::named(spec::DEFAULT)?]),
            Contents::Library(bytes) => {
                let symbols = Symbols::read(bytes, &self.label)?;
                spec::detect(&self.file_names(), |names| names.iter().any(|name| symbols.defined.contains_key(name)))
            }
            Contents::Sources(_) if self.is_for_malloc_lab() => Ok(vec![Spec::named(spec::MALLOC_LAB)?]),
            Contents::Sources(tree) => {
                let texts = LazyCell::new(|| tree.sources().filter_map(|path| tree.text(path)).collect::<Vec<_>>());
                let in_rust = |name: &str| tree.cdylib(name).is_some_and(|manifest| tree.crate_defines(manifest, name));
                let in_c = |name: &str| texts.iter().any(|text| locate::defines(text, name));
                let found = spec::detect(&self.file_names(), |[_, name]| in_c(name) || in_rust(name))?;
                // Its symbols will tell, once it is built.
                if found.is_empty() && tree.cdylib(spec::MALLOC).is_some() {
                    return Ok(vec![Spec::named(spec::MALLOC)?]);
                }
                Ok(found)
            }
        }
    }
}
