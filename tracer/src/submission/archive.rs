//! Reads zip, tar and tar.gz archives that nobody has vetted.

use crate::base::text;
use flate2::read::MultiGzDecoder;
use std::collections::{BTreeSet, HashSet};
use std::io::{self, Read, Seek};

/// Up to the end of tar's mark.
const SIGNATURE: u64 = 262;
pub(super) const ZIP_MARK: &[u8] = b"PK";
pub(super) const GZIP_MARK: &[u8] = &[0x1f, 0x8b];
const LONGEST_NAME: usize = libc::NAME_MAX as usize;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub entries: usize,
    /// Bytes really unpacked, since declared sizes can lie.
    pub bytes: u64,
}

/// For one student's archive.
pub const SUBMISSION: Bounds = Bounds { entries: 20_000, bytes: 256 << 20 };

/// Why an archive cannot be used.
pub type Unreadable = String;

/// What an archive holds besides the files that were taken.
#[derive(Default)]
pub struct Rest {
    /// About the first entries that were refused.
    pub notes: Vec<String>,
    /// Every folder that may have no file taken from it.
    pub folders: BTreeSet<String>,
}

enum Format {
    Zip,
    Tar,
    TarGz,
}

/// Counts down an allowance of bytes, and fails when it is spent.
struct Metered<'a, R>(R, &'a mut u64, u64);

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        let over = || io::Error::other(format!("it unpacks to more than the limit of {}", text::bytes(self.2)));
        *self.1 = self.1.checked_sub(read as u64).ok_or_else(over)?;
        Ok(read)
    }
}

impl Format {
    /// Goes by the contents, and leaves the source at its start.
    fn of(source: &mut (impl Read + Seek)) -> io::Result<Self> {
        let is_tar = |start: &[u8]| start.ends_with(b"ustar") || start.iter().all(|&byte| byte == 0);
        let start = signature(&mut *source)?;
        let format = match start.as_slice() {
            [] => Err("the file is empty"),
            _ if start.starts_with(ZIP_MARK) => Ok(Self::Zip),
            _ if start.starts_with(GZIP_MARK) => {
                source.rewind()?;
                let holds_tar = is_tar(&signature(MultiGzDecoder::new(&mut *source))?);
                holds_tar.then_some(Self::TarGz).ok_or("it is compressed with gzip, but holds no tar archive")
            }
            _ if is_tar(&start) => Ok(Self::Tar),
            _ => Err("it is not a zip, tar or tar.gz archive"),
        };
        format.map_err(io::Error::other).and_then(|format| source.rewind().map(|()| format))
    }
}

/// The bytes that tell a file's format.
pub fn signature(source: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(SIGNATURE).read_to_end(&mut start).map(|_| start)
}

pub fn has_archive_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    [".zip", ".tar", ".gz", ".tgz", ".rar", ".7z", ".xz", ".bz2"].iter().any(|ending| name.ends_with(ending))
}

/// What Finder, Explorer and git leave behind.
pub fn is_litter(name: &str) -> bool {
    name.starts_with("._") || ["__MACOSX", ".DS_Store", ".git", "Thumbs.db", "desktop.ini"].contains(&name)
}

/// A name with forward slashes and no `.` parts, unless it leads out of the archive.
fn clean(raw: &[u8]) -> Option<String> {
    let name = String::from_utf8_lossy(raw);
    let absolute = name.starts_with(['/', '\\']) || name.get(1..3).is_some_and(|drive| drive == ":\\" || drive == ":/");
    let parts: Vec<_> = name.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    (!absolute && !parts.contains(&"..") && !name.contains('\0') && name.len() < 1024).then(|| parts.join("/"))
}

/// The deepest folder on an entry's path that is worth having.
fn usable_folder(name: &str, is_folder: bool) -> Option<String> {
    let folder = if is_folder { name } else { super::tree::folder_of(name) };
    let parts: Vec<_> = folder.split('/').take_while(|part| !is_litter(part) && part.len() <= LONGEST_NAME).collect();
    Some(parts.join("/")).filter(|folder| !folder.is_empty())
}

