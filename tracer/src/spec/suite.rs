//! A spec's tests, with where each one's snippet and log come from.

use super::{Budget, Listed, Procedure, Spec};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{assets, files, text};
use crate::calls::protocol::MAX_STEPS;
use crate::calls::{Log, parse_log};
use regex::Regex;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const LOG_LIMIT: u64 = 16 << 20;
const SNIPPET_LIMIT: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub struct Source {
    /// As messages name it.
    pub path: String,
    pub text: String,
    /// Its number in the driver, if it is built in.
    pub builtin: Option<usize>,
}

#[derive(Clone, Debug)]
pub enum Work {
    Snippet(Source),
    /// The calls of the test's log.
    Replay,
    Procedure(Procedure),
}

#[derive(Clone, Debug)]
pub struct Test {
    pub name: String,
    pub points: Points,
    pub work: Work,
    /// The log's name and text. Without one, the model says what to expect.
    log: Option<(String, String)>,
    pub budget: Option<Budget>,
    pub start_break: u64,
}

#[derive(Clone, Debug)]
pub struct Suite {
    pub tests: Vec<Test>,
    /// The folder that it came from, unless it is built in.
    pub folder: Option<PathBuf>,
}

/// Where a suite's files lie.
pub struct Folders {
    pub snippets: PathBuf,
    pub logs: PathBuf,
    /// The snippets serve several specs, as in brkcheck's own repository.
    shared: bool,
}

/// Windows may have put the ending in capitals.
fn stem<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    name.strip_suffix(ending).or_else(|| name.strip_suffix(&ending.to_ascii_uppercase()))
}

fn file_in(folder: &Path, stem: &str, ending: &str) -> PathBuf {
    let [usual, capitals] =
        [ending.into(), ending.to_ascii_uppercase()].map(|ending: String| folder.join(format!("{stem}{ending}")));
    if capitals.exists() && !usual.exists() { capitals } else { usual }
}

fn stems(folder: &Path, ending: &str) -> impl Iterator<Item = String> {
    let names = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.filter_map(move |name| stem(name.to_str()?, ending).map(str::to_owned)).filter(|stem| !stem.starts_with('.'))
}

impl Folders {
    pub fn of(suite: &Path, spec: &Spec) -> Self {
        let (snippets, logs) = (suite.join("snippets"), suite.join("ref"));
        if snippets.join(spec.interface.name()).is_dir() {
            return Self { snippets: snippets.join(spec.interface.name()), logs: logs.join(&spec.name), shared: true };
        }
        let bare = !logs.is_dir() && stems(suite, ".ref").next().is_some();
        Self { snippets, logs: if bare { suite.into() } else { logs }, shared: false }
    }

    pub fn log(&self, test: &str) -> PathBuf {
        file_in(&self.logs, test, ".ref")
    }

    fn snippet(&self, test: &str) -> PathBuf {
        file_in(&self.snippets, test, ".c")
    }

    pub(super) fn has(&self, test: &str) -> bool {
        self.snippet(test).exists() || self.log(test).exists()
    }
}

impl Source {
    fn builtin(spec: &Spec, test: &str) -> Option<Self> {
        let path = format!("snippets/{}/{test}.c", spec.interface.name());
        Some(Self { text: assets::file(&path)?.into(), builtin: assets::snippet_number(&path), path })
    }

    fn read(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.strip_prefix(".").unwrap_or(path).display().to_string(),
            text: files::read_text(path, "snippet", SNIPPET_LIMIT)?,
            builtin: None,
        })
    }

    /// The first comment's first paragraph, which states the test's rule.
    pub fn about(&self) -> Option<String> {
        let (comment, _) = self.text.trim_start().strip_prefix("/*")?.split_once("*/")?;
        let lines = comment.lines().map(|line| line.trim_start_matches([' ', '\t', '*']).trim_end());
        let paragraph: Vec<_> = lines.skip_while(|line| line.is_empty()).take_while(|line| !line.is_empty()).collect();
        Some(paragraph.join(" ")).filter(|about| !about.starts_with("SPDX"))
    }
}

