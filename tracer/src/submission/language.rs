//! The languages in which an allocator may be written.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    C,
    Cpp,
}

impl Language {
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().as_encoded_bytes() {
            b"c" => Some(Self::C),
            b"cpp" | b"cc" | b"cxx" => Some(Self::Cpp),
            _ => None,
        }
    }
}
