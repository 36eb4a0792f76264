//! Which cells of a gradebook are ours. They are known by what they hold, since a platform respells them between an
//! upload and the next download.

use super::columns;
use super::roster::Person;
use crate::base::points::Points;
use regex::Regex;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

/// What Moodle's editor may add to a comment, or its download take out.
static MARKUP: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"&#?[a-z0-9]+;|</?(?:p|br|div|span)(?:[ /][^>]*)?>").expect("the pattern is valid"));

#[derive(Default, Serialize, Deserialize)]
pub struct Cells {
    /// For each person, the essence of every grade and comment that any run wrote, since any may have been uploaded.
    written: BTreeMap<String, BTreeSet<String>>,
    /// For each person, the grade that staff were last seen to have set.
    of_staff: BTreeMap<String, String>,
}

/// Platforms show the lack of a grade in either way.
pub fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-")
}

/// A number without its spelling, or a hash of the letters and digits of some text.
pub fn essence(cell: &str) -> String {
    if let Some(number) = columns::number(cell) {
        return number.to_string();
    }
    let plain = if cell.contains(['&', '<']) { MARKUP.replace_all(cell, "") } else { cell.into() };
    let letters: String = plain.chars().filter(|letter| letter.is_alphanumeric()).collect();
    blake3::hash(letters.as_bytes()).to_hex()[..16].into()
}

/// A name may change during a term.
fn key(person: &Person) -> &String {
    if person.number.is_empty() { &person.label } else { &person.number }
}

impl Cells {
    pub fn is_empty(&self) -> bool {
        self.written.is_empty() && self.of_staff.is_empty()
    }

    pub fn add_written(&mut self, other: Self) {
        for (person, cells) in other.written {
            self.written.entry(person).or_default().extend(cells);
        }
    }

    /// Whether somebody else put this in the person's row.
    pub(super) fn is_foreign(&self, person: &Person, cell: &str) -> bool {
        !is_blank(cell) && !self.written.get(key(person)).is_some_and(|ours| ours.contains(&essence(cell)))
    }

    /// Whether it is one of our grades, as a Moodle that shows only so many decimals gives it back.
    pub(super) fn is_ours_rounded(&self, person: &Person, cell: &str, decimals: usize) -> bool {
        let points = |cell: &str| Points::from_number(columns::number(cell)?).ok();
        let step = if decimals == 0 { 100 } else { 10 };
        let rounded = |grade: Points| Points((grade.0 + step / 2) / step * step);
        let mut ours = self.written.get(key(person)).into_iter().flatten().filter_map(|cell| points(cell));
        ours.any(|grade| Some(rounded(grade)) == points(cell))
    }

    pub(super) fn note_written(&mut self, person: &Person, cell: &str) {
        self.written.entry(key(person).clone()).or_default().insert(essence(cell));
    }

    pub(super) fn grade_of_staff(&self, person: &Person) -> Option<&str> {
        self.of_staff.get(key(person)).map(String::as_str)
    }

    pub(super) fn note_grade_of_staff(&mut self, person: &Person, cell: &str) {
        self.of_staff.insert(key(person).clone(), cell.into());
    }

    pub(super) fn forget_grade_of_staff(&mut self, person: &Person) {
        self.of_staff.remove(key(person));
    }
}
