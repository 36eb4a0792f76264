//! Finds a Rust crate that builds a C library.

use super::Tree;
use super::tree::{folder_of, name_of};
use std::path::Path;

pub const MANIFEST: &str = "Cargo.toml";

impl Tree {
    pub fn manifests(&self) -> impl Iterator<Item = &Path> {
        self.paths().filter(|path| name_of(path) == MANIFEST && !path.starts_with("..") && self.chosen.is_none())
    }

    /// The manifest of the crate that builds a cdylib: one that defines this function if there is one, and the
    /// nearest to the top.
    pub fn cdylib(&self, function: &str) -> Option<&Path> {
        let cdylibs = self.manifests().filter(|path| self.text(path).is_some_and(|text| text.contains("cdylib")));
        cdylibs.min_by_key(|manifest| (!self.crate_defines(manifest, function), manifest.iter().count()))
    }

    /// Whether a crate's sources seem to export a function. One that a macro writes is not seen.
    pub fn crate_defines(&self, manifest: &Path, function: &str) -> bool {
        let is_own = |path: &&Path| path.starts_with(folder_of(manifest)) && path.extension() == Some("rs".as_ref());
        let forms =
            [format!("\" fn {function}("), format!("extern fn {function}("), format!("export_name = \"{function}\"")];
        let mut texts = self.paths().filter(is_own).filter_map(|path| self.text(path));
        texts.any(|text| forms.iter().any(|form| text.contains(form)))
    }
}

/// Whether a folder holds what a build tool has made, as cargo's `target` does.
pub(super) fn is_build_cache(folder: &Path) -> bool {
    folder.join("CACHEDIR.TAG").is_file()
}
