//! Interfaces, specs, suites and editions, as data.

mod detect;
mod edition;
mod file;
mod suite;
mod validate;

use crate::calls::Budget;
pub use detect::detect;
pub use edition::{Edition, Part};
pub use suite::{Folders, Source, Suite, Test, Work};

use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{assets, files, text};
use crate::calls::{Role, Signatures, Sys};
use crate::results::Severity;
use osmem::{Engine, Policy};
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// The spec to use when there is no allocator to tell it from.
pub const DEFAULT: &str = "osmem";
const SIZE_LIMIT: u64 = 256 << 10;

/// A family of specs that share snippets, headers and calling conventions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Interface {
    Osmem,
    Smalloc,
    Mymalloc,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Compare {
    /// Every syscall, as it was made.
    #[default]
    Exact,
    /// What each call's syscalls add up to.
    Effects,
}

/// The `[checks]` table.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Checks {
    pub compare: Compare,
    pub forbidden_syscalls: Vec<Sys>,
    /// A pattern for the names of library functions.
    pub forbidden_imports: Option<String>,
    pub allow_libc_malloc: bool,
    /// Whether a call may end the program when memory cannot be had.
    pub may_exit_on_failure: bool,
    pub extreme_sizes: Severity,
    /// How many sequences the test `random-sequences` runs.
    pub sequences: u64,
    /// The first and last distance from the threshold at which a size may go either way.
    pub open_calloc: Option<[i64; 2]>,
    pub open_realloc: Option<[i64; 2]>,
}

/// A test that brkcheck makes up itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Procedure {
    Imports,
    Races,
    RandomSequences,
    FailureHandling,
    ExtremeSizes,
}

/// A line of the `[tests]` table.
#[derive(Clone, Debug)]
pub struct Listed {
    pub name: String,
    pub points: Points,
    /// The points as written, before they were scaled to the spec's total.
    weight: Points,
    pub run: Option<Procedure>,
    pub budget: Option<Budget>,
    pub start_break: u64,
}

#[derive(Clone, Debug)]
pub struct Spec {
    pub name: String,
    pub summary: String,
    pub interface: Interface,
    /// The name of the file that students write.
    pub source: String,
    pub signatures: Signatures,
    pub policy: Policy,
    pub checks: Checks,
    pub tests: Vec<Listed>,
    pub style_points: Points,
    /// The built-in spec whose stored logs hold for this one.
    stored_logs: Option<String>,
    /// The file that it came from, unless it is built in.
    pub path: Option<PathBuf>,
    /// Its settings and those it inherits, without the tests.
    table: toml::Table,
}

impl Default for Checks {
    fn default() -> Self {
        Self {
            compare: Compare::Exact,
            forbidden_syscalls: Vec::new(),
            forbidden_imports: None,
            allow_libc_malloc: false,
            may_exit_on_failure: false,
            extreme_sizes: Severity::Error,
            sequences: 1000,
            open_calloc: None,
            open_realloc: None,
        }
    }
}

impl Interface {
    /// Also the name of its folder in `snippets` and `support`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Osmem => "osmem",
            Self::Smalloc => "smalloc",
            Self::Mymalloc => "mymalloc",
        }
    }

    /// The built-in spec that has all of the interface's functions.
    fn fullest(self) -> &'static str {
        match self {
            Self::Osmem => "osmem",
            Self::Smalloc => "smalloc-basic",
            Self::Mymalloc => "mymalloc-threads",
        }
    }
}

fn builtin_files() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    let files = assets::folder("specs").filter(|(path, _)| !path.starts_with("handouts/"));
    files.filter_map(|(path, text)| Some((path.rsplit('/').next()?.strip_suffix(".toml")?, path, text)))
}

