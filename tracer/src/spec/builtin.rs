//! The specs in the binary.

use super::{DEFAULT, Edition, Spec, file};
use crate::base::error::{Error, Result};
use crate::base::{assets, text};
use osmem::Policy;
use std::sync::Mutex;

/// The names and texts of the specs directly in a folder.
fn specs_in(folder: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let files = assets::folder(folder).filter(|(path, _)| !path.contains('/'));
    files.filter_map(|(path, text)| Some((path.strip_suffix(".toml")?, text)))
}

fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    specs_in("specs/examples").chain(specs_in("specs"))
}

/// A spec's course, by the first edition whose archives are named alike, and its file there.
fn place_in_course(name: &str) -> Option<(usize, &'static str)> {
    let edition = Edition::with_spec(name).next()?;
    let course = Edition::all().iter().position(|other| other.archive == edition.archive)?;
    Some((course, &edition.parts.iter().find(|part| part.spec == name)?.path))
}

impl Spec {
    /// The handouts' specs, in the order in which they build on each other.
    pub fn names() -> Vec<&'static str> {
        let mut names: Vec<_> = specs_in("specs").map(|(name, _)| name).collect();
        names.sort_by_key(|name| place_in_course(name).unwrap_or((usize::MAX, "")));
        names
    }

    /// Built-in specs that are never guessed.
    pub fn example_names() -> Vec<&'static str> {
        specs_in("specs/examples").map(|(name, _)| name).collect()
    }

    pub fn builtin_text(name: &str) -> Option<&'static str> {
        all().find(|(known, _)| *known == name).map(|(_, text)| text)
    }

    /// A built-in spec's text, or an error that suggests another name.
    pub fn text_of(name: &str) -> Result<&'static str> {
        Self::builtin_text(name).ok_or_else(|| {
            let nearest = text::nearest(name, all().map(|(name, _)| name)).unwrap_or(DEFAULT);
            Error::input(
                format!("there is no spec `{name}`"),
                format!("did you mean `{nearest}`? `brkcheck specs` lists them"),
            )
        })
    }

    pub fn named(name: &str) -> Result<Self> {
        let text = Self::text_of(name)?;
        Ok(Self { stored_logs: Some(name.into()), ..file::parse(text, name, None)? })
    }

    /// Another built-in spec that differs from this one in having such headers.
    pub fn sibling_with_header(&self, header: u64) -> Option<String> {
        type Key = (String, Policy);
        /// A search asks at each sequence that fails, and the rivals take long to parse.
        static ANSWERS: Mutex<Vec<(Key, Option<String>)>> = Mutex::new(Vec::new());
        let wanted = Policy { header, ..self.placement?.policy };
        let key = (self.name.clone(), wanted);
        let mut answers = ANSWERS.lock().ok()?;
        if let Some((_, answer)) = answers.iter().find(|(known, _)| *known == key) {
            return answer.clone();
        }
        let is_wanted = |other: &Self| other.placement.is_some_and(|placement| placement.policy == wanted);
        let answer = self.rivals().ok()?.into_iter().find(is_wanted).map(|other| other.name);
        answers.push((key, answer.clone()));
        answer
    }
}
