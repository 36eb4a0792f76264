//! A submission's files by relative path, whether they lie in a folder or in an archive.
//! Only sources can be read through it, and only those of this submission.

use super::Language;
use super::archive::{self, Format, Member, Reason, SUBMISSION};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Cursor, Seek};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const SOURCE_LIMIT: u64 = 4 << 20;
/// For all that is kept in memory of one submission's archives.
const KEPT_LIMIT: u64 = 48 << 20;
const DEEPEST_FOLDER: usize = 12;
const DEEPEST_NESTING: usize = 4;

#[derive(Clone)]
enum Blob {
    Disk(PathBuf),
    Bytes(Vec<u8>),
    /// Only its name matters.
    Unread,
}

#[derive(Clone, Default)]
pub struct Tree {
    files: BTreeMap<String, Blob>,
    kept: u64,
    /// The source file that the user named.
    pub chosen: Option<String>,
    /// Where headers are looked up on demand, beside a single source file.
    beside: Option<PathBuf>,
    pub notes: Vec<String>,
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// A file's folder; empty at the top.
pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// Joins and tidies. Only leading `..` parts remain.
pub fn join(folder: &str, path: &str) -> String {
    let mut parts = Vec::new();
    for part in folder.split('/').chain(path.split('/')) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|last| *last != "..") => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

fn is_header(path: &str) -> bool {
    [".h", ".hh", ".hpp", ".hxx", ".inc", ".inl", ".def"]
        .iter()
        .any(|ending| path.to_ascii_lowercase().ends_with(ending))
}

fn is_readable(path: &str) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    is_header(path)
        || Language::of(path).is_some()
        || name.ends_with(".sh")
        || ["makefile", "gnumakefile", "submitters.txt"].contains(&name.as_str())
}

fn unreadable(path: impl std::fmt::Display, cause: &str) -> Error {
    Error::input(
        format!("cannot use {path}: {cause}"),
        "give a .so, a C or C++ source, a folder, or a zip, tar or tar.gz archive of sources",
    )
}

impl Tree {
    /// Whether a file can matter to a build.
    pub fn is_source(path: &str) -> bool {
        is_readable(path)
    }

    /// Whether a file is meant as an archive. One without an ending is told by its first bytes.
    pub fn looks_packed(path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let has_mark = || files::open(path).is_ok_and(|mut file| Format::of(&mut file).is_ok());
        !path.is_dir() && (archive::has_archive_name(path) || (!name.contains('.') && path.is_file() && has_mark()))
    }

    /// Whether a class download's file is worth unpacking.
    pub fn wants(path: &str) -> bool {
        is_readable(path) || archive::has_archive_name(path) || !file_name(path).contains('.')
    }

    pub fn of_folder(root: &Path) -> Result<Self> {
        let real_root = root
            .canonicalize()
            .and_then(|real| real.read_dir().map(|_| real))
            .map_err(|cause| Error::reading(root, &cause))?;
        let mut tree = Self::default();
        let walk = WalkDir::new(&real_root).min_depth(1).max_depth(DEEPEST_FOLDER).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(|entry| !archive::is_litter(entry.file_name())).flatten() {
            let name = entry.path().strip_prefix(&real_root).unwrap_or(entry.path()).to_string_lossy().into_owned();
            let stays_inside =
                || entry.path().canonicalize().is_ok_and(|target| target.starts_with(&real_root) && target.is_file());
            if entry.file_type().is_file() || (entry.path_is_symlink() && stays_inside()) {
                tree.files.insert(name, Blob::Disk(entry.into_path()));
            } else if !entry.file_type().is_dir() && is_readable(&name) {
                tree.notes
                    .push(format!("refused {name}: it is a special file, or a link that leads out of the submission"));
            }
            if tree.files.len() > SUBMISSION.entries {
                let problem = format!("{} has more than the limit of {} files", root.display(), SUBMISSION.entries);
                return Err(Error::input(problem, "name the folder that holds the allocator's sources"));
            }
        }
        Ok(tree)
    }