impl Spec {
    /// The handouts' specs, in the order in which they build on each other.
    pub fn names() -> Vec<&'static str> {
        let mut names: Vec<_> =
            builtin_files().filter(|(_, path, _)| !path.contains('/')).map(|(name, ..)| name).collect();
        let parts: Vec<_> = Edition::all().iter().flat_map(|edition| &edition.parts).collect();
        names.sort_by_key(|name| {
            let part = parts.iter().find(|part| part.spec == *name);
            (*name != DEFAULT, name.starts_with("my"), part.map(|part| part.path.as_str()))
        });
        names
    }

    /// Built-in specs that are never guessed.
    pub fn example_names() -> Vec<&'static str> {
        builtin_files().filter(|(_, path, _)| path.contains('/')).map(|(name, ..)| name).collect()
    }

    pub fn one_of_each_interface() -> Result<Vec<Self>> {
        ["osmem", "smalloc-basic", "mymalloc-first-fit"].into_iter().map(Self::named).collect()
    }

    pub fn builtin_text(name: &str) -> Option<&'static str> {
        builtin_files().find(|(known, ..)| *known == name).map(|(.., text)| text)
    }

    pub fn named(name: &str) -> Result<Self> {
        let text = Self::builtin_text(name).ok_or_else(|| {
            let nearest = text::nearest(name, builtin_files().map(|(name, ..)| name)).unwrap_or(DEFAULT);
            Error::input(
                format!("there is no spec `{name}`"),
                format!("did you mean `{nearest}`? `brkcheck specs` lists them"),
            )
        })?;
        Ok(Self { stored_logs: Some(name.into()), ..file::parse(text, name, None)? })
    }

    pub fn from_file(path: &Path) -> Result<Self> {
        let text = files::read_text(path, "spec", SIZE_LIMIT)?;
        file::parse(&text, &path.display().to_string(), Some(path))
    }

    /// Takes what `--spec` takes.
    pub fn load(name_or_path: &Path) -> Result<Self> {
        match name_or_path.to_str() {
            Some(name) if Self::builtin_text(name).is_some() => Self::named(name),
            Some(name) if !name.contains(['/', '.']) && !name_or_path.is_file() => Self::named(name),
            _ => Self::from_file(name_or_path),
        }
    }

    /// The names under which the reference libraries export this spec's functions.
    pub fn reference_signatures(&self) -> Result<Signatures> {
        let mut names = Self::named(self.interface.fullest())?.signatures.names;
        names.retain(|role, _| self.signatures.has(*role));
        Ok(Signatures { names, ..self.signatures.clone() })
    }

    /// Which build of the reference has this spec's functions.
    pub fn reference_exports(&self) -> &'static str {
        match self.interface {
            Interface::Smalloc if self.signatures.names.len() == 1 => "naive",
            Interface::Mymalloc if self.signatures.has(Role::DetectorFlag) => "threaded",
            interface => interface.name(),
        }
    }

    /// The policy for an allocator that reports its own header size.
    pub fn policy_for(&self, header: Option<u64>) -> Policy {
        Policy {
            header: header.filter(|&header| self.header_fault(header).is_none()).unwrap_or(self.policy.header),
            ..self.policy
        }
    }

    /// Why an allocator may not have headers of this size.
    pub fn header_fault(&self, header: u64) -> Option<String> {
        let most = if self.policy.engine == Engine::Arena { self.policy.min_block / 2 } else { 1024 };
        if !(1..=most).contains(&header) {
            return Some(format!("a header takes from 1 to {most} bytes"));
        }
        (!header.is_multiple_of(self.policy.alignment))
            .then(|| format!("a header's size is a multiple of {}", self.policy.alignment))
    }

    /// Another built-in spec that differs from this one in having such headers.
    pub fn sibling_with_header(&self, header: u64) -> Option<String> {
        let specs = builtin_files().filter_map(|(name, ..)| Self::named(name).ok());
        specs.filter(|other| other.policy == Policy { header, ..self.policy }).map(|other| other.name).next()
    }

    pub fn has_statistics(&self) -> bool {
        self.signatures.has(Role::FreeBlocks)
    }

    pub fn total(&self) -> Points {
        self.tests.iter().map(|test| test.points).sum()
    }
}
