//! What this machine can and cannot do, found out by trying.

use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::{files, text};
use crate::calls::{Action, Sequence};
use crate::compile::{Cache, Compiler};
use crate::judge::Baseline;
use crate::spec::Spec;
use crate::submission::{Language, Submission};
use crate::sys::{FileRules, Session, find_program};
use crate::trial::{Harness, Trial};
use crate::{compile, spec};
use std::path::Path;

pub enum Health {
    Fine(String),
    /// brkcheck goes on without it.
    Lacking(String),
    Broken(Error),
}

impl Health {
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

/// A sentence for each layer of the sandbox that the kernel lacks.
pub fn missing_layers() -> Vec<(&'static str, &'static str)> {
    let seccomp = (
        "seccomp",
        "this kernel has no seccomp, so the tracer stops at every syscall to apply the same rules, which is slower",
    );
    let landlock = (
        "Landlock",
        "this kernel has no Landlock, so submitted code can write no file at all, but it and its compiler can read \
         any file that you can",
    );
    let present = [Session::has_seccomp(), FileRules::new::<&Path>([], &[]).is_some()];
    [seccomp, landlock].into_iter().zip(present).filter(|(_, present)| !present).map(|(layer, _)| layer).collect()
}

/// Whether a folder is on a file system that is mounted `noexec`.
pub fn is_noexec(folder: &Path) -> bool {
    nix::sys::statvfs::statvfs(folder).is_ok_and(|disk| disk.flags().contains(nix::sys::statvfs::FsFlags::ST_NOEXEC))
}

pub fn examine(allocator: Option<&Path>) -> Vec<(&'static str, Health)> {
    let needed = |outcome: Result<String>| outcome.map_or_else(Health::Broken, Health::Fine);
    let mut report = vec![("ptrace", needed(trace_the_reference()))];
    let missing = missing_layers();
    for layer in ["seccomp", "Landlock"] {
        let lack = missing.iter().find(|(name, _)| *name == layer);
        report.push((
            layer,
            lack.map_or(Health::Fine("available".into()), |(_, effect)| Health::Lacking(effect.to_string())),
        ));
    }
    let can_trace = matches!(report[0].1, Health::Fine(_));
    report.push(("C compiler", needed(compiler(Language::C, can_trace))));
    let only_some = |error: Error| Health::Lacking(format!("{}; only C++ sources need it", error.problem()));
    report.push(("C++ compiler", compiler(Language::Cpp, can_trace).map_or_else(only_some, Health::Fine)));
    report.push((
        "temporary folder",
        files::temporary_folder().map_or_else(Health::Broken, |folder| {
            let place = folder.path().parent().unwrap_or(folder.path()).display();
            match is_noexec(folder.path()) {
                true => Health::Lacking(format!(
                    "{place} is mounted noexec; tests run from memory, so only `debug` needs another TMPDIR"
                )),
                false => Health::Fine(place.to_string()),
            }
        }),
    ));
    let cache = Cache::open()
        .folder
        .filter(|folder| std::fs::create_dir_all(folder).is_ok() && tempfile::tempfile_in(folder).is_ok());
    let no_cache =
        || Health::Lacking("there is no writable one, so every run compiles anew; set BRKCHECK_CACHE".into());
    report.push(("cache", cache.map_or_else(no_cache, |folder| Health::Fine(folder.display().to_string()))));
    for (program, user) in
        [("gdb", "`debug`"), ("cpplint", "--style"), ("checkpatch.pl", "--style"), ("shellcheck", "--style")]
    {
        let absent = || Health::Lacking(format!("not installed; only {user} uses it"));
        report.push((
            program,
            find_program(program.as_ref()).map_or_else(absent, |path| Health::Fine(path.display().to_string())),
        ));
    }
    report
        .extend(allocator.map(|path| ("allocator", needed(Submission::open(path).map(|submission| submission.label)))));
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
            format!("the reference allocator fails here: {}", finding.message),
            "check the limits on memory (ulimit -v, -d) and the container's policy",
        )),
        None => Ok(format!("traced {}", text::count(trial.log.entries.len(), "call"))),
    }
}

fn compiler(language: Language, can_run: bool) -> Result<String> {
    let tool = language.compiler()?;
    if can_run {
        Compiler::new(Limits::default(), 1).prove(language)?;
    }
    Ok(tool.program.display().to_string())
}
