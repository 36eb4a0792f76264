//! `doctor`: what this machine can and cannot do, found out by trying.

mod watching;

pub use watching::{ensure_sandbox, weaknesses};

use crate::backend;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::{files, text};
use crate::calls::{Action, Sequence};
use crate::compile::{self, Cache, Compiler};
use crate::judge::Baseline;
use crate::report::words;
use crate::spec::{self, Spec};
use crate::submission::{Contents, Language, Submission, Tree};
use crate::sys::find_program;
use crate::trial::{Harness, Trial};
use nix::sys::statvfs::{FsFlags, statvfs};
use std::path::Path;

/// glibc 2.34 gave this function a new version.
const LOADED_SOURCE: &str = "void *os_malloc(size_t size) { return size ? (void *)pthread_create : NULL; }\n";

pub enum Health {
    Fine(String),
    /// brkcheck goes on without it.
    Lacking(String),
    Broken(Error),
}

impl Health {
    fn of_need(outcome: Result<String>) -> Self {
        outcome.map_or_else(Self::Broken, Self::Fine)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Fine(_) => "ok",
            Self::Lacking(_) => "lacking",
            Self::Broken(_) => "broken",
        }
    }

    pub fn about(&self) -> String {
        match self {
            Self::Fine(about) | Self::Lacking(about) => about.clone(),
            Self::Broken(error) => error.to_string(),
        }
    }

    pub fn exit_status(&self) -> u8 {
        if let Self::Broken(error) = self { error.exit_status() } else { 0 }
    }
}

/// Whether a folder is on a file system that is mounted `noexec`.
pub fn is_noexec(folder: &Path) -> bool {
    statvfs(folder).is_ok_and(|disk| disk.flags().contains(FsFlags::ST_NOEXEC))
}

pub fn examine(allocator: Option<&Path>) -> Vec<(&'static str, Health)> {
    let mut report = vec![
        ("ptrace", watching::ptrace()),
        ("single steps", watching::single_steps()),
        ("seccomp", watching::seccomp()),
        ("Landlock", watching::landlock()),
        ("backend", watching::backend()),
    ];
    if backend::chosen().is_ok() {
        report.push(("reference", Health::of_need(trace_the_reference())));
    }
    report.push(("C compiler", Health::of_need(compiler(Language::C))));
    let cpp = match compiler(Language::Cpp) {
        Ok(program) => Health::Fine(program),
        Err(error) => Health::Lacking(format!("{}; only C++ sources need it", error.problem())),
    };
    report.push(("C++ compiler", cpp));
    report.push(("temporary folder", temporary_folder()));
    report.push(("cache", cache()));
    for (program, user) in [
        ("make", "a submission with a Makefile"),
        ("gdb", "`debug`"),
        ("cpplint", "--style"),
        ("checkpatch.pl", "--style"),
        ("shellcheck", "--style"),
    ] {
        let health = match find_program(program.as_ref()) {
            Some(path) => Health::Fine(path.display().to_string()),
            None => Health::Lacking(format!("not installed; only {user} uses it")),
        };
        report.push((program, health));
    }
    if let Some(path) = allocator {
        report.push(("allocator", Health::of_need(Submission::open(path).map(|submission| submission.label))));
    }
    report
}

fn trace_the_reference() -> Result<String> {
    let spec = Spec::named(spec::DEFAULT)?;
    let library = compile::reference(&spec)?;
    let harness = Harness::new(&spec, &library, Limits::default(), 1)?;
    let sequence = Sequence(vec![Action::malloc(100), Action::malloc(1 << 20), Action::free(Some(1))]);
    let trial = harness.one(|worker| Trial::of_sequence(worker, sequence.clone(), Baseline::Model))?;
    match trial.first_error() {
        Some(finding) => Err(Error::host(
            format!("the reference allocator fails here: {}", words::message(finding)),
            "check the limits on memory (ulimit -v, -d) and the container's policy",
        )),
        None => Ok(format!("traced {}", text::count(trial.log.entries.len(), "call"))),
    }
}

fn compiler(language: Language) -> Result<String> {
    let compiler = Compiler::new(Limits::default(), 1);
    compiler.prove(language)?;
    if !compiler.is_stock(language)? && backend::chosen().is_ok() {
        load_what_it_builds(&compiler, language)?;
    }
    Ok(format!("{} ({})", language.compiler()?.program.display(), compiler.version(language)?))
}

/// A compiler from elsewhere may link against libraries that are newer than the system's.
fn load_what_it_builds(compiler: &Compiler, language: Language) -> Result<()> {
    let spec = Spec::named(spec::DEFAULT)?;
    let (name, start) = match language {
        Language::C => ("probe.c", ""),
        Language::Cpp => ("probe.cpp", "#include <iostream>\nextern \"C\" "),
    };
    let text = format!("#include <pthread.h>\n{start}{LOADED_SOURCE}");
    let submission =
        Submission { label: name.into(), contents: Contents::Sources(Tree::of_text(name, text.as_bytes())) };
    let Ok(library) = submission.build(&spec, compiler, false)?.library else {
        return Err(Error::host("it cannot build a correct source", "install its headers, or set CC and CXX"));
    };
    let harness = Harness::new(&spec, &library, Limits::default(), 1)?;
    harness.one(|worker| Trial::of_sequence(worker, Sequence(vec![Action::malloc(0)]), Baseline::Model))?;
    Ok(())
}

fn temporary_folder() -> Health {
    let folder = match files::temporary_folder() {
        Ok(folder) => folder,
        Err(error) => return Health::Broken(error),
    };
    let place = files::folder_of(folder.path()).display();
    if is_noexec(folder.path()) {
        return Health::Lacking(format!(
            "{place} is mounted noexec; tests run from memory, so only `debug` needs another TMPDIR"
        ));
    }
    Health::Fine(place.to_string())
}

fn cache() -> Health {
    match Cache::open().folder {
        Some(folder) if std::fs::create_dir_all(&folder).is_ok() && tempfile::tempfile_in(&folder).is_ok() => {
            Health::Fine(folder.display().to_string())
        }
        _ => Health::Lacking("there is no writable one, so every run compiles anew; set BRKCHECK_CACHE".into()),
    }
}
