//! The file of `--adjust`, as a person types it or a spreadsheet saves it.

use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{files, text};
use crate::commands::grade::gradebook::{DELIMITERS, Line, Sheet, TITLE_LINES};
use crate::results::Offset;
use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

const SIZE_LIMIT: u64 = 4 << 20;
const HEADERS: [&str; 3] = ["student", "points", "reason"];

pub struct Adjustments {
    pub(super) path: PathBuf,
    pub(super) lines: Vec<Entry>,
}

#[derive(Debug, PartialEq)]
pub(super) struct Entry {
    /// Of its line, from 1.
    pub number: usize,
    pub student: String,
    pub points: Offset,
    pub reason: String,
}

/// Where the cells are.
struct Layout {
    /// Among the sheet's lines.
    place: usize,
    columns: [usize; 3],
    /// Up to the last header.
    width: usize,
}

impl Layout {
    fn find(sheet: &Sheet) -> Option<Self> {
        for (place, line) in sheet.lines.iter().enumerate().take(TITLE_LINES) {
            if let [Some(student), Some(points), Some(reason)] = HEADERS.map(|header| line.find(header)) {
                let last = (0..line.width()).rfind(|&column| !line.cell(column).is_empty())?;
                return Some(Self { place, columns: [student, points, reason], width: last + 1 });
            }
        }
        None
    }
}

/// With either decimal mark, and with what spreadsheets put for a minus or before a plus.
fn offset(cell: &str) -> Option<Offset> {
    let plain: String = cell.trim_start_matches('\'').replace(['\u{2212}', '\u{2013}'], "-").replace(',', ".");
    // Three digits after the mark may be thousands.
    if plain.rsplit_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
        return None;
    }
    let number: f64 = plain.parse().ok()?;
    let size = Points::from_number(number.abs()).ok()?.0 as i64;
    Some(Offset(if number < 0.0 { -size } else { size }))
}

fn on_one_line(cell: &str) -> String {
    cell.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Adjustments {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&files::read_text(path, "file of adjustments", SIZE_LIMIT)?, path)
    }

    pub(super) fn parse(text: &str, path: &Path) -> Result<Self> {
        let mut sheets = DELIMITERS.into_iter().map(|delimiter| Sheet::parse(text.as_bytes(), delimiter));
        let Some((layout, sheet)) = sheets.find_map(|sheet| Some((Layout::find(&sheet)?, sheet))) else {
            return Err(Error::input(
                format!("{} has no line with the headers `student`, `points` and `reason`", path.display()),
                "make `student,points,reason` its first line, and save it as CSV in UTF-8",
            ));
        };
        let mut file = Self { path: path.into(), lines: Vec::new() };
        let headers = &sheet.lines[layout.place];
        for header in HEADERS {
            if headers.cells().filter(|cell| cell.eq_ignore_ascii_case(header)).count() > 1 {
                return Err(file.error(headers.number, format!("two columns are headed `{header}`"), "rename one"));
            }
        }
        for line in &sheet.lines[layout.place + 1..] {
            if line.has_open_quote(text.as_bytes()) {
                return Err(file.error(line.number, "a quote opens here and is not closed", "close it, or remove it"));
            }
            let entry = file.entry(line, &layout)?;
            file.lines.extend(entry);
        }
        file.check_repeats()?;
        Ok(file)
    }

    pub(super) fn error(&self, line: usize, problem: impl Display, next: impl Display) -> Error {
        Error::at_line(self.path.display(), line, problem, next)
    }

    /// A row with neither points nor a reason is not one: staff may start from a list of the whole class.
    fn entry(&self, line: &Line, layout: &Layout) -> Result<Option<Entry>> {
        let wrong = |problem: &str, next: &str| Err(self.error(line.number, problem, next));
        if line.cells().skip(layout.width).any(|cell| !cell.is_empty()) {
            return wrong("this row has more cells than there are headers", "quote each cell that holds the separator");
        }
        let [student, points, reason] = layout.columns.map(|column| on_one_line(line.cell(column)));
        if line.width() == 1 && line.cell(0).contains(DELIMITERS.map(char::from)) && !line.cell(0).starts_with('#') {
            return wrong("this row is all one cell", "separate its cells as the headers are separated");
        }
        if points.is_empty() && reason.is_empty() {
            return Ok(None);
        }
        if student.contains(char::REPLACEMENT_CHARACTER) || reason.contains(char::REPLACEMENT_CHARACTER) {
            return wrong("this row is not in UTF-8", "save the file as `CSV UTF-8`");
        }
        if student.is_empty() {
            return wrong("this row has no student", "give a name, a number, a login or an email address");
        }
        let student_shown = text::shorten(&student, 100);
        let Some(offset) = offset(&points) else {
            let problem = format!("`{}` is not a number of points for {student_shown}", text::shorten(&points, 40));
            return wrong(&problem, "write the points to add, such as 5, -2 or 1.25, with at most two decimals");
        };
        if reason.is_empty() {
            return wrong(&format!("{student_shown}'s adjustment has no reason"), "give one; their report shows it");
        }
        Ok(Some(Entry { number: line.number, student, points: offset, reason }))
    }

    /// A line that was pasted twice would count twice.
    fn check_repeats(&self) -> Result<()> {
        let mut seen = HashMap::new();
        for Entry { number, student, points, reason } in &self.lines {
            if let Some(first) = seen.insert(format!("{student}\n{points}\n{reason}"), *number) {
                let next = "remove one, or give each a reason of its own if both are meant";
                return Err(self.error(*number, format!("this row repeats line {first}, for {student}"), next));
            }
        }
        Ok(())
    }
}
