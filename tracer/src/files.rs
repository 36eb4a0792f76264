//! Reading and writing users' files: reads are bounded, and writes are all or nothing.

use crate::error::{Error, Result};
use crate::text;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

/// Opens a file without waiting for a pipe to gain a writer.
pub fn open(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    fcntl(&file, FcntlArg::F_SETFL(OFlag::empty()))?;
    Ok(file)
}

/// Reads to the end, or gives `None` if there are more than `limit` bytes.
pub fn read_up_to(source: impl Read, limit: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// Reads a file that should be a `what` of at most `limit` bytes.
pub fn read(path: &Path, what: &str, limit: u64) -> Result<Vec<u8>> {
    let bytes = open(path).and_then(|file| read_up_to(file, limit)).map_err(|cause| Error::reading(path, &cause))?;
    bytes.ok_or_else(|| {
        let problem = format!("{} is over the size limit for a {what}, {}", path.display(), text::bytes(limit));
        Error::input(problem, format!("check that it really is a {what}"))
    })
}

pub fn read_text(path: &Path, what: &str, limit: u64) -> Result<String> {
    read(path, what, limit).map(|bytes| text::decode(&bytes))
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_with_mode(path, contents.as_ref(), 0o666)
}

/// Writes beside `path` and renames, so that a reader or a crash never sees half a file.
pub fn write_with_mode(path: &Path, contents: &[u8], mode: u32) -> Result<()> {
    let attempt = || {
        // Renaming over a device or a pipe, such as /dev/stdout, would replace it.
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            return File::options().write(true).open(path)?.write_all(contents);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().prefix(".brkcheck-").permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
        file.as_file_mut().write_all(contents)?;
        file.persist(path)?;
        Ok(())
    };
    attempt().map_err(|cause: io::Error| Error::writing(path, &cause))
}

/// A folder that is removed when dropped.
pub fn temporary_folder() -> Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("brkcheck-");
    builder.tempdir().or_else(|cause| builder.tempdir_in("/tmp").map_err(|_| cause)).map_err(|cause| {
        Error::host(format!("cannot make a temporary folder: {cause}"), "set TMPDIR to a writable folder with free space")
    })
}
