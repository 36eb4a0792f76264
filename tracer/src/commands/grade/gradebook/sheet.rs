//! A CSV file as bytes, with the place of each cell, so that some can be changed and all else stays as it was.

use crate::commands::grade::names::shown;
use csv_core::{ReadFieldResult, ReaderBuilder};
use std::collections::BTreeMap;
use std::ops::Range;

struct Cell {
    /// Without quotes or the spaces around it.
    text: String,
    /// With them.
    place: Range<usize>,
}

/// A row of the file.
pub struct Line {
    cells: Vec<Cell>,
    /// In the file, from 1.
    pub number: usize,
}

pub struct Sheet {
    pub lines: Vec<Line>,
    delimiter: u8,
}

/// New text for a cell, on one line.
pub struct Change {
    /// Its place among the lines.
    pub line: usize,
    pub column: usize,
    pub text: String,
}

impl Line {
    /// Empty beyond the end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| &cell.text)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.text.as_str())
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Whether a cell swallowed the lines after it, in the bytes that were parsed.
    pub fn has_open_quote(&self, bytes: &[u8]) -> bool {
        let mut cells = self.cells.iter().map(|cell| bytes[cell.place.clone()].trim_ascii());
        cells.any(|cell| cell.contains(&b'\n') && !cell.ends_with(b"\""))
    }

    /// The column with this header.
    pub fn find(&self, header: &str) -> Option<usize> {
        self.cells().position(|cell| cell.eq_ignore_ascii_case(header))
    }
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

impl Sheet {
    pub fn parse(bytes: &[u8], delimiter: u8) -> Self {
        let mut reader = ReaderBuilder::new().delimiter(delimiter).build();
        let mut unquoted = vec![0; bytes.len() + 1];
        let mut lines = Vec::new();
        let mut line = Line { cells: Vec::new(), number: 1 };
        let mut start = 0;
        loop {
            let (mut result, read, written) = reader.read_field(&bytes[start..], &mut unquoted);
            let mut place = start..start + read;
            start = place.end;
            if result == ReadFieldResult::InputEmpty {
                // The last cell has no line end after it.
                (result, _, _) = reader.read_field(&[], &mut unquoted[written..]);
            } else if read > 0 {
                place.end -= 1;
            }
            let ReadFieldResult::Field { record_end } = result else { break };
            if line.cells.is_empty() {
                place.start += bytes[place.clone()].iter().take_while(|byte| is_line_end(byte)).count();
                line.number = reader.line() as usize;
            }
            line.cells.push(Cell { text: shown(&unquoted[..written]).trim().into(), place });
            if record_end {
                lines.push(std::mem::replace(&mut line, Line { cells: Vec::new(), number: 0 }));
            }
        }
        Self { lines, delimiter }
    }

    /// The bytes that were parsed, with new text in some cells.
    pub fn with_cells(&self, bytes: &[u8], changes: &[Change]) -> Vec<u8> {
        let in_order: BTreeMap<_, _> = changes.iter().map(|change| ((change.line, change.column), change)).collect();
        let mut changed = Vec::new();
        let mut copied = 0;
        let mut previous: Option<&Change> = None;
        for change in in_order.into_values() {
            let cells = &self.lines[change.line].cells;
            let end_of_line = cells.last().map_or(copied, |cell| cell.place.end);
            let place = cells.get(change.column).map_or(end_of_line..end_of_line, |cell| cell.place.clone());
            changed.extend_from_slice(&bytes[copied..place.start]);
            // A line may end before its last columns.
            let filled =
                previous.filter(|previous| previous.line == change.line).map_or(0, |previous| previous.column + 1);
            changed.extend(std::iter::repeat_n(
                self.delimiter,
                (change.column + 1).saturating_sub(cells.len().max(filled)),
            ));
            if change.text.contains([char::from(self.delimiter), '"', ' ']) {
                changed.extend_from_slice(format!("\"{}\"", change.text.replace('"', "\"\"")).as_bytes());
            } else {
                changed.extend_from_slice(change.text.as_bytes());
            }
            copied = place.end;
            previous = Some(change);
        }
        changed.extend_from_slice(&bytes[copied..]);
        changed
    }
}
