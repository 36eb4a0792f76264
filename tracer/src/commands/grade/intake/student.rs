//! One student, or one team, and the files that are theirs.

use super::entry::{Entry, Form, is_layout_name};
use super::repeats;
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::calls::Role;
use crate::spec::Spec;
use crate::submission::tree::name_of;
use crate::submission::{Contents, Submission, Tree, locate};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::Path;

/// How much of each upload is searched for the names of the others.
const SEARCHED: u64 = 1 << 20;

/// A file or a folder that a student handed in.
pub(super) struct Item {
    pub entry: Entry,
    /// As the student named it, if it is a file.
    pub name: String,
    /// Canvas's number for the file. Later uploads have higher ones.
    pub upload: Option<u64>,
    /// It is not text that was typed into the platform's page.
    pub holds_files: bool,
}

pub struct Student {
    /// No other student of the class has it.
    pub name: String,
    /// The platform's number for the student or the team.
    pub id: Option<String>,
    pub(super) items: Vec<Item>,
    /// A platform says that all of the items are this student's.
    pub(super) is_vouched_for: bool,
    /// Why what came out of the download is not what they handed in.
    pub(super) trouble: Option<Error>,
}

impl Item {
    /// An entry that no platform named.
    pub fn plain(entry: &Entry) -> Self {
        Self { entry: entry.clone(), name: entry.shown(), upload: None, holds_files: true }
    }
}

impl Student {
    /// Whether an entry has the files or the functions of some built-in spec.
    pub(super) fn finds_allocator_in(entry: &Entry) -> bool {
        let items = vec![Item::plain(entry)];
        let student = Self { name: entry.shown(), id: None, items, is_vouched_for: false, trouble: None };
        student.open().and_then(|submission| submission.candidate_specs()).is_ok_and(|specs| !specs.is_empty())
    }

    pub fn is_from_moodle(&self) -> bool {
        self.items.iter().any(|item| super::platform::moodle(item.entry.name()).is_some())
    }

    /// Whether Canvas calls their latest upload late.
    pub fn is_marked_late(&self) -> bool {
        let latest = self.items.iter().max_by_key(|item| item.upload);
        let label = latest.and_then(|item| super::platform::canvas(item.entry.name()));
        self.is_vouched_for && !self.is_from_moodle() && label.is_some_and(|label| label.is_late)
    }

    pub fn open(&self) -> Result<Submission> {
        if let Some(error) = &self.trouble {
            return Err(error.clone());
        }
        let mut tree = match &self.items[..] {
            [only] if only.upload.is_none() && only.entry.form == Form::Archive => {
                Tree::of_archive(&only.entry.path, &only.name)?
            }
            _ => {
                let mut tree = self.open_folder()?;
                self.add_files(&mut tree)?;
                tree
            }
        };
        tree.unpack_nested()?;
        Ok(Submission { label: self.items[0].entry.shown(), contents: Contents::Sources(tree) })
    }

    /// Fails if what was taken for one student's folder or archive could as well be a section's.
    /// `parts` are the names of all the sources that are graded.
    pub fn check_is_alone(&self, submission: &Submission, spec: &Spec, parts: &[&str]) -> Result<()> {
        let Contents::Sources(tree) = &submission.contents else { return Ok(()) };
        if self.is_vouched_for {
            return Ok(());
        }
        let owners = owners_of_allocators(tree, spec, parts);
        if owners.len() < 2 {
            return Ok(());
        }
        let some = text::listing(owners.iter().take(3).map(|name| name.to_string_lossy()), "and");
        Err(Error::input(
            format!("{} holds {} allocators, such as {some}, so it may be a section", submission.label, owners.len()),
            "grade a section on its own, or move its students up a level; of one student's versions, keep one",
        ))
    }

    fn open_folder(&self) -> Result<Tree> {
        let folders = || self.items.iter().filter(|item| item.entry.form == Form::Folder);
        let with_files: Vec<_> = folders().filter(|item| item.holds_files).collect();
        if let [one, other, ..] = with_files[..] {
            let problem = format!("both {} and {} hold their files", one.entry.shown(), other.entry.shown());
            return Err(Error::input(problem, "unpack each download into a folder of its own"));
        }
        match with_files.first().copied().or(folders().next()) {
            Some(folder) => Tree::of_folder(&folder.entry.path),
            None => Ok(Tree::default()),
        }
    }

    /// Of the uploads that had one name, the latest counts.
    fn add_files(&self, tree: &mut Tree) -> Result<()> {
        let mut items: Vec<_> = self.items.iter().filter(|item| item.entry.form != Form::Folder).collect();
        items.sort_by_key(|item| item.upload);
        let uploads: Vec<_> = items.iter().map(|item| item.name.as_str()).collect();
        let sources = text_of_uploads(&items);
        let mut latest = BTreeMap::new();
        for item in &items {
            let name = match item.upload {
                Some(_) => repeats::original_name(&item.name, &uploads, &sources),
                None => item.name.clone(),
            };
            latest.insert(name, item);
        }
        for (name, item) in latest {
            if name != item.name {
                tree.notes.push(format!("took the latest upload, {}, for {name}", item.name));
            }
            // Only staff can have made a link at the top of a class.
            let path = &item.entry.path;
            tree.add_file(&name, path.canonicalize().map_err(|cause| Error::reading(item.name.as_ref(), &cause))?);
        }
        Ok(())
    }
}

fn text_of_uploads(items: &[&Item]) -> String {
    let mut sources = String::new();
    for item in items.iter().filter(|item| item.upload.is_some() && item.entry.form != Form::Archive) {
        if let Ok(contents) = files::read_text(&item.entry.path, "source file", SEARCHED) {
            sources += &contents;
        }
    }
    sources
}

/// The names side by side, of folders, archives or sources, that each have an allocator of their own.
fn owners_of_allocators<'a>(tree: &'a Tree, spec: &Spec, parts: &[&str]) -> BTreeSet<&'a OsStr> {
    let malloc = spec.signatures.name(Role::Malloc);
    let has_its_name = |name: &OsStr| name.eq_ignore_ascii_case(&spec.source);
    let is_part =
        |name: &OsStr| locate::is_handout_name(name) || parts.iter().any(|part| name.eq_ignore_ascii_case(part));
    let is_another_part = |path: &Path| !path.ends_with(&spec.source) && is_part(name_of(path));
    let allocators: Vec<Vec<_>> = tree
        .sources()
        .filter(|path| !is_another_part(path) && !locate::is_set_aside(path))
        .filter(|path| tree.text(path).is_some_and(|source| locate::defines(&source, malloc)))
        .map(|path| path.iter().collect())
        .collect();
    let deepest = allocators.iter().map(Vec::len).min().unwrap_or(0);
    for depth in 0..deepest {
        let names: BTreeSet<_> = allocators.iter().map(|names| names[depth]).collect();
        if names.iter().any(|name| is_layout_name(&name.to_string_lossy()) || has_its_name(name)) {
            break;
        }
        if names.len() > 1 {
            return names;
        }
    }
    BTreeSet::new()
}
