//! Gives each entry of a class to one student, or to nobody.

use super::entry::{Entry, Form};
use super::platform::{self, Label, Owner};
use super::student::{Item, Student};
use crate::base::error::{Error, Result};
use crate::commands::grade::names::shown;
use std::collections::{BTreeMap, BTreeSet};

/// Each entry's label, if the entries as a whole bear it out.
pub fn labels(entries: &[Entry]) -> Result<Vec<Option<Label>>> {
    let moodle: Vec<_> = entries.iter().map(|entry| platform::moodle(entry.name())).collect();
    if moodle.iter().any(Option::is_some) {
        return Ok(moodle);
    }
    let label = |entry: &Entry| if entry.form == Form::Folder { None } else { platform::canvas(entry.name()) };
    let canvas: Vec<_> = entries.iter().map(label).collect();
    let owners: BTreeSet<_> = canvas.iter().flatten().map(|label| &label.owner).collect();
    let labelled = canvas.iter().flatten().count();
    let unlabelled =
        entries.iter().zip(&canvas).filter(|(entry, label)| label.is_none() && entry.could_be_submission());

    let doubt = match shared_number(&owners) {
        Some(clash) => clash,
        None if unlabelled.count() > labelled => "most of the others are not".into(),
        None => return Ok(canvas),
    };
    // Taking each file for a student is safe only if that takes nobody's files apart.
    if owners.len() < labelled {
        return Err(Error::input(
            format!("some files are named as in a Canvas download, but {doubt}"),
            "give one download as it came, or put each student's files in a folder",
        ));
    }
    Ok(entries.iter().map(|_| None).collect())
}

/// Canvas never gives two people one number.
fn shared_number(owners: &BTreeSet<&Owner>) -> Option<String> {
    let mut names = BTreeMap::new();
    for owner in owners {
        let Some(id) = &owner.id else { continue };
        if let Some(other) = names.insert(id, &owner.name) {
            return Some(format!("{} and {} have the same number, {id}", shown(other), shown(&owner.name)));
        }
    }
    None
}

/// The students, sorted by names that differ, and the entries that are nobody's.
pub fn sort_out(entries: &[Entry]) -> Result<(Vec<Student>, Vec<String>)> {
    let mut labelled = BTreeMap::<Owner, Vec<Item>>::new();
    let mut students = Vec::new();
    let mut rest = Vec::new();
    for (entry, label) in entries.iter().zip(labels(entries)?) {
        if let Some(Label { owner, file, upload, holds_files, .. }) = label {
            let name = if file.is_empty() { entry.shown() } else { shown(&file) };
            labelled.entry(owner).or_default().push(Item { entry: entry.clone(), name, upload, holds_files });
        } else if is_student(entry) {
            let items = vec![Item::plain(entry)];
            students.push(Student { name: shown(entry.stem()), id: None, items, is_vouched_for: false, trouble: None });
        } else {
            rest.push(entry);
        }
    }

    let mut unused = Vec::new();
    for entry in rest {
        let is_its_source = |item: &Item| item.entry.form == Form::Source && item.entry.stem() == entry.stem();
        match students.iter_mut().find(|student| is_its_source(&student.items[0])) {
            Some(student) if entry.goes_with_sources() => student.items.push(Item::plain(entry)),
            _ => unused.push(entry.shown()),
        }
    }

    for (Owner { name, id }, items) in labelled {
        students.push(Student { name: shown(&name), id, items, is_vouched_for: true, trouble: None });
    }
    tell_namesakes_apart(&mut students);
    students.sort_by(|one, other| one.name.cmp(&other.name));
    Ok((students, unused))
}

/// Staff keep folders such as `tests` beside the class, but a student may have such a login.
fn is_student(entry: &Entry) -> bool {
    entry.could_be_submission() && (!entry.is_named_as_piece() || Student::finds_allocator_in(entry))
}

/// A namesake gets their number, or their file's ending. Whoever still has another's name gets a count.
fn tell_namesakes_apart(students: &mut [Student]) {
    let mut uses = BTreeMap::<String, usize>::new();
    for student in students.iter() {
        *uses.entry(student.name.clone()).or_default() += 1;
    }
    let mut taken = BTreeSet::new();
    for student in students {
        if uses[&student.name] > 1 || student.name.is_empty() {
            student.name = match &student.id {
                Some(id) => format!("{} ({id})", student.name),
                None => student.items[0].entry.shown(),
            };
        }
        let wanted = student.name.clone();
        let mut count = 1;
        while !taken.insert(student.name.clone()) {
            count += 1;
            student.name = format!("{wanted} #{count}");
        }
    }
}
