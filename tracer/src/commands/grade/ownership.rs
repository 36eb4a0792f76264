//! Tells the files that brkcheck wrote from a user's, so that only its own are ever replaced.
//!
//! A page carries a hash of itself. The tables cannot, so a ledger beside them has theirs.

use crate::base::error::{Error, Result};
use crate::base::files;
use crate::report::html;
use std::path::Path;

const SEAL_START: &str = "<!-- checksum ";
const SEAL_END: &str = " -->\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writer {
    /// There is no such file.
    Nobody,
    Brkcheck,
    /// brkcheck wrote it, and then a user changed it.
    Both,
}

pub fn in_the_way(path: &Path) -> Error {
    let problem = format!("{} is in the way, and brkcheck did not write it", path.display());
    Error::input(problem, "move it, or give another --out")
}

/// Whether a file is there. brkcheck makes no links, pipes or devices, and writing to one would change something else.
pub fn is_taken(path: &Path) -> Result<bool> {
    match path.symlink_metadata() {
        Ok(about) if about.is_file() => Ok(true),
        Ok(_) => Err(in_the_way(path)),
        Err(_) => Ok(false),
    }
}

/// Writes a file that nobody but brkcheck has reason to touch.
pub fn write_own(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    is_taken(path)?;
    files::write(path, contents)
}

pub fn hash_of(path: &Path) -> Result<String> {
    let mut hasher = blake3::Hasher::new();
    let file = files::open(path).map_err(|cause| Error::reading(path, &cause))?;
    hasher.update_reader(file).map_err(|cause| Error::reading(path, &cause))?;
    Ok(hasher.finalize().to_string())
}

/// Fails for a file that is wholly a user's.
pub fn writer_of_table(path: &Path, ledger: &Path) -> Result<Writer> {
    if !is_taken(path)? {
        return Ok(Writer::Nobody);
    }
    let Ok(known) = std::fs::read_to_string(ledger) else { return Err(in_the_way(path)) };
    Ok(if known.contains(&hash_of(path)?) { Writer::Brkcheck } else { Writer::Both })
}

pub fn sealed(page: &str) -> String {
    format!("{page}{SEAL_START}{}{SEAL_END}", blake3::hash(page.as_bytes()))
}

/// The page without its seal, if that is unbroken.
pub fn under_seal(page: &str) -> Option<&str> {
    let (body, _) = page.rsplit_once(SEAL_START)?;
    (sealed(body) == page).then_some(body)
}

/// Gives `None` for a page that is wholly a user's. Those of `check` and of release 0.1.0 have no seal.
pub fn writer_of_page(page: &[u8]) -> Option<Writer> {
    if !html::is_ours(page) {
        return None;
    }
    let page = String::from_utf8_lossy(page);
    let is_edited = page.contains(SEAL_START) && under_seal(&page).is_none();
    Some(if is_edited { Writer::Both } else { Writer::Brkcheck })
}

/// Renames a file that a user has changed, and says so.
pub fn set_aside(path: &Path) -> Result<String> {
    let name = path.file_name().unwrap_or_default().display();
    let mut number = 1;
    let copy = loop {
        let copy = path.with_file_name(format!("edited-{number}-{name}"));
        if copy.symlink_metadata().is_err() {
            break copy;
        }
        number += 1;
    };
    std::fs::rename(path, &copy).map_err(|cause| Error::writing(&copy, &cause))?;
    Ok(format!("{name} had been changed by hand; that version is now {}", copy.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_shows_who_wrote_it() {
        let unsealed = html::problem("student", "problem");
        let page = sealed(&unsealed);
        let writer = |page: &str| writer_of_page(page.as_bytes());
        assert_eq!(writer(&page), Some(Writer::Brkcheck));
        assert_eq!(writer(&unsealed), Some(Writer::Brkcheck));
        assert_eq!(writer(&page.replace("problem", "Well done")), Some(Writer::Both));
        assert_eq!(writer(&(page + "Well done")), Some(Writer::Both));
        assert_eq!(writer("<p>My notes"), None);
    }
}
