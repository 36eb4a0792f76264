//! Finds the headers of a Moodle worksheet or a Canvas gradebook, and what each column holds.
//!
//! Canvas writes its headers in English. Moodle translates its own, but keeps their order: the identifier, the name
//! unless marking is blind, any logins, the status, a team's name, the grade, and its maximum.

use super::sheet::{Line, Sheet};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::report::class::decisions::COMMENT_START;
use std::path::Path;

pub const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the headers may be.
pub const TITLE_LINES: usize = 20;
const LOGINS: [&str; 6] = ["SIS Login ID", "SIS User ID", "Email address", "ID number", "Username", "ID"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Canvas,
    Moodle,
    /// Moodle in another language, or a list that staff made.
    Other,
}

pub struct Columns {
    pub origin: Origin,
    /// The line of headers. Any above it are titles.
    pub headers: usize,
    pub identifier: usize,
    /// Several, if the family name has a column of its own.
    pub names: Vec<usize>,
    pub logins: Vec<usize>,
    pub team: Option<usize>,
    pub grade: usize,
    pub feedback: Option<usize>,
}

/// A Canvas assignment's header is its title and then its id in brackets.
fn assignment_title(header: &str) -> Option<&str> {
    let (title, id) = header.strip_suffix(')')?.rsplit_once(" (")?;
    id.parse::<u64>().is_ok().then_some(title)
}

/// Moodle's identifier is a word in the teacher's language, and then a number.
pub fn split_identifier(cell: &str) -> (&str, &str) {
    cell.split_at(cell.trim_end_matches(|letter: char| letter.is_ascii_digit()).len())
}

/// With a decimal point or a decimal comma.
pub fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").parse().ok()
}

fn origin_by_headers(line: &Line, wanted: Option<&str>) -> Option<Origin> {
    let has_students = line.find("Student").or(line.find("LastName")).is_some();
    let has_assignments = line.cells().any(|header| assignment_title(header).is_some());
    if line.width() < 2 {
        None
    } else if line.find("ID").is_some_and(|id| has_students || (id > 0 && has_assignments)) {
        Some(Origin::Canvas)
    } else if line.find("Identifier").is_some() {
        Some(Origin::Moodle)
    } else {
        wanted.and_then(|wanted| line.find(wanted)).map(|_| Origin::Other)
    }
}

fn find_headers(sheet: &Sheet, wanted: Option<&str>) -> Option<(usize, Origin)> {
    let mut lines = sheet.lines.iter().take(TITLE_LINES).enumerate();
    lines.find_map(|(place, line)| Some((place, origin_by_headers(line, wanted)?)))
}

/// In any language, the headers come just before the first participant.
fn find_translated_headers(sheet: &Sheet) -> Option<(usize, Origin)> {
    let is_participant = |line: &Line| {
        let (word, number) = split_identifier(line.cell(0));
        !word.is_empty() && !number.is_empty()
    };
    let place = sheet.lines.windows(2).take(TITLE_LINES).position(|pair| {
        let is_full = pair[0].width() >= 4 && pair[0].cells().take(4).all(|header| !header.is_empty());
        is_full && !is_participant(&pair[0]) && is_participant(&pair[1])
    })?;
    Some((place, Origin::Other))
}

/// The column of numbers and blanks before the one that gives everybody the same maximum, as in `100,00`.
fn columns_before_maximum(headers: &Line, students: &[&Line]) -> Vec<usize> {
    let is_maximum = |column: usize| {
        let first = students.first().map_or("", |line| line.cell(column));
        first.contains(['.', ',']) && number(first).is_some() && students.iter().all(|line| line.cell(column) == first)
    };
    let is_grade =
        |column: usize| students.iter().all(|line| line.cell(column).is_empty() || number(line.cell(column)).is_some());
    (1..headers.width()).filter(|&column| is_grade(column) && is_maximum(column + 1)).collect()
}

fn grade_columns(sheet: &Sheet, headers: usize, origin: Origin, wanted: Option<&str>) -> Vec<usize> {
    let line = &sheet.lines[headers];
    let those = |fits: &dyn Fn(&str) -> bool| (0..line.width()).filter(|&column| fits(line.cell(column))).collect();
    match (wanted, origin) {
        (Some(wanted), _) => those(&|header| header == wanted || assignment_title(header) == Some(wanted)),
        (None, Origin::Canvas) => those(&|header| assignment_title(header).is_some()),
        (None, Origin::Moodle) if line.find("Grade").is_some() => those(&|header| header.eq_ignore_ascii_case("Grade")),
        (None, _) => {
            let students: Vec<_> = sheet.lines[headers + 1..].iter().filter(|line| !line.cell(0).is_empty()).collect();
            columns_before_maximum(line, &students)
        }
    }
}

