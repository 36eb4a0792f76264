//! What a family of specs share. Each is a file in `specs/interfaces`, so no code asks which family it has.

use crate::base::assets;
use crate::base::points::Points;
use crate::calls::{Role, Signatures};
use regex::Regex;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{LazyLock, OnceLock};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Interface {
    /// Also the name of its folder in `snippets` and `support`.
    #[serde(skip)]
    pub name: &'static str,
    /// Every function that a spec may have, under the name that the handout and the reference give it.
    pub functions: BTreeMap<Role, String>,
    pub size_type: SizeType,
    /// With a setup call, all blocks lie in the one region that it takes.
    pub setup: Option<Setup>,
    /// What a solution includes, the main header first.
    pub headers: Vec<String>,
    /// What else the handout gives. The sources among these are linked into every solution.
    pub support_files: Vec<String>,
    /// A solution may have several source files.
    pub several_sources: bool,
    /// Its built-in snippets test only the contract.
    pub snippets_need_no_rules: bool,
    /// Of the sources beside the main one, only those are built that define what it lacks.
    pub links_by_need: bool,
    /// A part may include no other file of the submission.
    pub parts_stand_alone: bool,
    /// The handout promises not to resize a heap block to a size that is mapped, or a mapping to one that is not.
    pub never_resizes_across_threshold: bool,
    /// The course links without `-lm`.
    pub links_without_maths: bool,
    /// What to do in place of calling the functions that a spec bans.
    pub instead_of_imports: String,
    pub style_threshold: Option<StyleThreshold>,
    /// Lines that a solution may print besides the expected ones.
    ignored_output: Vec<IgnoredLine>,
    /// The build of the reference that exports all of `functions`, and those that export fewer.
    reference: String,
    smaller_references: BTreeMap<String, Vec<Role>>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SizeType {
    #[default]
    SizeT,
    U32,
    Int,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setup {
    /// What it prints when it gets no memory.
    pub failure_message: String,
}

/// Style counts only for a score above this share of the total.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StyleThreshold {
    above: u64,
    of: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct IgnoredLine {
    start: String,
    /// A regular expression, compiled only once some line has the start.
    rest: String,
    #[serde(skip)]
    pattern: OnceLock<Regex>,
}

impl Interface {
    /// That of a spec which names none.
    pub const ANY: &str = "any";

    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Interface>> = LazyLock::new(|| {
            let read = |(file, text): (&'static str, &str)| Interface {
                name: file.trim_end_matches(".toml"),
                ..toml::from_str(text).expect("the built-in interfaces are valid")
            };
            assets::folder("specs/interfaces").map(read).collect()
        });
        &ALL
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().iter().find(|interface| interface.name == name)
    }

    pub fn signatures(&self) -> Signatures {
        let int_arguments = self.size_type == SizeType::Int;
        Signatures { names: self.functions.clone(), int_arguments, ..Signatures::default() }
    }

    pub fn support_sources(&self) -> impl Iterator<Item = &str> {
        self.support_files.iter().map(String::as_str).filter(|name| name.ends_with(".c"))
    }

    /// The smallest build of the reference that has all of these functions.
    pub fn reference_for(&self, signatures: &Signatures) -> &str {
        for (build, roles) in &self.smaller_references {
            if signatures.names.keys().all(|role| roles.contains(role)) {
                return build;
            }
        }
        &self.reference
    }

    /// Whether a printed line, with its line end, is left out of logs.
    pub fn ignores(&self, line: &str) -> bool {
        self.ignored_output.iter().any(|ignored| ignored.matches(line))
    }
}

impl fmt::Debug for Interface {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name)
    }
}

impl StyleThreshold {
    pub fn of(self, total: Points) -> Points {
        Points(total.0 * self.above / self.of)
    }
}

impl IgnoredLine {
    fn matches(&self, line: &str) -> bool {
        let Some(rest) = line.strip_prefix(&self.start) else { return false };
        let compile = || Regex::new(&format!("^(?:{})\n$", self.rest)).expect("the built-in patterns are valid");
        self.pattern.get_or_init(compile).is_match(rest)
    }
}
