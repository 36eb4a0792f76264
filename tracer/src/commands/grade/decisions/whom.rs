//! Whom a line of adjustments is for: a person in the gradebook, or else a submission.

use super::adjustments::{Adjustments, Entry};
use crate::base::error::Result;
use crate::base::text;
use crate::commands::grade::gradebook::{Grade, Gradebook, Person};
use crate::commands::grade::names::{Name, number_key};
use crate::results::{Adjustment, Row};
use std::collections::BTreeSet;

/// The gradebook's people beside the submissions. Without a gradebook there are none.
pub(super) struct People<'a> {
    pub gradebook: Option<&'a Gradebook>,
    pub all: Vec<Person>,
    /// For each row: those who get its grade, and those of them who handed it in.
    owners: Vec<Vec<usize>>,
    pub uploaders: Vec<Vec<usize>>,
    /// For each row, ready to be compared.
    names: Vec<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Whom {
    Person(usize),
    Submission(usize),
}

/// Without what a spreadsheet adds to keep a cell as text, or to show it as a number.
fn plain(cell: &str) -> &str {
    let cell = cell.strip_prefix('\'').unwrap_or(cell);
    match cell.split_once(['.', ',']) {
        Some((whole, "0" | "00")) if whole.parse::<u64>().is_ok() => whole,
        _ => cell,
    }
}

impl<'a> People<'a> {
    pub fn new(gradebook: Option<&'a Gradebook>, rows: &[Row]) -> Self {
        let grades: Vec<_> = rows.iter().map(Grade::of).collect();
        let names = grades.iter().map(|grade| Name::new(grade.bare_name())).collect();
        let Some(roster) = gradebook.map(|gradebook| gradebook.roster(&grades)) else {
            let nobody = vec![Vec::new(); rows.len()];
            return Self { gradebook, all: Vec::new(), owners: nobody.clone(), uploaders: nobody, names };
        };
        let owners = grades.iter().map(|grade| roster.owners(grade).unwrap_or_default()).collect();
        let uploaders = grades.iter().map(|grade| roster.uploaders(grade)).collect();
        Self { gradebook, all: roster.people, owners, uploaders, names }
    }

    /// Gives a warning for each line that has no score to add to.
    pub fn adjust(&self, rows: &mut [Row], file: &Adjustments) -> Result<Vec<String>> {
        for (row, uploaders) in rows.iter_mut().zip(&self.uploaders) {
            if let [uploader] = uploaders[..] {
                row.decisions.member = Some(self.all[uploader].label.clone());
            }
        }
        let mut warnings = Vec::new();
        for entry in &file.lines {
            let whom = self.find(rows, file, entry)?;
            let theirs: Vec<_> = match whom {
                Whom::Submission(place) => vec![place],
                Whom::Person(person) => (0..rows.len()).filter(|&place| self.owners[place].contains(&person)).collect(),
            };
            let lack = match theirs[..] {
                [] => "no submission",
                [place] if rows[place].score.is_none() => "no score",
                [place] => {
                    let is_one_of_team = matches!(whom, Whom::Person(_)) && self.owners[place].len() > 1;
                    let member = if is_one_of_team { Some(self.label(rows, whom).into()) } else { None };
                    let adjustment = Adjustment { points: entry.points, reason: entry.reason.clone(), member };
                    rows[place].decisions.adjustments.push(adjustment);
                    continue;
                }
                _ => "several submissions",
            };
            let line = format!("{}:{}", file.path.display(), entry.number);
            warnings.push(format!("{line}: {} was not added, since {} has {lack}", entry.points, entry.student));
        }
        Ok(warnings)
    }

    /// Fails unless the line is about exactly one person or team.
    pub fn find(&self, rows: &[Row], file: &Adjustments, entry: &Entry) -> Result<Whom> {
        let found = Vec::from_iter(self.called(rows, plain(&entry.student)));
        if let [only] = found[..] {
            return Ok(only);
        }
        let student = text::shorten(&entry.student, 100);
        if !found.is_empty() {
            let labels = text::listing(found.iter().take(5).map(|&whom| format!("`{}`", self.label(rows, whom))), "or");
            let problem = format!("`{student}` matches {} people: it could be {labels}", found.len());
            return Err(file.error(entry.number, problem, "write it as one of those, or give an email address"));
        }
        let labels = self.all.iter().map(|person| &person.label).chain(rows.iter().map(|row| &row.student));
        let nearest = text::nearest(&student, labels.map(String::as_str)).unwrap_or("");
        let more = if self.gradebook.is_some() { "" } else { "; a login or an email address needs --gradebook" };
        let next = format!("give their name or number; the nearest is `{nearest}`{more}");
        Err(file.error(entry.number, format!("`{student}` matches nobody in the class"), next))
    }

    fn called(&self, rows: &[Row], text: &str) -> BTreeSet<Whom> {
        // Nothing but its exact name stands for a submission that is nobody's in the gradebook.
        if let Some(place) = rows.iter().position(|row| row.student == text)
            && self.owners[place].is_empty()
            && self.uploaders[place].is_empty()
        {
            return BTreeSet::from([Whom::Submission(place)]);
        }
        // Punctuation does not count in a name, but it does in a number.
        let name = Name::new(if text.contains(char::is_alphabetic) { text } else { "" });
        let key = number_key(text);
        let mut found = BTreeSet::new();
        for (place, person) in self.all.iter().enumerate() {
            let identifier = self.gradebook.map_or("", |gradebook| gradebook.identifier(person));
            let mut spellings =
                person.logins.iter().map(String::as_str).chain([&person.label, &person.number, identifier]);
            let is_spelled = spellings.any(|spelling| spelling.eq_ignore_ascii_case(text));
            if is_spelled || person.keys.contains(&key) || person.name.equals(&name) {
                found.insert(Whom::Person(place));
            }
        }
        for (place, row) in rows.iter().enumerate() {
            let is_called = row.student == text || row.id.as_deref() == Some(text) || self.names[place].equals(&name);
            let owners = &self.owners[place];
            if !is_called || owners.iter().any(|&owner| found.contains(&Whom::Person(owner))) {
                continue;
            }
            found.insert(if let [owner] = owners[..] { Whom::Person(owner) } else { Whom::Submission(place) });
        }
        found
    }

    fn label<'b>(&'b self, rows: &'b [Row], whom: Whom) -> &'b str {
        match whom {
            Whom::Person(person) => &self.all[person].label,
            Whom::Submission(place) => &rows[place].student,
        }
    }
}
