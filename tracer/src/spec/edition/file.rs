//! Reads a user's edition file, and refuses one that could not be checked or handed in.

use super::{Edition, Part};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{files, text};
use crate::spec::Spec;
use crate::spec::key::{self, BadKey, DEEPEST};
use crate::spec::validate::is_file_name;
use std::path::Path;

const VERSION: i64 = 1;
const MOST_PARTS: usize = 32;
const GUIDE: &str =
    "correct that line; docs/editions.md lists every key, and `brkcheck specs buddy` prints an edition to start from";

/// An edition file, for pointing at its lines.
struct Source<'a> {
    text: &'a str,
    path: &'a Path,
}

pub(super) fn parse(text: &str, path: &Path) -> Result<Edition> {
    let source = Source { text, path };
    let mut edition = source.read()?;
    edition.text = text.into();
    edition.folder = Some(files::folder_of(path).into());
    if edition.name.is_empty() {
        edition.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    }
    check_heading(&edition).map_err(|bad| source.at_key(bad))?;
    let mut specs = Vec::new();
    for (index, part) in edition.parts.iter().enumerate() {
        check_place(&edition, index).map_err(|bad| source.at_key(bad))?;
        let spec = edition.unchanged_spec_of(part).map_err(|error| source.about_spec(&edition, index, error))?;
        let spec = part.change(spec).map_err(|error| source.at_key(in_part(index, "waive", error.problem())))?;
        check_spec(part, index, &spec, &specs).map_err(|bad| source.at_key(bad))?;
        specs.push(spec);
    }
    Ok(edition)
}

impl Source<'_> {
    fn read(&self) -> Result<Edition> {
        if let Some(line) = key::line_too_deep(self.text) {
            return Err(self.at_line(line, &format!("nested deeper than the limit of {DEEPEST} levels"), GUIDE));
        }
        let table: toml::Table = toml::from_str(self.text).map_err(|cause| self.rejected(&cause))?;
        // Checked first, since a later version may have keys that this one lacks.
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer)
            && version > VERSION
        {
            let problem = format!("this is a version {version} edition, and this brkcheck reads version {VERSION}");
            return Err(self.at_line(key::line_of(self.text, &["version".into()]), &problem, "upgrade brkcheck"));
        }
        if !table.contains_key("parts") && (table.contains_key("extends") || table.contains_key("interface")) {
            return Err(self.at_line(1, "this is a spec, and not an edition", "give it to --spec"));
        }
        toml::from_str(self.text).map_err(|cause| self.rejected(&cause))
    }

    fn at_line(&self, line: usize, problem: &str, next: &str) -> Error {
        Error::at_line(self.path.display(), line, text::shorten(&text::printable(problem), 500), next)
    }

    fn at_key(&self, bad: BadKey) -> Error {
        self.at_line(key::line_of(self.text, &bad.path), &bad.problem, GUIDE)
    }

    fn rejected(&self, cause: &toml::de::Error) -> Error {
        self.at_line(key::line_at(self.text, cause.span().map_or(0, |span| span.start)), cause.message(), GUIDE)
    }

    /// A fault inside a spec file has a line of its own. One in finding it is on the edition's.
    fn about_spec(&self, edition: &Edition, index: usize, error: Error) -> Error {
        let is_found = edition.spec_file(&edition.parts[index]).is_some_and(|path| path.is_file());
        match error {
            Error::Input { problem, next } if !is_found => {
                self.at_line(key::line_of(self.text, &in_part(index, "spec", "").path), &problem, &next)
            }
            error => error,
        }
    }
}

fn in_part(index: usize, key: &str, problem: impl Into<String>) -> BadKey {
    BadKey::new(&["parts", &index.to_string(), key], problem)
}

fn is_plain_path(path: &str) -> bool {
    path.split('/').all(is_file_name)
}

fn check_heading(edition: &Edition) -> std::result::Result<(), BadKey> {
    if edition.version != Some(VERSION) {
        return Err(BadKey::new(&["version"], format!("an edition starts with `version = {VERSION}`")));
    }
    if edition.name.contains(['/', '\0']) {
        return Err(BadKey::new(&["name"], "`name` has no slash"));
    }
    if edition.archive.as_ref().is_some_and(|pattern| regex::Regex::new(pattern).is_err()) {
        return Err(BadKey::new(&["archive"], r"`archive` is a regular expression, such as '[0-9]+\.zip'"));
    }
    for (key, paths) in [("also", &edition.also), ("allowed", &edition.allowed)] {
        if let Some(path) = paths.iter().find(|path| !is_plain_path(path)) {
            return Err(BadKey::new(&[key], format!("`{path}` is not a plain path in an archive, such as ex3/a.h")));
        }
    }
    if !(1..=MOST_PARTS).contains(&edition.parts.len()) {
        return Err(BadKey::new(&["parts"], format!("an edition has from 1 to {MOST_PARTS} [[parts]]")));
    }
    if edition.parts.iter().all(|part| part.ranked || part.shown_in_class) {
        return Err(BadKey::new(&["parts"], "some part must be neither `ranked` nor `shown_in_class`"));
    }
    Ok(())
}

