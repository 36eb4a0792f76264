//! What a user handed in: a library, or a tree of sources from a file, a folder or an archive.
//! Nothing is written among the user's files.

pub mod archive;
mod language;
pub mod locate;
pub mod makefile;
pub mod tree;

pub use language::Language;
pub use locate::submission_around;
pub use tree::{Tree, file_name};

use crate::base::error::{Error, Result};
use crate::base::files;
use crate::elf::Symbols;
use crate::spec::{self, Spec};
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

impl Submission {
    pub fn reference() -> Self {
        Self { label: "the built-in reference".into(), contents: Contents::Reference }
    }

    /// Opens what `--allocator` names: a library, a source file, a folder or an archive.
    pub fn open(path: &Path) -> Result<Self> {
        let label = path.display().to_string();
        if path.is_dir() {
            let tree = Tree::of_folder(path)?.with_siblings(path);
            return Ok(Self { label, contents: Contents::Sources(tree) });
        }
        let mut start = Vec::new();
        files::open(path)
            .and_then(|file| file.take(4).read_to_end(&mut start))
            .map_err(|cause| Error::reading(path, &cause))?;
        let contents = if start.starts_with(b"\x7fELF") || path.extension().is_some_and(|ending| ending == "so") {
            let bytes = files::read(path, "library", LIBRARY_LIMIT)?;
            Symbols::read(&bytes, &label)?;
            Contents::Library(bytes)
        } else if Language::of(&label).is_some() {
            Contents::Sources(Tree::of_source(path)?)
        } else {
            Contents::Sources(Tree::of_archive(path, &label)?)
        };
        Ok(Self { label, contents })
    }

    /// Opens nested archives, or takes a prebuilt library, if there are no sources to be had otherwise.
    pub fn look_deeper(&mut self, accept_library: bool) -> Result<()> {
        if let Contents::Sources(tree) = &mut self.contents {
            tree.unpack_nested()?;
            if let Some(path) = tree.lone_library().filter(|_| accept_library) {
                *self = Self::open(&path)?;
            }
        }
        Ok(())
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

    pub fn file_names(&self) -> Vec<&str> {
        match &self.contents {
            Contents::Reference => Vec::new(),
            Contents::Library(_) => vec![file_name(&self.label)],
            Contents::Sources(tree) => tree.sources().map(file_name).collect(),
        }
    }

    /// The specs that it could be written for.
    pub fn candidate_specs(&self) -> Result<Vec<Spec>> {
        match &self.contents {
            Contents::Reference => Ok(vec![Spec::named(spec::DEFAULT)?]),
            Contents::Library(bytes) => {
                let symbols = Symbols::read(bytes, &self.label)?;
                spec::detect(&self.file_names(), |names| names.iter().any(|name| symbols.defined.contains_key(name)))
            }
            Contents::Sources(tree) => {
                let texts = std::cell::LazyCell::new(|| {
                    tree.sources().take(200).filter_map(|path| tree.text(path)).collect::<Vec<_>>()
                });
                spec::detect(&self.file_names(), |[_, name]| texts.iter().any(|text| locate::defines(text, name)))
            }
        }
    }
}
