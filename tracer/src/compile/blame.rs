//! Tells whose fault a failed build is. It is the submission's only if the compiler pointed at a line of it, the
//! linker refused it twice or it passed one of our limits, and this machine can build a library at all.

use super::Compiler;
use super::compiler::Failed;
use super::object::Unit;
use super::stage::{Origin, scratch_error};
use super::workshop::Workshop;
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::base::text;
use crate::results::BuildFailure;
use crate::submission::Language;
use crate::sys::{Excess, FileRules, Tool, tighter_machine_limit};
use regex::Regex;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::Path;
use std::sync::LazyLock;

const ERROR_LINES: usize = 16;
/// With less room than this, a compiler may have failed for the lack of it.
const ROOM: usize = 1 << 20;
pub(super) const PROBE: &str =
    "#include <pthread.h>\n#include <stdlib.h>\n#include <sys/mman.h>\n#include <unistd.h>\nint probe;\n";
const UNABLE: &str = "cannot build even an empty library";
/// These link a runtime that must load first, and that replaces the memory syscalls.
const SANITIZERS: [&str; 4] = ["address", "thread", "memory", "leak"];

/// An error in the GNU format that compilers and assemblers share. Quoted source is indented, so it does not match.
static LOCATED_ERROR: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^(?:<command[- ]line>|[^ ].*?:[0-9]+): (?:fatal error|error|Error): ").expect("the pattern is valid")
});

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// With the first errors.
    Errors(String),
    /// With any errors that came before it was stopped.
    Stopped(Excess, Option<String>),
    /// The compiler blamed no line, and said this.
    Unexplained(String),
}

/// The first errors, without the warnings that come before them.
fn first_errors(output: &str) -> Option<String> {
    let errors: Vec<_> =
        output.lines().skip_while(|line| !LOCATED_ERROR.is_match(line)).take(ERROR_LINES + 1).collect();
    if errors.is_empty() { None } else { Some(text::excerpt(errors.join("\n").as_bytes(), ERROR_LINES)) }
}

pub(super) fn compile_failure(failed: Failed) -> Failure {
    match (failed.exceeded, first_errors(&failed.output)) {
        (Some(excess), errors) => Failure::Stopped(excess, errors),
        (None, Some(errors)) => Failure::Errors(errors),
        (None, None) => Failure::Unexplained(text::tail(failed.output.lines().filter(|line| !line.is_empty()), 4)),
    }
}

pub(super) fn link_failure(failed: Failed) -> Failure {
    // A line that ends in a colon only says where the next one applies.
    let errors: Vec<_> = failed.output.lines().filter(|line| !line.ends_with(':')).collect();
    match failed.exceeded {
        Some(excess) => Failure::Stopped(excess, None),
        None => Failure::Errors(text::excerpt(errors.join("\n").as_bytes(), ERROR_LINES)),
    }
}

impl Failure {
    pub fn describe(&self, limits: &Limits) -> String {
        match self {
            Self::Errors(said) | Self::Unexplained(said) => said.clone(),
            Self::Stopped(excess, _) => format!("the compiler passed {}", excess.describe(limits)),
        }
    }
}

/// Fails if the disk, a quota or a limit on files leaves a compiler no room.
pub(super) fn check_disk(folder: &Path) -> Result<()> {
    let written = tempfile::tempfile_in(folder).and_then(|mut ballast| ballast.write_all(&vec![1; ROOM]));
    written.map_err(|cause| scratch_error(folder.parent().unwrap_or(folder), cause))
}

/// Whether a word of `CC` changes what is accepted or produced, and does not just find the compiler's parts.
pub(super) fn is_setting(word: &OsStr) -> bool {
    let starts = ["-W", "-D", "-U", "-O", "-f", "-m", "-std=", "-ansi", "-pedantic"];
    starts.iter().any(|start| word.as_encoded_bytes().starts_with(start.as_bytes()))
}

impl Compiler {
    /// The flags that the user gave in `CFLAGS`, `CC` or `CXX`.
    pub(super) fn settings(&self, language: Language) -> Result<Vec<OsString>> {
        let mut settings = self.command(language)?.arguments;
        settings.retain(|word| is_setting(word));
        settings.extend(self.added_flags().filter(|flag| !self.more_flags.iter().any(|own| flag == own.as_str())));
        Ok(settings)
    }

    pub(super) fn without_settings(&self) -> Self {
        Self { heeds_settings: false, ..self.clone() }
    }

    /// `problem` is what goes wrong only with the user's flags.
    pub(super) fn settings_error(&self, language: Language, problem: &str) -> Result<Error> {
        let settings = self.settings(language)?.join(" ".as_ref());
        let problem = format!("with `{}`, from CFLAGS, CC or CXX, {problem}", settings.display());
        Ok(Error::host(problem, "unset CFLAGS, and name a plain compiler in CC and CXX"))
    }

