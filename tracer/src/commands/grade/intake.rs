//! Tells the students apart in whatever staff were given: a folder of folders
//! or archives, or a Moodle or Canvas download.

use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::submission::archive::Bounds;
use crate::submission::{Contents, Language, Submission, Tree, archive};
use regex::Regex;
use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

const DOWNLOAD: Bounds = Bounds { entries: 1_000_000, bytes: 16 << 30 };
/// A longer file in a download is cut, which is then its student's trouble alone.
const FILE_LIMIT: u64 = 64 << 20;
/// Folders of these names are parts of one submission.
const LAYOUT: [&str; 10] = ["src", "utils", "tests", "allocator", "include", "ex1", "ex2", "ex3", "ex4", "ex5"];

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the pattern is valid")
}

static MOODLE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^(?s)(?<name>.*?)(?:_(?<id>[0-9]+))?_+assignsubmission_[a-z]+_?(?<file>.*)$"));
static CANVAS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?sx)^
        (?: (?:LATE_)? anon_ (?<anonymous>[0-9A-Za-z]+) | (?<name>.+?) (?:_LATE|_late)? _ (?<id>[0-9]+) )
        _ (?: (?<upload>[0-9]+) _ (?<file>.+) | (?:text|link)\.html )$",
    )
});
/// What Canvas adds when a name is uploaded again.
static REPEAT: LazyLock<Regex> = LazyLock::new(|| pattern(r"-[0-9]+(\.[^.]+)?$"));

/// A file or a folder that a student handed in.
struct Item {
    /// As the student named it; empty for a folder.
    name: String,
    /// Later uploads have higher numbers.
    upload: Option<u64>,
    path: PathBuf,
}

pub struct Student {
    pub name: String,
    pub id: Option<String>,
    items: Vec<Item>,
}

pub struct Class {
    /// Sorted, and with names that differ.
    pub students: Vec<Student>,
    /// What was passed over.
    pub notes: Vec<String>,
    _unpacked: Vec<tempfile::TempDir>,
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn is_download_name(name: &str) -> bool {
    MOODLE.is_match(name) || CANVAS.is_match(name)
}

fn entries(folder: &Path, out: &Path) -> Result<Vec<PathBuf>> {
    let out = out.canonicalize().ok();
    let listed = folder.read_dir().map_err(|cause| Error::reading(folder, &cause))?.flatten().map(|entry| entry.path());
    let is_ours =
        |path: &PathBuf| path.join(super::store::STATE).is_dir() || (path.is_dir() && path.canonicalize().ok() == out);
    let mut paths: Vec<_> = listed
        .filter(|path| !name_of(path).starts_with('.') && !archive::is_litter(name_of(path)) && !is_ours(path))
        .collect();
    paths.sort();
    Ok(paths)
}

/// Writes a download's files into a temporary folder. Those that cannot matter are left empty.
fn unpack(path: &Path, notes: &mut Vec<String>) -> Result<tempfile::TempDir> {
    let (folder, file) = (files::temporary_folder()?, files::open(path).map_err(|cause| Error::reading(path, &cause))?);
    let (mut stop, mut troubles) = (None, Vec::new());
    let rest = archive::read(BufReader::new(file), DOWNLOAD, |name, member| {
        let target = folder.path().join(name);
        let name = &*name.to_string_lossy();
        let contents: Box<dyn Read> = match member {
            archive::Member::Data(data) => Box::new(data),
            archive::Member::CopyOf(original) => Box::new(std::fs::File::open(folder.path().join(original))?),
        };
        let created =
            target.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::File::create(&target));
        let wanted = if Tree::wants(name) { FILE_LIMIT } else { 0 };
        if let Err(cause) = created.and_then(|mut file| io::copy(&mut contents.take(wanted), &mut file)) {
            troubles.push(format!("could not unpack {name}: {cause}"));
            stop = Some(Error::writing(&target, &cause)).filter(|error| matches!(error, Error::Host { .. }));
        }
        stop = stop.take().or(crate::sys::check_interrupt().err());
        stop.as_ref().map_or(Ok(()), |_| Err(io::ErrorKind::Other.into()))
    });
    let unreadable = |cause| {
        Error::input(
            format!("cannot use {}: {cause}", path.display()),
            "download it again, or give a folder of submissions",
        )
    };
    let rest = rest.map_err(|cause| stop.unwrap_or_else(|| unreadable(cause)))?;
    // A student whose folder has nothing usable still needs a status.
    for name in rest.folders {
        let created = std::fs::create_dir_all(folder.path().join(&name));
        troubles.extend(created.err().map(|cause| format!("could not unpack {}: {cause}", name.display())));
    }
    let refused = rest.dropped.iter().filter(|entry| entry.reason != archive::Reason::Litter);
    notes.extend(refused.map(ToString::to_string).chain(troubles.into_iter().take(20)));
    Ok(folder)
}

