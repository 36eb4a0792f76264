//! Tells the students apart in whatever staff were given: a folder of folders, archives or sources, or a Moodle or
//! Canvas download.
//!
//! This file finds the level at which the class lies, and `download` unpacks what wraps it. `owners` gives each
//! `entry` there to a `student`, by the names that `platform` reads. Every entry ends up with one student or in the
//! list of unused ones, and a shape that could be read in two ways is an error. `submitters` reads whom a submission names
//! as its authors.

mod download;
mod entry;
mod owners;
mod platform;
mod repeats;
mod student;
mod submitters;
#[cfg(test)]
mod tests;

pub use student::Student;

use super::store;
use crate::base::error::{Error, Result};
use crate::submission::locate;
use download::Download;
use entry::{Entry, Form};
use std::path::Path;

/// How many folders and archives may wrap a class.
const DEEPEST_WRAPPING: usize = 4;

pub struct Class {
    /// Sorted by name.
    pub students: Vec<Student>,
    /// The entries that are nobody's.
    pub unused: Vec<String>,
    /// The students' files lie in these.
    downloads: Vec<Download>,
}

/// What one folder or archive holds.
struct Level {
    entries: Vec<Entry>,
    /// Earlier results of grading.
    passed_over: Vec<String>,
    download: Option<Download>,
}

#[derive(PartialEq)]
enum Shape {
    Class,
    /// The pieces of one submission.
    Submission,
    /// One folder or archive, which may be a student or may wrap the class.
    Lone(usize),
}

impl Level {
    fn open(place: &Entry, out: &Path) -> Result<Self> {
        let download = if place.form == Form::Folder { None } else { Some(Download::unpack(&place.path)?) };
        let folder = download.as_ref().map_or(place.path.as_path(), Download::folder);
        let out = out.canonicalize().ok();
        let is_out = |path: &Path| out.is_some() && path.canonicalize().ok() == out;

        let mut entries = Vec::new();
        let mut passed_over = Vec::new();
        for entry in Entry::list(folder)? {
            let is_reports = entry.path.ends_with(store::REPORTS) && store::holds_results(folder);
            let is_results = store::holds_results(&entry.path) && platform::moodle(entry.name()).is_none();
            if is_out(&entry.path) {
                continue;
            } else if is_reports || is_results {
                passed_over.push(entry.shown());
            } else {
                entries.push(entry);
            }
        }
        Ok(Self { entries, passed_over, download })
    }

    fn shape(&self) -> Result<Shape> {
        if owners::labels(&self.entries)?.iter().any(Option::is_some) {
            return Ok(Shape::Class);
        }
        let candidates: Vec<_> = self.entries.iter().filter(|entry| entry.could_be_submission()).collect();
        let has_sources = candidates.iter().any(|entry| entry.form == Form::Source);
        let has_pieces = self.entries.iter().any(|entry| entry.is_named_as_piece())
            || (has_sources && self.entries.iter().any(Entry::goes_with_sources));
        if has_pieces {
            // A class may lie beside the starter code or the tests, but then it has allocators of its own.
            let others = candidates.iter().filter(|entry| !entry.is_named_as_piece());
            let others = others.filter(|entry| !locate::is_set_aside(entry.shown()));
            let allocators = others.filter(|entry| Student::finds_allocator_in(entry)).take(2).count();
            return Ok(if allocators == 2 { Shape::Class } else { Shape::Submission });
        }
        match self.entries.iter().position(Entry::could_be_submission) {
            Some(place) if candidates.len() == 1 => Ok(Shape::Lone(place)),
            Some(_) => Ok(Shape::Class),
            None => Ok(Shape::Submission),
        }
    }
}

/// The levels from `top` down to the class, or just `top` if what it holds is one student.
fn unwrap(top: Level, out: &Path) -> Result<Vec<Level>> {
    let mut levels = vec![top];
    while let Some(level) = levels.last() {
        let lone = match level.shape()? {
            Shape::Class => return Ok(levels),
            Shape::Submission => break,
            Shape::Lone(place) => &level.entries[place],
        };
        if lone.form == Form::Source || levels.len() > DEEPEST_WRAPPING {
            break;
        }
        match Level::open(lone, out) {
            Ok(inside) => levels.push(inside),
            // Grading that student meets the same trouble, and reports it.
            Err(Error::Input { .. }) => break,
            Err(error) => return Err(error),
        }
    }
    levels.truncate(1);
    Ok(levels)
}

impl Class {
    /// `out` is the output folder, which may lie among the submissions.
    pub fn read(path: &Path, out: &Path) -> Result<Self> {
        let top = Level::open(&Entry::new(path.into()), out)?;
        if !top.entries.iter().any(Entry::could_be_submission) && top.shape()? != Shape::Class {
            return Err(Error::input(
                format!("{} holds no submissions", path.display()),
                "give a folder with a folder or an archive for each student, or a Moodle or Canvas download",
            ));
        }
        if top.shape()? == Shape::Submission {
            return Err(Error::input(
                format!("{} looks like one submission, not a class", path.display()),
                "give the folder above it, or use `brkcheck check`; keep starter code and tests outside a class",
            ));
        }

        let mut class = Self { students: Vec::new(), unused: Vec::new(), downloads: Vec::new() };
        let mut levels = unwrap(top, out)?.into_iter().peekable();
        while let Some(level) = levels.next() {
            class.unused.extend(level.passed_over);
            if levels.peek().is_some() {
                let beside_the_wrapper = level.entries.iter().filter(|entry| !entry.could_be_submission());
                class.unused.extend(beside_the_wrapper.map(Entry::shown));
            } else {
                let (students, unused) = owners::sort_out(&level.entries)?;
                class.students = students;
                class.unused.extend(unused);
            }
            class.downloads.extend(level.download);
        }
        for download in &class.downloads {
            class.unused.extend(download.unused.iter().cloned());
            for student in &mut class.students {
                let trouble = student.items.iter().find_map(|item| download.trouble_with(&item.entry.path));
                student.trouble = student.trouble.take().or(trouble);
            }
        }
        Ok(class)
    }
}
