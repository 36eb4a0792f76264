//! What the name of an entry or a file says.

use super::Reason;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

const LONGEST_PART: usize = libc::NAME_MAX as usize;
/// Leaves room for a temporary folder in front.
const LONGEST_PATH: usize = libc::PATH_MAX as usize / 2;
const ARCHIVE_ENDINGS: [&str; 18] = [
    "zip", "zipx", "7z", "rar", "tar", "gz", "tgz", "bz2", "tbz", "tbz2", "xz", "txz", "zst", "tzst", "lzma", "lz",
    "lz4", "z",
];

/// Whether a file is meant as an archive, even as one that cannot be opened.
pub fn has_archive_name(name: impl AsRef<Path>) -> bool {
    let ending = name.as_ref().extension().unwrap_or_default();
    ARCHIVE_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known))
}

/// What Finder, Explorer and git leave behind.
pub fn is_litter(name: impl AsRef<OsStr>) -> bool {
    let name = name.as_ref();
    name.as_bytes().starts_with(b"._")
        || ["__MACOSX", ".DS_Store", ".git", "Thumbs.db", "desktop.ini"].iter().any(|litter| name == *litter)
}

pub fn from_bytes(name: &[u8]) -> PathBuf {
    OsStr::from_bytes(name).into()
}

/// Some Windows tools write `\` between folders. Beside a `/` it is part of a name, as in Shift JIS or Big5.
pub fn from_windows(name: &[u8]) -> PathBuf {
    if name.contains(&b'/') {
        return from_bytes(name);
    }
    let slashed: Vec<_> = name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect();
    from_bytes(&slashed)
}

/// Drops `.` parts and, as tar and unzip do, a leading `/`.
pub fn tidy(name: &Path) -> Result<PathBuf, Reason> {
    let mut tidied = PathBuf::new();
    for part in name.components() {
        match part {
            Component::Normal(part) if !part.as_bytes().contains(&0) => tidied.push(part),
            Component::RootDir | Component::CurDir => {}
            _ => return Err(Reason::LeadsOut),
        }
    }
    Ok(tidied)
}

/// Why no file or folder should get this name.
pub fn objection(name: &Path) -> Option<Reason> {
    if name.iter().any(is_litter) {
        return Some(Reason::Litter);
    }
    let is_too_long = name.as_os_str().len() > LONGEST_PATH || name.iter().any(|part| part.len() > LONGEST_PART);
    is_too_long.then_some(Reason::NameTooLong)
}
