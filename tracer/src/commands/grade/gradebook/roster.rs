//! The people in a gradebook, and which of them a submission belongs to.
//!
//! A number alone proves nothing: Moodle numbers teams and people separately, and Canvas gives a group the number of
//! one member. So a number counts only beside a name that fits it.

use super::Grade;
use super::columns::{Columns, Origin, split_identifier};
use super::partners::{self, Share};
use super::sheet::{Line, Sheet};
use crate::commands::grade::names::{Name, SURE_DIGITS, digits, is_number, number_key, team_key};
use crate::submission::{Language, archive};
use indexmap::IndexMap;
use std::collections::{BTreeSet, HashSet};

pub struct Person {
    /// Their line of the sheet.
    pub line: usize,
    /// Their name and number.
    pub label: String,
    pub number: String,
    pub name: Name,
    /// All that a download may call them.
    names: Vec<Name>,
    pub logins: Vec<String>,
    /// All that a submission may call them: the institution's numbers, logins and addresses.
    pub keys: BTreeSet<String>,
    pub(super) team: String,
    team_key: String,
}

pub struct Roster {
    pub people: Vec<Person>,
    pub has_teams: bool,
    /// Marking is blind: the download calls everyone by the same word.
    is_blind: bool,
    /// For each submission, by its name.
    pub shares: IndexMap<String, Share>,
}

/// Why a submission's grade goes to nobody.
pub enum Unmatched {
    Absent,
    /// Canvas's gradebook does not have the codes of anonymous marking.
    Anonymous,
    /// Its number is that of this person, who has another name.
    OtherName {
        person: usize,
        is_in_code_page: bool,
    },
    /// Its number is in a row that has no name.
    NoName,
    /// It fits people or teams who are not the same.
    Several(Vec<usize>),
}

impl<'a> Grade<'a> {
    /// Without the number or the ending that tells namesakes apart.
    pub fn bare_name(&self) -> &'a str {
        match self.id {
            Some(id) => self.student.strip_suffix(&format!(" ({id})")).unwrap_or(self.student),
            None if archive::has_archive_name(self.student) || Language::of(self.student).is_some() => {
                self.student.rsplit_once('.').map_or(self.student, |(stem, _)| stem.trim_end_matches(".tar"))
            }
            None => self.student,
        }
    }
}

impl Person {
    fn read(place: usize, line: &Line, columns: &Columns, team_column: Option<usize>) -> Option<Self> {
        let identifier = line.cell(columns.identifier);
        let (word, number) = match columns.origin {
            Origin::Canvas => ("", identifier.trim_end_matches(".0")),
            Origin::Moodle | Origin::Other => split_identifier(identifier),
        };
        let mut logins: Vec<_> = columns.logins.iter().map(|&column| line.cell(column)).collect();
        if columns.origin == Origin::Other {
            logins.extend(line.cells().take(columns.grade).filter(|cell| cell.contains('@')));
        }
        // The column of students' numbers has a header of each institution's own.
        let is_own_number = |&(column, cell): &(usize, &str)| {
            let is_platforms = column == columns.identifier && columns.origin != Origin::Other;
            !is_platforms && is_number(cell) && digits(&number_key(cell)) >= SURE_DIGITS
        };
        let numbers = line.cells().take(columns.grade).enumerate().filter(is_own_number).map(|(_, cell)| cell);
        let numbers: Vec<_> = numbers.collect();
        if columns.origin == Origin::Other {
            logins.extend(&numbers);
        }
        let users: Vec<_> = logins.iter().filter_map(|login| login.split_once('@')).map(|(user, _)| user).collect();
        logins.extend(users);
        logins.retain(|login| !login.is_empty());
        if number.is_empty() && (columns.origin != Origin::Other || logins.is_empty()) {
            return None;
        }

        let name = columns.names.iter().map(|&column| line.cell(column)).collect::<Vec<_>>().join(" ");
        let team = team_column.map_or("", |column| line.cell(column));
        let mut names = Vec::new();
        // Under blind marking a download has the identifier's word. Older Moodles put the team's name in front.
        for own in [name.as_str(), word].into_iter().filter(|own| !own.is_empty()) {
            names.push(Name::new(own));
            if !team.is_empty() {
                names.push(Name::new(&format!("{team} {own}")));
            }
        }
        names.extend(logins.iter().map(|login| Name::new(login)));
        let mut keys: BTreeSet<_> = logins.iter().chain(&numbers).map(|key| number_key(key)).collect();
        if columns.origin == Origin::Canvas && !numbers.contains(&identifier) {
            keys.remove(&number_key(identifier));
        }
        keys.remove("");
        let label = if number.is_empty() { logins[0].into() } else { format!("{name} ({number})").trim().into() };
        Some(Self {
            line: place,
            label,
            number: number.into(),
            name: Name::new(&name),
            names,
            logins: logins.into_iter().map(str::to_owned).collect(),
            keys,
            team: team.into(),
            team_key: team_key(team),
        })
    }