/// Calls `take` with the name and contents of each regular file.
pub fn read<R: Read + Seek>(
    mut source: R,
    bounds: Bounds,
    mut take: impl FnMut(&str, &mut dyn Read) -> io::Result<()>,
) -> Result<Rest, Unreadable> {
    let format = Format::of(&mut source).map_err(|cause| cause.to_string())?;
    let (mut rest, mut seen) = (Rest::default(), HashSet::new());
    let mut entries = 0;
    let mut entry = |raw: &[u8], is_folder: bool, is_link: bool, contents: &mut dyn Read| {
        entries += 1;
        if entries > bounds.entries {
            return Err(io::Error::other(format!("it has more than the limit of {} entries", bounds.entries)));
        }
        let (name, is_folder) = (clean(raw), is_folder || raw.ends_with(b"\\"));
        let refusal = match &name {
            None => Some("it leads out of the archive"),
            Some(name) if is_folder || name.is_empty() || name.split('/').any(is_litter) => None,
            Some(name) if name.split('/').any(|part| part.len() > LONGEST_NAME) => {
                Some("its name is too long for a file")
            }
            Some(_) if is_link => Some("it is a link or a special file"),
            Some(name) if !seen.insert(name.clone()) => Some("an earlier entry has the same name"),
            Some(name) => return take(name, contents),
        };
        rest.folders.extend(name.and_then(|name| usable_folder(&name, is_folder)));
        if let Some(reason) = refusal.filter(|_| rest.notes.len() < 20) {
            rest.notes
                .push(format!("refused the entry {}: {reason}", text::shorten(&String::from_utf8_lossy(raw), 100)));
        }
        Ok(())
    };
    let mut allowance = bounds.bytes;
    let outcome = match format {
        Format::Zip => read_zip(source, &mut allowance, bounds, &mut entry),
        Format::Tar => read_tar(Metered(source, &mut allowance, bounds.bytes), &mut entry),
        Format::TarGz => read_tar(Metered(MultiGzDecoder::new(source), &mut allowance, bounds.bytes), &mut entry),
    };
    // The tar crate quotes a damaged header, line breaks and all.
    outcome.map(|()| rest).map_err(|cause| text::shorten(cause.to_string().lines().next().unwrap_or(""), 200))
}

/// Takes an entry's name, whether it is a folder, whether it is a link, and its contents.
type Visit<'a> = &'a mut dyn FnMut(&[u8], bool, bool, &mut dyn Read) -> io::Result<()>;

fn read_zip(source: impl Read + Seek, allowance: &mut u64, bounds: Bounds, visit: Visit) -> io::Result<()> {
    let mut zip = zip::ZipArchive::new(source)
        .map_err(|cause| io::Error::other(format!("it is damaged or cut short ({cause})")))?;
    for index in 0..zip.len() {
        let file = zip.by_index(index)?;
        let (name, is_folder, is_link) = (file.name_raw().to_vec(), file.is_dir(), file.is_symlink());
        visit(&name, is_folder, is_link, &mut Metered(file, allowance, bounds.bytes))?;
    }
    Ok(())
}

fn read_tar(source: impl Read, visit: Visit) -> io::Result<()> {
    for entry in tar::Archive::new(source).entries()? {
        let mut entry = entry?;
        let (name, kind) = (entry.path_bytes().into_owned(), entry.header().entry_type());
        visit(&name, kind.is_dir() || kind.is_pax_global_extensions(), !kind.is_file(), &mut entry)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::clean;

    #[test]
    fn names_that_leave_the_archive_are_refused() {
        assert_eq!(clean(br".\src\osmem.c").as_deref(), Some("src/osmem.c"));
        for name in ["../x", "a/../../x", "/etc/x", r"C:\x", r"a\..\x", "a\0b"] {
            assert_eq!(clean(name.as_bytes()), None, "{name}");
        }
    }
}
