//! `--sources`: a folder for JPlag or MOSS, with each submission's own files, and the starter code apart.
//!
//! MOSS takes the files of one folder for one program, so none has a folder inside it. A ledger has the hash of each
//! file that was written, so that no other is ever removed.

use super::copies::Starter;
use super::ownership;
use super::store::{self, FILE_LIMIT, KIT, STATE, Store};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::results::{FileKind, GradedFile, Row};
use crate::submission::{archive, file_name};
use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

const SOURCES: &str = "sources";
const SUBMISSIONS: &str = "submissions";
const STARTER: &str = "starter";
/// In letters, which keeps any name within a file system's limit in bytes.
const LONGEST_NAME: usize = 50;

pub struct Written {
    pub submissions: PathBuf,
    pub starter: PathBuf,
    pub count: usize,
    /// The submissions that were run, but whose sources a shard did not keep.
    pub not_kept: Vec<String>,
}

/// Names that differ even where case does not count, and that need no quotes in a shell.
#[derive(Default)]
struct Names(HashSet<String>);

impl Names {
    fn take(&mut self, wanted: &str) -> String {
        let safe = |letter: char| if letter.is_alphanumeric() || "._-".contains(letter) { letter } else { '_' };
        let start = wanted.chars().count().saturating_sub(LONGEST_NAME);
        let plain: String = wanted.chars().skip(start).map(safe).collect();
        let plain = plain.trim_start_matches(['.', '-']);
        let mut name = String::from(plain);
        let mut count = 1;
        while name.is_empty() || !self.0.insert(name.to_lowercase()) {
            count += 1;
            name = format!("{count}_{plain}");
        }
        name
    }
}

/// Each line has the hash of a file, and is written before it.
struct Ledger(File);

impl Ledger {
    /// Removes the folders of an earlier run, unless they hold a file that is not as it wrote it.
    fn start(path: &Path, folders: [&Path; 2]) -> Result<Self> {
        let known = if ownership::is_taken(path)? { files::read_text(path, "ledger", FILE_LIMIT)? } else { "".into() };
        let known: HashSet<_> = known.lines().collect();
        for folder in folders.into_iter().filter(|folder| folder.symlink_metadata().is_ok()) {
            for entry in WalkDir::new(folder).follow_root_links(false) {
                let entry = entry.map_err(|cause| Error::reading(folder, &cause.into()))?;
                let name = entry.file_name().to_string_lossy();
                if entry.file_type().is_dir() || archive::is_litter(&*name) || files::is_half_written(&name) {
                    continue;
                }
                if !entry.file_type().is_file() || !known.contains(ownership::hash_of(entry.path())?.as_str()) {
                    return Err(ownership::in_the_way(entry.path()));
                }
            }
        }
        for folder in folders {
            if folder.exists() {
                fs::remove_dir_all(folder).map_err(|cause| Error::writing(folder, &cause))?;
            }
            fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, &cause))?;
        }
        File::create(path).map(Self).map_err(|cause| Error::writing(path, &cause))
    }

    /// Takes the name and the text of each file.
    fn write(&mut self, folder: &Path, texts: &[(String, String)]) -> Result<()> {
        let mut names = Names::default();
        for (name, text) in texts {
            let path = folder.join(names.take(file_name(name)));
            let line = format!("{}\n", blake3::hash(text.as_bytes()));
            self.0.write_all(line.as_bytes()).map_err(|cause| Error::writing(&path, &cause))?;
            files::write(&path, text)?;
        }
        Ok(())
    }
}

/// Replaces what an earlier run wrote.
pub fn write(store: &Store, rows: &[Row], given: &Starter) -> Result<Written> {
    let top = store.folder().join(SOURCES);
    let mut written =
        Written { submissions: top.join(SUBMISSIONS), starter: top.join(STARTER), count: 0, not_kept: Vec::new() };
    if top.is_symlink() {
        return Err(ownership::in_the_way(&top));
    }
    let ledger = store.folder().join(STATE).join("sources.written");
    let mut ledger = Ledger::start(&ledger, [&written.submissions, &written.starter])?;
    let kit = Starter::of(store::sources_in(store.folder(), KIT));
    let mut starter: Vec<_> = given.texts.clone().into_iter().chain(kit.texts.clone()).collect();
    let mut found_in_class = HashSet::new();

    let mut holders = HashMap::<_, HashSet<&str>>::new();
    for row in rows {
        for file in &row.hand_in.files {
            holders.entry(&file.code).or_default().insert(&row.student);
        }
    }
    // The course's own version of a header or a stub shows by being handed in more than once.
    let is_handed_out = |file: &GradedFile| file.kind == FileKind::Starter && holders[&file.code].len() > 1;

    let mut students = Names::default();
    for row in rows {
        let texts = store::sources_in(store.folder(), &row.report);
        if row.status.was_run() && texts.is_empty() {
            written.not_kept.push(row.student.clone());
        }
        let mut own = Vec::new();
        for (name, text) in texts {
            let file = row.hand_in.files.iter().find(|file| file.name == name);
            let Some(file) = file.filter(|file| file.code.is_some() && !given.has(file) && !kit.has(file)) else {
                continue;
            };
            if !is_handed_out(file) {
                own.push((name, text));
            } else if found_in_class.insert(&file.code) {
                starter.push((name, text));
            }
        }
        if !own.is_empty() {
            ledger.write(&written.submissions.join(students.take(&row.student)), &own)?;
            written.count += 1;
        }
    }
    ledger.write(&written.starter, &starter)?;
    Ok(written)
}
