//! Reads archives that nobody has vetted, as their own tools would unpack them.
//!
//! `format` tells what a file is by its contents, `readers` lists the entries of each format, and `unpacker` decides
//! what becomes of an entry. Names stay bytes, and nothing is written under them here.

mod compression;
mod format;
mod meter;
mod names;
mod readers;
#[cfg(test)]
pub mod samples;
#[cfg(test)]
mod tests;
mod unpacker;

pub use compression::Compression;
pub use format::Format;
pub use names::{has_archive_name, is_litter};

use crate::base::text;
use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, BufRead, Read, Seek};
use std::path::{Path, PathBuf};
use unpacker::Unpacker;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub entries: usize,
    /// Bytes really unpacked, since declared sizes can lie.
    pub bytes: u64,
}

/// For one student's archive.
pub const SUBMISSION: Bounds = Bounds { entries: 20_000, bytes: 256 << 20 };

/// Why an archive cannot be opened.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("the file is empty")]
    Empty,
    #[error("it is not a zip, tar or 7z archive")]
    UnknownFormat,
    #[error("it is a rar archive, which brkcheck cannot open")]
    Rar,
    #[error("it is encrypted")]
    Encrypted,
    #[error("it is compressed with {0}, but holds no tar archive")]
    NoTar(Compression),
    #[error("it uses a method that brkcheck cannot unpack ({0})")]
    Unsupported(String),
    #[error("it is damaged or cut short ({0})")]
    Damaged(String),
    #[error("it has more than the limit of {0} entries")]
    TooManyEntries(usize),
    #[error("it unpacks to more than the limit of {}", text::bytes(*.0))]
    TooLarge(u64),
    /// The archive is not at fault: what it holds could not be stored, by the caller or in a temporary file.
    #[error("{0}")]
    NotStored(io::Error),
}

impl Unreadable {
    fn damaged(cause: impl fmt::Display) -> Self {
        // The tar crate quotes a damaged header, line breaks and all.
        Self::Damaged(text::shorten(cause.to_string().lines().next().unwrap_or(""), 200))
    }
}

/// What a file of an archive holds.
pub enum Member<'a> {
    Data(&'a mut dyn Read),
    /// A link that stays inside: the same as the file of this name, which was taken before.
    CopyOf(&'a Path),
}

/// Why an entry gave no file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Reason {
    #[strum(to_string = "it leads out of the archive")]
    LeadsOut,
    #[strum(to_string = "its name is too long for a file")]
    NameTooLong,
    #[strum(to_string = "it is a link to nothing in the archive")]
    BrokenLink,
    #[strum(to_string = "it is a special file")]
    Special,
    #[strum(to_string = "its path names both a file and a folder")]
    Clash,
    #[strum(to_string = "a later entry has the same name")]
    Replaced,
    #[strum(to_string = "a file manager or git left it behind")]
    Litter,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dropped {
    pub name: PathBuf,
    pub reason: Reason,
}

impl fmt::Display for Dropped {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let verb = if matches!(self.reason, Reason::Replaced | Reason::Litter) { "passed over" } else { "refused" };
        write!(out, "{verb} the entry {}: {}", text::shorten(&self.name.to_string_lossy(), 100), self.reason)
    }
}

/// What an archive holds besides the files that were taken.
#[derive(Debug, Default)]
pub struct Listing {
    /// Every folder, with or without a file that was taken.
    pub folders: BTreeSet<PathBuf>,
    pub dropped: Vec<Dropped>,
}

/// Passed as `dyn`, so that the decoders are compiled once.
pub trait Source: BufRead + Seek {}

impl<T: BufRead + Seek> Source for T {}

/// Calls `take` for each file, with a relative name that has no `.` or `..` part.
/// A name may come again, and then the last one counts. No name is both a file and a folder.
pub fn read(
    mut source: impl Source,
    bounds: Bounds,
    mut take: impl FnMut(&Path, Member) -> io::Result<()>,
) -> Result<Listing, Unreadable> {
    unpack(&mut source, Unpacker::new(bounds, &mut take))
}

fn unpack(mut source: &mut dyn Source, mut unpacker: Unpacker) -> Result<Listing, Unreadable> {
    match Format::of(&mut source)? {
        Format::Tar => readers::tar(source, &mut unpacker)?,
        Format::Zip => readers::zip(source, &mut unpacker)?,
        Format::SevenZip => readers::seven_zip(source, &mut unpacker)?,
        Format::Rar => return Err(Unreadable::Rar),
        Format::Compressed(compression) => {
            let mut inner = io::BufReader::new(compression.expand(source, unpacker.bounds.bytes)?);
            if !matches!(Format::of(&mut inner), Ok(Format::Tar)) {
                return Err(Unreadable::NoTar(compression));
            }
            readers::tar(&mut inner, &mut unpacker)?;
        }
    }
    unpacker.finish()
}
