//! The output folder. Each student's result is kept the moment it is made, so
//! a run can be killed and resumed, and a regrade does only what changed.

use super::{Record, Row};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::results::VERSION;
use serde::{Deserialize, Serialize};
use std::fs::{File, TryLockError};
use std::io::{BufReader, Read, Write};
use std::path::{Path, PathBuf};

pub const STATE: &str = ".brkcheck";
pub const REPORTS: &str = "reports";
pub const RESULTS: &str = "results.json";
const FILE_LIMIT: u64 = 256 << 20;

/// What `results.json` says besides the submissions.
#[derive(Serialize, Deserialize)]
pub struct Heading {
    pub version: u32,
    pub spec: String,
    /// Which part of how many, for a shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<(usize, usize)>,
}

#[derive(Deserialize)]
struct Results {
    submissions: Vec<Record>,
}

pub struct Store {
    pub folder: PathBuf,
    /// Tells our pages from a user's.
    mark: &'static str,
    _lock: File,
}

pub fn holds_results(folder: &Path) -> bool {
    folder.join(STATE).is_dir()
}

fn hash_of(path: &Path) -> Option<String> {
    Some(blake3::Hasher::new().update_reader(files::open(path).ok()?).ok()?.finalize().to_hex().to_string())
}

fn ledger(folder: &Path, name: &str) -> PathBuf {
    folder.join(STATE).join(format!("{name}.written"))
}

fn in_the_way(path: &Path) -> Error {
    Error::input(
        format!("{} is in the way, and brkcheck did not write it", path.display()),
        "move it, or give another --out",
    )
}

/// Keeps other runs out until the file is closed. A file system that has no locks is no reason to stop.
fn lock(folder: &Path) -> Result<File> {
    let file = File::create(folder.join(STATE).join("lock")).map_err(|cause| Error::writing(folder, &cause))?;
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        let problem = format!("another brkcheck is writing to {}", folder.display());
        return Err(Error::input(problem, "wait for it to finish; each shard needs an --out of its own"));
    }
    Ok(file)
}

impl Store {
    /// Fails before any work is done if one of `outputs` would replace a file of the user's.
    pub fn open(folder: &Path, outputs: &[&str], mark: &'static str) -> Result<Self> {
        if let Some(name) =
            outputs.iter().find(|name| folder.join(name).symlink_metadata().is_ok() && !ledger(folder, name).exists())
        {
            return Err(in_the_way(&folder.join(name)));
        }
        std::fs::create_dir_all(folder.join(STATE)).map_err(|cause| Error::writing(folder, &cause))?;
        let store = Self { folder: folder.into(), mark, _lock: lock(folder)? };
        // A run that was killed may have left a file half written.
        let folders = ["", "reports", STATE].map(|inner| folder.join(inner));
        for entry in folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten() {
            if files::is_half_written(&entry.file_name().to_string_lossy()) {
                let _ = std::fs::remove_file(entry.path());
            }
        }
        Ok(store)
    }

    /// A name that is safe in a link and on any file system, and that no other student has.
    pub fn report_path(student: &str) -> String {
        let plain: String = student
            .chars()
            .take(60)
            .map(
                |letter| {
                    if letter.is_ascii_alphanumeric() || letter == '_' { letter.to_ascii_lowercase() } else { '-' }
                },
            )
            .collect();
        let distinction = if plain == student {
            String::new()
        } else {
            format!("-{}", &blake3::hash(student.as_bytes()).to_hex()[..8])
        };
        format!("reports/{plain}{distinction}.html")
    }

    /// The record from an earlier run, if nothing that it depends on has changed.
    pub fn reusable(&self, report: &str, key: &str) -> Option<Record> {
        let (kept_key, record) = self.kept(report).ok()?;
        (kept_key == key && self.folder.join(report).is_file()).then(|| serde_json::from_str(&record).ok()).flatten()
    }

    pub fn keep(&self, record: &Record, key: &str, page: &str) -> Result<()> {
        let (path, mut start) = (self.folder.join(&record.report), String::new());
        if files::open(&path)
            .is_ok_and(|file| file.take(256).read_to_string(&mut start).is_err() || !start.contains(self.mark))
            && !self.state(&record.report).exists()
        {
            return Err(in_the_way(&path));
        }
        files::write(&path, page)?;
        files::write(
            &self.state(&record.report),
            format!(
                "{key}\n{}",
                serde_json::to_string(record).map_err(|cause| Error::system("write a result", cause))?
            ),
        )
    }