    pub(super) fn is_called(&self, name: &Name) -> bool {
        self.names.iter().any(|own| own.equals(name))
    }
}

/// In a translated worksheet, the column that has the names of most submissions.
fn find_team_column(lines: &[Line], columns: &Columns, grades: &[Grade]) -> Option<usize> {
    if columns.team.is_some() || columns.origin != Origin::Other {
        return columns.team;
    }
    (2..columns.grade).find(|&column| {
        let teams: HashSet<_> = lines.iter().map(|line| team_key(line.cell(column))).collect();
        2 * grades.iter().filter(|grade| teams.contains(&team_key(grade.bare_name()))).count() > grades.len()
    })
}

impl Roster {
    pub fn read(sheet: &Sheet, columns: &Columns, grades: &[Grade]) -> Self {
        let team_column = find_team_column(&sheet.lines[columns.headers + 1..], columns, grades);
        let lines = sheet.lines.iter().enumerate().skip(columns.headers + 1);
        let people = lines.filter_map(|(place, line)| Person::read(place, line, columns, team_column)).collect();
        let names: HashSet<_> = grades.iter().map(Grade::bare_name).collect();
        let is_blind = columns.origin == Origin::Other && team_column.is_none() && names.len() == 1 && grades.len() > 2;
        let mut roster = Self { people, has_teams: team_column.is_some(), is_blind, shares: IndexMap::new() };
        let students = grades.iter().map(|grade| grade.student.into());
        roster.shares = students.zip(partners::shares(&roster, grades)).collect();
        roster
    }

    /// The people who get its grade, unless another submission claims them too.
    pub fn owners(&self, grade: &Grade) -> Result<Vec<usize>, Unmatched> {
        match self.shares.get(grade.student) {
            Some(share) if !share.members.is_empty() => Ok(share.owners.clone()),
            _ => self.find_uploaders(grade),
        }
    }

    /// The people who handed it in, as the platform has it.
    pub fn uploaders(&self, grade: &Grade) -> Vec<usize> {
        self.shares.get(grade.student).map_or(Vec::new(), |share| share.uploaders.clone())
    }

    pub(super) fn find_uploaders(&self, grade: &Grade) -> Result<Vec<usize>, Unmatched> {
        let members = self.members(grade.bare_name());
        if !members.is_empty() {
            return self.all_with_same(members, |person| &person.team);
        }
        let Some(id) = grade.id else {
            let is_theirs = |login: &String| login == grade.student || login == grade.bare_name();
            let fitting = self.those(|person| person.logins.iter().any(is_theirs));
            return self.all_with_same(fitting, |person| &person.label);
        };
        if grade.student.strip_prefix("anon_") == Some(id) {
            return Err(Unmatched::Anonymous);
        }
        let name = Name::new(grade.bare_name());
        let numbered = self.those(|person| person.number == id);
        let fitting: Vec<_> = numbered.iter().copied().filter(|&place| self.fits(&self.people[place], &name)).collect();
        match numbered.first() {
            Some(&person) if fitting.is_empty() && self.people[person].name.is_empty() => Err(Unmatched::NoName),
            Some(&person) if fitting.is_empty() => {
                let is_in_code_page = name.has_lost_letters || self.people[person].name.has_lost_letters;
                Err(Unmatched::OtherName { person, is_in_code_page })
            }
            _ => self.all_with_same(fitting, |person| &person.label),
        }
    }

    fn members(&self, team: &str) -> Vec<usize> {
        let key = team_key(team);
        self.those(|person| !key.is_empty() && person.team_key == key)
    }

    /// A name that is only alike will do, unless it is another person's or could be a team's.
    fn fits(&self, person: &Person, name: &Name) -> bool {
        if self.is_blind || person.is_called(name) {
            return true;
        }
        person.name.resembles(name) && !self.has_teams && !self.people.iter().any(|other| other.is_called(name))
    }

    pub(super) fn those(&self, is_wanted: impl Fn(&Person) -> bool) -> Vec<usize> {
        (0..self.people.len()).filter(|&place| is_wanted(&self.people[place])).collect()
    }

    fn all_with_same(&self, places: Vec<usize>, detail: fn(&Person) -> &String) -> Result<Vec<usize>, Unmatched> {
        let details: BTreeSet<_> = places.iter().map(|&place| detail(&self.people[place])).collect();
        match details.len() {
            0 => Err(Unmatched::Absent),
            1 => Ok(places),
            _ => Err(Unmatched::Several(places)),
        }
    }
}
