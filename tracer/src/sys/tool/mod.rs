//! Runs a compiler, a linter or `make` on a copy of submitted files, without ptrace.
//!
//! `group` starts and ends the tool's processes, `usage` holds them to the build limits, and `filter` bars what a
//! Makefile may not do. `opened` sees which files a compiler needs.
//! A tool's fate is told from what it used and how it ended, never from what it printed.

pub(super) mod filter;
mod group;
mod opened;
mod usage;

pub use usage::{Excess, tighter_machine_limit};

use crate::base::error::{Error, Result};
use crate::base::files;
use crate::base::limits::{Limit, Limits};
use crate::sys::{self, FileRules, Session, machine};
use group::{Fence, Group};
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use usage::Usage;

/// What a toolchain reads under its prefix. Not the whole of it: /usr/src and
/// /usr/local/src are common homes for submissions.
const UNDER_PREFIX: [&str; 7] = ["bin", "lib", "lib32", "lib64", "libexec", "include", "share"];
const TARGET_FOLDERS: [&str; 2] = ["linux-gnu", "conda-linux-gnu"];
const SYSTEM: [&str; 7] = [
    "/etc/ld.so.cache",
    "/etc/ld.so.conf",
    "/etc/ld.so.conf.d",
    "/etc/clang",
    "/etc/perl",
    "/dev/urandom",
    "/nix/store",
];

#[derive(Clone, Debug)]
pub struct Tool {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    /// It opens no file that a submission names, so it may read all that its interpreter needs.
    pub reads_anywhere: bool,
    /// Variables besides the few that every tool gets, which they do not replace.
    pub environment: Vec<(OsString, OsString)>,
    /// A folder of its own that it may write to.
    pub cache: Option<PathBuf>,
    /// What it may read besides the system's files. If empty, that is guessed from where its program lies.
    pub installation: Vec<PathBuf>,
    /// Changes when its installation does.
    pub fingerprint: String,
    /// If not, it may read and write anywhere. That is only for a run on files of our own.
    pub is_fenced: bool,
}

pub struct Finished {
    pub succeeded: bool,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub exceeded: Option<Excess>,
}

impl Finished {
    /// All that it printed, with its complaints first.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&[&self.stderr[..], &self.stdout[..]].concat()).into_owned()
    }
}

pub fn find_program(name: &OsStr) -> Option<PathBuf> {
    let is_runnable =
        |path: &PathBuf| path.is_file() && nix::unistd::access(path, nix::unistd::AccessFlags::X_OK).is_ok();
    if name.as_encoded_bytes().contains(&b'/') {
        return std::path::absolute(name).ok().filter(is_runnable);
    }
    let search = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    std::env::split_paths(&search).filter_map(|folder| std::path::absolute(folder.join(name)).ok()).find(is_runnable)
}

fn folders_under(prefix: &Path) -> Vec<PathBuf> {
    let mut folders = Vec::from(UNDER_PREFIX.map(|part| prefix.join(part)));
    folders.extend(TARGET_FOLDERS.map(|system| prefix.join(format!("{}-{system}", std::env::consts::ARCH))));
    folders
}

impl Tool {
    /// Finds a command such as `gcc` or `clang -O2`.
    pub fn find(command: &str) -> Option<Self> {
        let with = |program, arguments| Self {
            program,
            arguments,
            reads_anywhere: false,
            environment: Vec::new(),
            cache: None,
            installation: Vec::new(),
            fingerprint: String::new(),
            is_fenced: true,
        };
        if let Some(program) = find_program(command.as_ref()) {
            return Some(with(program, Vec::new()));
        }
        let mut words = command.split_whitespace();
        let program = find_program(words.next()?.as_ref())?;
        Some(with(program, words.map(OsString::from).collect()))
    }

    /// Changes when the tool does.
    pub fn identity(&self) -> String {
        let stamp = files::stamp(self.program.as_ref());
        format!("{:?} {:?} {stamp:?}{}", self.program, self.arguments, self.fingerprint)
    }

