//! Tells an archive's format by its contents, since platforms rename files.

use super::{Compression, Unreadable};
use std::io::{Read, Seek};

const TAR_BLOCK: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Tar,
    Zip,
    SevenZip,
    Rar,
    Compressed(Compression),
}

impl Format {
    /// Leaves the source at its start.
    pub fn of(source: &mut (impl Read + Seek)) -> Result<Self, Unreadable> {
        let mut start = Vec::new();
        source.by_ref().take(TAR_BLOCK as u64).read_to_end(&mut start).map_err(Unreadable::damaged)?;
        source.rewind().map_err(Unreadable::damaged)?;
        // A tar begins with a file's name, which may look like any other format's mark.
        if is_tar_header(&start) {
            return Ok(Self::Tar);
        }
        match start[..] {
            [] => Err(Unreadable::Empty),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, ..] | [b'P', b'K', b'0', b'0', ..] => {
                Ok(Self::Zip)
            }
            [b'7', b'z', 0xbc, 0xaf, ..] => Ok(Self::SevenZip),
            [b'R', b'a', b'r', b'!', 0x1a, ..] => Ok(Self::Rar),
            _ => Compression::of(&start).map(Self::Compressed).ok_or(Unreadable::UnknownFormat),
        }
    }
}

/// Goes by the checksum, since old tars have no mark. An empty tar is all zeroes.
fn is_tar_header(block: &[u8]) -> bool {
    if block.len() < TAR_BLOCK {
        return false;
    }
    let header = tar::Header::from_byte_slice(block);
    let mut resummed = header.clone();
    resummed.set_cksum();
    header.cksum().ok() == resummed.cksum().ok() || block.iter().all(|&byte| byte == 0)
}
