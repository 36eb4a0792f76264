//! Finds the submissions whose own code is equal apart from spacing and comments.

use super::code::Code;
use super::sources::{Texts, is_code};
use crate::base::error::{Error, Result};
use crate::results::{Copies, FileKind, GradedFile, Row};
use crate::submission::Submission;
use indexmap::IndexMap;
use std::collections::{BTreeSet, HashSet};
use std::path::Path;

/// The code that staff gave to everyone.
#[derive(Default)]
pub struct Starter {
    pub texts: Texts,
    hashes: HashSet<String>,
}

impl Starter {
    /// From a folder, an archive or one source.
    pub fn read(path: &Path) -> Result<Self> {
        let mut texts = Texts::new();
        if let Some(tree) = Submission::open(path)?.tree() {
            let is_given = |file: &&Path| is_code(file) && tree.chosen.as_ref().is_none_or(|chosen| chosen == file);
            for file in tree.paths().filter(is_given) {
                texts.extend(tree.text(file).map(|text| (file.to_string_lossy().into_owned(), text)));
            }
        }
        if texts.is_empty() {
            let problem = format!("the starter code, {}, holds no sources", path.display());
            return Err(Error::input(problem, "give --starter the folder or archive that students started from"));
        }
        Ok(Self::of(texts))
    }

    pub fn of(texts: Texts) -> Self {
        Self { hashes: texts.values().filter_map(|text| Code::read(text).hash()).collect(), texts }
    }

    pub fn has(&self, file: &GradedFile) -> bool {
        file.code.as_ref().is_some_and(|code| self.hashes.contains(code))
    }
}

/// `is_one_team` gets the places of some rows.
pub fn find(rows: &[Row], starter: &Starter, is_one_team: &dyn Fn(&[usize]) -> bool) -> Vec<Copies> {
    let own_files = |place: usize| {
        let is_own = |file: &&GradedFile| file.kind == FileKind::Own && file.code.is_some() && !starter.has(file);
        rows[place].hand_in.files.iter().filter(is_own)
    };
    let mut by_code = IndexMap::<BTreeSet<_>, Vec<usize>>::new();
    for (place, row) in rows.iter().enumerate() {
        let code: BTreeSet<_> = own_files(place).map(|file| &file.code).collect();
        let may_be_starter = row.hand_in.may_be_starter && starter.texts.is_empty();
        if !code.is_empty() && !may_be_starter {
            by_code.entry(code).or_default().push(place);
        }
    }
    let copies = |places: Vec<usize>| Copies {
        students: places.iter().map(|&place| rows[place].student.clone()).collect(),
        files: own_files(places[0]).map(|file| file.name.clone()).collect(),
    };
    by_code.into_values().filter(|places| places.len() > 1 && !is_one_team(places)).map(copies).collect()
}