    /// Adds what a course checkout keeps beside the folder of sources.
    pub fn with_siblings(mut self, folder: &Path) -> Self {
        let utils = std::fs::read_dir(folder.join("../utils")).into_iter().flatten().flatten();
        let names = utils.map(|entry| format!("../utils/{}", entry.file_name().to_string_lossy()));
        for name in names.chain(["../tests/snippets/test-utils.h".into()]).filter(|name| is_readable(name)) {
            if folder.join(&name).symlink_metadata().is_ok_and(|about| about.is_file()) {
                self.files.insert(name.clone(), Blob::Disk(folder.join(name)));
            }
        }
        self
    }

    pub fn of_source(path: &Path) -> Result<Self> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut tree = Self::of_text(&name, files::read(path, "source file", SOURCE_LIMIT)?, folder);
        // A Makefile that builds this file also says which other sources belong to it.
        tree.add_file("Makefile", folder.join("Makefile"));
        let named = super::makefile::Hints::read(&tree, "").sources;
        if named.contains(&name) {
            named
                .iter()
                .filter(|other| **other != name && !other.starts_with(".."))
                .for_each(|other| tree.add_file(other, folder.join(other)));
        } else {
            tree.files.remove("Makefile");
        }
        Ok(tree.with_siblings(folder))
    }

    /// One source, with the headers in a folder.
    pub fn of_text(name: &str, contents: Vec<u8>, folder: &Path) -> Self {
        let files = [(name.to_owned(), Blob::Bytes(contents))].into();
        Self { files, chosen: Some(name.into()), beside: folder.canonicalize().ok(), ..Self::default() }
    }

    /// `label` names it in messages.
    pub fn of_archive(path: &Path, label: &str) -> Result<Self> {
        let file = files::open(path).map_err(|cause| Error::reading(path, &cause))?;
        let mut tree = Self::default();
        tree.unpack(BufReader::new(file), "").map_err(|cause| unreadable(label, &cause))?;
        Ok(tree)
    }

    /// Adds a regular file, if there is one.
    pub fn add_file(&mut self, name: &str, path: PathBuf) {
        if path.symlink_metadata().is_ok_and(|about| about.is_file()) {
            self.files.insert(name.into(), Blob::Disk(path));
        }
    }

    fn unpack(&mut self, source: impl BufRead + Seek, under: &str) -> std::result::Result<(), String> {
        let rest = archive::read(source, SUBMISSION, |name, member| {
            let name = &*name.to_string_lossy();
            let contents = match member {
                Member::Data(data) => data,
                Member::CopyOf(original) => {
                    let blob = self.files[&join(under, &original.to_string_lossy())].clone();
                    self.files.insert(join(under, name), blob);
                    return Ok(());
                }
            };
            let (is_source, room) = (is_readable(name), KEPT_LIMIT - self.kept);
            let blob = match Self::wants(name)
                .then(|| files::read_up_to(contents, if is_source { SOURCE_LIMIT.min(room) } else { room }))
                .transpose()?
            {
                Some(Some(bytes))
                    if is_source || archive::has_archive_name(name) || Format::of(&mut Cursor::new(&bytes)).is_ok() =>
                {
                    self.kept += bytes.len() as u64;
                    Blob::Bytes(bytes)
                }
                Some(None) if is_source || archive::has_archive_name(name) => {
                    let limits =
                        format!("{} for a source and {} in all", text::bytes(SOURCE_LIMIT), text::bytes(KEPT_LIMIT));
                    return Err(io::Error::other(format!("{name} unpacks to more than the limit, which is {limits}")));
                }
                _ => Blob::Unread,
            };
            self.files.insert(join(under, name), blob);
            Ok(())
        });
        let dropped = rest.map_err(|cause| cause.to_string())?.dropped;
        self.notes.extend(dropped.iter().filter(|entry| entry.reason != Reason::Litter).map(ToString::to_string));
        Ok(())
    }

    /// Opens the archives inside, level by level, until one of the sources could be an allocator.
    /// An old archive beside the sources is thus left alone.
    pub fn unpack_nested(&mut self) -> Result<()> {
        let mut failure = None;
        for _ in 0..DEEPEST_NESTING {
            if self.chosen.is_some() || self.sources().any(|path| super::locate::could_be_allocator(self, path)) {
                return Ok(());
            }
            let nested: Vec<_> = self
                .files
                .iter()
                .filter(|(name, blob)| looks_like_archive(name, blob))
                .map(|(name, _)| name.clone())
                .collect();
            for name in nested.into_iter().take(16) {
                let unpacked = match self.files.remove(&name) {
                    Some(Blob::Bytes(bytes)) => {
                        self.kept -= bytes.len() as u64;
                        self.unpack(Cursor::new(bytes), &name)
                    }
                    Some(Blob::Disk(path)) => files::open(&path)
                        .map_err(|cause| cause.to_string())
                        .and_then(|file| self.unpack(BufReader::new(file), &name)),
                    _ => Ok(()),
                };
                if let Err(cause) = unpacked {
                    self.files.retain(|inner, _| !inner.starts_with(&format!("{name}/")));
                    self.notes.push(format!("could not unpack {name}: {cause}"));
                    failure.get_or_insert(unreadable(&name, &cause));
                }
            }
        }
        if self.sources().next().is_some() {
            return Ok(());
        }
        let still_packed = self.files.iter().find(|(name, blob)| looks_like_archive(name, blob));
        let too_deep = still_packed.map(|(name, _)| {
            unreadable(name, &format!("archives are nested deeper than the limit of {DEEPEST_NESTING}"))
        });
        failure.or(too_deep).map_or(Ok(()), Err)
    }

    /// The one library of a folder that has no sources.
    pub fn lone_library(&self) -> Option<PathBuf> {
        let mut libraries = self.files.iter().filter(|(name, _)| name.ends_with(".so"));
        match (libraries.next(), libraries.next()) {
            (Some((_, Blob::Disk(path))), None)
                if !self.sources().any(|path| super::locate::could_be_allocator(self, path)) =>
            {
                Some(path.clone())
            }
            _ => None,
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.files.keys().map(String::as_str)
    }

    /// The C and C++ files, without those of the siblings.
    pub fn sources(&self) -> impl Iterator<Item = &str> {
        self.paths().filter(|path| Language::of(path).is_some() && !path.starts_with("../"))
    }

    pub fn bytes(&self, path: &str) -> Option<Vec<u8>> {
        let read =
            |path: &Path| files::open(path).and_then(|file| files::read_up_to(file, SOURCE_LIMIT)).ok().flatten();
        match self.files.get(path).filter(|_| is_readable(path)) {
            Some(Blob::Bytes(bytes)) => Some(bytes.clone()),
            Some(Blob::Disk(path)) => read(path),
            _ => {
                let folder = self.beside.as_ref().filter(|_| is_header(path))?;
                read(&folder.join(path).canonicalize().ok().filter(|real| real.starts_with(folder) && real.is_file())?)
            }
        }
    }

    pub fn text(&self, path: &str) -> Option<String> {
        self.bytes(path).map(|bytes| text::decode(&bytes))
    }

    pub(super) fn fingerprint(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for path in self.paths() {
            let bytes = self.bytes(path).unwrap_or_default();
            hasher.update(format!("{path}\0{}\0", bytes.len()).as_bytes()).update(&bytes);
        }
        hasher.update(self.notes.join("\0").as_bytes()).finalize()
    }
}

fn looks_like_archive(name: &str, blob: &Blob) -> bool {
    match blob {
        Blob::Bytes(_) => !is_readable(name),
        Blob::Disk(path) => Tree::looks_packed(path),
        Blob::Unread => false,
    }
}
