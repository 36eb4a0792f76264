//! Keeps results by the hash of all that went into them.
//!
//! Entries appear whole, by rename, and carry a checksum. So runs can share the
//! cache, a damaged entry is just a miss, and one that cannot be written costs only time.

use crate::base::files;
use std::fs::DirEntry;
use std::path::PathBuf;
use std::time::Duration;

const KEPT_FOR: Duration = Duration::from_secs(30 * 24 * 3600);
const ENTRY_LIMIT: u64 = 128 << 20;

#[derive(Clone)]
pub struct Cache {
    pub folder: Option<PathBuf>,
}

fn path_from(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

impl Cache {
    pub fn open() -> Self {
        let shared = path_from("XDG_CACHE_HOME").or(path_from("HOME").map(|home| home.join(".cache")));
        Self { folder: path_from("BRKCHECK_CACHE").or(shared.map(|shared| shared.join("brkcheck"))) }
    }

    pub fn key<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(&part.as_ref().len().to_le_bytes()).update(part.as_ref());
        }
        hasher.finalize()
    }

    /// The parts of an entry, as they were stored.
    pub fn get(&self, key: blake3::Hash) -> Option<Vec<Vec<u8>>> {
        let entry = files::read(&self.path(key)?, "cache entry", ENTRY_LIMIT).ok()?;
        let (checksum, mut body) = entry.split_first_chunk()?;
        if blake3::keyed_hash(key.as_bytes(), body).as_bytes() != checksum {
            return None;
        }
        let mut parts = Vec::new();
        while let Some((length, rest)) = body.split_first_chunk() {
            let (part, rest) = rest.split_at_checked(usize::from_le_bytes(*length))?;
            parts.push(part.to_vec());
            body = rest;
        }
        Some(parts)
    }

    pub fn put<P: AsRef<[u8]>>(&self, key: blake3::Hash, parts: impl IntoIterator<Item = P>) {
        let Some(path) = self.path(key) else { return };
        let mut body = Vec::new();
        for part in parts {
            body.extend(part.as_ref().len().to_le_bytes());
            body.extend_from_slice(part.as_ref());
        }
        let entry = [blake3::keyed_hash(key.as_bytes(), &body).as_bytes(), &body[..]].concat();
        let _ = files::write_with_mode(&path, &entry, 0o600);
        // One write in 256 pays for the tidying.
        if key.as_bytes()[0] == 0 {
            self.remove_old();
        }
    }

    fn path(&self, key: blake3::Hash) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{}.entry", key.to_hex())))
    }

    fn remove_old(&self) {
        let Some(Ok(entries)) = self.folder.as_ref().map(std::fs::read_dir) else { return };
        for entry in entries.flatten() {
            if is_ours(&entry) && age(&entry).is_some_and(|age| age > KEPT_FOR) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
    }
}

fn is_ours(entry: &DirEntry) -> bool {
    let name = entry.file_name();
    name.to_string_lossy().strip_suffix(".entry").is_some_and(|stem| blake3::Hash::from_hex(stem).is_ok())
}

fn age(entry: &DirEntry) -> Option<Duration> {
    entry.metadata().ok()?.modified().ok()?.elapsed().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_comes_back_whole_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: Some(folder.path().into()) };
        let key = Cache::key(["a", "b"]);
        cache.put(key, ["one", "", "three"]);
        assert_eq!(cache.get(key), Some(vec![b"one".to_vec(), Vec::new(), b"three".to_vec()]));
        assert_eq!(cache.get(Cache::key(["ab"])), None);

        let mut entry = std::fs::read(cache.path(key).unwrap()).unwrap();
        *entry.last_mut().unwrap() ^= 1;
        std::fs::write(cache.path(key).unwrap(), entry).unwrap();
        assert_eq!(cache.get(key), None);
    }
}
