//! Fills in a downloaded Moodle worksheet or Canvas gradebook, and keeps its other cells.

use super::Row;
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use std::path::Path;

const SIZE_LIMIT: u64 = 64 << 20;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// A submission that came with no number is matched by its name in one of these.
const LOGINS: [&str; 6] = ["SIS Login ID", "SIS User ID", "Email address", "ID number", "Username", "ID"];

pub struct Gradebook {
    rows: Vec<Vec<String>>,
    /// The row of headers. Any above it are kept as they are.
    headers: usize,
    identifier: usize,
    grade: usize,
    is_canvas: bool,
    delimiter: u8,
    has_mark: bool,
    has_crlf: bool,
    /// It is in some code page, and each of its bytes was read as one letter.
    is_bytewise: bool,
}

pub struct Filled {
    pub csv: Vec<u8>,
    pub matched: usize,
    /// Submissions that have no row, and rows that have no submission.
    pub without_row: Vec<String>,
    pub without_submission: Vec<String>,
    pub warnings: Vec<String>,
}

fn column(headers: &[String], name: &str) -> Option<usize> {
    headers.iter().position(|header| header.trim().eq_ignore_ascii_case(name))
}

/// Moodle's identifier is a word in the teacher's language, and then the number.
fn trailing_number(cell: &str) -> &str {
    let cell = cell.trim();
    &cell[cell.trim_end_matches(|letter: char| letter.is_ascii_digit()).len()..]
}

/// A Canvas assignment's header is its title and then its id in brackets.
fn assignment_title(header: &str) -> Option<&str> {
    let (title, id) = header.trim().strip_suffix(')')?.rsplit_once(" (")?;
    id.parse::<u64>().ok().map(|_| title)
}

fn parse(text: &str, delimiter: u8) -> Vec<Vec<String>> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    reader.into_records().flatten().map(|record| record.iter().map(str::to_owned).collect()).collect()
}

impl Gradebook {
    pub fn read(path: &Path, wanted: Option<&str>) -> Result<Self> {
        let bytes = files::read(path, "gradebook", SIZE_LIMIT)?;
        let text = text::decode(&bytes);
        let is_header = |row: &Vec<String>| {
            column(row, "Identifier").is_some()
                || column(row, "Student").and(column(row, "ID")).is_some()
                || wanted.is_some_and(|wanted| column(row, wanted).is_some())
        };
        let mut readings = [b',', b';', b'\t', b'|'].into_iter().map(|delimiter| (delimiter, parse(&text, delimiter)));
        let found = readings.find_map(|(delimiter, rows)| {
            Some((delimiter, rows.iter().take(20).position(|row| row.len() > 1 && is_header(row))?, rows))
        });
        let (delimiter, headers, rows) = found.ok_or_else(|| {
            let problem =
                format!("{} has neither Moodle's column `Identifier` nor Canvas's `Student` and `ID`", path.display());
            Error::input(
                problem,
                "download it again as CSV; for a worksheet in another language, name its grade column with --column",
            )
        })?;
        let names = &rows[headers];
        let canvas_id = column(names, "Student").and(column(names, "ID"));
        let is_wanted = |header: &str| match wanted {
            Some(wanted) => header.trim() == wanted || assignment_title(header) == Some(wanted),
            None if canvas_id.is_some() => assignment_title(header).is_some(),
            None => header.trim().eq_ignore_ascii_case("Grade"),
        };
        let [grade] = (0..names.len()).filter(|&place| is_wanted(&names[place])).collect::<Vec<_>>()[..] else {
            let has_assignments = canvas_id.is_some() && names.iter().any(|name| assignment_title(name).is_some());
            let choices = names.iter().filter(|name| !has_assignments || assignment_title(name).is_some());
            let choices = choices.map(|name| format!("`{name}`"));
            return Err(Error::at_line(
                path.display(),
                headers + 1,
                "cannot tell which column takes the grade",
                format!("name it with --column: {}", text::listing(choices, "or")),
            ));
        };
        let identifier = canvas_id.or(column(names, "Identifier")).unwrap_or(0);
        if let Some(short) = rows
            .iter()
            .skip(headers)
            .position(|row| row.len() > names.len() && row[names.len()..].iter().any(|cell| !cell.trim().is_empty()))
        {
            return Err(Error::at_line(
                path.display(),
                headers + short + 1,
                "this row has more cells than there are headers",
                "quote each cell that holds the separator, or download the file again",
            ));
        }
        let has_crlf = bytes.contains(&b'\r');
        Ok(Self {
            rows,
            headers,
            identifier,
            grade,
            is_canvas: canvas_id.is_some(),
            delimiter,
            has_mark: bytes.starts_with(BYTE_ORDER_MARK),
            has_crlf,
            is_bytewise: text::utf16_order(&bytes).is_none() && std::str::from_utf8(&bytes).is_err(),
        })
    }

