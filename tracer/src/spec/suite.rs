//! A spec's tests, with where each one's snippet and log come from.

use super::{Folders, Listed, Procedure, Spec};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{assets, files};
use crate::calls::protocol::MAX_STEPS;
use crate::calls::{Budget, Log, Sequence, parse_log};
use crate::results::Rules;
use indexmap::IndexSet;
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
pub enum Workload {
    Snippet(Source),
    /// The calls of the test's log.
    Replay,
    /// Calls that were typed in place of a test's name.
    Calls(Sequence),
    Procedure(Procedure),
}

#[derive(Clone, Debug)]
pub struct Test {
    pub name: String,
    pub points: Points,
    pub workload: Workload,
    /// The log's name and text. Without one, the model says what to expect.
    log: Option<(String, String)>,
    pub budget: Option<Budget>,
    pub start_break: u64,
    /// The rules that its snippet names.
    pub checks: Rules,
    /// Everyone gets its points.
    pub waived: bool,
    /// Students see its name and its points, and nothing else.
    pub hidden: bool,
}

#[derive(Clone, Debug)]
pub struct Suite {
    pub tests: Vec<Test>,
    /// The folder that it came from, unless it is built in.
    pub folder: Option<PathBuf>,
}

impl Source {
    fn builtin(spec: &Spec, test: &str) -> Option<Self> {
        let path = format!("snippets/{}/{test}.c", spec.interface.name);
        Some(Self { text: assets::file(&path)?.into(), builtin: assets::snippet_number(&path), path })
    }

    fn read(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.strip_prefix(".").unwrap_or(path).display().to_string(),
            text: files::read_text(path, "snippet", SNIPPET_LIMIT)?,
            builtin: None,
        })
    }
}

impl Test {
    pub(super) fn new(name: &str, spec: &Spec, workload: Workload, log: Option<(String, String)>) -> Result<Self> {
        let listed = spec.tests.iter().find(|listed| listed.name == name);
        let checks = if let Workload::Snippet(source) = &workload { source.checks()? } else { Rules::NONE };
        Ok(Self {
            name: name.into(),
            points: listed.map_or(Points::whole(1), |listed| listed.points),
            workload,
            log,
            budget: listed.and_then(|listed| listed.budget.clone()),
            start_break: listed.map_or(0, |listed| listed.start_break),
            checks,
            waived: spec.waived.tests.contains(name),
            hidden: spec.hides(name),
        })
    }

    fn builtin(listed: &Listed, spec: &Spec) -> Result<Option<Self>> {
        let Some(source) = Source::builtin(spec, &listed.name) else { return Ok(None) };
        let log = spec.stored_logs.as_ref().and_then(|stored| {
            let path = format!("ref/{stored}/{}.ref", listed.name);
            assets::file(&path).map(|text| (path, text.to_owned()))
        });
        Self::new(&listed.name, spec, Workload::Snippet(source), log).map(Some)
    }

    /// Gives `None` if the folders have neither a snippet nor a log of this name.
    pub(super) fn on_disk(name: &str, spec: &Spec, folders: &Folders) -> Result<Option<Self>> {
        let snippet = folders.snippet(name);
        let log_path = folders.log(name);
        let mut log = None;
        if log_path.symlink_metadata().is_ok() {
            log = Some((log_path.display().to_string(), files::read_text(&log_path, "log", LOG_LIMIT)?));
        }
        let workload = if snippet.exists() {
            Workload::Snippet(Source::read(&snippet)?)
        } else if log.is_some() {
            Workload::Replay
        } else {
            return Ok(None);
        };
        Self::new(name, spec, workload, log).map(Some)
    }

    /// A snippet beside the spec wins over a built-in one of the same name. A log alone does not.
    fn of_spec(listed: &Listed, spec: &Spec, beside: Option<&Folders>) -> Result<Option<Self>> {
        let builtin = if spec.has_builtin_snippets() { Self::builtin(listed, spec)? } else { None };
        match beside {
            Some(folders) if builtin.is_none() || folders.snippet(&listed.name).exists() => {
                Self::on_disk(&listed.name, spec, folders)
            }
            _ => Ok(builtin),
        }
    }

    pub fn procedure(&self) -> Option<Procedure> {
        if let Workload::Procedure(procedure) = self.workload { Some(procedure) } else { None }
    }

    pub fn source(&self) -> Option<&Source> {
        if let Workload::Snippet(source) = &self.workload { Some(source) } else { None }
    }

