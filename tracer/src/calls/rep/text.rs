//! Writes a trace's lines.

use std::fmt;

/// The weight that counts for both scores. Its leading zero, which any reader passes over, marks a file as ours.
const FIRST_LINE: &str = "01\n";

/// The current edition's header, which the classic driver reads too.
#[derive(Clone, Copy, Default)]
pub struct Header {
    pub ids: u64,
    pub calls: u64,
    pub peak_bytes: u64,
}

/// A line of a trace, with its line end.
#[derive(Clone, Copy)]
pub enum Request {
    Malloc { id: u64, size: u64 },
    Calloc { id: u64, count: u64, size: u64 },
    Aligned { id: u64, alignment: u64, size: u64 },
    Realloc { id: u64, size: u64 },
    Free { id: u64 },
}

/// Whether a file that starts so is a trace that brkcheck wrote.
pub fn is_recorded(start: &[u8]) -> bool {
    let mut lines = start.split(|&byte| byte == b'\n');
    let is_number = |line: &[u8]| !line.is_empty() && line.iter().all(u8::is_ascii_digit);
    start.starts_with(FIRST_LINE.as_bytes()) && (0..4).all(|_| lines.next().is_some_and(is_number))
}

impl fmt::Display for Header {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{FIRST_LINE}{}\n{}\n{}", self.ids, self.calls, self.peak_bytes)
    }
}

impl fmt::Display for Request {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Malloc { id, size } => writeln!(out, "a {id} {size}"),
            Self::Calloc { id, count, size } => writeln!(out, "c {id} {count} {size}"),
            Self::Aligned { id, alignment, size } => writeln!(out, "m {id} {alignment} {size}"),
            Self::Realloc { id, size } => writeln!(out, "r {id} {size}"),
            Self::Free { id } => writeln!(out, "f {id}"),
        }
    }
}
