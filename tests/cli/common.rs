//! Runs the real binary on real allocators, in folders of its own.

use serde_json::Value;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use tempfile::TempDir;

pub const BRKCHECK: &str = env!("CARGO_BIN_EXE_brkcheck");

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The source of the C allocator, with switches turned on.
pub fn osmem_source(defines: &str) -> String {
    let switches: String = defines
        .split_whitespace()
        .map(|define| {
            format!("#define {} {}\n", define.split('=').next().unwrap(), define.split('=').nth(1).unwrap_or("1"))
        })
        .collect();
    switches + &std::fs::read_to_string(repository("tests/allocators/osmem.c")).unwrap()
}

/// A working folder, with a cache and a temporary folder beside it.
pub struct Place {
    pub root: TempDir,
}

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Place {
    pub fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        ["work", "tmp"].iter().for_each(|folder| std::fs::create_dir(root.path().join(folder)).unwrap());
        Self { root }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        let search = format!("{}:{}", Path::new(BRKCHECK).parent().unwrap().display(), std::env::var("PATH").unwrap());
        command.current_dir(self.path("")).stdin(Stdio::null()).env("PATH", search).env("LC_ALL", "C");
        command.env("BRKCHECK_CACHE", self.root.path().join("cache")).env("TMPDIR", self.root.path().join("tmp"));
        for inherited in [
            "SRC_PATH",
            "CC",
            "CXX",
            "CFLAGS",
            "NO_COLOR",
            "CLICOLOR_FORCE",
            "MAKEFLAGS",
            "MAKELEVEL",
            "LD_LIBRARY_PATH",
        ] {
            command.env_remove(inherited);
        }
        command
    }

    /// Runs a line of shell, in which `brkcheck` is the binary under test and `$REPO` the repository.
    pub fn sh(&self, line: &str) -> Ran {
        let output = self.command("sh").args(["-c", line]).env("REPO", repository("")).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let ran =
            Ran { status: output.status.code().unwrap_or(-1), out: text(&output.stdout), err: text(&output.stderr) };
        assert!(!ran.err.contains("panicked"), "{line}\n{}", ran.err);
        ran
    }

    /// For a step that has to work.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        self.sh(line).exits(0)
    }

    pub fn check(&self, arguments: &str) -> Value {
        self.sh(&format!("brkcheck check --format json {arguments}")).json()
    }

    /// Builds a source of `tests/allocators` as a library.
    pub fn library(&self, name: &str, source: &str, defines: &str) {
        let flags: String = defines.split_whitespace().map(|define| format!(" -D{define}")).collect();
        let compiler = if source.ends_with(".cpp") { "g++" } else { "gcc" };
        self.ok(&format!(
            "{compiler} -shared -fPIC -g -Wall -Wextra -Werror -pthread{flags} \"$REPO/tests/allocators/{source}\" -o \
             {name}"
        ));
    }

    /// Builds a source of `tests/programs`.
    pub fn program(&self, name: &str, flags: &str) {
        self.ok(&format!("gcc -g -Wall -Wextra -Werror -pthread \"$REPO/tests/programs/{name}.c\" -o {name} {flags}"));
    }

    pub fn temporary_files(&self) -> usize {
        self.root.path().join("tmp").read_dir().unwrap().count()
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}\n{}", self.out, self.err);
        self
    }

    /// On either stream.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.out.contains(text) || self.err.contains(text), "expected {text:?} in\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}\n{}\n{}", self.out, self.err))
    }
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub fn findings(result: &Value) -> Vec<&Value> {
    items(&result["tests"]).iter().flat_map(|test| items(&test["findings"])).collect()
}

pub fn has_kind(result: &Value, kind: &str) -> bool {
    findings(result).iter().any(|finding| finding["kind"] == kind)
}

pub fn failed(result: &Value) -> Vec<&str> {
    items(&result["tests"])
        .iter()
        .filter(|test| test["status"] == "failed")
        .map(|test| test["name"].as_str().unwrap())
        .collect()
}

pub fn spec_names() -> Vec<String> {
    items(&Place::new().ok("brkcheck specs --format json").json()["specs"])
        .iter()
        .map(|spec| spec["name"].as_str().unwrap().into())
        .collect()
}

/// Tries every case, on all cores, and then fails with all of their complaints.
pub fn for_all<T: Send>(
    cases: impl IntoIterator<Item = T, IntoIter: Send>,
    try_one: impl Fn(T) -> Option<String> + Sync,
) {
    let (cases, complaints) = (Mutex::new(cases.into_iter()), Mutex::new(Vec::new()));
    let next = || cases.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                std::iter::from_fn(next)
                    .filter_map(&try_one)
                    .for_each(|complaint| complaints.lock().unwrap().push(complaint))
            });
        }
    });
    let complaints = complaints.into_inner().unwrap();
    assert!(complaints.is_empty(), "\n{}", complaints.join("\n"));
}

pub fn zip<N: AsRef<str>>(files: impl IntoIterator<Item = (N, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, contents) in files {
        archive.start_file(name.as_ref(), zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut archive, &contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Waits for a condition that another process brings about.
#[track_caller]
pub fn eventually(what: &str, holds: impl Fn() -> bool) {
    let held = (0..6000).any(|_| {
        holds() || {
            std::thread::sleep(std::time::Duration::from_millis(10));
            false
        }
    });
    assert!(held, "gave up waiting until {what}");
}