    /// The layer that this machine lacks for [`Self::run_submitted`], if any.
    pub fn missing_layer() -> Option<&'static str> {
        if !FileRules::are_available() {
            return Some("Landlock");
        }
        if Session::has_seccomp() { None } else { Some("seccomp") }
    }

    /// Runs in `folder`. With Landlock it may write only under `stage`, and read only that and its own installation.
    pub fn run<A: AsRef<OsStr>>(
        &self,
        arguments: impl IntoIterator<Item = A>,
        stage: &Path,
        folder: &Path,
        limits: &Limits,
    ) -> Result<Finished> {
        let fence = Fence { file_rules: self.file_rules(stage)?, filters: &[] };
        self.supervise(self.command(arguments, stage, folder), fence, stage, limits)
    }

    /// The same for a tool that runs submitted commands: these also get no network, and reach no other process.
    /// A layer that the machine lacks is left out, so ask [`Self::missing_layer`] first.
    pub fn run_submitted<A: AsRef<OsStr>>(
        &self,
        arguments: impl IntoIterator<Item = A>,
        stage: &Path,
        folder: &Path,
        limits: &Limits,
    ) -> Result<Finished> {
        let filters = if Session::has_seccomp() { filter::for_scripts()? } else { &[] };
        let fence = Fence { file_rules: self.file_rules(stage)?, filters };
        self.supervise(self.command(arguments, stage, folder), fence, stage, limits)
    }

    fn command<A: AsRef<OsStr>>(&self, arguments: impl IntoIterator<Item = A>, stage: &Path, folder: &Path) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).args(arguments).current_dir(folder).env_clear();
        command.envs(self.environment.iter().cloned());
        for name in ["PATH", "HOME"] {
            command.env(name, std::env::var_os(name).unwrap_or_default());
        }
        command.env("PWD", folder).env("TMPDIR", stage).env("LC_ALL", "C").env("CCACHE_DISABLE", "1");
        command
    }

    fn supervise(&self, command: Command, fence: Fence, stage: &Path, limits: &Limits) -> Result<Finished> {
        let tick = if fence.holds_submitted_code() { usage::SCRIPT_TICK } else { usage::TOOL_TICK };
        let mut group = Group::start(command, fence, limits).map_err(|cause| self.start_error(cause))?;
        let mut usage = Usage::new(group.id(), stage, limits, tick);
        let mut exceeded = None;
        while exceeded.is_none() && !group.has_ended() {
            sys::check_interrupt()?;
            group.listen(tick);
            exceeded = usage.excess(group.bytes_printed());
        }
        let (status, [stdout, stderr]) = group.end().map_err(|cause| Error::system("wait for a tool", cause))?;
        sys::check_interrupt()?;
        if status.signal() == Some(libc::SIGXFSZ) && tighter_machine_limit(limits).is_none() {
            exceeded = Some(Excess::Limit(Limit::BuildOutput));
        }
        Ok(Finished { succeeded: status.success() && exceeded.is_none(), stdout, stderr, exceeded })
    }

    fn start_error(&self, cause: io::Error) -> Error {
        let action = format!("run {}", self.program.display());
        match cause.raw_os_error() {
            Some(libc::ENOENT | libc::EACCES | libc::ENOEXEC) => {
                Error::host(format!("cannot {action}: {cause}"), "reinstall it, or name another with CC or CXX")
            }
            _ => machine::refused(&action, cause),
        }
    }

    fn file_rules(&self, stage: &Path) -> Result<Option<FileRules>> {
        if !self.is_fenced {
            return Ok(None);
        }
        let mut writable = vec![stage, Path::new("/dev/null")];
        writable.extend(self.cache.as_deref());
        // clang lists folders to find gcc's libraries, and an interpreter to find its modules. A source cannot.
        let listable = if self.installation.is_empty() { None } else { Some(Path::new("/")) };
        FileRules::with_listing(self.readable(), &writable, listable)
    }

    /// Its program, and the usual folders beside that one's `bin`.
    pub fn guess_installation(&self) -> Vec<PathBuf> {
        let real = self.program.canonicalize().unwrap_or_else(|_| self.program.clone());
        let mut paths = Vec::new();
        for program in [&self.program, &real] {
            if let Some(bin) = program.parent().filter(|folder| folder.ends_with("bin")) {
                paths.extend(folders_under(bin.parent().unwrap_or(bin)));
            }
        }
        paths.push(real);
        paths
    }

    fn readable(&self) -> Vec<PathBuf> {
        if self.reads_anywhere {
            return vec!["/".into()];
        }
        let mut paths =
            if self.installation.is_empty() { self.guess_installation() } else { self.installation.clone() };
        paths.extend(SYSTEM.map(PathBuf::from));
        for prefix in ["/", "/usr", "/usr/local"] {
            paths.extend(folders_under(Path::new(prefix)));
        }
        paths.sort();
        paths.dedup();
        paths
    }
}
