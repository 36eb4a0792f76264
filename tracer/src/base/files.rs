//! Reading and writing users' files: reads are bounded, and writes are all or nothing.

use crate::base::error::{Error, Result};
use crate::base::text;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::time::SystemTime;

const HALF_WRITTEN: &str = ".brkcheck-writing-";

/// Changes when the file does.
pub fn stamp(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    path.metadata().ok().map(|about| (about.len(), about.modified().ok()))
}

/// Changes when brkcheck itself does.
pub fn own_stamp() -> Option<(u64, Option<SystemTime>)> {
    stamp(Path::new("/proc/self/exe"))
}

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

pub fn write_with_mode(path: &Path, contents: &[u8], mode: u32) -> Result<()> {
    write_by(path, mode, |out| out.write_all(contents))
}

/// Writes beside `path` and renames, so that a reader or a crash never sees half a file.
pub fn write_by(path: &Path, mode: u32, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace(path, mode, write).map_err(|cause| Error::writing(path, &cause))
}

fn replace(path: &Path, mode: u32, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // Renaming over a device, a pipe or a link, such as /dev/stdout, would replace it.
    if path.is_symlink() || fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return write(&mut File::create(path)?);
    }
    let folder = folder_of(path);
    fs::create_dir_all(folder)?;
    let permissions = Permissions::from_mode(mode);
    let mut file = tempfile::Builder::new().prefix(HALF_WRITTEN).permissions(permissions).tempfile_in(folder)?;
    let mut buffered = io::BufWriter::new(file.as_file_mut());
    write(&mut buffered)?;
    buffered.flush()?;
    drop(buffered);
    file.persist(path)?;
    Ok(())
}

/// Fails if writing to `path` would replace a file that brkcheck did not write. `is_ours` gets the file's start.
/// An empty file, a device or a pipe holds nothing to lose.
pub fn ensure_replaceable(path: &Path, is_ours: impl FnOnce(&[u8]) -> bool) -> Result<()> {
    const START: u64 = 4096;
    if !fs::metadata(path).is_ok_and(|existing| existing.is_file() && existing.len() > 0) {
        return Ok(());
    }
    let mut start = Vec::new();
    let file = open(path).map_err(|cause| Error::reading(path, &cause))?;
    file.take(START).read_to_end(&mut start).map_err(|cause| Error::reading(path, &cause))?;
    if is_ours(&start) {
        return Ok(());
    }
    Err(Error::input(
        format!("{} is in the way, and brkcheck did not write it", path.display()),
        "move it, or name another file",
    ))
}

/// The folder that holds a file, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn is_half_written(name: &str) -> bool {
    name.starts_with(HALF_WRITTEN)
}

/// A folder that is removed when dropped.
pub fn temporary_folder() -> Result<tempfile::TempDir> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("brkcheck-");
    builder.tempdir().or_else(|cause| builder.tempdir_in("/tmp").map_err(|_| cause)).map_err(|cause| {
        Error::host(
            format!("cannot make a temporary folder: {cause}"),
            "set TMPDIR to a writable folder with free space",
        )
    })
}