impl Test {
    fn new(name: &str, listed: Option<&Listed>, work: Work, log: Option<(String, String)>) -> Self {
        Self {
            name: name.into(),
            points: listed.map_or(Points::whole(1), |listed| listed.points),
            work,
            log,
            budget: listed.and_then(|listed| listed.budget.clone()),
            start_break: listed.map_or(0, |listed| listed.start_break),
        }
    }

    /// Gives `None` if the folders have neither a snippet nor a log of this name.
    fn on_disk(name: &str, spec: &Spec, folders: &Folders) -> Result<Option<Self>> {
        let (snippet, log) = (folders.snippet(name), folders.log(name));
        let read_log = || Ok((log.display().to_string(), files::read_text(&log, "log", LOG_LIMIT)?));
        let log = log.symlink_metadata().is_ok().then(read_log).transpose()?;
        let work = match log {
            _ if snippet.exists() => Work::Snippet(Source::read(&snippet)?),
            Some(_) => Work::Replay,
            None => return Ok(None),
        };
        Ok(Some(Self::new(name, spec.tests.iter().find(|listed| listed.name == name), work, log)))
    }

    fn is_same_as(&self, file: &Self) -> bool {
        match (&self.work, &file.work) {
            (Work::Snippet(ours), Work::Snippet(theirs)) => ours.text == theirs.text,
            _ => self.log_text() == file.log_text(),
        }
    }

    pub fn source(&self) -> Option<&Source> {
        if let Work::Snippet(source) = &self.work { Some(source) } else { None }
    }

    /// The test without a log, unless the log is all that it has.
    pub fn without_log(&self) -> Self {
        Self { log: self.log.clone().filter(|_| self.source().is_none()), ..self.clone() }
    }

    /// The stored log's text, for a quick comparison.
    pub fn log_text(&self) -> Option<&str> {
        self.log.as_ref().map(|(_, text)| text.as_str())
    }

    pub fn log(&self, spec: &Spec) -> Result<Option<Log>> {
        let Some((file, text)) = &self.log else { return Ok(None) };
        let log = parse_log(text, file, &spec.signatures)?;
        if log.entries.len() as u64 > MAX_STEPS {
            return Err(Error::input(
                format!("{file} has more calls than the limit of {MAX_STEPS}"),
                "split it into several tests",
            ));
        }
        Ok(Some(log))
    }

    /// Whether `-d` leaves it out: a made-up test that is worth nothing.
    pub fn is_extra(&self) -> bool {
        let is_slow = |run| Procedure::EXTRAS.iter().any(|(_, extra)| *extra == run);
        matches!(self.work, Work::Procedure(run) if is_slow(run)) && self.points == Points::ZERO
    }
}

impl Suite {
    /// The spec's own tests: built in, or beside its file.
    pub fn of_spec(spec: &Spec) -> Result<Self> {
        let beside = spec.path.as_deref().and_then(Path::parent).map(|folder| Folders::of(folder, spec));
        let mut tests = Vec::new();
        for listed in spec.tests.iter().filter(|listed| listed.run.is_none()) {
            match (Source::builtin(spec, &listed.name), &beside) {
                (Some(source), _) => {
                    let path = spec.stored_logs.as_ref().map(|stored| format!("ref/{stored}/{}.ref", listed.name));
                    let log = path.and_then(|path| Some((path.clone(), assets::file(&path)?.to_owned())));
                    tests.push(Test::new(&listed.name, Some(listed), Work::Snippet(source), log));
                }
                (None, Some(folders)) => tests.extend(Test::on_disk(&listed.name, spec, folders)?),
                (None, None) => {}
            }
        }
        Ok(Self { tests, folder: None }.with_procedures(spec, true))
    }

