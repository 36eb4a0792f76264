//! Fills in a downloaded Moodle worksheet or Canvas gradebook. Every byte outside the grades stays as it was.
//!
//! `sheet` finds the cells, `columns` says what they hold, and `roster` whose each submission is.

mod columns;
mod roster;
mod sheet;
#[cfg(test)]
mod tests;

use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{files, text};
use crate::results::Row;
use columns::{Columns, Origin};
use encoding_rs::{Encoding, UTF_8};
use roster::{Roster, Unmatched};
use sheet::Sheet;
use std::path::Path;

const SIZE_LIMIT: u64 = 64 << 20;

/// What a gradebook needs to know of a submission.
pub struct Grade<'a> {
    pub student: &'a str,
    pub id: Option<&'a str>,
    /// Without one, the cell is left alone.
    pub score: Option<Points>,
    pub max_score: Points,
}

impl<'a> Grade<'a> {
    pub fn of(row: &'a Row) -> Self {
        Self { student: &row.student, id: row.id.as_deref(), score: row.score, max_score: row.max_score }
    }
}

pub struct Gradebook {
    bytes: Vec<u8>,
    sheet: Sheet,
    columns: Columns,
}

#[derive(Default)]
pub struct Filled {
    pub csv: Vec<u8>,
    /// The header of the column that took the grades, and how many it took.
    pub column: String,
    pub count: usize,
    /// Whether any submission was somebody's.
    pub matches_any: bool,
    /// Submissions that have no row, and rows that have no submission.
    pub without_row: Vec<String>,
    pub without_submission: Vec<String>,
    pub warnings: Vec<String>,
}

impl Gradebook {
    /// `column` is the header of the grades.
    pub fn read(path: &Path, column: Option<&str>) -> Result<Self> {
        Self::parse(files::read(path, "gradebook", SIZE_LIMIT)?, path, column)
    }

    pub(super) fn parse(bytes: Vec<u8>, path: &Path, column: Option<&str>) -> Result<Self> {
        // UTF-16 becomes UTF-8, which is what the platforms take.
        let bytes = match Encoding::for_bom(&bytes) {
            Some((encoding, _)) if encoding != UTF_8 => encoding.decode(&bytes).0.into_owned().into_bytes(),
            _ => bytes,
        };
        let (sheet, columns) = Columns::find(&bytes, path, column)?;
        let width = sheet.lines[columns.headers].width();
        for line in &sheet.lines[columns.headers..] {
            if line.cells().skip(width).any(|cell| !cell.is_empty()) {
                return Err(Error::at_line(
                    path.display(),
                    line.number,
                    "this row has more cells than there are headers",
                    "quote each cell that holds the separator, or download the file again",
                ));
            }
        }
        Ok(Self { bytes, sheet, columns })
    }

    pub fn fill(&self, grades: &[Grade]) -> Filled {
        let column = self.sheet.lines[self.columns.headers].cell(self.columns.grade).into();
        let mut filled = Filled { column, ..Filled::default() };
        let roster = Roster::read(&self.sheet, &self.columns, grades);
        let claims = self.claims(&roster, grades, &mut filled);

        let maximum = self.maximum(&roster);
        let mut changes = Vec::new();
        for (person, claims) in roster.people.iter().zip(claims) {
            let present = self.sheet.lines[person.line].cell(self.columns.grade);
            match claims[..] {
                [] => filled.without_submission.push(person.label.clone()),
                [_] if present.eq_ignore_ascii_case("EX") => {
                    filled.warnings.push(format!("{} is excused, and stays so", person.label));
                }
                [Grade { score: Some(score), .. }] => changes.push((person.line, written_like(*score, maximum))),
                [Grade { score: None, .. }] => {}
                _ => {
                    let students = text::listing(claims.iter().map(|grade| grade.student), "and");
                    filled.warnings.push(format!("{} gets no grade: {students} each seem to be theirs", person.label));
                }
            }
        }

        if let Some(theirs) = columns::number(maximum)
            && let Some(Grade { max_score: ours, .. }) = grades.first()
            && Points::from_number(theirs) != Ok(*ours)
        {
            let warning = format!("the gradebook is out of {theirs} and these scores are out of {ours}");
            filled.warnings.push(format!("{warning}; they were not scaled"));
        }
        filled.count = changes.len();
        filled.csv = self.sheet.with_cells(&self.bytes, self.columns.grade, &changes);
        filled
    }

    /// For each person, the submissions that are theirs. Those that are nobody's are listed in `filled`.
    fn claims<'a>(&self, roster: &Roster, grades: &'a [Grade], filled: &mut Filled) -> Vec<Vec<&'a Grade<'a>>> {
        let mut claims = vec![Vec::new(); roster.people.len()];
        for grade in grades {
            match roster.owners(grade) {
                Ok(owners) => {
                    filled.matches_any = true;
                    for person in owners {
                        claims[person].push(grade);
                    }
                }
                Err(unmatched) => match reason(&unmatched, roster) {
                    Some(reason) => filled.warnings.push(format!("{}'s grade goes to nobody: {reason}", grade.student)),
                    None => filled.without_row.push(grade.student.into()),
                },
            }
        }
        claims
    }

    /// The cell that gives the most points possible, or an empty one.
    fn maximum(&self, roster: &Roster) -> &str {
        let lines = &self.sheet.lines;
        let first_person = roster.people.first().map(|person| &lines[person.line]);
        let (line, column) = match self.columns.origin {
            Origin::Canvas => {
                (lines.iter().find(|line| line.find("Points Possible").is_some()), Some(self.columns.grade))
            }
            Origin::Moodle => (first_person, lines[self.columns.headers].find("Maximum grade")),
            Origin::Other => (first_person, Some(self.columns.grade + 1)),
        };
        match line.zip(column) {
            Some((line, column)) if columns::number(line.cell(column)).is_some() => line.cell(column),
            _ => "",
        }
    }
}

/// With the decimal mark that the platform used for `example`, so that it and a spreadsheet read a number.
fn written_like(score: Points, example: &str) -> String {
    if example.contains(',') { score.to_string().replace('.', ",") } else { score.to_string() }
}

/// There is nothing to explain about somebody who is simply not there.
fn reason(unmatched: &Unmatched, roster: &Roster) -> Option<String> {
    let label = |person: &usize| &roster.people[*person].label;
    Some(match unmatched {
        Unmatched::Absent => return None,
        Unmatched::Anonymous => "it is anonymous, and the gradebook does not say whose it is".into(),
        Unmatched::NoName => "the gradebook has no name to hold its number against; keep all of its columns".into(),
        Unmatched::OtherName { person, is_in_code_page: true } => {
            format!("its number is that of {}, and the names cannot be compared; use UTF-8 for both", label(person))
        }
        Unmatched::OtherName { person, is_in_code_page: false } => {
            format!(
                "its number is that of {}; if it is a team's, the gradebook does not list the members",
                label(person)
            )
        }
        Unmatched::Several(people) => format!("it could be that of {}", text::listing(people.iter().map(label), "or")),
    })
}