    /// Writes one of the outputs. If the user has changed ours, theirs is kept beside it, and its name is given.
    pub fn publish(
        &self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Result<Option<String>> {
        let (path, draft) = (self.folder.join(name), self.folder.join(STATE).join(format!("{name}.draft")));
        files::write_by(&draft, 0o666, write)?;
        let (known, present) =
            (std::fs::read_to_string(ledger(&self.folder, name)).unwrap_or_default(), hash_of(&path));
        let edited = present.as_ref().is_some_and(|hash| !known.contains(hash));
        let copy = (1..)
            .map(|number| format!("edited-{number}-{name}"))
            .find(|copy| self.folder.join(copy).symlink_metadata().is_err())
            .filter(|_| edited);
        let rename = |from: &Path, to: &Path| std::fs::rename(from, to).map_err(|cause| Error::writing(to, &cause));
        copy.iter().try_for_each(|copy| rename(&path, &self.folder.join(copy)))?;
        // Both versions are ours, whichever a kill leaves in place.
        files::write(
            &ledger(&self.folder, name),
            [hash_of(&draft), present.filter(|_| !edited)].map(Option::unwrap_or_default).join("\n"),
        )?;
        rename(&draft, &path)
            .map(|()| copy.map(|copy| format!("{name} had been changed by hand; that version is now {copy}")))
    }

    /// One student to a line, copied from what was kept, so that a class of any size needs little memory.
    pub fn write_results(&self, heading: &Heading, rows: &[Row], out: &mut dyn Write) -> std::io::Result<()> {
        write!(out, "{},\"submissions\":[", serde_json::to_string(heading)?.trim_end_matches('}'))?;
        for (index, row) in rows.iter().enumerate() {
            write!(
                out,
                "{}\n{}",
                if index == 0 { "" } else { "," },
                self.kept(&row.report).map_err(|error| std::io::Error::other(error.problem()))?.1
            )?;
        }
        writeln!(out, "\n]}}")
    }

    /// Takes in the results and pages of all the shards of one run.
    pub fn merge(&self, shards: &[PathBuf]) -> Result<(Heading, Vec<Row>)> {
        let headings = shards.iter().map(|shard| read_results::<Heading>(shard)).collect::<Result<Vec<_>>>()?;
        if let Some(newer) = headings.iter().find(|heading| heading.version > VERSION) {
            return Err(Error::input(
                format!("a shard's results are of version {}", newer.version),
                "upgrade brkcheck",
            ));
        }
        let mut parts: Vec<_> =
            headings.iter().map(|heading| (heading.shard.unwrap_or((1, 1)), &heading.spec)).collect();
        parts.sort();
        let &((_, count), spec) =
            parts.first().ok_or_else(|| Error::input("there are no shards", "name their --out folders"))?;
        if !parts.iter().copied().eq((1..=count).map(|part| ((part, count), spec))) {
            let given = text::listing(parts.iter().map(|((part, of), spec)| format!("{part}/{of} of {spec}")), "and");
            return Err(Error::input(
                format!("the shards are {given}"),
                format!("give each of the {count} shards of one run exactly once"),
            ));
        }
        let mut rows = Vec::new();
        for shard in shards {
            for mut record in read_results::<Results>(shard)?.submissions {
                record.report = Self::report_path(&record.student);
                self.keep(&record, "merged", &files::read_text(&shard.join(&record.report), "report", FILE_LIMIT)?)?;
                rows.push(record.row());
            }
        }
        rows.sort_by(|one, other| one.student.cmp(&other.student));
        if let Some([twice, _]) = rows.array_windows().find(|[one, other]| one.student == other.student) {
            return Err(Error::input(
                format!("{} is in two shards", twice.student),
                "grade every shard from the same download",
            ));
        }
        Ok((Heading { version: VERSION, spec: spec.clone(), shard: None }, rows))
    }

    fn state(&self, report: &str) -> PathBuf {
        self.folder.join(STATE).join(crate::submission::file_name(report)).with_extension("result")
    }

    /// The key of a student's last grading, and its record as JSON.
    fn kept(&self, report: &str) -> Result<(String, String)> {
        let text = files::read_text(&self.state(report), "result", FILE_LIMIT)?;
        Ok(text.split_once('\n').map(|(key, record)| (key.into(), record.into())).unwrap_or_default())
    }
}

fn read_results<T: serde::de::DeserializeOwned>(shard: &Path) -> Result<T> {
    let path = shard.join(RESULTS);
    let file = files::open(&path).map_err(|cause| Error::reading(&path, &cause))?;
    serde_json::from_reader(BufReader::new(file))
        .map_err(|cause| Error::at_line(path.display(), cause.line(), cause, "grade that shard again"))
}
