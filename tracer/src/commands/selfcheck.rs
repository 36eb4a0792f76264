//! Is an archive named and laid out as its handout asks, and does it compile?

use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::commands::check;
use crate::compile::Compiler;
use crate::report::words;
use crate::spec::{Edition, Part, Spec};
use crate::submission::tree::name_of;
use crate::submission::{Contents, Submission, Tree, file_name};
use regex::Regex;
use std::io::BufReader;
use std::path::Path;

const SUBMITTERS: &str = "submitters.txt";
const ANY_ZIP: &str = r".*\.zip";
const EXTRAS_NAMED: usize = 8;

/// One thing that was checked, and what is wrong with it.
#[derive(serde::Serialize)]
pub struct Item {
    pub subject: String,
    pub problems: Vec<String>,
}

impl Item {
    fn new(subject: &str, problems: Vec<String>) -> Self {
        Self { subject: subject.into(), problems }
    }
}

pub fn examine(archive: &Path, edition: Option<&Edition>, compiler: &Compiler) -> Result<Vec<Item>> {
    if archive.is_dir() {
        return Err(Error::input(
            format!("{} is a folder", archive.display()),
            "give the archive that you will hand in; `brkcheck check` takes folders",
        ));
    }
    let file = files::open(archive).map_err(|cause| Error::reading(archive, &cause))?;
    let tree = match Tree::of_archive(archive, &archive.to_string_lossy()) {
        Err(Error::Input { problem, .. }) => return Ok(vec![Item::new("unpacking", vec![problem])]),
        opened => opened?,
    };
    let name = name_of(archive).to_string_lossy();
    let Some(edition) = edition.or_else(|| guess_edition(&tree, &name)) else {
        return Err(Error::input(format!("{name} has no handout's files"), "name the handout with --edition"));
    };

    let mut unpacking = tree.all_notes();
    // With the folders and the litter, which the course's script sees too.
    let mut entries = Vec::new();
    match zip::ZipArchive::new(BufReader::new(file)) {
        Ok(zip) => entries.extend(zip.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned())),
        Err(_) => unpacking.insert(0, "it is not a zip archive".into()),
    }
    let mut items = vec![
        Item::new("name", name_problems(edition, &name)),
        Item::new("unpacking", unpacking),
        Item::new("files", file_problems(edition, &tree, &entries)),
    ];
    if is_known(edition, SUBMITTERS)
        && let Some(list) = tree.text(SUBMITTERS)
    {
        items.push(Item::new(SUBMITTERS, submitter_problems(&list, &name)));
    }

    let submission = Submission { label: name.into_owned(), contents: Contents::Sources(tree.clone()) };
    for part in &edition.parts {
        let problems = match absence(&tree, &part.path) {
            None => build_problems(&submission, &edition.spec_of(part)?, compiler)?,
            Some(_) if part.is_optional() => continue,
            Some(absence) => vec![absence],
        };
        let subject = if part.path.contains('/') { part.file_name().trim_end_matches(".c") } else { &part.path };
        items.push(Item::new(subject, problems));
    }
    Ok(items)
}

fn matches(pattern: &str, text: &str) -> bool {
    Regex::new(&format!("^(?:{pattern})$")).is_ok_and(|pattern| pattern.is_match(text))
}

/// The editions that share a file name also share their rules for archives.
fn guess_edition(tree: &Tree, name: &str) -> Option<&'static Edition> {
    let is_there = |part: &Part| tree.paths().any(|path| name_of(path) == part.file_name());
    let by_files = Edition::all().iter().find(|edition| edition.parts.iter().any(is_there));
    by_files.or_else(|| Edition::all().iter().rfind(|edition| name_problems(edition, name).is_empty()))
}

fn known_paths(edition: &Edition) -> impl Iterator<Item = &String> {
    edition.parts.iter().map(|part| &part.path).chain(&edition.also).chain(&edition.allowed)
}

fn is_known(edition: &Edition, path: &str) -> bool {
    known_paths(edition).any(|known| known == path)
}

