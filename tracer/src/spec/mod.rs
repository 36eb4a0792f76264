//! What an assignment asks, as data.
//!
//! A [`Spec`] has an [`Interface`], a [`Contract`] that every correct allocator keeps, perhaps a [`Placement`] model,
//! and a list of tests. A [`Suite`] finds those tests' snippets and logs. An [`Edition`] is several specs that are
//! handed in together.

mod builtin;
mod contract;
mod detect;
mod edition;
mod file;
mod folders;
mod hidden;
mod interface;
mod key;
mod listed;
mod placement;
mod scenario;
mod score;
mod select;
mod stated;
mod suite;
mod supply;
mod typed;
mod validate;
mod waivers;

pub use contract::{BadFree, Contract, MemorySource, ZeroSize};
pub use detect::detect;
pub use edition::{Edition, Part};
pub use folders::Folders;
pub use interface::Interface;
pub use listed::{Listed, Procedure};
pub use placement::{Compare, Placement};
pub use scenario::Scenario;
pub use score::Score;
pub use select::glob;
pub use suite::{Source, Suite, Test, Workload};
pub use supply::{Checker, Init, InitArguments, Memory, Service, Supplier};
pub use typed::NAME as TYPED_CALLS;
pub use waivers::Waivers;

use crate::base::error::{Error, Result};
use crate::base::files;
use crate::base::points::Points;
use crate::calls::{Role, Signatures};
use osmem::{Engine, Locking, Policy, Realloc};
use serde_json::Value;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The spec to use when there is no allocator to tell it from.
pub const DEFAULT: &str = "osmem";
/// The spec that is fitted to each submission.
pub const MALLOC_LAB: &str = "malloclab";
/// libc's contract, which is also the name of its first function.
pub const MALLOC: &str = "malloc";
const SIZE_LIMIT: u64 = 256 << 10;

#[derive(Clone, Debug)]
pub struct Spec {
    pub name: String,
    pub summary: String,
    pub interface: &'static Interface,
    /// The name of the file that students write.
    pub source: String,
    pub signatures: Signatures,
    pub contract: Contract,
    /// Without one, only the contract is judged.
    pub placement: Option<Placement>,
    pub init: Init,
    pub checker: Checker,
    pub memory: Memory,
    /// The functions that are linked into a solution, by their names.
    pub supplies: BTreeMap<String, Service>,
    /// The text of each header that a solution may include without handing it in.
    pub headers: BTreeMap<String, String>,
    /// Solutions are built as 32-bit code.
    pub is_narrow: bool,
    pub defines: Vec<String>,
    /// For the compiler, where no Makefile gives any.
    pub flags: Vec<String>,
    pub traces: Vec<PathBuf>,
    pub score: Option<Score>,
    /// How it was fitted to a submission.
    pub notes: Vec<String>,
    pub tests: Vec<Listed>,
    pub waived: Waivers,
    /// How many sequences the test `random-sequences` runs.
    pub sequences: u64,
    pub style_points: Points,
    /// The built-in spec whose stored logs hold for this one.
    stored_logs: Option<String>,
    /// The file that it came from, unless it is built in.
    pub path: Option<PathBuf>,
    /// Its settings and those it inherits, without the tests.
    table: toml::Table,
    /// The text of a file that extends [`MALLOC_LAB`], to lay over what a submission tells.
    changes_to_lab: Option<String>,
}

impl Spec {
    pub fn from_file(path: &Path) -> Result<Self> {
        Self::from_text(&files::read_text(path, "spec", SIZE_LIMIT)?, path)
    }

    /// Reads a spec file's text. `path` names it in messages, and says where its own tests lie.
    pub fn from_text(text: &str, path: &Path) -> Result<Self> {
        file::parse(text, &path.display().to_string(), Some(path))
    }

    /// Takes what `--spec` takes.
    pub fn load(name_or_path: &Path) -> Result<Self> {
        match name_or_path.to_str() {
            Some(name) if Self::builtin_text(name).is_some() => Self::named(name),
            Some(name) if !name.contains(['/', '.']) && !name_or_path.is_file() => Self::named(name),
            _ => Self::from_file(name_or_path),
        }
    }

    /// The first of the names under which a heap that grows is supplied.
    pub fn grow_function(&self) -> Option<&str> {
        let (name, _) = self.supplies.iter().find(|(_, service)| service.grows())?;
        (self.memory.source == Supplier::Grow).then_some(name)
    }

