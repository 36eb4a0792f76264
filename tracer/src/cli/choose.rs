//! The defaults: which allocator, which suite and which spec, given where the user stands.

use super::arguments::{Resources, Scoring, Target, Tests};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::commands::check::{Options, Request};
use crate::compile::Compiler;
use crate::elf::Library;
use crate::results::Finding;
use crate::spec::Spec;
use crate::submission::Submission;
use std::path::{Path, PathBuf};

impl Target {
    /// `None` is the built-in reference.
    pub fn path(&self) -> Option<PathBuf> {
        let from_environment = || std::env::var_os("SRC_PATH").filter(|path| !path.is_empty()).map(PathBuf::from);
        self.allocator
            .clone()
            .or_else(from_environment)
            .or_else(|| crate::submission::submission_around(&std::env::current_dir().ok()?))
    }

    pub fn submission(&self) -> Result<Submission> {
        open(self.path().as_deref())
    }

    /// A starter kit names its spec. Only the folder that the user stands in is
    /// trusted for that, and never a submission that they point at.
    pub fn request(&self, tests: Option<&Tests>) -> Request {
        let is_course_folder = ["ref", "snippets"].iter().all(|folder| Path::new(folder).is_dir())
            && Path::new("ref")
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .any(|entry| entry.path().extension().is_some_and(|ending| ending == "ref"));
        let edition = tests.and_then(|tests| tests.edition.clone());
        let suite = tests.and_then(|tests| {
            tests.suite.clone().or_else(|| (is_course_folder && edition.is_none()).then(|| ".".into()))
        });
        let around = self.path().filter(|_| self.allocator.is_none() && suite.is_none() && edition.is_none());
        let of_kit = around.and_then(|_| {
            ["spec.toml", "../spec.toml"]
                .map(PathBuf::from)
                .into_iter()
                .find(|path| path.is_file() && path.with_file_name("src").is_dir())
        });
        Request { spec: self.spec.clone().or(of_kit), edition, suite, ..Request::default() }
    }

    /// The options as they were given, each after a space.
    pub fn spelled(&self, tests: &Tests) -> String {
        let edition = tests.edition.as_ref().map(PathBuf::from);
        let quote = |text: String| {
            if text.chars().all(|letter| letter.is_alphanumeric() || "/._-+".contains(letter)) {
                text
            } else {
                format!("'{}'", text.replace('\'', r"'\''"))
            }
        };
        let options =
            [("allocator", &self.allocator), ("spec", &self.spec), ("suite", &tests.suite), ("edition", &edition)];
        options
            .iter()
            .filter_map(|(name, value)| Some(format!(" --{name} {}", quote(value.as_ref()?.display().to_string()))))
            .collect()
    }
}

pub fn open(path: Option<&Path>) -> Result<Submission> {
    let mut submission = path.map_or_else(|| Ok(Submission::reference()), Submission::open)?;
    submission.look_deeper(true)?;
    Ok(submission)
}

/// Builds a submission for a command that has no tests to fail, and passes its notes on.
pub fn library(
    submission: &Submission,
    spec: &Spec,
    compiler: &Compiler,
) -> Result<std::result::Result<Library, Finding>> {
    let built = submission.build(spec, compiler, false)?;
    built.notes.iter().for_each(|note| super::complain("note", note));
    Ok(built.library)
}

impl Resources {
    pub fn compiler(&self) -> Compiler {
        let mut limits = Limits::default();
        limits.time = self.timeout.unwrap_or(limits.time);
        self.limit.iter().for_each(|&(limit, value)| limits.set(limit, value));
        Compiler::new(
            limits,
            self.jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from),
        )
    }

    /// The options that change a verdict, as `check` takes them.
    pub fn spelled(&self) -> Vec<String> {
        let timeout = self.timeout.map(|time| format!("--timeout {}", time.as_secs_f64()));
        let limits = self.limit.iter().map(|(limit, value)| format!("--limit {}={value}", limit.name()));
        timeout.into_iter().chain(limits).collect()
    }
}

impl Scoring {
    pub fn options(&self) -> Options {
        Options {
            leaks: !self.diff || self.memcheck,
            strict: self.strict,
            logs_only: self.logs_only,
            style: self.style,
            all_evidence: false,
        }
    }

    pub fn spelled(&self) -> Vec<String> {
        let flags = [
            (self.diff, "-d"),
            (self.memcheck, "-m"),
            (self.strict, "--strict"),
            (self.logs_only, "--logs-only"),
            (self.style, "--style"),
        ];
        flags.into_iter().filter(|(given, _)| *given).map(|(_, flag)| flag.into()).collect()
    }
}