    /// What it checks, in a sentence or two.
    pub fn about(&self) -> Option<String> {
        match &self.workload {
            Workload::Snippet(source) => source.about(),
            Workload::Procedure(Procedure::Scenario(scenario)) => Some(scenario.about().into()),
            Workload::Procedure(Procedure::Traces) => {
                Some("Each trace runs to its end, with every block sound.".into())
            }
            _ => None,
        }
    }

    /// Whether its snippet is a built-in one, or a copy of that.
    pub fn has_builtin_snippet(&self, spec: &Spec) -> bool {
        let Some(source) = self.source() else { return false };
        source.builtin.is_some() || Source::builtin(spec, &self.name).is_some_and(|builtin| builtin.text == source.text)
    }

    /// The test without a log, unless the log is all that it has.
    pub fn without_log(&self) -> Self {
        match self.workload {
            Workload::Snippet(_) => Self { log: None, ..self.clone() },
            Workload::Replay | Workload::Calls(_) | Workload::Procedure(_) => self.clone(),
        }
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
        self.points == Points::ZERO && self.procedure().is_some_and(|procedure| Procedure::EXTRAS.contains(&procedure))
    }
}

impl Suite {
    /// The spec's own tests: beside its file, or built in.
    pub fn of_spec(spec: &Spec) -> Result<Self> {
        let beside = Folders::beside(spec);
        let mut suite = Self { tests: Vec::new(), folder: None };
        for listed in spec.tests.iter().filter(|listed| listed.run.is_none()) {
            if let Some(test) = Test::of_spec(listed, spec, beside.as_ref())? {
                suite.tests.push(test);
            }
        }
        suite.add_listed_procedures(spec);
        suite.add_extras(spec);
        Ok(suite)
    }

    /// Those of them that students are given.
    pub fn for_students(spec: &Spec) -> Result<Self> {
        let mut suite = Self::of_spec(spec)?;
        suite.tests.retain(|test| !test.hidden);
        Ok(suite)
    }

    /// The tests in a folder. One that holds only a `spec.toml` has that spec's tests.
    pub fn in_folder(folder: &Path, spec: &Spec) -> Result<Self> {
        std::fs::read_dir(folder).map_err(|cause| Error::reading(folder, &cause))?;
        let folders = Folders::of(folder, spec);
        let listed = spec.tests.iter().filter(|listed| listed.run.is_none());
        let mut names: IndexSet<_> = listed.map(|listed| listed.name.clone()).collect();
        if !folders.shared {
            names.extend(folders.names());
        }
        let mut suite = Self { tests: Vec::new(), folder: Some(folder.into()) };
        for name in &names {
            if let Some(test) = Test::on_disk(name, spec, &folders)? {
                suite.tests.push(test);
            }
        }
        if suite.tests.is_empty() && folder.join("spec.toml").exists() {
            return Self::of_spec(spec);
        }
        if suite.tests.is_empty() {
            return Err(Error::input(
                format!("{} holds no tests", folder.display()),
                "a suite has ref/NAME.ref logs, snippets/NAME.c programs, or both",
            ));
        }
        // Someone else's suite is scored on its own tests alone.
        if folders.shared {
            suite.add_listed_procedures(spec);
        }
        suite.add_extras(spec);
        Ok(suite)
    }

    fn add_listed_procedures(&mut self, spec: &Spec) {
        for listed in &spec.tests {
            if let Some(procedure) = listed.run {
                self.add_procedure(&listed.name, procedure, listed.points, spec);
            }
        }
    }

    fn add_extras(&mut self, spec: &Spec) {
        for (name, procedure) in spec.contract.tests() {
            if self.tests.iter().all(|test| test.procedure() != Some(procedure)) {
                self.add_procedure(name, procedure, Points::ZERO, spec);
            }
        }
        for extra in Procedure::EXTRAS {
            self.add_procedure(extra.name(), extra, Points::ZERO, spec);
        }
    }

    fn add_procedure(&mut self, name: &str, procedure: Procedure, points: Points, spec: &Spec) {
        if self.tests.iter().all(|test| test.name != name) {
            self.tests.push(Test {
                name: name.into(),
                points,
                workload: Workload::Procedure(procedure),
                log: None,
                budget: None,
                start_break: 0,
                checks: Rules::NONE,
                waived: spec.waived.tests.contains(name),
                hidden: spec.hides(name),
            });
        }
    }
}
