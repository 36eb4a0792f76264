//! A handout: the parts that are handed in together, and how the archive must look.

mod file;

use super::Spec;
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::{assets, files, text};
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// A built-in spec's name, or a spec file's path from the edition's folder.
    pub spec: String,
    /// Its source's place in the archive.
    pub path: String,
    /// What its tests are scaled to.
    points: Option<Points>,
    /// Tests and rules of its spec to give to everyone.
    #[serde(default)]
    waive: Vec<String>,
    #[serde(default)]
    optional: bool,
    /// Marked outside the archive, so it is given its points unless it is handed in.
    #[serde(default)]
    pub shown_in_class: bool,
    /// Rewarded by rank in the class, so its points add to no total.
    #[serde(default)]
    pub ranked: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Edition {
    version: Option<i64>,
    pub name: String,
    /// A pattern for the archive's name. Without one, any zip will do.
    pub archive: Option<String>,
    pub archive_example: Option<String>,
    pub parts: Vec<Part>,
    /// The other files that the archive must hold, and those that it may.
    pub also: Vec<String>,
    pub allowed: Vec<String>,
    pub nothing_else: bool,
    /// The folder of the file that it came from, unless it is built in.
    #[serde(skip)]
    folder: Option<PathBuf>,
    #[serde(skip)]
    pub text: String,
}

impl Edition {
    /// The built-in ones, in the order of their files' numbers.
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Edition>> = LazyLock::new(|| {
            let read = |(_, text): (&str, &str)| Edition {
                text: text.into(),
                ..toml::from_str(text).expect("the built-in editions are valid")
            };
            assets::folder("specs/handouts").map(read).collect()
        });
        &ALL
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().iter().find(|edition| edition.name == name)
    }

    /// Takes what `--edition` takes.
    pub fn load(name_or_path: &Path) -> Result<Self> {
        let name = name_or_path.to_string_lossy();
        if let Some(edition) = Self::named(&name) {
            return Ok(edition.clone());
        }
        if !name.contains(['/', '.']) && !name_or_path.is_file() {
            let names = text::listing(Self::all().iter().map(|edition| &edition.name), "or");
            let next = format!("choose {names}, or give an edition file");
            return Err(Error::input(format!("there is no edition `{name}`"), next));
        }
        file::parse(&files::read_text(name_or_path, "handout's edition", super::SIZE_LIMIT)?, name_or_path)
    }

    pub fn is_built_in(&self) -> bool {
        self.folder.is_none()
    }

    /// The built-in editions that have a spec among their parts.
    pub fn with_spec(spec: &str) -> impl Iterator<Item = &'static Self> {
        Self::all().iter().filter(move |edition| edition.parts.iter().any(|part| part.spec == spec))
    }

    /// The file of a part's spec, unless that is built in.
    fn spec_file(&self, part: &Part) -> Option<PathBuf> {
        let path = self.folder.as_ref()?.join(&part.spec);
        let is_name = Spec::builtin_text(&part.spec).is_some() || !(part.spec.contains(['/', '.']) || path.is_file());
        if is_name { None } else { Some(path) }
    }

    fn unchanged_spec_of(&self, part: &Part) -> Result<Spec> {
        match self.spec_file(part) {
            Some(path) => Spec::from_file(&path),
            None => Spec::named(&part.spec),
        }
    }

    pub fn spec_of(&self, part: &Part) -> Result<Spec> {
        part.change(self.unchanged_spec_of(part)?)
    }

    /// The text of a copy that may have any file name, and finds each part's spec at one of these places.
    pub fn text_with_specs(&self, places: &[String]) -> String {
        let mut table: toml::Table = toml::from_str(&self.text).expect("it was read before");
        table.insert("name".into(), self.name.as_str().into());
        let parts = table["parts"].as_array_mut().expect("it has parts");
        for (part, place) in parts.iter_mut().zip(places) {
            part["spec"] = place.as_str().into();
        }
        table.to_string()
    }
}

impl Part {
    /// Gives its spec its file name, points and waivers.
    fn change(&self, mut spec: Spec) -> Result<Spec> {
        spec.source = self.file_name().into();
        if let Some(points) = self.points {
            let weights: Vec<_> = spec.tests.iter().map(|test| test.points).collect();
            for (test, share) in spec.tests.iter_mut().zip(points.share(&weights)) {
                test.points = share;
            }
        }
        for name in &self.waive {
            spec.waive(name)?;
        }
        Ok(spec)
    }

    pub fn file_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or(&self.path)
    }

    /// Whether an archive is complete without it.
    pub fn is_optional(&self) -> bool {
        self.optional || self.shown_in_class
    }
}