    /// The tests in a folder. One that holds only a `spec.toml` has that spec's tests.
    pub fn in_folder(folder: &Path, spec: &Spec) -> Result<Self> {
        std::fs::read_dir(folder).map_err(|cause| Error::reading(folder, &cause))?;
        let folders = Folders::of(folder, spec);
        let listed = spec.tests.iter().filter(|listed| listed.run.is_none()).map(|listed| listed.name.clone());
        let mut names: Vec<_> = listed.collect();
        if !folders.shared {
            let found: BTreeSet<_> = stems(&folders.logs, ".ref").chain(stems(&folders.snippets, ".c")).collect();
            names.retain(|name| found.contains(name));
            let unlisted: Vec<_> = found.into_iter().filter(|name| !names.contains(name)).collect();
            names.extend(unlisted);
        }
        let tests = names
            .iter()
            .filter_map(|name| Test::on_disk(name, spec, &folders).transpose())
            .collect::<Result<Vec<_>>>()?;
        if !tests.is_empty() {
            return Ok(Self { tests, folder: Some(folder.into()) }.with_procedures(spec, folders.shared));
        }
        if folder.join("spec.toml").exists() {
            return Self::of_spec(spec);
        }
        Err(Error::input(
            format!("{} holds no tests", folder.display()),
            "a suite has ref/NAME.ref logs, snippets/NAME.c programs, or both",
        ))
    }

    /// Someone else's suite is scored on its own tests alone.
    fn with_procedures(mut self, spec: &Spec, scored: bool) -> Self {
        let listed = spec
            .tests
            .iter()
            .filter(|_| scored)
            .filter_map(|listed| Some((listed.name.as_str(), listed.run?, listed.points)));
        let extras = Procedure::EXTRAS.map(|(name, run)| (name, run, Points::ZERO));
        for (name, run, points) in listed.chain(extras) {
            if self.tests.iter().all(|test| test.name != name) {
                self.tests.push(Test { points, ..Test::new(name, None, Work::Procedure(run), None) });
            }
        }
        self
    }

    /// The tests that a name, a path or a pattern picks.
    pub fn select(&self, wanted: &str, spec: &Spec) -> Result<Vec<Test>> {
        let path = Path::new(wanted);
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or(wanted);
        let name = stem(name, ".c").or(stem(name, ".ref")).unwrap_or(name);
        let exact = self.tests.iter().find(|test| test.name == name || test.name.strip_prefix("test-") == Some(name));
        Ok(match (exact, Self::outside_test(path, name, spec)?) {
            (Some(test), file) if file.as_ref().is_none_or(|file| test.is_same_as(file)) => vec![test.clone()],
            (_, Some(file)) => vec![file],
            _ => self.matching(wanted, name)?,
        })
    }

    /// A snippet or a log named by its path, with its other half if a suite's layout has one.
    fn outside_test(path: &Path, name: &str, spec: &Spec) -> Result<Option<Test>> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let (snippets, logs) =
            match path.extension().map(|ending| ending.to_string_lossy().to_ascii_lowercase()).as_deref() {
                Some("c") if path.exists() => (folder.into(), folder.join("../ref")),
                Some("ref") if path.exists() => (folder.join("../snippets"), folder.into()),
                _ => return Ok(None),
            };
        Test::on_disk(name, spec, &Folders { snippets, logs, shared: false })
    }

    fn matching(&self, want: &str, name: &str) -> Result<Vec<Test>> {
        let glob = format!("^(test-)?{}$", regex::escape(name).replace(r"\*", ".*").replace(r"\?", "."));
        for pattern in [glob.as_str(), want].into_iter().filter_map(|pattern| Regex::new(pattern).ok()) {
            let found: Vec<_> = self.tests.iter().filter(|test| pattern.is_match(&test.name)).cloned().collect();
            if !found.is_empty() {
                return Ok(found);
            }
        }
        let nearest = text::nearest(name, self.tests.iter().map(|test| test.name.as_str())).unwrap_or("");
        Err(Error::input(
            format!("no test or file matches `{want}`"),
            format!("did you mean `{nearest}`? `brkcheck check --list` lists the tests"),
        ))
    }
}
