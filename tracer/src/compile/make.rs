//! Asks `make` how a submission's own build would run the compiler.
//!
//! A dry run prints the commands, and a shell works out the words of those that name a compiler. Even a dry run
//! executes `$(shell)`, `+` lines and the rules of included makefiles, so both run as submitted code.

use super::invocation::{Invocation, TOP};
use super::stage::{Origin, scratch_error};
use super::workshop::{Copy, Workshop, WrittenFile};
use super::{Cache, Compiler, Stage, dry_run};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::text;
use crate::submission::MAKEFILES;
use crate::sys::{Finished, Tool, tighter_machine_limit};
use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// A prerequisite that is not there counts as made: it may be a file of the course's, which brkcheck supplies.
const OPTIONS: [&str; 3] = ["--keep-going", "--print-directory", "--eval=.DEFAULT: ;"];

/// What a Makefile must hold for its dry run, or the shell after it, to read a file or run a command.
const WAYS_TO_READ: [&str; 20] = [
    "include",
    "shell",
    "SHELL",
    "!=",
    "(file",
    "{file",
    "eval",
    "call",
    "load",
    "guile",
    "MAKE",
    "\t+",
    "@+",
    "-+",
    "`",
    "$$",
    "RECIPEPREFIX",
    "&&",
    "|",
    ";",
];

pub struct Answer {
    pub invocations: Vec<Invocation>,
    /// The limit that make passed, or its first complaint.
    pub trouble: Option<String>,
}

/// What a run of make leaves, in the form in which it is cached.
#[derive(Default)]
struct Outcome {
    recorded: Vec<u8>,
    written: Vec<WrittenFile>,
    trouble: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Dry,
    Real,
}

/// A Makefile, and the goals to ask it for. None means its default goal.
#[derive(Clone, Debug)]
pub struct Goals {
    pub folder: PathBuf,
    pub names: Vec<String>,
}

impl Compiler {
    pub(super) fn ask_make(&self, workshop: &mut Workshop, goals: &Goals) -> Result<Answer> {
        let outcome = self.make(workshop, goals, Mode::Dry)?;
        Ok(Answer {
            invocations: Invocation::parse_all(&outcome.recorded, &workshop.stage.home),
            trouble: outcome.trouble,
        })
    }

    /// Lets the recipes run, for the sources and headers that they generate. What they compile is not kept.
    pub(super) fn let_make_generate(&self, workshop: &mut Workshop, goals: &Goals) -> Result<()> {
        self.make(workshop, goals, Mode::Real)?;
        Ok(())
    }

    fn make(&self, workshop: &mut Workshop, goals: &Goals, mode: Mode) -> Result<Outcome> {
        let make = find("make")?;
        let question = format!("{} {OPTIONS:?} {goals:?} {mode:?} {:?}", make.identity(), workshop.stage.home);
        let key = Cache::key([question.as_bytes(), what_make_may_read(&workshop.stage, goals, mode).as_bytes()]);
        let outcome = match self.cache.get(key).and_then(Outcome::from_parts) {
            Some(outcome) => outcome,
            None => {
                let reads_any_file = may_read_any_file(&workshop.stage, goals, mode);
                let outcome = run(&make, workshop, goals, mode, &self.limits)?;
                // Trouble may have come from the machine, and a written file from any other file.
                if outcome.trouble.is_none() && (reads_any_file || outcome.written.is_empty()) {
                    self.cache.put(key, outcome.parts());
                }
                outcome
            }
        };
        for (path, contents) in &outcome.written {
            workshop.add(path.clone(), contents, Origin::Generated)?;
        }
        Ok(outcome)
    }
}

impl Outcome {
    fn parts(&self) -> Vec<&[u8]> {
        let mut parts = vec![&self.recorded[..]];
        for (path, contents) in &self.written {
            parts.extend([path.as_os_str().as_bytes(), contents]);
        }
        parts
    }

    fn from_parts(parts: Vec<Vec<u8>>) -> Option<Self> {
        let (recorded, files) = parts.split_first()?;
        let written = files.chunks_exact(2).map(|file| (OsStr::from_bytes(&file[0]).into(), file[1].clone()));
        Some(Self { recorded: recorded.clone(), written: written.collect(), trouble: None })
    }
}

fn makefiles(goals: &Goals) -> [PathBuf; 3] {
    MAKEFILES.map(|name| goals.folder.join(name))
}

/// Errs towards yes, which costs only a run of make after each edit.
fn may_read_any_file(stage: &Stage, goals: &Goals, mode: Mode) -> bool {
    let has_a_way = |path: &PathBuf| {
        let Some(file) = stage.files.get(path) else { return false };
        WAYS_TO_READ.iter().any(|way| dry_run::find(&file.contents, way.as_bytes()).is_some())
    };
    mode == Mode::Real || makefiles(goals).iter().any(has_a_way)
}

