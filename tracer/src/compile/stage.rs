//! The files that a build needs, laid out as its `#include` lines expect.
//! What the submission lacks comes from brkcheck's own support files.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::spec::Spec;
use crate::submission::tree::{Tree, file_name, folder_of, join};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Empty folders above the tree, so that its `..` paths stay inside the stage.
const PADDING: &str = "a/b/c";
const MOST_FILES: usize = 500;

#[derive(Clone, Default)]
pub struct Stage {
    /// By path in the tree.
    pub files: BTreeMap<String, Vec<u8>>,
    /// Those that are not the submission's own.
    pub supplied: BTreeSet<String>,
    pub included: BTreeSet<String>,
    /// The folder of the main source, in which the compiler runs.
    pub home: String,
    /// Include folders, as paths in the tree.
    pub search: Vec<String>,
    pub notes: Vec<String>,
}

/// Each included name, and whether it is in quotes.
fn includes(text: &str) -> impl Iterator<Item = (&str, bool)> {
    text.lines().filter_map(|line| {
        let rest = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?.trim_start();
        let (name, _) = rest.strip_prefix(['"', '<'])?.split_once(['"', '>'])?;
        Some((name, rest.starts_with('"'))).filter(|_| !name.starts_with('/') && name.len() < 200)
    })
}

fn stays_inside(path: &str) -> bool {
    !join(PADDING, path).starts_with("..")
}

/// The way from a folder to a file, both given as paths in the tree.
pub fn relative(folder: &str, path: &str) -> String {
    let (from, to) = (join(PADDING, folder), join(PADDING, path));
    let (from, to): (Vec<_>, Vec<_>) = (from.split_terminator('/').collect(), to.split_terminator('/').collect());
    let shared = from.iter().zip(&to).take_while(|(one, other)| one == other).count();
    let way: Vec<_> = std::iter::repeat_n("..", from.len() - shared).chain(to[shared..].iter().copied()).collect();
    match way.join("/") {
        way if way.is_empty() => ".".into(),
        way if way.starts_with(['-', '@']) => format!("./{way}"),
        way => way,
    }
}

impl Stage {
    pub fn new(home: &str, more_search: Vec<String>) -> Self {
        let search = [home.to_owned(), join(home, "../utils")]
            .into_iter()
            .chain(more_search)
            .filter(|folder| stays_inside(folder));
        Self { home: home.into(), search: search.collect(), ..Self::default() }
    }

    /// Stages a file of the tree and all that it includes.
    pub fn add(&mut self, tree: &Tree, path: &str, spec: &Spec) {
        let mut waiting = Vec::from_iter(self.take(tree, path));
        while let Some(path) = waiting.pop() {
            let text = text::decode(&self.files[&path]);
            for (name, quoted) in includes(&text) {
                let before = self.files.len();
                if let Some(found) = self.resolve(tree, folder_of(&path), name, quoted, spec) {
                    waiting
                        .extend((self.files.len() > before && !self.included.contains(&found)).then(|| found.clone()));
                    self.included.insert(found);
                }
            }
        }
    }

    /// Writes the files under `root`, and gives the folder in which to compile.
    pub fn write(&self, root: &Path) -> Result<PathBuf> {
        let place = |path: &str| root.join(join(PADDING, path));
        let create = |folder: &Path| std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, &cause));
        create(&place(&self.home))?;
        for (path, contents) in &self.files {
            let file = place(path);
            // A file where a folder should be is the submission's oddity, and the compiler will say so.
            match file
                .parent()
                .map_or(Ok(()), std::fs::create_dir_all)
                .and_then(|()| std::fs::write(&file, contents))
                .map_err(|cause| Error::writing(&file, &cause))
            {
                Err(full @ Error::Host { .. }) => return Err(full),
                _ => continue,
            }
        }
        Ok(place(&self.home))
    }

    /// The submission's own files, as the compiler names them.
    pub fn own_files(&self) -> impl Iterator<Item = String> {
        self.files.keys().filter(|path| !self.supplied.contains(*path)).map(|path| relative(&self.home, path))
    }

    /// Stages one file of the tree, and gives its path if it is there.
    pub fn take(&mut self, tree: &Tree, path: &str) -> Option<String> {
        if !self.files.contains_key(path) && self.files.len() < MOST_FILES && stays_inside(path) {
            let bytes = tree.bytes(path)?;
            // Compilers read every other way of saving a file.
            let converted = encoding_rs::Encoding::for_bom(&bytes)
                .filter(|(encoding, _)| *encoding != encoding_rs::UTF_8)
                .map(|_| text::decode(&bytes).into_bytes());
            self.notes.extend(converted.as_ref().map(|_| format!("converted {path} from UTF-16")));
            self.files.insert(path.into(), converted.unwrap_or(bytes));
        }
        self.files.contains_key(path).then(|| path.into())
    }

    fn resolve(&mut self, tree: &Tree, from: &str, name: &str, quoted: bool, spec: &Spec) -> Option<String> {
        let folders: Vec<_> = quoted.then(|| from.to_owned()).into_iter().chain(self.search.clone()).collect();
        if let Some(found) = folders.iter().find_map(|folder| self.take(tree, &join(folder, name))) {
            return Some(found);
        }
        let base = name.rsplit(['/', '\\']).next()?;
        let ours = base.ends_with(".h").then(|| super::support_file(spec, base)).flatten();
        // Another exercise's header of the same name would have other types.
        let is_shared =
            |path: &&str| ours.is_none() || ["", "utils", "include", "snippets"].contains(&file_name(folder_of(path)));
        let namesakes =
            tree.paths().filter(|path| (quoted || ours.is_some()) && file_name(path).eq_ignore_ascii_case(base));
        let nearest = namesakes.filter(is_shared).min_by_key(|path| relative(from, path).matches('/').count());
        let found = match nearest.and_then(|path| self.take(tree, path)) {
            Some(found) => {
                self.notes.push(format!("took {found} for #include \"{name}\""));
                found
            }
            None => self.supply(join(&self.home, &format!("../utils/{base}")), ours?),
        };
        // A header that forwards keeps `#pragma once` true of the one real copy.
        let expected = join(folders.first()?, name);
        let reachable = self.search.iter().any(|folder| join(folder, name) == found);
        if expected != found && !reachable && stays_inside(&expected) {
            self.supply(expected.clone(), format!("#include \"{}\"\n", relative(folder_of(&expected), &found)));
        }
        Some(found)
    }

    fn supply(&mut self, path: String, text: String) -> String {
        if !self.files.contains_key(&path) {
            self.files.insert(path.clone(), text.into_bytes());
            self.supplied.insert(path.clone());
        }
        path
    }
}
