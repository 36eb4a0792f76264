//! Finds the allocator among a submission's files, and the submission around a folder.

use super::Kind;
use super::tree::{Tree, folder_of, name_of};
use crate::base::text;
use crate::calls::Role;
use crate::spec::{Edition, Part, Spec};
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// A source this short holds only the handout's empty functions.
const STUB_BYTES: usize = 700;
/// Words in the names of folders that hold no final answer.
const SET_ASIDE: [&str; 7] = ["old", "backup", "bak", "skel", "skeleton", "tests", "copy"];
const RIVALS_NAMED: usize = 5;

fn handout_parts() -> impl Iterator<Item = &'static Part> {
    Edition::all().iter().flat_map(|edition| &edition.parts)
}

pub fn is_handout_name(name: impl AsRef<OsStr>) -> bool {
    handout_parts().any(|part| name.as_ref().eq_ignore_ascii_case(part.file_name()))
}

/// Whether a name or a path has a word that marks an old copy or the starter code.
pub fn is_set_aside(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref().to_string_lossy().to_lowercase();
    path.split(|letter: char| !letter.is_alphanumeric()).any(|word| SET_ASIDE.contains(&word))
}

/// Whether a source has a function's body, and does not merely declare or call it.
pub fn defines(text: &str, function: &str) -> bool {
    text.match_indices(function).any(|(start, _)| {
        let starts_word = !text[..start].ends_with(|letter: char| letter.is_alphanumeric() || letter == '_');
        starts_word && opens_body(&text[start + function.len()..])
    })
}

/// Whether what follows a name is a list of parameters and then a body, a comment before one, or an alias.
fn opens_body(after_name: &str) -> bool {
    let Some(parameters) = after_name.trim_start().strip_prefix('(') else { return false };
    let Some((_, rest)) = parameters.split_once(')') else { return false };
    // libc declares its functions so, and a definition in C++ must agree.
    let mut rest = rest.trim_start();
    for specifier in ["noexcept", "throw()", "__THROW"] {
        rest = rest.strip_prefix(specifier).unwrap_or(rest).trim_start();
    }
    let is_alias = rest.starts_with("__attribute__") && rest.split(';').next().is_some_and(|end| end.contains("alias"));
    is_alias || ["{", "/*", "//"].iter().any(|start| rest.starts_with(start))
}

/// The sources that have a handout's name or define some `malloc`, whatever the spec.
fn allocator_sources(tree: &Tree) -> impl Iterator<Item = &Path> {
    let defines_malloc = |text: String| text.split("malloc").skip(1).any(opens_body);
    tree.sources().filter(move |path| is_handout_name(name_of(path)) || tree.text(path).is_some_and(defines_malloc))
}

pub(super) fn has_allocator_source(tree: &Tree) -> bool {
    allocator_sources(tree).next().is_some()
}

/// Whether there is more than starter code or a test program.
pub(super) fn holds_an_allocator(tree: &Tree) -> bool {
    let folders: BTreeSet<_> = allocator_sources(tree).map(folder_of).collect();
    folders.into_iter().any(|folder| takes_memory(tree, folder))
}

fn takes_memory(tree: &Tree, folder: &Path) -> bool {
    let in_reach = |path: &Path| {
        path.strip_prefix(folder).is_ok_and(|below| !below.starts_with("..") && !is_set_aside(folder_of(below)))
    };
    let sources = tree.paths().filter(|path| Kind::of(path) == Kind::Source && in_reach(path));
    sources
        .filter_map(|path| tree.text(path))
        .any(|text| ["brk(", "mmap(", "brk (", "mmap (", "brk,", "mmap,"].iter().any(|call| text.contains(call)))
}

/// A macro may give `malloc` its name, so an init function will do too.
fn is_allocator(text: &str, spec: &Spec) -> bool {
    [Role::Malloc, Role::Init].iter().filter_map(|role| spec.signatures.names.get(role)).any(|name| defines(text, name))
}

