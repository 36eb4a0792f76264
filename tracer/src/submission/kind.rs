//! What a file is to a build, going by its name.

use super::{Language, archive};
use std::path::Path;

/// In the order in which make looks for them.
pub const MAKEFILES: [&str; 3] = ["GNUmakefile", "makefile", "Makefile"];
const BESIDE_SOURCES: [&str; 9] = ["h", "hh", "hpp", "hxx", "inc", "inl", "def", "mk", "sh"];
const PRODUCTS: [&str; 8] = ["o", "obj", "so", "a", "exe", "gch", "pch", "d"];
const MEDIA: [&str; 12] = ["pdf", "doc", "docx", "pptx", "xlsx", "png", "jpg", "jpeg", "gif", "mp4", "mov", "mkv"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// C, C++, a header, a Makefile or a script.
    Source,
    Archive,
    /// What an earlier build left behind, a document, a picture or a trace. No build sees it.
    Ignored,
    /// A build may read it, whatever its ending.
    Other,
}

impl Kind {
    pub fn of(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default();
        let ending = path.extension().unwrap_or_default();
        let ends_in = |endings: &[&str]| endings.iter().any(|known| ending.eq_ignore_ascii_case(known));
        let is_makefile = MAKEFILES.iter().any(|known| name.eq_ignore_ascii_case(known));
        if Language::of(path).is_some() || ends_in(&BESIDE_SOURCES) || is_makefile || name == "submitters.txt" {
            Self::Source
        } else if archive::has_archive_name(path) {
            Self::Archive
        } else if ends_in(&PRODUCTS) || ends_in(&MEDIA) || ends_in(&["rep"]) {
            Self::Ignored
        } else {
            Self::Other
        }
    }
}