/// A zip may have an entry for each folder.
fn is_known_folder(edition: &Edition, entry: &str) -> bool {
    entry.ends_with('/') && known_paths(edition).any(|known| known.starts_with(entry))
}

fn name_problems(edition: &Edition, name: &str) -> Vec<String> {
    let pattern = edition.archive.as_deref().unwrap_or(ANY_ZIP);
    if matches(pattern, name) {
        return Vec::new();
    }
    vec![match &edition.archive_example {
        Some(example) => format!("it is {name}, and should look like {example}"),
        None => format!("it is {name}, and should match the pattern {pattern}"),
    }]
}

/// What to say of a file that is not where it should be.
fn absence(tree: &Tree, path: &str) -> Option<String> {
    if tree.paths().any(|other| other == Path::new(path)) {
        return None;
    }
    Some(match tree.paths().find(|other| name_of(other).eq_ignore_ascii_case(file_name(path))) {
        None => format!("{path} is missing"),
        Some(other) => format!(
            "{path} is missing; there is {}, so check the spelling, and zip the files, not their folder",
            other.display()
        ),
    })
}

fn file_problems(edition: &Edition, tree: &Tree, entries: &[String]) -> Vec<String> {
    let required = edition.parts.iter().filter(|part| !part.is_optional()).map(|part| &part.path).chain(&edition.also);
    let mut problems: Vec<_> = required.filter_map(|path| absence(tree, path)).collect();
    let is_extra = |path: &&String| !is_known(edition, path) && !is_known_folder(edition, path);
    let mut extras: Vec<_> = entries.iter().filter(is_extra).cloned().collect();
    if extras.len() > EXTRAS_NAMED {
        let others = extras.split_off(EXTRAS_NAMED);
        extras.push(text::count(others.len(), "other"));
    }
    if edition.nothing_else && !extras.is_empty() {
        problems.push(format!("the handout allows no other file, so remove {}", text::listing(extras, "and")));
    }
    problems
}

fn submitter_problems(list: &str, archive: &str) -> Vec<String> {
    if list.trim().is_empty() {
        return vec!["it is empty; it needs a line of NAME EMAIL ID for each student".into()];
    }
    let mut problems = Vec::new();
    for (line, number) in list.lines().map(str::trim).zip(1..) {
        let Some(id) = line.split_whitespace().last() else { continue };
        if !matches(r"\S.*\s+[^\s@]+@[^\s@]+\s+[0-9]+", line) {
            problems.push(format!("line {number} should read NAME EMAIL ID"));
        } else if !archive.split(['_', '.']).any(|part| part == id) {
            problems.push(format!("the id {id} on line {number} is not in the archive's name"));
        }
    }
    problems
}

fn build_problems(submission: &Submission, spec: &Spec, compiler: &Compiler) -> Result<Vec<String>> {
    let built = submission.build(spec, compiler, true)?;
    let library = match &built.library {
        Ok(library) => library,
        Err(failure) => return Ok(vec![words::build_output(failure)]),
    };
    let mut problems = Vec::new();
    for (role, name) in &spec.signatures.names {
        if !library.functions.contains_key(role) {
            problems.push(format!("it does not define {name}"));
        }
    }
    for inclusion in check::forbidden_inclusions(spec, &built) {
        problems.push(format!("it includes {}, but each part must compile alone", inclusion.included));
    }
    // These pass in a library, but stop the course from linking its test program.
    for name in library.unresolved() {
        problems.push(format!("it uses {name}, which is defined nowhere"));
    }
    if spec.interface.links_without_maths && library.needs_maths() {
        problems.push("it calls a function of <math.h>, and the lab links without -lm".into());
    }
    Ok(problems)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_submitter_needs_a_whole_line_and_an_id_from_the_archives_name() {
        let problems = submitter_problems("A B a@b.c 12\n\nC 34\nD d@e.f 56\n", "12_34.zip");
        assert_eq!(problems, ["line 3 should read NAME EMAIL ID", "the id 56 on line 4 is not in the archive's name"]);
    }
}