/// The likeliest of several files with one name ranks lowest. Other assignments use the same names.
fn rank(tree: &Tree, path: &Path, spec: &Spec) -> impl Ord + use<> {
    let folder = folder_of(path);
    let doubts = match tree.text(path) {
        Some(text) => [text.len() < STUB_BYTES, !is_allocator(&text, spec)],
        // What could not be read must not lose to a stub.
        None => [false; 2],
    };
    let is_elsewhere = !name_of(folder).eq_ignore_ascii_case("src");
    let lacks_headers = spec.headers.keys().all(|name| tree.text(folder.join(name)).is_none());
    let length = tree.text(path).map_or(0, |text| text.len());
    (doubts, is_set_aside(path), lacks_headers, is_elsewhere, path.iter().count(), Reverse(length))
}

/// With `by_name_only`, only the spec's own file name will do. Each choice that was made is noted.
pub fn main_source(tree: &Tree, spec: &Spec, by_name_only: bool, notes: &mut Vec<String>) -> Option<PathBuf> {
    if let Some(chosen) = &tree.chosen {
        return if by_name_only && *chosen != Path::new(&spec.source) { None } else { Some(chosen.clone()) };
    }
    let malloc = spec.signatures.name(Role::Malloc);
    let mut candidates: Vec<_> =
        tree.sources().filter(|path| name_of(path).eq_ignore_ascii_case(&spec.source)).collect();
    let by_definition = candidates.is_empty() && !by_name_only;
    if by_definition {
        let is_another_part = |path: &Path| is_handout_name(name_of(path)) && is_handout_name(&spec.source);
        let has_malloc = |path: &Path| tree.text(path).is_some_and(|text| is_allocator(&text, spec));
        candidates = tree.sources().filter(|path| !is_another_part(path) && has_malloc(path)).collect();
    }
    candidates.sort_by_cached_key(|path| rank(tree, path, spec));
    let (main, rivals) = candidates.split_first()?;
    if by_definition {
        notes.push(format!("there is no {}; took {}, which defines {malloc}", spec.source, main.display()));
    }
    if !rivals.is_empty() {
        let mut names: Vec<_> = rivals.iter().take(RIVALS_NAMED).map(|path| path.display().to_string()).collect();
        if rivals.len() > RIVALS_NAMED {
            names.push(text::count(rivals.len() - RIVALS_NAMED, "other"));
        }
        notes.push(format!("took {}, and not {}", main.display(), text::listing(names, "or")));
    }
    Some(main.to_path_buf())
}

/// The folder of the submission that `folder` is part of, in the handouts' layouts.
pub fn submission_around(folder: &Path) -> Option<PathBuf> {
    let mut places = vec![".", "src", "allocator"];
    if ["tests", "snippets", "ref", "utils"].iter().any(|name| folder.ends_with(name)) {
        places.extend(["../src", "../allocator", "../../src"]);
    }
    let holds_a_part = |place: &PathBuf| {
        handout_parts().any(|part| place.join(part.file_name()).is_file() || place.join(&part.path).is_file())
            || place.join("mm.c").is_file()
    };
    places.into_iter().map(PathBuf::from).find(holds_a_part).or_else(|| replaces_malloc_here().then(|| ".".into()))
}

/// Whether the sources in the current folder, or in its `src`, define both `malloc` and `free`.
fn replaces_malloc_here() -> bool {
    let mut tree = Tree::default();
    for place in ["", "src", "srcs"] {
        for ending in ["c", "cpp", "cc", "rs", "toml"] {
            tree.add_by_ending(place, Path::new("."), ending);
        }
    }
    ["malloc", "free"].into_iter().all(|function| {
        let in_rust = tree.cdylib(function).is_some_and(|manifest| tree.crate_defines(manifest, function));
        in_rust || tree.sources().filter_map(|path| tree.text(path)).any(|text| defines(&text, function))
    })
}
