//! Fills in a downloaded Moodle worksheet or Canvas gradebook. Every byte outside the grades and our comments stays as
//! it was.
//!
//! `sheet` finds the cells, `columns` says what they hold, and `roster` whose each submission is, with its `partners`.
//! `fill` writes a person's row, as far as `cells` knows it to be ours.

mod cells;
mod columns;
mod fill;
pub(super) mod partners;
mod roster;
mod sheet;
#[cfg(test)]
mod tests;

pub(super) use cells::Cells;
pub(super) use columns::{DELIMITERS, TITLE_LINES};
pub(super) use roster::Person;
pub(super) use sheet::{Line, Sheet};

use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{files, text};
use crate::results::{Decisions, HandIn, KeptGrade, Row};
use columns::{Columns, Origin};
use encoding_rs::{Encoding, UTF_8};
use fill::Filler;
use roster::{Roster, Unmatched};
use std::path::{Path, PathBuf};

const SIZE_LIMIT: u64 = 64 << 20;

/// What a gradebook needs to know of a submission.
pub struct Grade<'a> {
    pub student: &'a str,
    pub id: Option<&'a str>,
    /// As it was earned. Without one, the cell is left alone.
    pub score: Option<Points>,
    pub max_score: Points,
    pub decisions: &'a Decisions,
    pub first_cause: Option<&'a str>,
    pub hand_in: &'a HandIn,
}

impl<'a> Grade<'a> {
    pub fn of(row: &'a Row) -> Self {
        Self {
            student: &row.student,
            id: row.id.as_deref(),
            score: row.earned(),
            max_score: row.max_score,
            decisions: &row.decisions,
            first_cause: row.first_cause.as_deref(),
            hand_in: &row.hand_in,
        }
    }
}

pub struct Gradebook {
    pub(super) path: PathBuf,
    bytes: Vec<u8>,
    is_in_utf8: bool,
    sheet: Sheet,
    columns: Columns,
    /// The cell that gives the most points possible, or an empty one.
    maximum_cell: String,
}

#[derive(Clone, Copy, Default)]
pub struct Filling {
    /// To the gradebook's maximum.
    pub scale: bool,
    /// Grades that somebody else wrote, too.
    pub replace: bool,
}

/// Somebody in a Moodle worksheet, and the place of their submission.
pub struct Participant {
    pub number: String,
    pub label: String,
    pub submission: usize,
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
    /// The grades that somebody else wrote: each that was kept, with its submission's place, and each that was not.
    pub kept: Vec<(usize, KeptGrade)>,
    pub replaced: Vec<String>,
    /// Those whose comment somebody else wrote.
    pub kept_comments: Vec<String>,
    pub participants: Vec<Participant>,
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
        let maximum_cell = columns.maximum_cell(&sheet).into();
        Ok(Self { path: path.into(), is_in_utf8: str::from_utf8(&bytes).is_ok(), bytes, sheet, columns, maximum_cell })
    }

    /// Fails if there is nothing to scale to.
    pub fn ensure_maximum(&self) -> Result<()> {
        if self.maximum().is_some() {
            return Ok(());
        }
        Err(Error::input(
            format!("--scale needs a maximum, and {} gives none for `{}`", self.path.display(), self.column()),
            "keep Moodle's column `Maximum grade` or Canvas's row `Points Possible`, and grade the assignment in points",
        ))
    }

    fn maximum(&self) -> Option<Points> {
        Points::from_number(columns::number(&self.maximum_cell)?).ok().filter(|maximum| !maximum.is_zero())
    }

    /// The header of the grades.
    pub(super) fn column(&self) -> &str {
        self.sheet.lines[self.columns.headers].cell(self.columns.grade)
    }

    pub(super) fn is_from_canvas(&self) -> bool {
        self.columns.origin == Origin::Canvas
    }

    /// In any language, Moodle has a word and a number for each person.
    fn is_participant(&self, person: &Person) -> bool {
        let is_translated = self.columns.origin == Origin::Other && self.maximum_cell.contains(['.', ',']);
        let is_numbered = !person.number.is_empty() && self.identifier(person) != person.number;
        is_numbered && (self.columns.origin == Origin::Moodle || is_translated)
    }

    pub(super) fn identifier(&self, person: &Person) -> &str {
        self.sheet.lines[person.line].cell(self.columns.identifier)
    }

    /// What Moodle says of their submission. In a translated worksheet, only one that has several parts can be found.
    pub(super) fn status(&self, person: &Person) -> Option<&str> {
        let line = &self.sheet.lines[person.line];
        match (self.columns.origin, self.sheet.lines[self.columns.headers].find("Status")) {
            (Origin::Canvas, _) | (Origin::Moodle, None) => None,
            (_, Some(column)) => Some(line.cell(column)),
            (Origin::Other, None) => line.cells().take(self.columns.grade).find(|cell| cell.contains(" - ")),
        }
    }

    pub(super) fn roster(&self, grades: &[Grade]) -> Roster {
        Roster::read(&self.sheet, &self.columns, grades)
    }

    /// For a gradebook that brkcheck wrote and staff then changed.
    pub(super) fn note_grades_of_staff(&self, cells: &mut Cells) {
        for person in &self.roster(&[]).people {
            let grade = self.sheet.lines[person.line].cell(self.columns.grade);
            if cells.is_foreign(person, grade) {
                cells.note_grade_of_staff(person, grade);
            }
        }
    }

    /// `cells` learns what was written.
    pub(super) fn fill(&self, grades: &[Grade], filling: Filling, cells: &mut Cells) -> Filled {
        let mut filled = Filled { column: self.column().into(), ..Filled::default() };
        let roster = self.roster(grades);
        let claims = self.claims(&roster, grades, &mut filled);

        let rounds_to = self.rounds_to(&roster.people);
        let mut filler = Filler { book: self, filling, roster: &roster, rounds_to, cells, filled, changes: Vec::new() };
        for (person, claims) in roster.people.iter().zip(claims) {
            match claims[..] {
                [] => filler.filled.without_submission.push(person.label.clone()),
                [place] => filler.give(person, place, &grades[place]),
                _ => {
                    let students = text::listing(claims.iter().map(|&place| grades[place].student), "and");
                    let warning = format!("{} gets no grade: {students} each seem to be theirs", person.label);
                    filler.filled.warnings.push(warning);
                }
            }
        }

        let Filler { mut filled, changes, .. } = filler;
        if let Some(theirs) = self.maximum()
            && let Some(Grade { max_score: ours, .. }) = grades.first()
            && theirs != *ours
            && !filling.scale
        {
            let warning = format!("the gradebook is out of {theirs} and these scores are out of {ours}");
            filled.warnings.push(format!("{warning}; they were not scaled, which --scale does"));
        }
        filled.csv = self.sheet.with_cells(&self.bytes, &changes);
        filled
    }

    /// For each person, the places of their submissions. Those that are nobody's are listed in `filled`.
    fn claims(&self, roster: &Roster, grades: &[Grade], filled: &mut Filled) -> Vec<Vec<usize>> {
        let mut claims = vec![Vec::new(); roster.people.len()];
        for (place, grade) in grades.iter().enumerate() {
            match roster.owners(grade) {
                Ok(owners) => {
                    filled.matches_any = true;
                    for person in owners {
                        claims[person].push(place);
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
