//! Runs a compiler or a linter on submitted files, fenced in and within limits.
//! It is traced only so that none of its children can outlive brkcheck.

use super::deadline::{Allowance, Deadline};
use crate::base::error::{Error, Result};
use crate::base::limits::{Limit, Limits};
use crate::calls::Exit;
use crate::sys;
use crate::sys::{Command, Confinement, FileRules, MemoryFile, Session, Stop, Wait};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

/// What a toolchain reads under its prefix. Not the whole of it: /usr/src and
/// /usr/local/src are common homes for submissions.
const UNDER_PREFIX: [&str; 9] =
    ["bin", "lib", "lib32", "lib64", "libexec", "include", "share", "x86_64-linux-gnu", "x86_64-conda-linux-gnu"];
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
}

pub struct Finished {
    pub succeeded: bool,
    /// Standard output and standard error together.
    pub output: String,
    pub exceeded: Option<Limit>,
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

impl Tool {
    /// Finds a command such as `gcc` or `clang -O2`.
    pub fn find(command: &str) -> Option<Self> {
        let whole = find_program(command.as_ref()).map(|program| Self {
            program,
            arguments: Vec::new(),
            reads_anywhere: false,
        });
        let mut words = command.split_whitespace();
        whole.or_else(|| {
            Some(Self {
                program: find_program(words.next()?.as_ref())?,
                arguments: words.map(OsString::from).collect(),
                reads_anywhere: false,
            })
        })
    }

    /// Changes when the tool does.
    pub fn identity(&self) -> String {
        let stamp = std::fs::metadata(&self.program).map(|about| (about.len(), about.modified().ok())).ok();
        format!("{:?} {:?} {stamp:?}", self.program, self.arguments)
    }

    /// Runs in `folder`. It may write only under `stage`, and read only that and its own installation.
    pub fn run<A: Into<OsString>>(
        &self,
        arguments: impl IntoIterator<Item = A>,
        stage: &Path,
        folder: &Path,
        limits: &Limits,
    ) -> Result<Finished> {
        let output = MemoryFile::new("output")?;
        let nothing = File::open("/dev/null").map_err(|cause| Error::system("open /dev/null", cause))?;
        let file_rules = FileRules::new(self.readable(), &[stage, Path::new("/dev/null")])?;
        let setting =
            |name: &str, value: &OsStr| [name.as_ref(), "=".as_ref(), value].into_iter().collect::<OsString>();
        let inherited = |name: &str| setting(name, &std::env::var_os(name).unwrap_or_default());
        let command = Command {
            program: self.program.as_os_str(),
            arguments: [self.program.clone().into()]
                .into_iter()
                .chain(self.arguments.clone())
                .chain(arguments.into_iter().map(Into::into))
                .collect(),
            environment: vec![
                inherited("PATH"),
                inherited("HOME"),
                setting("TMPDIR", stage.as_os_str()),
                "LC_ALL=C".into(),
                "CCACHE_DISABLE=1".into(),
            ],
            confinement: Some(Confinement {
                descriptors: &[nothing.as_fd(), output.as_fd(), output.as_fd()],
                folder,
                file_rules: file_rules.as_ref(),
                address_space: limits.build_memory,
                file_size: limits.build_output,
            }),
        };
        let mut session = Session::spawn(&command, None)?;
        let (exit, exceeded) = follow(&mut session, limits);
        sys::check_interrupt()?;
        if let Some(cause) = session.start_failure() {
            return Err(Error::host(
                format!("cannot run {}: {cause}", self.program.display()),
                "reinstall it, or name another with CC or CXX",
            ));
        }
        let output = String::from_utf8_lossy(&output.take()).into_owned();
        let succeeded = exit == Some(Exit::Status(0)) && exceeded.is_none();
        let starved =
            ["out of memory", "memory exhausted", "Cannot allocate memory"].iter().any(|sign| output.contains(sign));
        Ok(Finished { succeeded, exceeded: exceeded.or((starved && !succeeded).then_some(Limit::BuildMemory)), output })
    }

    fn readable(&self) -> Vec<PathBuf> {
        if self.reads_anywhere {
            return vec!["/".into()];
        }
        let real = self.program.canonicalize().unwrap_or_else(|_| self.program.clone());
        let own = [&self.program, &real]
            .map(|path| path.parent().filter(|folder| folder.ends_with("bin")).and_then(Path::parent));
        let prefixes = ["/", "/usr", "/usr/local"].map(Path::new).into_iter().chain(own.into_iter().flatten());
        let mut paths: Vec<_> = prefixes.flat_map(|prefix| UNDER_PREFIX.map(|part| prefix.join(part))).collect();
        paths.extend(SYSTEM.map(PathBuf::from).into_iter().chain([real.clone()]));
        paths.sort();
        paths.dedup();
        paths
    }
}

fn follow(session: &mut Session, limits: &Limits) -> (Option<Exit>, Option<Limit>) {
    let watch = Deadline::new(session.root, Allowance { total: limits.build_time, stall: None, may_sleep: false });
    let mut exceeded = None;
    while let Some(event) = session.wait(None) {
        match event {
            Wait::Ended(pid, exit) if pid == session.root => {
                return (Some(exit), watch.expired().then_some(Limit::BuildTime).or(exceeded));
            }
            Wait::Ended(pid, _) => watch.forget(pid),
            Wait::Stopped(_, Stop::Signal(libc::SIGXFSZ)) => {
                exceeded = Some(Limit::BuildOutput);
                watch.kill_all();
            }
            Wait::Stopped(tracee, Stop::Signal(signal)) => tracee.deliver(signal),
            Wait::Stopped(tracee, stop) => {
                // Only processes that run a program: a thread's time counts with its process's.
                if matches!(stop, Stop::Exec(_)) && tracee.pid != session.root {
                    watch.forget(tracee.pid);
                    watch.add(tracee.pid);
                }
                tracee.resume();
            }
        }
    }
    (None, exceeded)
}