    pub fn fill(mut self, graded: &[Row]) -> Filled {
        let names = self.rows[self.headers].clone();
        let logins: Vec<_> = LOGINS.iter().filter_map(|name| column(&names, name)).collect();
        let (name_column, maximum) =
            (column(&names, "Student").or(column(&names, "Full name")), column(&names, "Maximum grade"));
        let by_id: std::collections::HashMap<_, _> = graded
            .iter()
            .enumerate()
            .map(|(place, row)| ((row.id.is_some(), row.id.as_deref().unwrap_or(&row.student)), place))
            .collect();
        let mut filled = Filled {
            csv: Vec::new(),
            matched: 0,
            without_row: Vec::new(),
            without_submission: Vec::new(),
            warnings: Vec::new(),
        };
        let (mut used, mut scale) = (vec![false; graded.len()], None);
        for row in &mut self.rows[self.headers + 1..] {
            let cell = |place: usize| row.get(place).map_or("", |cell| cell.trim());
            let id = if self.is_canvas {
                cell(self.identifier).trim_end_matches(".0")
            } else {
                trailing_number(cell(self.identifier))
            };
            let who = text::printable(format!("{} ({id})", name_column.map_or("", cell)).trim()).into_owned();
            scale = scale.or_else(|| {
                maximum
                    .or((cell(0) == "Points Possible").then_some(self.grade))
                    .and_then(|place| cell(place).replace(',', ".").parse::<f64>().ok())
            });
            let by_login = || {
                logins
                    .iter()
                    .flat_map(|&place| [cell(place), cell(place).split('@').next().unwrap_or("")])
                    .find_map(|login| by_id.get(&(false, login)))
            };
            match by_id.get(&(true, id)).or_else(by_login).copied() {
                _ if id.is_empty() => {}
                None => filled.without_submission.push(who),
                Some(place) if cell(self.grade) == "EX" => {
                    used[place] = true;
                    filled.warnings.push(format!("{who} is excused, and stays so"));
                }
                Some(place) => {
                    row.resize(row.len().max(self.grade + 1), String::new());
                    (row[self.grade], used[place], filled.matched) =
                        (graded[place].score.to_string(), true, filled.matched + 1);
                }
            }
        }
        filled.without_row = graded
            .iter()
            .zip(used)
            .filter(|(_, used)| !used)
            .map(|(row, _)| text::printable(&row.student).into())
            .collect();
        if let Some((theirs, ours)) =
            scale.zip(graded.first()).filter(|(theirs, row)| theirs.to_string() != row.max_score.to_string())
        {
            filled.warnings.push(format!(
                "the gradebook is out of {theirs} and these scores are out of {}; they were not scaled",
                ours.max_score
            ));
        }
        filled.csv = self.bytes();
        filled
    }

    fn bytes(&self) -> Vec<u8> {
        let start = if self.has_mark { BYTE_ORDER_MARK.to_vec() } else { Vec::new() };
        let ending = if self.has_crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') };
        let mut writer =
            csv::WriterBuilder::new().flexible(true).delimiter(self.delimiter).terminator(ending).from_writer(start);
        let encode = |cell: &String| match self.is_bytewise {
            true => cell.chars().map(|letter| letter as u8).collect(),
            false => cell.clone().into_bytes(),
        };
        for row in &self.rows {
            writer.write_record(row.iter().map(encode)).expect("writing to memory cannot fail");
        }
        writer.into_inner().expect("writing to memory cannot fail")
    }
}
