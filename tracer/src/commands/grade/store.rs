//! The output folder. Each student's result is kept the moment it is made, so
//! a run can be killed and resumed, and a regrade does only what changed.

use super::heading::Heading;
use super::ownership::{self, Writer};
use super::record::Record;
use super::sources::Texts;
use super::withheld::{STAFF_ONLY, staff_report_path};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::results::{Review, Row};
use crate::submission::file_name;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub const STATE: &str = ".brkcheck";
pub const REPORTS: &str = "reports";
/// The starter kit's sources are kept as a student's are, under a name that no report has.
pub const KIT: &str = "starter+kit";
pub const FILE_LIMIT: u64 = 256 << 20;
/// How much of a student's name is in that of their page.
const NAME_LETTERS: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq, strum::Display)]
pub enum Output {
    #[strum(to_string = "grades.csv")]
    Grades,
    #[strum(to_string = "results.json")]
    Results,
    #[strum(to_string = "index.html")]
    Page,
    #[strum(to_string = "gradebook.csv")]
    Gradebook,
    #[strum(to_string = "feedback.zip")]
    Feedback,
}

pub struct Store {
    folder: PathBuf,
    _lock: File,
}

impl Output {
    pub fn path(self, folder: &Path) -> PathBuf {
        folder.join(self.to_string())
    }

    /// Has the hashes of the versions that brkcheck wrote.
    fn ledger(self, folder: &Path) -> PathBuf {
        folder.join(STATE).join(format!("{self}.written"))
    }

    fn writer(self, folder: &Path) -> Result<Writer> {
        ownership::writer_of_table(&self.path(folder), &self.ledger(folder))
    }
}

pub fn holds_results(folder: &Path) -> bool {
    folder.join(STATE).is_dir()
}

fn sources_path(folder: &Path, report: &str) -> PathBuf {
    folder.join(STATE).join(file_name(report)).with_extension("sources")
}

/// The sources that a report is about. A folder that lacks them gives none.
pub fn sources_in(folder: &Path, report: &str) -> Texts {
    let kept = files::read(&sources_path(folder, report), "list of sources", FILE_LIMIT).unwrap_or_default();
    serde_json::from_slice(&kept).unwrap_or_default()
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().ok().map(|about| (about.dev(), about.ino()));
    identity(one).is_some() && identity(one) == identity(other)
}

/// Keeps other runs out until the file is closed. A file system that has no locks is no reason to stop.
fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(STATE).join("lock");
    ownership::is_taken(&path)?;
    let file = File::options().create(true).append(true).open(path).map_err(|cause| Error::writing(folder, &cause))?;
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        let problem = format!("another brkcheck is writing to {}", folder.display());
        return Err(Error::input(problem, "wait for it to finish; each shard needs an --out of its own"));
    }
    Ok(file)
}

