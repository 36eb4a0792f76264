//! Keeps results by the hash of all that went into them.
//!
//! Entries appear whole, by rename, and carry a checksum. So runs can share the
//! cache, a damaged entry is just a miss, and one that cannot be written costs only time.

use crate::base::files;
use std::path::PathBuf;
use std::time::Duration;

const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 3600);
const ENTRY_LIMIT: u64 = 128 << 20;

pub struct Cache {
    pub folder: Option<PathBuf>,
}

impl Cache {
    pub fn open() -> Self {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let shared = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
        Self { folder: variable("BRKCHECK_CACHE").or_else(|| Some(shared?.join("brkcheck"))) }
    }

    pub fn key<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(&part.as_ref().len().to_le_bytes()).update(part.as_ref());
        }
        hasher.finalize()
    }

    /// A text and some bytes, as they were stored.
    pub fn get(&self, key: blake3::Hash) -> Option<(String, Vec<u8>)> {
        let entry = files::read(&self.path(key)?, "cache entry", ENTRY_LIMIT).ok()?;
        let (checksum, body) = entry.split_first_chunk()?;
        let (length, rest) =
            body.split_first_chunk().filter(|_| blake3::keyed_hash(key.as_bytes(), body).as_bytes() == checksum)?;
        let (text, bytes) = rest.split_at_checked(usize::from_le_bytes(*length))?;
        Some((String::from_utf8_lossy(text).into_owned(), bytes.into()))
    }

    pub fn put(&self, key: blake3::Hash, text: &str, bytes: &[u8]) {
        let body = [&text.len().to_le_bytes(), text.as_bytes(), bytes].concat();
        if let Some(path) = self.path(key) {
            let _ = files::write_with_mode(
                &path,
                &[blake3::keyed_hash(key.as_bytes(), &body).as_bytes(), &body[..]].concat(),
                0o600,
            );
        }
        // One write in 256 pays for the tidying.
        if key.as_bytes()[0] == 0 {
            self.remove_old();
        }
    }

    fn path(&self, key: blake3::Hash) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{}.entry", key.to_hex())))
    }

    fn remove_old(&self) {
        for entry in self.folder.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten() {
            let age = entry.metadata().and_then(|about| about.modified()).ok().and_then(|time| time.elapsed().ok());
            let is_ours = entry
                .file_name()
                .to_string_lossy()
                .strip_suffix(".entry")
                .is_some_and(|stem| blake3::Hash::from_hex(stem).is_ok());
            if is_ours && age.is_some_and(|age| age > KEPT_FOR) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
    }
}