/// A part's source is found by its name, in whatever folder a student put it.
fn check_place(edition: &Edition, index: usize) -> std::result::Result<(), BadKey> {
    let part = &edition.parts[index];
    let name = part.file_name();
    let is_source = [".c", ".cpp", ".cc", ".cxx"].iter().any(|ending| name.ends_with(ending));
    if !is_plain_path(&part.path) || !is_source {
        return Err(in_part(index, "path", "`path` is a C or C++ file's place in the archive, such as \"ex2/ex2.c\""));
    }
    if edition.parts[..index].iter().any(|earlier| earlier.file_name().eq_ignore_ascii_case(name)) {
        return Err(in_part(index, "path", format!("two parts are called {name}; each needs a file name of its own")));
    }
    Ok(())
}

/// A spec's name stands before its tests' names, and names its folder in a kit.
fn check_spec(part: &Part, index: usize, spec: &Spec, earlier: &[Spec]) -> std::result::Result<(), BadKey> {
    let name = &spec.name;
    if !is_file_name(name) {
        let problem = format!("this spec is called `{name}`; give it a `name` of letters, digits, `-`, `_` and `.`");
        return Err(in_part(index, "spec", problem));
    }
    if earlier.iter().any(|other| other.name == *name) {
        let problem = format!("two parts have the spec `{name}`; give one a spec file with another `name`");
        return Err(in_part(index, "spec", problem));
    }
    if part.points.is_some_and(|points| points > Points::ZERO) && spec.total() == Points::ZERO {
        return Err(in_part(index, "points", format!("no test of `{name}` has points to scale")));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = "version = 1\n[[parts]]\nspec = 'smalloc-naive'\npath = 'a.cpp'\n[[parts]]\n";

    #[test]
    fn a_built_in_edition_is_a_valid_file_and_repeats_its_specs_points() {
        for edition in Edition::all() {
            let copy = parse(&edition.text, "copy.toml".as_ref()).unwrap();
            for part in &copy.parts {
                let points = |spec: Spec| Vec::from_iter(spec.tests.iter().map(|test| test.points));
                assert_eq!(points(copy.spec_of(part).unwrap()), points(Spec::named(&part.spec).unwrap()));
            }
        }
    }

    #[test]
    fn a_part_gives_its_spec_a_file_name_and_points() {
        let text = format!("{START}spec = 'smalloc-basic'\npath = 'two/b.cpp'\npoints = 12.5");
        let edition = parse(&text, "spring.toml".as_ref()).unwrap();
        let spec = edition.spec_of(&edition.parts[1]).unwrap();
        assert_eq!((edition.name.as_str(), spec.source.as_str(), spec.total()), ("spring", "b.cpp", Points(1250)));
    }

    #[test]
    fn a_fault_is_reported_with_its_line() {
        for (part, expected) in [
            ("spec = 'smalloc-basik'\npath = 'b.cpp'", "6: there is no spec `smalloc-basik`"),
            ("spec = 'absent.toml'\npath = 'b.cpp'", "6: cannot read ./absent.toml"),
            ("spec = 'smalloc-naive'\npath = 'b.cpp'", "6: two parts have the spec"),
            ("spec = 'smalloc-basic'\npath = 'x/A.cpp'", "7: two parts are called A.cpp"),
            ("spec = 'smalloc-basic'\npath = '../b.cpp'", "7: `path` is a C or C++ file's place"),
            ("spec = 'smalloc-basic'\npath = 'b.cpp'\npoints = -1", "8: points run from 0"),
            ("spec = 'smalloc-basic'\npath = 'b.cpp'\nweight = 1", "8: unknown field `weight`"),
            ("spec = 'smalloc-basic'\npath = 'b.cpp'\nwaive = ['ti']", "8: `ti` is neither a rule nor a test"),
            ("spec = 'smalloc-basic'", "5: missing field `path`"),
        ] {
            let error = parse(&format!("{START}{part}"), "e.toml".as_ref()).unwrap_err();
            assert!(error.problem().starts_with(&format!("e.toml:{expected}")), "{error}");
        }
        for (text, expected) in [
            ("", "1: an edition starts with"),
            ("version = 1", "1: an edition has from 1"),
            ("\nversion = 2\nnew = 1", "2: this is a version 2 edition"),
            ("version = 1\narchive = '*.zip'", "2: `archive` is a regular expression"),
            ("version = 1\nextends = 'osmem'", "1: this is a spec"),
        ] {
            let error = parse(text, "e.toml".as_ref()).unwrap_err();
            assert!(error.problem().starts_with(&format!("e.toml:{expected}")), "{error}");
        }
    }
}
