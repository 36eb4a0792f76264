//! The files of a submission that were graded, each with its digests, and which of them are the student's own work.

use super::code::Code;
use crate::base::error::Result;
use crate::calls::Role;
use crate::commands::check::{Plan, Section};
use crate::results::{BuiltFrom, FileKind, GradedFile};
use crate::spec::{Spec, Supplier};
use crate::submission::tree::{folder_of, name_of};
use crate::submission::{Language, MAKEFILES, Tree};
use indexmap::IndexMap;
use sha2::{Digest, Sha256};
use std::borrow::Cow;
use std::path::{Path, PathBuf};

const OTHER_CODE: [&str; 8] = ["h", "hh", "hpp", "hxx", "inc", "inl", "def", "rs"];
/// The tests' header, which some allocators include.
const TEST_HEADER: &str = "test-utils.h";

/// The text of each file, by its name.
pub type Texts = IndexMap<String, String>;

#[derive(Default)]
pub struct Sources {
    /// Each part's main source comes before its others.
    pub files: Vec<GradedFile>,
    /// Of those that are no support.
    pub texts: Texts,
    pub may_be_starter: bool,
}

pub fn is_code(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    Language::of(path).is_some() || OTHER_CODE.iter().any(|known| ending.eq_ignore_ascii_case(known))
}

impl Sources {
    /// There is a build for each section.
    pub fn read(tree: &Tree, plan: &Plan, builds: &[BuiltFrom]) -> Result<Self> {
        let mut sources = Self::default();
        let gives_working_code =
            plan.sections.iter().any(|section| section.part.as_ref().is_some_and(|part| part.shown_in_class));
        let most_points = plan.sections.iter().map(Section::max_score).max();
        for (section, built) in plan.sections.iter().zip(builds) {
            let Some(main) = &built.main else { continue };
            // The build may have gone on into an archive that the tree still has packed.
            let mut tree = Cow::Borrowed(tree);
            let has_main = |tree: &Tree| tree.paths().any(|path| path.to_string_lossy() == main.to_string_lossy());
            if !has_main(&tree) {
                tree.to_mut().unpack_until(has_main)?;
            }
            let is_begun = sources.add(&tree, &graded_paths(&tree, &section.spec, main, built), &section.spec);
            sources.may_be_starter |= gives_working_code && !is_begun && Some(section.max_score()) == most_points;
        }
        Ok(sources)
    }

    /// Adds one part's files, and gives whether it is more than a stub.
    fn add(&mut self, tree: &Tree, paths: &[PathBuf], spec: &Spec) -> bool {
        let texts: Vec<_> = paths.iter().map(|path| tree.text(path).filter(|_| !is_support(path, spec))).collect();
        let codes: Vec<_> = texts.iter().map(|text| Code::read(text.as_deref().unwrap_or(""))).collect();
        let is_begun = is_begun(&codes, spec);
        for ((path, text), code) in paths.iter().zip(&texts).zip(&codes) {
            let name = path.to_string_lossy().into_owned();
            let Some(bytes) = tree.bytes(path) else { continue };
            if self.files.iter().any(|file| file.name == name) {
                continue;
            }
            let kind = match text {
                None => FileKind::Support,
                Some(_) if !is_begun || (is_handouts_header(path, spec) && !code.has_function()) => FileKind::Starter,
                Some(_) => FileKind::Own,
            };
            if let Some(text) = text {
                self.texts.insert(name.clone(), text.clone());
            }
            let sha256 = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
            self.files.push(GradedFile { name, sha256, code: code.hash(), kind });
        }
        is_begun
    }
}

/// What the build read, and its Makefile. For a build that cannot tell, what it was likely to read.
fn graded_paths(tree: &Tree, spec: &Spec, main: &Path, built: &BuiltFrom) -> Vec<PathBuf> {
    let home = folder_of(main);
    let is_crate = !is_code(main);
    let is_likely_read = |path: &&Path| {
        let is_near = if is_crate { path.starts_with(home) } else { folder_of(path) == home };
        is_near && is_code(path) && (Language::of(path).is_none() || spec.interface.several_sources)
    };
    let mut paths = match &built.files {
        Some(files) => files.clone(),
        None => tree.paths().filter(is_likely_read).chain([main]).map(PathBuf::from).collect(),
    };
    paths.sort_by_key(|path| path != main);
    paths.dedup();
    let mut makefiles = home.ancestors().flat_map(|folder| MAKEFILES.map(|name| folder.join(name)));
    paths.extend(makefiles.find(|path| tree.bytes(path).is_some()));
    paths
}

fn is_support(path: &Path, spec: &Spec) -> bool {
    let name = name_of(path);
    !is_code(path) || name == TEST_HEADER || spec.interface.support_files.iter().any(|given| name == given.as_str())
}

fn is_handouts_header(path: &Path, spec: &Spec) -> bool {
    spec.interface.headers.iter().chain(spec.headers.keys()).any(|given| name_of(path).eq_ignore_ascii_case(given))
}

/// The malloc lab's handout comes with a `malloc` that works, so there only `free` tells.
fn is_begun(codes: &[Code], spec: &Spec) -> bool {
    let is_lab = spec.memory.source == Supplier::Grow && spec.signatures.has(Role::Init);
    let roles: &[Role] = if is_lab { &[Role::Free] } else { &[Role::Malloc, Role::Calloc, Role::Realloc, Role::Free] };
    let mut verdicts = Vec::new();
    for name in roles.iter().filter_map(|role| spec.signatures.names.get(role)) {
        // A macro may give a function its prefix.
        let bare = name.rsplit('_').next().unwrap_or(name);
        verdicts.extend(codes.iter().filter_map(|code| code.does_something(name).or(code.does_something(bare))));
    }
    if verdicts.is_empty() { codes.iter().any(Code::has_function) } else { verdicts.contains(&true) }
}
