//! Lists the teams of a class and whom two submissions claim, by a gradebook or else by the numbers alone.

use super::gradebook::partners::{self, Share};
use super::gradebook::{Grade, Gradebook};
use super::names::{Name, number_key};
use crate::results::{Contest, Review, Row, Team};
use indexmap::IndexMap;
use std::collections::HashMap;

pub struct Teams {
    /// One for each row.
    shares: Vec<Share>,
    /// What the people in them are called.
    labels: Vec<String>,
}

impl Teams {
    pub fn of(rows: &[Row], gradebook: Option<&Gradebook>) -> Self {
        let Some(gradebook) = gradebook else { return Self::as_named(rows) };
        let grades: Vec<_> = rows.iter().map(Grade::of).collect();
        let roster = gradebook.roster(&grades);
        let labels = roster.people.into_iter().map(|person| person.label).collect();
        Self { shares: roster.shares.into_values().collect(), labels }
    }

    /// Takes each submission at its word. One that names nobody is theirs whose name or number it has.
    fn as_named(rows: &[Row]) -> Self {
        let mut people = IndexMap::new();
        let mut shares = Vec::new();
        for row in rows {
            let mut share = Share::default();
            for submitter in row.hand_in.submitters.iter().filter(|submitter| row.hand_in.surely_names(submitter)) {
                let entry = people.entry(number_key(submitter.label()));
                share.named.insert(entry.index());
                entry.or_insert(submitter);
            }
            share.members = share.named.clone();
            shares.push(share);
        }
        let mut by_name: HashMap<_, _> =
            people.values().zip(0..).map(|(submitter, person)| (Name::new(&submitter.name).key(), person)).collect();
        by_name.remove("");
        for (row, share) in rows.iter().zip(&mut shares).filter(|(_, share)| share.named.is_empty()) {
            let by_number = people.get_index_of(&number_key(&row.student));
            share.members.extend(by_number.or(by_name.get(&Name::new(&row.student).key()).copied()));
        }
        let labels = people.values().map(|submitter| match submitter.name.as_str() {
            "" => submitter.label().into(),
            name => format!("{name} ({})", submitter.label()),
        });
        Self { shares, labels: labels.collect() }
    }

    /// Whether the rows at these places are one team's.
    pub fn is_one_team(&self, places: &[usize]) -> bool {
        partners::is_one_team(places, &self.shares)
    }

    pub fn list(&self, rows: &[Row], review: &mut Review) {
        for (row, share) in rows.iter().zip(&self.shares) {
            if share.members.len() > 1 {
                let members = share.members.iter().map(|&person| self.labels[person].clone()).collect();
                review.teams.push(Team { student: row.student.clone(), members });
            }
            review.doubts.extend_from_slice(&share.doubts);
        }
        let grades: Vec<_> = rows.iter().map(Grade::of).collect();
        for (person, places) in partners::claims(&self.shares).into_iter().filter(|(_, places)| places.len() > 1) {
            review.claimed_twice.push(Contest {
                person: self.labels[person].clone(),
                students: places.iter().map(|&place| rows[place].student.clone()).collect(),
                same_work: partners::is_same_work(&places, &self.shares, &grades),
            });
        }
    }
}

#[cfg(test)]
mod tests;