    pub fn fits_submissions(&self) -> bool {
        self.changes_to_lab.is_some() || (self.name == MALLOC_LAB && self.path.is_none())
    }

    /// This spec, were [`MALLOC_LAB`] one of its editions with these further keys, which come from `origin`.
    pub fn laid_over(&self, edition: &str, keys: &str, origin: &str) -> Result<Self> {
        let text = format!("version = 1\nname = '{MALLOC_LAB}'\nextends = '{edition}'\ntotal = 100\n{keys}");
        let refused =
            |problem: &str| Error::input(format!("{origin} does not suit the lab: {problem}"), "correct its constants");
        let fitted = file::parse(&text, origin, None).map_err(|error| refused(error.problem()))?;
        validate::spec(&fitted).map_err(|bad| refused(&bad.problem))?;
        match (&self.changes_to_lab, &self.path) {
            (Some(changes), Some(path)) => {
                file::parse_over(Some(fitted), changes, &path.display().to_string(), Some(path))
            }
            _ => Ok(fitted),
        }
    }

    /// The names under which the reference libraries export this spec's functions.
    pub fn reference_signatures(&self) -> Signatures {
        let mut names = self.interface.functions.clone();
        names.retain(|role, _| self.signatures.has(*role));
        Signatures { names, ..self.signatures.clone() }
    }

    /// Which build of the reference has this spec's functions.
    pub fn reference_exports(&self) -> &'static str {
        self.interface.reference_for(&self.signatures)
    }

    /// The rules that the reference follows: the placement model's, or else any that keep the contract.
    pub fn reference_policy(&self) -> Policy {
        if let Some(placement) = &self.placement {
            return placement.policy;
        }
        let Contract { alignment, memory, max_request, realloc_zero_frees, .. } = self.contract;
        match memory {
            MemorySource::Region => Policy { engine: Engine::Partitions, alignment, ..Policy::default() },
            MemorySource::Kernel => Policy {
                header: Policy::OSMEM.header.max(alignment),
                alignment,
                split: alignment,
                max_request: max_request.unwrap_or(0),
                realloc: if realloc_zero_frees { Realloc::Forward } else { Realloc::Keep },
                mmap_threshold: 0,
                calloc_threshold: 0,
                ..Policy::OSMEM
            },
        }
    }

    /// The placement model for an allocator that reports its own header size.
    pub fn placement_for(&self, header: Option<u64>) -> Option<Placement> {
        self.placement.map(|placement| placement.with_header(header))
    }

    /// The contract for such an allocator.
    pub fn contract_for(&self, header: Option<u64>) -> Contract {
        let mut contract = self.contract.clone();
        if let Some(placement) = self.placement_for(header) {
            contract.follow(&placement.policy);
        }
        contract
    }

    /// The rules that are numbers, by their keys, for snippets to take their sizes from.
    pub fn numbers(&self) -> Vec<(String, u64)> {
        let Ok(Value::Object(rules)) = serde_json::to_value(self.reference_policy()) else { return Vec::new() };
        let number = |value: &Value| value.as_u64().or(value.as_bool().map(u64::from));
        rules.into_iter().filter_map(|(key, value)| Some((key, number(&value)?))).collect()
    }

    /// Whether its rules are a built-in spec's, under which the built-in snippets are known to reach their cases.
    pub fn has_builtin_rules(&self) -> bool {
        self.stored_logs.is_some()
    }

    /// The threshold across which the handout promises that no test resizes a block, if it does.
    pub fn untested_threshold(&self, header: Option<u64>) -> Option<Range<u64>> {
        self.placement_for(header)?.threshold().filter(|_| self.interface.never_resizes_across_threshold)
    }

    pub fn locking(&self) -> Locking {
        self.placement.map_or(Locking::None, |placement| placement.policy.locking)
    }

    /// Whether its interface's snippets suit it. Most test placement.
    fn has_builtin_snippets(&self) -> bool {
        self.placement.is_some() || self.interface.snippets_need_no_rules
    }

    pub fn has_statistics(&self) -> bool {
        self.signatures.has(Role::FreeBlocks)
    }

    pub fn total(&self) -> Points {
        self.tests.iter().map(|test| test.points).sum()
    }
}