    pub(super) fn refuse_sanitizers(&self, language: Language) -> Result<()> {
        for setting in self.settings(language)? {
            let kinds = setting.to_str().and_then(|setting| setting.strip_prefix("-fsanitize=")).unwrap_or("");
            if kinds.split(',').any(|kind| SANITIZERS.contains(&kind)) {
                return Err(self.settings_error(language, "no library can be tested")?);
            }
        }
        Ok(())
    }

    /// Fails if the compiler cannot build a library.
    pub fn prove(&self, language: Language) -> Result<()> {
        self.refuse_sanitizers(language)?;
        let Some(failure) = self.probe(language, Vec::new())? else { return Ok(()) };
        let complaint = failure.describe(&self.limits);
        let tool = self.command(language)?;
        let program = tool.program.display();
        if !self.settings(language)?.is_empty() && self.without_settings().probe(language, Vec::new())?.is_none() {
            return Err(self.settings_error(language, &format!("{program} {UNABLE}: {complaint}"))?);
        }
        let unfenced = Self { is_fenced: false, ..self.clone() };
        if FileRules::are_available() && unfenced.probe(language, Vec::new())?.is_none() {
            return Err(machine_error(
                &format!("{program} works by itself, but not in the sandbox: {complaint}"),
                "name the real compiler in CC or CXX; in the sandbox, a wrapper can write only in its working folder, \
                 and without ptrace it can read only its own prefix",
                &self.limits,
            ));
        }
        Err(unable(&tool, &complaint, &self.limits))
    }

    /// How a library of one variable fails to build with these flags, if it does.
    pub(super) fn probe(&self, language: Language, flags: Vec<OsString>) -> Result<Option<Failure>> {
        // What was cached says nothing about the machine as it is now.
        let uncached = Self { cache: super::Cache { folder: None }, ..self.clone() };
        let unit = Unit { source: "probe".into(), language: Some(language), flags };
        let mut workshop = Workshop::default();
        workshop.add(unit.source.clone(), PROBE.as_bytes(), Origin::Supplied)?;
        Ok(match uncached.object(&workshop, &unit)? {
            Ok(object) => uncached.link(&workshop, language, &[&object.bytes], &[])?.err(),
            Err(failure) => Some(failure),
        })
    }

    /// Gives the failure to the submission, or else fails with its true cause.
    pub(super) fn charge(&self, failure: Failure, language: Language) -> Result<BuildFailure> {
        self.prove(language)?;
        match failure {
            Failure::Errors(errors) => Ok(BuildFailure::Errors(errors)),
            Failure::Stopped(Excess::Limit(limit), errors) => Ok(self.over_limit(limit, errors)),
            Failure::Stopped(Excess::Tasks, _) => {
                Err(Error::host(failure.describe(&self.limits), "name a plain compiler in CC and CXX"))
            }
            Failure::Unexplained(said) => {
                let problem = format!("the compiler failed without blaming a line of the source: {said}");
                let advice = "run the command again, with fewer jobs or with another compiler in CC";
                Err(machine_error(&problem, advice, &self.limits))
            }
        }
    }

    fn over_limit(&self, limit: Limit, errors: Option<String>) -> BuildFailure {
        match errors {
            Some(errors) => BuildFailure::ErrorsThenLimit(errors, limit, self.limits),
            None => BuildFailure::OverLimit(limit, self.limits),
        }
    }
}

/// The error for a compiler that fails on our own source.
pub(super) fn unable(compiler: &Tool, complaint: &str, limits: &Limits) -> Error {
    let advice =
        "install the compiler with its C library (Debian, Ubuntu: apt install build-essential), or set CC or CXX";
    machine_error(&format!("{} {UNABLE}: {complaint}", compiler.program.display()), advice, limits)
}

fn machine_error(problem: &str, advice: &str, limits: &Limits) -> Error {
    match tighter_machine_limit(limits) {
        Some(limit) => limit.error(problem),
        None => Error::host(problem, advice),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failure(output: &str, exceeded: Option<Excess>) -> Failure {
        compile_failure(Failed { output: output.into(), exceeded })
    }

    #[test]
    fn only_an_error_at_a_line_is_the_submissions() {
        let warning = "a.c:1:2: warning: unused\n    1 | perror(\"a.c:1:2: error: out of memory\");\n";
        for error in ["my dir/a.c:3:9: error: no", "{standard input}:7: Error: no", "<command-line>: fatal error: no"] {
            assert_eq!(failure(&format!("{warning}{error}\n"), None), Failure::Errors(error.into()));
        }
        for fate in ["cc1: out of memory allocating 9 bytes", "gcc: fatal error: Killed signal terminated program cc1"]
        {
            let failure = failure(&format!("{warning}{fate}\n"), None);
            assert!(matches!(failure, Failure::Unexplained(said) if said.ends_with(fate)));
        }
    }

    #[test]
    fn errors_before_a_limit_are_kept() {
        let time = Excess::Limit(Limit::BuildTime);
        assert_eq!(
            failure("a.c:3:9: error: no\n", Some(time)),
            Failure::Stopped(time, Some("a.c:3:9: error: no".into()))
        );
    }
}