/// The names of all files, and the contents of the Makefile or else of all.
fn what_make_may_read(stage: &Stage, goals: &Goals, mode: Mode) -> blake3::Hash {
    let reads_any_file = may_read_any_file(stage, goals, mode);
    let makefiles = makefiles(goals);
    let contents = stage.hash_of(|path| reads_any_file || makefiles.iter().any(|makefile| makefile == path));
    Cache::key(stage.files.keys().map(|path| path.as_os_str().as_bytes()).chain([&contents.as_bytes()[..]]))
}

fn find(name: &str) -> Result<Tool> {
    Tool::find(name).ok_or_else(|| {
        let problem = format!("the submission has a Makefile, and there is no {name} on PATH to read it");
        Error::host(problem, "install it (Debian, Ubuntu: apt install make)")
    })
}

fn run(make: &Tool, workshop: &mut Workshop, goals: &Goals, mode: Mode, limits: &Limits) -> Result<Outcome> {
    let copy = workshop.copy()?;
    let folder = copy.place_of(&goals.folder);
    let mut arguments = OPTIONS.to_vec();
    arguments.push(match mode {
        Mode::Dry => "--dry-run",
        Mode::Real => "--ignore-errors",
    });
    arguments.extend(goals.names.iter().map(String::as_str));
    let mut finished = make.run_submitted(arguments, &copy.top, &folder, limits)?;
    let mut outcome = Outcome { trouble: trouble(&finished, limits)?, ..Outcome::default() };
    if mode == Mode::Dry
        && finished.exceeded.is_none()
        && let Some(script) = dry_run::script(&finished.stdout, &folder)
    {
        finished = replay(&script, copy, limits)?;
        outcome.trouble = outcome.trouble.or(trouble(&finished, limits)?);
        outcome.recorded = dry_run::replace(&finished.stdout, copy.top.as_os_str().as_bytes(), TOP.as_bytes());
    }
    if finished.exceeded.is_some() {
        workshop.discard_copy();
        return Ok(Outcome { trouble: outcome.trouble, ..Outcome::default() });
    }
    match workshop.harvest(limits.build_output)? {
        Some(written) => outcome.written = written,
        None => outcome.trouble = Some(format!("passed {}", limits.describe(Limit::BuildOutput))),
    }
    Ok(outcome)
}

/// A Makefile that fails is passed over. That would be unfair if this machine's limits made it fail.
fn trouble(finished: &Finished, limits: &Limits) -> Result<Option<String>> {
    if let Some(excess) = finished.exceeded {
        return Ok(Some(format!("passed {}", excess.describe(limits))));
    }
    if finished.succeeded && finished.stderr.is_empty() {
        return Ok(None);
    }
    let complaint = text::excerpt(finished.stderr.split(|&byte| byte == b'\n').next().unwrap_or_default(), 1);
    match tighter_machine_limit(limits) {
        Some(limit) if !finished.succeeded => Err(limit.error(&format!("make failed: {complaint}"))),
        _ => Ok(Some(format!("said: {complaint}"))),
    }
}

fn replay(script: &[u8], copy: &Copy, limits: &Limits) -> Result<Finished> {
    let unwritable = |cause| scratch_error(&copy.top, cause);
    let mut file = tempfile::NamedTempFile::new_in(&copy.top).map_err(unwritable)?;
    file.write_all(script).map_err(unwritable)?;
    find("/bin/sh")?.run_submitted([file.path()], &copy.top, &copy.top, limits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_asks_make_again_only_if_the_makefile_could_read_the_file() {
        let key = |makefile: &str, name: &str, source: &str| {
            let mut workshop = Workshop::default();
            workshop.add("Makefile".into(), makefile.as_bytes(), Origin::Own).unwrap();
            workshop.add(name.into(), source.as_bytes(), Origin::Own).unwrap();
            what_make_may_read(&workshop.stage, &Goals { folder: PathBuf::new(), names: Vec::new() }, Mode::Dry)
        };
        let plain = "lib.so: $(wildcard *.c)\n\t$(CC) -shared $^\n";
        assert_eq!(key(plain, "a.c", "1"), key(plain, "a.c", "2"));
        assert_ne!(key(plain, "a.c", "1"), key(plain, "b.c", "1"));
        assert_ne!(key(plain, "a.c", "1"), key("all:\n", "a.c", "1"));
        for reading in ["include a.c", "X = $(shell cat a.c)", "X = $(file <a.c)", "all:\n\tcc `cat a.c`"] {
            assert_ne!(key(reading, "a.c", "1"), key(reading, "a.c", "2"), "{reading}");
        }
    }
}
