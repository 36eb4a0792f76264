//! Reads a tree from a folder, or from around one source file.

use super::Kind;
use super::archive::{self, SUBMISSION};
use super::tree::{FILE_LIMIT, File, Tree, folder_of, has_archive_mark, name_of};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// What a course's checkout keeps beside the folder of sources.
const SIBLINGS: [&str; 3] = ["../utils", "../include", "../tests/snippets/test-utils.h"];
/// A single source may lie anywhere, as in a home folder, so its surroundings are read only this far.
const MOST_NEIGHBOURS: usize = 500;
const NEIGHBOUR_BYTES: u64 = 8 << 20;

/// A lack of descriptors or memory is the machine's fault, and not the file's.
pub(super) fn reading_error(path: &Path, cause: &io::Error) -> Error {
    let is_short = matches!(cause.raw_os_error(), Some(libc::EMFILE | libc::ENFILE));
    if is_short || cause.kind() == io::ErrorKind::OutOfMemory {
        let problem = format!("cannot read {}: {cause}", path.display());
        return Error::host(problem, "raise this machine's limits (see ulimit -a), or run fewer jobs with -j");
    }
    Error::reading(path, cause)
}

impl Tree {
    /// Whether a file is meant as an archive. One without an ending is told by its first bytes.
    pub fn looks_packed(path: &Path) -> bool {
        if archive::has_archive_name(path) {
            return !path.is_dir();
        }
        path.extension().is_none() && path.is_file() && files::open(path).is_ok_and(has_archive_mark)
    }

    pub fn of_folder(folder: &Path) -> Result<Self> {
        let root = folder.canonicalize().map_err(|cause| reading_error(folder, &cause))?;
        root.read_dir().map_err(|cause| reading_error(folder, &cause))?;
        let mut tree = Self::default();
        tree.add_folder(Path::new(""), &root, &root)?;
        Ok(tree)
    }

    pub fn of_source(path: &Path) -> Result<Self> {
        let contents = files::read(path, "source file", FILE_LIMIT)?;
        let folder = Path::new(".").join(folder_of(path));
        let mut tree = Self::of_text(name_of(path), &contents);
        tree.add_neighbours(&folder)?;
        tree.add_siblings(&folder)?;
        Ok(tree)
    }

    pub fn of_text(name: impl AsRef<Path>, contents: &[u8]) -> Self {
        let name = name.as_ref().to_owned();
        Self { files: [(name.clone(), File::Read(contents.into()))].into(), chosen: Some(name), ..Self::default() }
    }

    /// Adds a regular file, if there is one. A fault in reading it leaves it out, with the cause.
    pub fn add_file(&mut self, name: impl AsRef<Path>, path: PathBuf) {
        if path.symlink_metadata().is_ok_and(|about| about.is_file()) {
            let file = self.read(name.as_ref(), &path).unwrap_or_else(|cause| File::LeftOut(cause.to_string()));
            self.files.insert(name.as_ref().into(), file);
        }
    }

    /// Adds the course's shared folders, and the makefiles in the folder above.
    pub(super) fn add_siblings(&mut self, folder: &Path) -> Result<()> {
        for name in SIBLINGS.map(Path::new) {
            let path = folder.join(name);
            if !path.symlink_metadata().is_ok_and(|about| about.is_dir()) {
                self.add_file(name, path);
            } else if let Ok(root) = path.canonicalize() {
                self.add_near(name, &root)?;
            }
        }
        self.add_by_ending("..", folder, "mk");
        Ok(())
    }

    /// Adds the files of one ending that lie in `place`, which is a path from `folder`.
    pub fn add_by_ending(&mut self, place: &str, folder: &Path, ending: &str) {
        for entry in std::fs::read_dir(folder.join(place)).into_iter().flatten().flatten() {
            let name = Path::new(place).join(entry.file_name());
            if name.extension().is_some_and(|its_ending| its_ending == ending) {
                self.add_file(name, entry.path());
            }
        }
    }

    /// Adds what lies around the chosen source.
    pub fn add_neighbours(&mut self, folder: &Path) -> Result<()> {
        match folder.canonicalize() {
            Ok(root) => self.add_near(Path::new(""), &root),
            Err(_) => Ok(()),
        }
    }

