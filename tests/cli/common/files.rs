//! Files as other tools save them, and lines of text.

use std::io::{Cursor, Write};
use zip::write::SimpleFileOptions;

pub fn zip<N: AsRef<str>>(files: impl IntoIterator<Item = (N, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in files {
        archive.start_file(name.as_ref(), SimpleFileOptions::default()).unwrap();
        archive.write_all(&contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// As Windows saves "Unicode" text: little-endian, after a byte order mark.
pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// The line that a report names by its number, without its indent.
pub fn line_of<'a>(source: &'a str, number: &str) -> &'a str {
    source.lines().nth(number.parse::<usize>().unwrap() - 1).unwrap().trim()
}
