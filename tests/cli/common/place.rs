//! A folder to work in, and the commands run there.

use super::{Check, Class};
use regex::Regex;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use tempfile::TempDir;

/// Settings of whoever runs the tests, which would change the results.
const NOT_INHERITED: [&str; 9] =
    ["SRC_PATH", "CC", "CXX", "CFLAGS", "NO_COLOR", "CLICOLOR_FORCE", "MAKEFLAGS", "MAKELEVEL", "LD_LIBRARY_PATH"];

/// The binary under test: the one that `$BRKCHECK` names, or else cargo's.
pub fn binary() -> PathBuf {
    match std::env::var_os("BRKCHECK") {
        Some(path) => std::path::absolute(path).unwrap(),
        None => env!("CARGO_BIN_EXE_brkcheck").into(),
    }
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

#[track_caller]
pub fn read_repository(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// A folder that all tests share, and that lasts from one run to the next.
pub fn shared_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// A working folder, with a temporary folder beside it as `../tmp`.
pub struct Place {
    pub root: TempDir,
    cache: PathBuf,
}

/// A command that has ended.
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Place {
    /// Uses the compile cache that all tests share.
    pub fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        std::fs::create_dir(root.path().join("work")).unwrap();
        std::fs::create_dir(root.path().join("tmp")).unwrap();
        Self { root, cache: shared_folder("cache") }
    }

    /// Has an empty compile cache, `../cache`, for a test about the cache or about running the compiler.
    pub fn with_own_cache() -> Self {
        let mut place = Self::new();
        place.cache = place.root.path().join("cache");
        place
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn temporary_folder(&self) -> PathBuf {
        self.root.path().join("tmp")
    }

    pub fn temporary_files(&self) -> usize {
        self.temporary_folder().read_dir().unwrap().count()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    #[track_caller]
    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> T {
        let text = self.read(name);
        serde_json::from_str(&text).unwrap_or_else(|error| panic!("{name}: {error}\n{text}"))
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let search = format!("{}:{}", binary().parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.current_dir(self.path("")).stdin(Stdio::null());
        command.env("PATH", search).env("LC_ALL", "C");
        command.env("BRKCHECK_CACHE", &self.cache).env("TMPDIR", self.temporary_folder());
        for name in NOT_INHERITED {
            command.env_remove(name);
        }
        command
    }

    /// Runs a line of shell. `brkcheck` and `$BRKCHECK` are the binary under test, and `$REPO` is the repository.
    #[track_caller]
    pub fn sh(&self, line: &str) -> Ran {
        let mut shell = self.command("sh");
        shell.args(["-c", line]).env("BRKCHECK", binary()).env("REPO", env!("CARGO_MANIFEST_DIR"));
        let output = shell.output().unwrap();
        let ran = Ran {
            status: output.status.code().unwrap_or(-1),
            out: String::from_utf8_lossy(&output.stdout).into_owned(),
            err: String::from_utf8_lossy(&output.stderr).into_owned(),
        };
        assert!(!ran.err.contains("panicked"), "{line}\n{}", ran.err);
        ran
    }

    /// For a step that has to work.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        self.sh(line).exits(0)
    }

    /// The result of `brkcheck check ARGUMENTS`, whatever its verdict.
    #[track_caller]
    pub fn check(&self, arguments: &str) -> Check {
        self.sh(&format!("brkcheck check --format json {arguments}")).json()
    }

    /// What `brkcheck grade` left in its `--out` folder.
    #[track_caller]
    pub fn graded(&self, out: &str) -> Class {
        self.read_json(&format!("{out}/results.json"))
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
        assert!(self.mentions(text), "expected {text:?} in\n{}\n{}", self.out, self.err);
        self
    }

    /// On neither stream.
    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.mentions(text), "did not expect {text:?} in\n{}\n{}", self.out, self.err);
        self
    }

    /// Every backend has its own place for the heap. So this spells alike each absolute address on standard output, and
    /// each wild one's distance from the heap.
    pub fn without_addresses(self) -> Self {
        static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"(HeapStart [+-] )?\b0x[0-9a-f]{9,16}\b|an address far from the heap").unwrap()
        });
        Self { out: ADDRESS.replace_all(&self.out, "ADDRESS").into_owned(), ..self }
    }

    /// Standard output, parsed.
    #[track_caller]
    pub fn json<T: DeserializeOwned>(&self) -> T {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}\n{}\n{}", self.out, self.err))
    }

    fn mentions(&self, text: &str) -> bool {
        self.out.contains(text) || self.err.contains(text)
    }
}

/// The built-in specs that have placement rules. `malloc` and `malloclab` have tests of their own.
pub fn spec_names() -> Vec<String> {
    #[derive(Deserialize)]
    struct Listing {
        specs: Vec<Spec>,
    }
    #[derive(Deserialize)]
    struct Spec {
        name: String,
    }

    let listing: Listing = Place::new().ok("brkcheck specs --format json").json();
    assert!(!listing.specs.is_empty());
    listing.specs.into_iter().map(|spec| spec.name).filter(|name| !name.starts_with("malloc")).collect()
}