    /// Adds the sources in `root`, and then other files and deeper ones, nearest first, up to the limit for neighbours.
    fn add_near(&mut self, under: &Path, root: &Path) -> Result<()> {
        let mut waiting = VecDeque::from(listing(root));
        let mut entries = 0;
        let most_kept = self.kept + NEIGHBOUR_BYTES;
        while let Some(path) = waiting.pop_front() {
            let below = path.strip_prefix(root).unwrap_or(&path);
            let is_source_beside = Kind::of(below) == Kind::Source && below.iter().count() == 1;
            entries += 1;
            if (entries > MOST_NEIGHBOURS || self.kept > most_kept) && !is_source_beside {
                let limit = format!("{MOST_NEIGHBOURS} files and {}", text::bytes(NEIGHBOUR_BYTES));
                self.cut_short = Some(format!("{} was read only up to the limit of {limit}", root.display()));
            } else if path.is_dir() && !path.is_symlink() {
                waiting.extend(listing(&path));
            } else if !self.files.contains_key(&under.join(below)) && path.is_file() && stays_inside(&path, root) {
                self.add_entry(under.join(below), &path)?;
            }
        }
        Ok(())
    }

    /// Adds all under `folder`. Links count as what they lead to, as long as that is inside `root`.
    fn add_folder(&mut self, under: &Path, folder: &Path, root: &Path) -> Result<()> {
        let walk = WalkDir::new(folder).min_depth(1).sort_by_file_name().into_iter();
        let is_cache =
            |entry: &walkdir::DirEntry| entry.file_type().is_dir() && super::rust::is_build_cache(entry.path());
        for entry in walk.filter_entry(|entry| !archive::is_litter(entry.file_name()) && !is_cache(entry)) {
            let name_for = |path: &Path| under.join(path.strip_prefix(folder).unwrap_or(path));
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    self.leave_out(name_for(&path), &path, &error.into())?;
                    continue;
                }
            };
            let path = entry.path();
            let name = name_for(path);
            let is_inner_link = entry.path_is_symlink() && stays_inside(path, root);
            if entry.file_type().is_file() || (is_inner_link && path.is_file()) {
                self.add_entry(name, path)?;
            } else if is_inner_link && path.is_dir() {
                // Links in a linked folder are not followed again, so that none goes in a circle.
                if folder == root
                    && let Ok(target) = path.canonicalize()
                    && !path.starts_with(&target)
                {
                    self.add_folder(&name, &target, root)?;
                }
            } else if !entry.file_type().is_dir() && matches!(Kind::of(&name), Kind::Source | Kind::Archive) {
                let reason = "it is a special file, or a link that leads out of the submission";
                self.notes.push(format!("refused {}: {reason}", name.display()));
            }
            if self.files.len() > SUBMISSION.entries {
                let problem = format!("{} has more than the limit of {} files", root.display(), SUBMISSION.entries);
                return Err(Error::input(problem, "name the folder that holds the allocator's sources"));
            }
        }
        Ok(())
    }

    fn add_entry(&mut self, name: PathBuf, path: &Path) -> Result<()> {
        match self.read(&name, path) {
            Ok(file) => {
                self.files.insert(name, file);
                Ok(())
            }
            Err(cause) => self.leave_out(name, path, &cause),
        }
    }

    fn leave_out(&mut self, name: PathBuf, path: &Path, cause: &io::Error) -> Result<()> {
        if let error @ Error::Host { .. } = reading_error(path, cause) {
            return Err(error);
        }
        self.files.insert(name, File::LeftOut(cause.to_string()));
        Ok(())
    }

    fn read(&mut self, name: &Path, path: &Path) -> io::Result<File> {
        match Kind::of(name) {
            Kind::Ignored => Ok(File::Ignored(Some(path.into()))),
            Kind::Archive => Ok(File::PackedOnDisk(path.into())),
            Kind::Source | Kind::Other => self.keep(name, &mut files::open(path)?),
        }
    }
}

/// In order, and without litter or hidden files.
fn listing(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| !name_of(path).as_encoded_bytes().starts_with(b".") && !archive::is_litter(name_of(path)));
    paths.sort();
    paths
}

fn stays_inside(path: &Path, root: &Path) -> bool {
    !path.is_symlink() || path.canonicalize().is_ok_and(|target| target.starts_with(root))
}