impl Class {
    /// `out` is the output folder, which may lie among the submissions.
    pub fn read(path: &Path, out: &Path) -> Result<Self> {
        let (mut notes, mut unpacked) = (Vec::new(), Vec::new());
        let mut listed = vec![path.to_owned()];
        // Look inside what only wraps the class: the download, and a lone folder or download in it.
        for depth in 0..4 {
            let [only] = &listed[..] else { break };
            if depth > 0 && is_download_name(&name_of(only)) {
                break;
            }
            let folder = match only.is_dir() {
                true => only.clone(),
                false => match unpack(only, &mut notes) {
                    Err(Error::Input { .. }) if depth > 0 => break,
                    opened => unpacked.push_mut(opened?).path().to_owned(),
                },
            };
            let inside = entries(&folder, out)?;
            let is_part = |path: &PathBuf| {
                LAYOUT.contains(&name_of(path).as_str())
                    || (Tree::is_source(&name_of(path)) && !is_download_name(&name_of(path)))
            };
            let is_class = inside.iter().any(|path| is_download_name(&name_of(path)))
                || (inside.len() > 1 && !inside.iter().any(is_part));
            if depth > 0 && !is_class {
                break;
            }
            listed = inside;
        }
        if listed.iter().any(|entry| entry.ends_with("src"))
            && listed.iter().any(|entry| entry.ends_with("utils") || entry.ends_with("tests"))
        {
            return Err(Error::input(
                format!("{} looks like one submission, not a class", path.display()),
                "give the folder above it, or use `brkcheck check`",
            ));
        }
        let students = sort_out(listed, &mut notes);
        if students.is_empty() {
            return Err(Error::input(
                format!("{} holds no submissions", path.display()),
                "give a folder with a folder or an archive for each student, or a Moodle or Canvas download",
            ));
        }
        Ok(Self { students, notes, _unpacked: unpacked })
    }
}

/// A download names a student by number. Elsewhere, each entry is a student.
fn sort_out(paths: Vec<PathBuf>, notes: &mut Vec<String>) -> Vec<Student> {
    let (mut students, mut ignored) = (BTreeMap::new(), Vec::new());
    for path in paths {
        let (entry, is_folder) = (name_of(&path), path.is_dir());
        let parts = MOODLE.captures(&entry).or_else(|| CANVAS.captures(&entry).filter(|_| !is_folder));
        let part = |name| parts.as_ref().and_then(|parts| parts.name(name)).map(|found| found.as_str().to_owned());
        let id = part("id").or(part("anonymous"));
        let (key, name, file) = match part("name").or(part("anonymous").map(|id| format!("anon_{id}"))) {
            Some(name) => (id.clone().unwrap_or(name.clone()) + "/", name, part("file").unwrap_or(entry.clone())),
            None if is_folder => (entry.clone(), entry.clone(), String::new()),
            None if Language::of(&entry).is_some() || Tree::looks_packed(&path) => {
                let stem = entry.rsplit_once('.').map_or(entry.as_str(), |(stem, _)| stem.trim_end_matches(".tar"));
                (entry.clone(), stem.into(), entry.clone())
            }
            None => {
                ignored.push(entry);
                continue;
            }
        };
        let item = Item {
            name: if is_folder { String::new() } else { file },
            upload: part("upload").and_then(|number| number.parse().ok()),
            path,
        };
        students.entry(key).or_insert(Student { name, id, items: Vec::new() }).items.push(item);
    }
    notes.extend(
        (!ignored.is_empty())
            .then(|| format!("not taken for submissions: {}", text::shorten(&ignored.join(", "), 2000))),
    );

    let mut uses = BTreeMap::<_, u32>::new();
    students.values().for_each(|student| *uses.entry(student.name.clone()).or_default() += 1);
    let distinct = |(key, mut student): (String, Student)| {
        if uses[&student.name] > 1 {
            student.name = student.id.as_ref().map_or(key, |id| format!("{} ({id})", student.name));
        }
        student
    };
    let mut students: Vec<_> = students.into_iter().map(distinct).collect();
    students.sort_by(|one, other| one.name.cmp(&other.name));
    students
}

impl Student {
    pub fn open(&self) -> Result<Submission> {
        let mut tree = match &self.items[..] {
            [only] if only.upload.is_none() && Tree::looks_packed(&only.path) => {
                Tree::of_archive(&only.path, &only.name)?
            }
            items => {
                // Moodle gives each kind of submission a folder; the files are in the one for files.
                let folder = items
                    .iter()
                    .filter(|item| item.name.is_empty())
                    .min_by_key(|item| !name_of(&item.path).contains("assignsubmission_file"));
                let mut tree = folder.map_or_else(|| Ok(Tree::default()), |folder| Tree::of_folder(&folder.path))?;
                self.add_files(&mut tree);
                tree
            }
        };
        tree.unpack_nested()?;
        Ok(Submission { label: name_of(&self.items[0].path), contents: Contents::Sources(tree) })
    }

    fn add_files(&self, tree: &mut Tree) {
        let mut files: Vec<_> = self.items.iter().filter(|item| !item.name.is_empty()).collect();
        files.sort_by_key(|item| item.upload);
        for item in files {
            let name =
                if item.upload.is_some() { REPEAT.replace(&item.name, "$1").into_owned() } else { item.name.clone() };
            if name != item.name {
                tree.notes.retain(|note| !note.ends_with(&format!(" for {name}")));
                tree.notes.push(format!("took the latest upload, {}, for {name}", item.name));
            }
            tree.add_file(&name, item.path.clone());
        }
    }
}
