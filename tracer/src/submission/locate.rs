//! Finds the allocator among a submission's files, and the submission around a folder.

use super::tree::{Tree, file_name, folder_of};
use crate::base::text;
use crate::spec::{Edition, Spec};
use std::cmp::Reverse;
use std::path::{Path, PathBuf};

/// A source this short holds only the handout's empty functions.
const STUB_BYTES: usize = 700;
/// Words in the names of folders that hold no final answer.
const SET_ASIDE: [&str; 7] = ["old", "backup", "bak", "skel", "skeleton", "tests", "copy"];

pub fn is_handout_name(name: &str) -> bool {
    Edition::all().iter().flat_map(|edition| &edition.parts).any(|part| part.file_name().eq_ignore_ascii_case(name))
}

/// Whether a source has a function's body, and does not merely declare or call it.
pub fn defines(text: &str, function: &str) -> bool {
    text.match_indices(function).any(|(start, _)| {
        let starts_word = !text[..start].ends_with(|letter: char| letter.is_alphanumeric() || letter == '_');
        let after = text[start + function.len()..].trim_start().strip_prefix('(').and_then(|rest| rest.split_once(')'));
        starts_word
            && after.is_some_and(|(_, rest)| ["{", "/*", "//"].iter().any(|start| rest.trim_start().starts_with(start)))
    })
}

pub(super) fn could_be_allocator(tree: &Tree, path: &str) -> bool {
    is_handout_name(file_name(path))
        || tree.text(path).is_some_and(|text| text.contains("alloc") && (text.contains("brk") || text.contains("mmap")))
}

/// Whether a name or a path has a word that marks an old copy or the starter code.
pub fn is_set_aside(path: &str) -> bool {
    path.to_lowercase().split(|letter: char| !letter.is_alphanumeric()).any(|word| SET_ASIDE.contains(&word))
}

/// The likeliest of several files with one name ranks lowest. Other assignments use the same names.
fn rank(path: &str, text: &str, malloc: &str) -> impl Ord + use<> {
    let folder = folder_of(path).to_lowercase();
    let doubts = [text.len() < STUB_BYTES, !defines(text, malloc), is_set_aside(&folder), file_name(&folder) != "src"];
    (doubts, path.matches('/').count(), Reverse(text.len()))
}

pub fn main_source(tree: &Tree, spec: &Spec, by_name_only: bool, notes: &mut Vec<String>) -> Option<String> {
    if let Some(chosen) = &tree.chosen {
        return Some(chosen.clone()).filter(|chosen| !by_name_only || *chosen == spec.source);
    }
    let mut candidates: Vec<_> =
        tree.sources().filter(|path| file_name(path).eq_ignore_ascii_case(&spec.source)).collect();
    let malloc = spec.signatures.name(crate::calls::Role::Malloc);
    let by_definition = candidates.is_empty() && !by_name_only;
    if by_definition {
        let others = tree.sources().filter(|path| !is_handout_name(file_name(path)) || !is_handout_name(&spec.source));
        candidates.extend(others.take(500).filter(|path| tree.text(path).is_some_and(|text| defines(&text, malloc))));
    }
    candidates.sort_by_cached_key(|path| rank(path, &tree.text(path).unwrap_or_default(), malloc));
    let (main, others) = candidates.split_first()?;
    if by_definition {
        notes.push(format!("there is no {}; took {main}, which defines {malloc}", spec.source));
    }
    if !others.is_empty() {
        notes.push(format!("took {main}, and not {}", text::listing(others.iter().take(5), "or")));
    }
    Some(main.to_string())
}

/// The folder of the submission that `folder` is part of, in the handouts' layouts.
pub fn submission_around(folder: &Path) -> Option<PathBuf> {
    let parts = || Edition::all().iter().flat_map(|edition| &edition.parts);
    let holds_one = |place: &PathBuf| {
        parts().any(|part| place.join(part.file_name()).is_file() || place.join(&part.path).is_file())
    };
    let inside_checkout = ["tests", "snippets", "ref", "utils"].iter().any(|name| folder.ends_with(name));
    let above: &[&str] = if inside_checkout { &["../src", "../allocator", "../../src"] } else { &[] };
    [".", "src", "allocator"].iter().chain(above).map(PathBuf::from).find(holds_one)
}
