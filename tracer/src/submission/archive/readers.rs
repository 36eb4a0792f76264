//! Hands the entries of a tar, a zip or a 7z archive to the unpacker.

use super::compression::DECODER_MEMORY_KIB;
use super::unpacker::{Entry, Unpacker};
use super::{Reason, Source, Unreadable, names};
use sevenz_rust2::{ArchiveEntry, ArchiveReader, EncoderMethod, EntryDecision, Password};
use std::collections::HashSet;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use tar::EntryType;
use zip::result::ZipError;
use zip::unstable::read::ZipIterable;
use zip::{CompressionMethod, ZipArchive};

/// GNU tar's entries for a folder of an incremental backup, and for the archive's label.
const GNU_FOLDER: u8 = b'D';
const GNU_LABEL: u8 = b'V';

pub fn tar(source: &mut dyn Source, unpacker: &mut Unpacker) -> Result<(), Unreadable> {
    // The crate keeps a long name in memory, and skips an entry by reading it.
    if source.seek(std::io::SeekFrom::End(0)).map_err(Unreadable::damaged)? > unpacker.bounds.bytes {
        return Err(Unreadable::TooLarge(unpacker.bounds.bytes));
    }
    source.rewind().map_err(Unreadable::damaged)?;
    for member in tar::Archive::new(source).entries().map_err(Unreadable::damaged)? {
        let mut member = member.map_err(Unreadable::damaged)?;
        let name = names::from_bytes(&member.path_bytes());
        let target = names::from_bytes(&member.link_name_bytes().unwrap_or_default());
        let entry = match member.header().entry_type() {
            kind if kind.is_pax_global_extensions() || kind.as_byte() == GNU_LABEL => continue,
            kind if kind.is_dir() || kind.as_byte() == GNU_FOLDER => Entry::Folder,
            // Old tars mark a folder by its name alone.
            EntryType::Regular if name.as_os_str().as_bytes().ends_with(b"/") => Entry::Folder,
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => Entry::File(&mut member),
            EntryType::Link => Entry::HardLink(target),
            EntryType::Symlink => Entry::Symlink(target),
            _ => Entry::Special,
        };
        unpacker.add(&name, entry)?;
    }
    Ok(())
}

impl From<ZipError> for Unreadable {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::CompressionMethodNotSupported(method) => Self::Unsupported(format!("zip method {method}")),
            ZipError::UnsupportedArchive(feature) => Self::Unsupported(feature.into()),
            other => Self::damaged(other),
        }
    }
}

pub fn zip(source: &mut dyn Source, unpacker: &mut Unpacker) -> Result<(), Unreadable> {
    let mut zip = ZipArchive::new(source)?;
    for index in 0..zip.len() {
        let about = zip.by_index_data(index)?;
        if about.encrypted() {
            return Err(Unreadable::Encrypted);
        }
        let name = names::from_windows(about.name_raw());
        let is_symlink = about.is_symlink();
        if name.as_os_str().as_bytes().ends_with(b"/") {
            unpacker.add(&name, Entry::Folder)?;
            continue;
        }
        let mut data: Box<dyn Read> = if about.compression() == CompressionMethod::ZSTD {
            // The zip crate's own decoder for this method is written in C.
            Box::new(ruzstd::decoding::StreamingDecoder::new(zip.by_index_raw(index)?).map_err(Unreadable::damaged)?)
        } else {
            Box::new(zip.by_index(index)?)
        };
        let entry = if is_symlink { Entry::Symlink(link_target(&mut data)?) } else { Entry::File(&mut data) };
        unpacker.add(&name, entry)?;
    }
    if zip.has_duplicate_names() {
        list_replaced(zip.into_inner(), unpacker)?;
    }
    Ok(())
}

/// `ZipArchive` shows only the last entry of each name.
fn list_replaced(source: &mut dyn Source, unpacker: &mut Unpacker) -> Result<(), Unreadable> {
    let mut seen = HashSet::new();
    for entry in ZipIterable::try_new(source, zip::read::Config::default())?.files()? {
        let entry = entry?;
        if !entry.is_dir() && !seen.insert(entry.name_raw().to_vec()) {
            unpacker.drop_entry(&names::from_windows(entry.name_raw()), Reason::Replaced);
        }
    }
    Ok(())
}

/// Zip and 7z keep a link's target as its contents.
fn link_target(data: &mut dyn Read) -> Result<PathBuf, Unreadable> {
    let mut target = Vec::new();
    data.take(libc::PATH_MAX as u64).read_to_end(&mut target).map_err(Unreadable::damaged)?;
    Ok(names::from_bytes(&target))
}

impl From<sevenz_rust2::Error> for Unreadable {
    fn from(error: sevenz_rust2::Error) -> Self {
        use sevenz_rust2::Error::{MaxMemLimited, PasswordRequired, UnsupportedCompressionMethod};
        match error {
            PasswordRequired => Self::Encrypted,
            UnsupportedCompressionMethod(method) if method == EncoderMethod::AES256_SHA256.name() => Self::Encrypted,
            UnsupportedCompressionMethod(method) => Self::Unsupported(method),
            MaxMemLimited { max_kb, .. } => {
                Self::Unsupported(format!("a dictionary over the limit of {} MiB", max_kb >> 10))
            }
            other => Self::damaged(other),
        }
    }
}

pub fn seven_zip(source: &mut dyn Source, unpacker: &mut Unpacker) -> Result<(), Unreadable> {
    let mut reader = ArchiveReader::new_with_memory_limit(source, Password::empty(), DECODER_MEMORY_KIB as usize)?;
    // More threads would decode ahead of the meter.
    reader.set_thread_count(1);
    let mut outcome = Ok(());
    reader.for_each_entries_with_decision(|about, data| {
        outcome = seven_zip_entry(about, data, unpacker);
        Ok(if outcome.is_ok() { EntryDecision::Continue } else { EntryDecision::Stop })
    })?;
    outcome
}

fn seven_zip_entry(about: &ArchiveEntry, data: &mut dyn Read, unpacker: &mut Unpacker) -> Result<(), Unreadable> {
    // On Unix, the upper half of the attributes is the file's mode.
    let is_symlink = (about.windows_attributes >> 16) & libc::S_IFMT == libc::S_IFLNK;
    let entry = if about.is_directory {
        Entry::Folder
    } else if is_symlink {
        Entry::Symlink(link_target(data)?)
    } else {
        Entry::File(data)
    };
    unpacker.add(&names::from_windows(about.name.as_bytes()), entry)?;
    unpacker.drain(data)
}