/// A run that was killed may have left a file half written.
fn remove_half_written(folder: &Path) {
    let Ok(entries) = folder.read_dir() else { return };
    for entry in entries.flatten() {
        if files::is_half_written(&entry.file_name().to_string_lossy()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// A kept record has the score as it was earned.
fn with_decisions(record: &str, row: &Row) -> serde_json::Result<String> {
    let mut record: Value = serde_json::from_str(record)?;
    record["score"] = json!(row.score);
    if let Value::Object(decisions) = json!(row.decisions) {
        for (name, value) in decisions {
            record[name] = value;
        }
    }
    Ok(record.to_string())
}

impl Store {
    /// Fails before any work is done if an output would replace a file of the user's, such as their gradebook.
    pub fn open(folder: &Path, has_gradebook: bool) -> Result<Self> {
        for output in [Output::Grades, Output::Results, Output::Page] {
            output.writer(folder)?;
        }
        if has_gradebook {
            Output::Gradebook.writer(folder)?;
        }
        let inner = [folder.join(STATE), folder.join(REPORTS), folder.join(STAFF_ONLY)];
        if let Some(link) = inner.iter().find(|path| path.is_symlink()) {
            return Err(ownership::in_the_way(link));
        }
        fs::create_dir_all(folder.join(STATE)).map_err(|cause| Error::writing(folder, &cause))?;
        let store = Self { folder: folder.into(), _lock: lock(folder)? };
        remove_half_written(folder);
        for folder in inner {
            remove_half_written(&folder);
        }
        Ok(store)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether a user has changed an output since it was written.
    pub fn is_edited(&self, output: Output) -> Result<bool> {
        Ok(output.writer(&self.folder)? == Writer::Both)
    }

    /// A name that is safe in a link and on any file system.
    pub fn report_path(student: &str) -> String {
        let is_safe = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
        let safe = |letter| if is_safe(letter) { letter.to_ascii_lowercase() } else { '-' };
        let plain: String = student.chars().take(NAME_LETTERS).map(safe).collect();
        if plain == student {
            return format!("{REPORTS}/{plain}.html");
        }
        format!("{REPORTS}/{plain}-{}.html", &blake3::hash(student.as_bytes()).to_hex()[..8])
    }

    /// A result is kept under the name of its page, so no two students may share one.
    pub fn check_reports_differ<'a>(students: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let mut owners = HashMap::new();
        for student in students {
            if let Some(other) = owners.insert(Self::report_path(student), student) {
                let problem = format!("{other} and {student} would have the same report");
                return Err(Error::input(problem, "rename one of them"));
            }
        }
        Ok(())
    }

    /// The record from an earlier run, if nothing that it depends on has changed.
    pub(super) fn reusable(&self, report: &str, key: &str) -> Option<Record> {
        let (kept_key, record) = self.kept(report).ok()?;
        if kept_key != key || !self.folder.join(report).is_file() {
            return None;
        }
        let record: Record = serde_json::from_str(&record).ok()?;
        let has_staff_page = record.withheld.iter().all(|withheld| self.folder.join(&withheld.staff_report).is_file());
        has_staff_page.then_some(record)
    }

    /// Without a key, the record serves only this run. Gives a note if a page that the user changed was set aside.
    pub(super) fn keep(&self, record: &Record, key: Option<&str>, page: &[u8]) -> Result<Option<String>> {
        let note = self.write_page(&record.report, page)?;
        if record.withheld.is_none() {
            self.remove_own_page(&staff_report_path(&record.report))?;
        }
        let json = serde_json::to_string(record).map_err(|cause| Error::system("write a result", cause))?;
        ownership::write_own(&self.state(&record.report), format!("{}\n{json}", key.unwrap_or("")))?;
        Ok(note)
    }

    /// Comes before the record, so that one which is kept never lacks them.
    pub(super) fn keep_sources(&self, report: &str, texts: &Texts) -> Result<()> {
        let json = serde_json::to_vec(texts).map_err(|cause| Error::system("write a result", cause))?;
        ownership::write_own(&sources_path(&self.folder, report), json)
    }

    /// Gives a note if a page that the user changed was set aside.
    pub(super) fn write_page(&self, report: &str, page: &[u8]) -> Result<Option<String>> {
        let path = self.folder.join(report);
        let mut note = None;
        if ownership::is_taken(&path)? {
            let present = files::read(&path, "report", FILE_LIMIT)?;
            let writer = ownership::writer_of_page(&present).ok_or_else(|| ownership::in_the_way(&path))?;
            if writer == Writer::Both && present != page {
                note = Some(ownership::set_aside(&path)?);
            }
        }
        files::write(&path, page)?;
        Ok(note)
    }

    /// One that the user has changed stays.
    fn remove_own_page(&self, report: &str) -> Result<()> {
        let path = self.folder.join(report);
        let Ok(page) = files::read(&path, "report", FILE_LIMIT) else { return Ok(()) };
        if ownership::writer_of_page(&page) == Some(Writer::Brkcheck) {
            fs::remove_file(&path).map_err(|cause| Error::writing(&path, &cause))?;
        }
        Ok(())
    }

    /// Writes one of the outputs. Gives a note if a version that the user changed was set aside.
    pub fn publish(
        &self,
        output: Output,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Option<String>> {
        let path = output.path(&self.folder);
        let draft = self.folder.join(STATE).join(format!("{output}.draft"));
        ownership::is_taken(&draft)?;
        files::write_by(&draft, 0o666, write)?;

        let mut ours = vec![ownership::hash_of(&draft)?];
        let mut note = None;
        match output.writer(&self.folder)? {
            Writer::Nobody => {}
            // Both versions are ours, whichever a kill leaves in place.
            Writer::Brkcheck => ours.push(ownership::hash_of(&path)?),
            Writer::Both => note = Some(ownership::set_aside(&path)?),
        }
        ownership::write_own(&output.ledger(&self.folder), ours.join("\n"))?;
        fs::rename(&draft, &path).map_err(|cause| Error::writing(&path, &cause))?;
        Ok(note)
    }

    /// One student to a line, copied from what was kept, so that a class of any size needs little memory.
    pub fn write_results(
        &self,
        heading: &Heading,
        review: &Review,
        rows: &[Row],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let heading = serde_json::to_string(heading)?;
        let review = serde_json::to_string(review)?;
        write!(out, "{},{},\"submissions\":[", &heading[..heading.len() - 1], &review[1..review.len() - 1])?;
        for (place, row) in rows.iter().enumerate() {
            let (_, mut record) = self.kept(&row.report).map_err(|error| io::Error::other(error.problem()))?;
            if !row.decisions.is_empty() {
                record = with_decisions(&record, row)?;
            }
            write!(out, "{}\n{record}", if place == 0 { "" } else { "," })?;
        }
        writeln!(out, "\n]}}")
    }

    fn state(&self, report: &str) -> PathBuf {
        self.folder.join(STATE).join(file_name(report)).with_extension("result")
    }

    /// The key of a student's last grading, and its record as JSON.
    fn kept(&self, report: &str) -> Result<(String, String)> {
        let text = files::read_text(&self.state(report), "result", FILE_LIMIT)?;
        let (key, record) = text.split_once('\n').unwrap_or_default();
        Ok((key.into(), record.into()))
    }
}
