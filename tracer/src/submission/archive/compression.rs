//! The compressors that tar works with.

use super::Unreadable;
use super::meter::Meter;
use ruzstd::decoding::StreamingDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use std::io::{self, BufRead, Read, Seek};
use tempfile::SpooledTempFile;

/// More than this goes to a temporary file.
const KEPT_IN_MEMORY: usize = 16 << 20;
/// For a decoder's dictionary. The tools' strongest presets need less.
pub const DECODER_MEMORY_KIB: u32 = 512 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Expands the whole file, so that its checksums are verified before anything in it is used.
    pub(super) fn expand(self, mut source: impl BufRead + Seek, limit: u64) -> Result<SpooledTempFile, Unreadable> {
        let mut expanded = SpooledTempFile::new(KEPT_IN_MEMORY);
        let mut meter = Meter::new(limit);
        let mut store = |decoder: &mut dyn Read| meter.pass(decoder, |data| io::copy(data, &mut expanded).map(drop));
        // Parallel compressors write many streams in a row. As in the tools, padding after the last is ignored.
        while next_stream(&mut source).map_err(Unreadable::damaged)? == Some(self) {
            match self {
                Self::Gzip => store(&mut flate2::bufread::GzDecoder::new(&mut source))?,
                Self::Bzip2 => store(&mut bzip2::bufread::BzDecoder::new(&mut source))?,
                Self::Xz => store(&mut lzma_rust2::XzReader::new_mem_limit(&mut source, true, DECODER_MEMORY_KIB))?,
                Self::Zstd => zstd_frame(&mut source, &mut store)?,
            };
        }
        expanded.rewind().map_err(Unreadable::NotStored)?;
        Ok(expanded)
    }
}

fn next_stream(source: &mut (impl Read + Seek)) -> io::Result<Option<Compression>> {
    let mut start = Vec::new();
    source.by_ref().take(8).read_to_end(&mut start)?;
    source.seek_relative(-(start.len() as i64))?;
    Ok(Compression::of(&start))
}

fn zstd_frame(
    source: &mut (impl Read + Seek),
    store: &mut dyn FnMut(&mut dyn Read) -> Result<u64, Unreadable>,
) -> Result<u64, Unreadable> {
    let mut frame = match StreamingDecoder::new(&mut *source) {
        Ok(frame) => frame,
        Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
            source.seek_relative(length.into()).map_err(Unreadable::damaged)?;
            return Ok(0);
        }
        Err(cause) => return Err(Unreadable::damaged(cause)),
    };
    let stored = store(&mut frame)?;
    let stated = frame.decoder.get_checksum_from_data();
    if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
        return Err(Unreadable::damaged("the checksum is wrong"));
    }
    Ok(stored)
}
