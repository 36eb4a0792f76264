//! The defaults: which allocator, which suite and which spec, given where the user stands.

use super::arguments::{Resources, Scoring, Target, Tests};
use crate::backend::{self, Preference};
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::text;
use crate::commands::check::{Options, Plan, Request};
use crate::compile::{Built, Compiler};
use crate::elf::Library;
use crate::report::Format;
use crate::results::{Fault, Finding, Hints};
use crate::spec::Spec;
use crate::submission::{Language, Submission};
use std::path::{Path, PathBuf};

/// A starter kit has one of these beside its `src/`.
const KIT_FILES: [&str; 2] = ["edition.toml", "spec.toml"];

impl Target {
    /// `None` is the built-in reference.
    pub fn path(&self) -> Option<PathBuf> {
        let from_environment = || std::env::var_os("SRC_PATH").filter(|path| !path.is_empty()).map(PathBuf::from);
        self.allocator
            .clone()
            .or_else(from_environment)
            .or_else(|| crate::submission::submission_around(&std::env::current_dir().ok()?))
            .or_else(|| Some(KIT_FILES.into_iter().find_map(file_of_kit)?.with_file_name("src")))
    }

    pub fn submission(&self) -> Result<Submission> {
        open(self.path().as_deref())
    }

    /// The way to the folder that the submission's paths start from. An archive has none.
    pub fn folder(&self) -> PathBuf {
        let Some(path) = self.path() else { return PathBuf::new() };
        let folder = match path.parent() {
            _ if path.is_dir() => &path,
            Some(parent) if Language::of(&path).is_some() => parent,
            _ => Path::new(""),
        };
        let here = std::env::current_dir().unwrap_or_default();
        folder.strip_prefix(here).or(folder.strip_prefix(".")).unwrap_or(folder).into()
    }

    /// A platform's format means a student's upload. A library in that could be anyone's, so only sources count.
    pub fn submission_for(&self, format: Format) -> Result<Submission> {
        match (format, self.path()) {
            (Format::Gradescope | Format::Autolab, Some(upload)) => Submission::open(&upload),
            _ => self.submission(),
        }
    }

    /// Only the folder that the user stands in is trusted to name a suite or a spec, and never a submission that they
    /// point at. `tests` is `None` for a command that runs no suite.
    pub fn request(&self, tests: Option<&Tests>) -> Request {
        let mut request = Request { spec: self.spec.clone(), ..Request::default() };
        if let Some(tests) = tests {
            request.edition = tests.edition.clone();
            request.suite = tests.suite.clone();
            if request.edition.is_none() && request.suite.is_none() && is_in_course_tests() {
                request.suite = Some(".".into());
            }
        }
        let is_unsaid = request.spec.is_none() && request.suite.is_none() && request.edition.is_none();
        if is_unsaid && self.allocator.is_none() && self.path().is_some() {
            match file_of_kit("edition.toml") {
                Some(edition) if tests.is_some() => request.edition = Some(edition),
                _ => request.spec = file_of_kit("spec.toml"),
            }
        }
        request
    }

    /// The options as they were given, each after a space.
    pub fn spelled(&self, tests: &Tests) -> String {
        let mut spelled = String::new();
        for (name, value) in
            [("allocator", &self.allocator), ("spec", &self.spec), ("suite", &tests.suite), ("edition", &tests.edition)]
        {
            if let Some(value) = value {
                spelled += &format!(" --{name} {}", text::quoted(&value.display().to_string()));
            }
        }
        spelled
    }
}

/// The spec or edition file of the starter kit that the current folder is part of.
fn file_of_kit(name: &str) -> Option<PathBuf> {
    ["", ".."].into_iter().map(|folder| Path::new(folder).join(name)).find(|path| is_kits_file(path))
}

fn is_kits_file(path: &Path) -> bool {
    path.is_file() && path.with_file_name("src").is_dir()
}

