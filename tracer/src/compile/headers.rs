//! Repairs for an `#include` that finds no file: the submission's file of that name, in any case and any folder, or
//! else brkcheck's own.
//!
//! Both are reached through one more include folder, which is searched after all that the build names itself.

use super::stage::{Origin, Stage};
use super::workshop::Workshop;
use super::{paths, support_file};
use crate::base::error::Result;
use crate::base::{assets, text};
use crate::spec::Spec;
use crate::submission::tree::{folder_of, name_of};
use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// From the stage's home. As its sibling, it leads `../utils/osmem.h` to the same place.
const FOLDER: &str = "../brkcheck-headers";
/// The names of folders whose headers every exercise may use.
const SHARED: [&str; 4] = ["", "utils", "include", "snippets"];

/// The flags that follow a build's own.
pub fn last_resorts(own_flags: &[OsString]) -> Vec<OsString> {
    let mut flags = vec![format!("-I{FOLDER}").into()];
    // Given both ways, a folder would count as the system's, whose warnings are not shown.
    if !own_flags.iter().any(|flag| flag == "-I." || flag == "-iquote.") {
        flags.push("-idirafter.".into());
    }
    flags
}

/// The names of the headers in a folder of brkcheck's own.
pub fn ours_in(folder: &str) -> Vec<PathBuf> {
    let names = assets::folder(folder).map(|(name, _)| name);
    names.filter(|name| name.ends_with(".h") && !name.contains('/')).map(PathBuf::from).collect()
}

/// The names of the headers that a spec's handout gives.
pub fn of_course(spec: &Spec) -> Vec<PathBuf> {
    let mut names = ours_in(&format!("support/{}", spec.interface.name));
    names.extend(spec.headers.keys().map(PathBuf::from));
    names
}

/// Gives an included name a file, and says whether it could.
pub fn repair(workshop: &mut Workshop, spec: &Spec, name: &Path) -> Result<bool> {
    let folder = paths::join(&workshop.stage.home, FOLDER);
    let expected = paths::join(&folder, name);
    if !paths::stays_inside(&expected) || workshop.stage.files.contains_key(&expected) {
        return Ok(false);
    }
    let base = base_name(name);
    let our_name = base.to_string_lossy().to_ascii_lowercase();
    let ours = if our_name.ends_with(".h") { support_file(spec, &our_name) } else { None };
    let found = match (namesake(&workshop.stage, name, ours.is_some()), ours) {
        (Some(theirs), _) => theirs,
        (None, None) => return Ok(false),
        (None, Some(ours)) => {
            let path = folder.join(our_name);
            if !workshop.stage.files.contains_key(&path) {
                workshop.add(path.clone(), ours.as_bytes(), Origin::Supplied)?;
            }
            path
        }
    };
    // A header that forwards keeps `#pragma once` true of the one real copy.
    if found != expected {
        let way = paths::relative(folder_of(&expected), &found);
        let forwarder = [b"#include \"", way.as_os_str().as_bytes(), b"\"\n"].concat();
        workshop.add(expected, &forwarder, Origin::Forwarder { to: found, name: name.into() })?;
    }
    Ok(true)
}

/// The last part of an included name, which may be written as on Windows.
pub fn base_name(name: &Path) -> &OsStr {
    OsStr::from_bytes(name_of(name).as_bytes().rsplit(|&byte| byte == b'\\').next().unwrap_or_default())
}

/// The submission's nearest file of this name.
fn namesake(stage: &Stage, name: &Path, is_course_header: bool) -> Option<PathBuf> {
    let mut candidates = Vec::new();
    for (path, file) in &stage.files {
        let folder = folder_of(path);
        // Another exercise's header of the same name would have other types.
        let is_shared = folder.starts_with(&stage.home) && stage.home != Path::new("")
            || SHARED.iter().any(|shared| name_of(folder) == *shared);
        let is_theirs = file.is_own() || file.origin == Origin::Generated;
        if is_theirs && name_of(path).eq_ignore_ascii_case(base_name(name)) && (is_shared || !is_course_header) {
            candidates.push(path);
        }
    }
    let written = name.as_os_str().as_bytes().to_ascii_lowercase();
    let ends_otherwise = |path: &Path| !path.as_os_str().as_bytes().to_ascii_lowercase().ends_with(&written);
    candidates.into_iter().min_by_key(|path| (ends_otherwise(path), stage.argument(path).iter().count())).cloned()
}

/// What was repaired, among the files that a build read.
pub fn notes(stage: &Stage) -> Vec<String> {
    let mut notes = Vec::new();
    let mut supplied = BTreeSet::new();
    let mut generated = Vec::new();
    for (path, file) in &stage.files {
        match &file.origin {
            Origin::Own => {}
            Origin::Converted => notes.push(format!("converted {} from UTF-16", path.display())),
            Origin::Generated => generated.push(path.to_string_lossy()),
            Origin::Supplied => {
                supplied.insert(name_of(path).to_string_lossy());
            }
            Origin::Forwarder { to, name } => {
                if stage.files.get(to).is_some_and(|target| target.origin != Origin::Supplied) {
                    notes.push(format!("took {} for #include \"{}\"", to.display(), name.display()));
                }
            }
        }
    }
    if !generated.is_empty() {
        notes.push(format!("the Makefile generated {}", text::listing(generated, "and")));
    }
    if !supplied.is_empty() {
        notes.push(format!("supplied brkcheck's own {}", text::listing(supplied, "and")));
    }
    notes
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The notes for one included name, and the file that now answers it.
    fn repaired(own: &[&str], name: &str) -> Option<(Vec<String>, PathBuf)> {
        let mut workshop = Workshop::new(Stage { home: "hw/src".into(), ..Stage::default() });
        for path in own {
            workshop.add(path.into(), b"", Origin::Own).unwrap();
        }
        if !repair(&mut workshop, &Spec::named("osmem").unwrap(), Path::new(name)).unwrap() {
            return None;
        }
        let (answer, _) = workshop.stage.files.iter().rfind(|(_, file)| !file.is_own())?;
        Some((notes(&workshop.stage), answer.clone()))
    }

    #[test]
    fn the_submissions_own_file_is_taken_in_any_case_and_folder() {
        let (notes, _) = repaired(&["far/away/list.h", "hw/src/List.h"], "list.h").unwrap();
        assert_eq!(notes, ["took hw/src/List.h for #include \"list.h\""]);
        let (notes, _) = repaired(&["hw/utils/osmem.h"], r"..\utils\osmem.h").unwrap();
        assert_eq!(notes, [r#"took hw/utils/osmem.h for #include "..\utils\osmem.h""#]);
    }

    #[test]
    fn a_course_header_is_supplied_rather_than_another_exercises() {
        let (notes, answer) = repaired(&["lab2/osmem.h"], "../utils/osmem.h").unwrap();
        assert_eq!((notes, answer), (vec!["supplied brkcheck's own osmem.h".into()], "hw/utils/osmem.h".into()));
    }

    #[test]
    fn no_include_puts_a_file_outside_the_stage() {
        for name in ["../../../../../../osmem.h", "/tmp/osmem.h", "absent.h"] {
            assert_eq!(repaired(&[], name), None, "{name}");
        }
    }
}
