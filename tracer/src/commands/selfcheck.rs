//! Is an archive named and laid out as its handout asks, and does it compile?

use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::compile::Compiler;
use crate::spec::{Edition, Part, Spec};
use crate::submission::{Contents, Submission, Tree, file_name};
use regex::Regex;
use std::path::Path;

/// One thing that was checked, and what is wrong with it.
#[derive(serde::Serialize)]
pub struct Item {
    pub subject: String,
    pub problems: Vec<String>,
}

fn item(subject: &str, problems: impl IntoIterator<Item = String>) -> Item {
    Item { subject: subject.into(), problems: problems.into_iter().collect() }
}

fn matches(pattern: &str, text: &str) -> bool {
    Regex::new(&format!("^(?:{pattern})$")).is_ok_and(|pattern| pattern.is_match(text))
}

/// The editions that share a file name also share their rules for archives.
fn guess_edition(tree: &Tree, name: &str) -> Option<&'static Edition> {
    let by_files = |edition: &&Edition| {
        edition.parts.iter().any(|part| tree.paths().any(|path| file_name(path) == part.file_name()))
    };
    Edition::all()
        .iter()
        .find(by_files)
        .or_else(|| Edition::all().iter().rfind(|edition| matches(&edition.archive, name)))
}

pub fn examine(archive: &Path, edition: Option<&'static Edition>, compiler: &Compiler) -> Result<Vec<Item>> {
    if archive.is_dir() {
        return Err(Error::input(
            format!("{} is a folder", archive.display()),
            "give the archive that you will hand in; `brkcheck check` takes folders",
        ));
    }
    let file = files::open(archive).map_err(|cause| Error::reading(archive, &cause))?;
    let tree = match Tree::of_archive(archive, &archive.to_string_lossy()) {
        Ok(tree) => tree,
        Err(error) => return Ok(vec![item("unpacking", [error.problem().to_owned()])]),
    };
    let name = archive.file_name().unwrap_or_default().to_string_lossy();
    let edition = edition.or_else(|| guess_edition(&tree, &name));
    let edition = edition
        .ok_or_else(|| Error::input(format!("{name} has no handout's files"), "name the handout with --edition"))?;

    let zip = zip::ZipArchive::new(std::io::BufReader::new(file)).ok();
    let mut items = vec![
        item(
            "name",
            (!matches(&edition.archive, &name))
                .then(|| format!("it is {name}, and should look like {}", edition.archive_example)),
        ),
        item(
            "unpacking",
            zip.is_none().then(|| "it is not a zip archive".to_owned()).into_iter().chain(tree.notes.clone()),
        ),
    ];
    let absent = |path: &str| {
        let elsewhere = tree.paths().find(|other| file_name(other).eq_ignore_ascii_case(file_name(path)));
        let here = tree.paths().any(|other| other == path);
        (!here).then(|| {
            elsewhere.map_or(format!("{path} is missing"), |other| {
                format!(
                    "{path} is missing; there is {other}, so check the spelling, and zip the files, not their folder"
                )
            })
        })
    };
    let required = || edition.parts.iter().filter(|part| !part.optional).map(|part| &part.path).chain(&edition.also);
    let is_known = |path: &str| {
        edition
            .parts
            .iter()
            .map(|part| &part.path)
            .chain(&edition.also)
            .chain(&edition.allowed)
            .any(|known| known == path)
    };
    let entries: Vec<_> = zip.iter().flat_map(|zip| zip.file_names()).flatten().map(|name| name.into_owned()).collect();
    let extra: Vec<_> = entries.iter().filter(|path| edition.nothing_else && !is_known(path)).take(8).collect();
    let extra = (!extra.is_empty())
        .then(|| format!("the handout allows no other file, so remove {}", text::listing(extra, "and")));
    items.push(item("files", required().filter_map(|path| absent(path)).chain(extra)));
    items.extend(
        tree.text("submitters.txt")
            .filter(|_| is_known("submitters.txt"))
            .map(|list| item("submitters.txt", submitters(&list, &name))),
    );

    let is_there = |part: &&Part| absent(&part.path).is_none();
    let parts: Vec<_> = edition
        .parts
        .iter()
        .filter(|part| !part.optional || is_there(part))
        .map(|part| (part, absent(&part.path)))
        .collect();
    let submission = Submission { label: name.into_owned(), contents: Contents::Sources(tree.clone()) };
    for (part, absence) in parts {
        let subject = if part.path.contains('/') { part.file_name().trim_end_matches(".c") } else { &part.path };
        items.push(item(
            subject,
            absence.map_or_else(|| compile(&submission, part, compiler), |absence| Ok(vec![absence]))?,
        ));
    }
    Ok(items)
}

fn submitters(list: &str, archive: &str) -> Vec<String> {
    let lines: Vec<_> = list.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty()).collect();
    let problem = |&(line, number): &(&str, usize)| {
        let id = line.rsplit(char::is_whitespace).next().unwrap_or("");
        if !matches(r"\S.*\s+[^\s@]+@[^\s@]+\s+[0-9]+", line) {
            return Some(format!("line {number} should read NAME EMAIL ID"));
        }
        (!archive.split(['_', '.']).any(|part| part == id))
            .then(|| format!("the id {id} on line {number} is not in the archive's name"))
    };
    lines
        .iter()
        .filter_map(problem)
        .chain(lines.is_empty().then(|| "it is empty; it needs a line of NAME EMAIL ID for each student".into()))
        .collect()
}

fn compile(submission: &Submission, part: &Part, compiler: &Compiler) -> Result<Vec<String>> {
    let spec = Spec::named(&part.spec)?;
    let built = submission.build(&spec, compiler, true)?;
    let library = match &built.library {
        Ok(library) => library,
        Err(finding) => return Ok(vec![crate::report::words::build_output(finding)]),
    };
    let missing = spec
        .signatures
        .names
        .iter()
        .filter(|(role, _)| !library.functions.contains_key(role))
        .map(|(_, name)| format!("it does not define {name}"));
    let included = built.stage.iter().flat_map(|stage| &stage.included).filter(|_| spec.interface.parts_stand_alone);
    let included = included.map(|path| format!("it includes {path}, but each part must compile alone"));
    // These pass in a library, but stop the course from linking its test program.
    let undefined = library.unresolved().map(|name| format!("it uses {name}, which is defined nowhere"));
    let maths = (spec.interface.links_without_maths && library.needs_maths())
        .then(|| "it calls a function of <math.h>, and the lab links without -lm".into());
    Ok(missing.chain(included).chain(undefined).chain(maths).collect())
}