/// Whether the current folder is a course's suite. A kit may have the same folders, for its spec's own tests.
fn is_in_course_tests() -> bool {
    let Ok(logs) = Path::new("ref").read_dir() else { return false };
    let has_logs = logs.flatten().any(|entry| entry.path().extension().is_some_and(|ending| ending == "ref"));
    let is_kit = KIT_FILES.iter().any(|name| is_kits_file(name.as_ref()));
    has_logs && Path::new("snippets").is_dir() && !is_kit
}

pub fn open(path: Option<&Path>) -> Result<Submission> {
    match path {
        Some(path) => Submission::open(path)?.or_its_library(),
        None => Ok(Submission::reference()),
    }
}

/// Builds a submission for a command that has no tests to fail, and passes its notes on.
pub fn library(
    submission: &Submission,
    spec: &Spec,
    compiler: &Compiler,
) -> Result<std::result::Result<Library, Finding>> {
    Ok(built(submission, spec, compiler)?.library.map_err(|failure| Finding::new(Fault::Build(failure))))
}

pub fn built(submission: &Submission, spec: &Spec, compiler: &Compiler) -> Result<Built> {
    let built = submission.build(spec, compiler, false)?;
    for note in spec.notes.iter().chain(&built.notes) {
        super::complain("note", note);
    }
    Ok(built)
}

impl Resources {
    pub fn compiler(&self) -> Compiler {
        let mut limits = Limits::default();
        limits.time = self.timeout.unwrap_or(limits.time);
        for &(limit, value) in &self.limit {
            limits.set(limit, value);
        }
        let mut compiler = Compiler::new(
            limits,
            self.jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from),
        );
        compiler.trusts_makefiles = backend::lacks_sandbox();
        compiler
    }

    /// The options that change a verdict, as `check` takes them.
    pub fn spelled(&self) -> Vec<String> {
        let timeout = self.timeout.map(|time| format!("--timeout {}", time.as_secs_f64()));
        let limits = self.limit.iter().map(|(limit, value)| format!("--limit {}={value}", limit.name()));
        let mut spelled: Vec<_> = timeout.into_iter().chain(limits).collect();
        if self.backend != Preference::Auto {
            spelled.push(format!("--backend {}", self.backend));
        }
        spelled
    }
}

impl Scoring {
    pub fn options(&self) -> Options {
        Options {
            leaks: !self.diff || self.memcheck,
            strict: self.strict,
            logs_only: self.logs_only,
            style: self.style,
            memory_bug_penalty: self.memory_bug_penalty.unwrap_or_default(),
            all_evidence: false,
            for_page: false,
            hints: self.hints,
            quick: self.diff,
            search_edits: self.search_edits,
        }
    }

    pub fn spelled(&self) -> Vec<String> {
        let flags = [
            (self.diff, "-d"),
            (self.memcheck, "-m"),
            (self.strict, "--strict"),
            (self.logs_only, "--logs-only"),
            (self.style, "--style"),
            (self.search_edits, "--search-edits"),
        ];
        let given = flags.into_iter().filter(|(given, _)| *given).map(|(_, flag)| flag.into());
        given.chain(self.spelled_decisions()).collect()
    }

    /// Without the waivers of tests that students do not have.
    pub fn for_students(&self, plan: &Plan) -> Self {
        let mut scoring = self.clone();
        scoring.waive.retain(|name| !plan.is_hidden_waiver(name));
        scoring
    }

    /// The options by which staff change what things cost, and what is given away.
    pub fn spelled_decisions(&self) -> Vec<String> {
        let mut spelled: Vec<_> = self.waive.iter().map(|name| format!("--waive {}", text::quoted(name))).collect();
        if let Some(points) = self.memory_bug_penalty {
            spelled.push(format!("--memory-bug-penalty {points}"));
        }
        if self.hints != Hints::Full {
            spelled.push(format!("--hints {}", self.hints));
        }
        spelled
    }
}