/// Moodle's comments come last, after the time of the last grading, which is a dash until there is one.
fn translated_feedback_column(lines: &[Line], grade: usize) -> Option<usize> {
    let (headers, students) = lines.split_first()?;
    let is_time = |cell: &str| cell == "-" || (cell.contains(':') && cell.contains(char::is_numeric));
    let has_times = |column| students.iter().all(|line| line.cell(0).is_empty() || is_time(line.cell(column)));
    let is_free = |cell: &str| cell.is_empty() || cell.starts_with(COMMENT_START);
    let has_room = |column| students.iter().any(|line| !line.cell(0).is_empty() && is_free(line.cell(column)));
    let last = headers.width() - 1;
    (last >= grade + 4 && has_times(last - 1) && has_room(last)).then_some(last)
}

fn which_column(path: &Path, headers: &Line) -> Error {
    let mut choices: Vec<_> = headers.cells().filter(|header| assignment_title(header).is_some()).collect();
    if choices.is_empty() {
        choices = headers.cells().collect();
    }
    let choices = text::listing(choices.iter().map(|header| format!("`{header}`")), "or");
    let problem = "cannot tell which column takes the grade";
    Error::at_line(path.display(), headers.number, problem, format!("name it with --column: {choices}"))
}

impl Columns {
    /// The cell that gives the most points possible, or an empty one.
    pub fn maximum_cell<'a>(&self, sheet: &'a Sheet) -> &'a str {
        let lines = &sheet.lines[self.headers..];
        let first_person = lines[1..].iter().find(|line| !line.cell(self.identifier).is_empty());
        let (line, column) = match self.origin {
            Origin::Canvas => (lines.iter().find(|line| line.find("Points Possible").is_some()), Some(self.grade)),
            Origin::Moodle => (first_person, lines[0].find("Maximum grade")),
            Origin::Other => (first_person, Some(self.grade + 1)),
        };
        let Some((line, column)) = line.zip(column) else { return "" };
        // In a list that staff made, the next column may hold anything.
        let is_shared = |other: &Line| other.cell(column).is_empty() || other.cell(column) == line.cell(column);
        let is_maximum = self.origin != Origin::Other || lines[1..].iter().all(is_shared);
        if is_maximum && number(line.cell(column)).is_some() { line.cell(column) } else { "" }
    }

    /// Reads the file with the delimiter that gives it headers. `wanted` is the header of the grades.
    pub fn find(bytes: &[u8], path: &Path, wanted: Option<&str>) -> Result<(Sheet, Self)> {
        let sheets = || DELIMITERS.into_iter().map(|delimiter| Sheet::parse(bytes, delimiter));
        let found = sheets()
            .find_map(|sheet| Some((find_headers(&sheet, wanted)?, sheet)))
            .or_else(|| sheets().find_map(|sheet| Some((find_translated_headers(&sheet)?, sheet))));
        let Some(((headers, origin), sheet)) = found else {
            return Err(Error::input(
                format!("{} has neither Moodle's column `Identifier` nor Canvas's `Student` and `ID`", path.display()),
                "download it again as CSV, and keep it in UTF-8; for a list of your own, name its column with --column",
            ));
        };
        let line = &sheet.lines[headers];
        let [grade] = grade_columns(&sheet, headers, origin, wanted)[..] else {
            return Err(which_column(path, line));
        };
        let named = |headers: &[&str]| headers.iter().filter_map(|header| line.find(header)).collect::<Vec<_>>();
        let identifier = line.find(if origin == Origin::Canvas { "ID" } else { "Identifier" }).unwrap_or(0);
        let mut names = named(&["Full name", "Student", "LastName", "FirstName"]);
        if names.is_empty() {
            names = match origin {
                Origin::Canvas => (0..identifier).collect(),
                Origin::Moodle => Vec::new(),
                Origin::Other => vec![1],
            };
        }
        let team = if origin == Origin::Canvas { None } else { line.find("Group") };
        let feedback = match origin {
            Origin::Canvas => None,
            Origin::Moodle => line.find("Feedback comments"),
            Origin::Other => translated_feedback_column(&sheet.lines[headers..], grade),
        };
        let columns = Self { origin, headers, identifier, names, logins: named(&LOGINS), team, grade, feedback };
        Ok((sheet, columns))
    }
}
