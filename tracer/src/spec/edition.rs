//! A handout: the parts that are handed in together, and how the archive must look.

use crate::base::error::{Error, Result};
use crate::base::{assets, text};
use serde::Deserialize;
use std::sync::LazyLock;

#[derive(Debug, Deserialize)]
pub struct Part {
    pub spec: String,
    pub path: String,
    #[serde(default)]
    pub optional: bool,
    /// Rewarded by rank in the class, so its points add to no total.
    #[serde(default)]
    pub ranked: bool,
}

#[derive(Debug, Deserialize)]
pub struct Edition {
    pub name: String,
    /// A pattern for the archive's name.
    pub archive: String,
    pub archive_example: String,
    pub parts: Vec<Part>,
    pub also: Vec<String>,
    #[serde(default)]
    pub allowed: Vec<String>,
    #[serde(default)]
    pub nothing_else: bool,
}

impl Edition {
    pub fn all() -> &'static [Self] {
        #[derive(Deserialize)]
        struct File {
            edition: Vec<Edition>,
        }
        static ALL: LazyLock<File> = LazyLock::new(|| {
            let text = assets::file("specs/handouts/editions.toml").unwrap_or("");
            toml::from_str(text).expect("the built-in editions are valid")
        });
        &ALL.edition
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        Self::all().iter().find(|edition| edition.name == name).ok_or_else(|| {
            let names = text::listing(Self::all().iter().map(|edition| &edition.name), "or");
            Error::input(format!("there is no edition `{name}`"), format!("choose {names}"))
        })
    }

    /// The editions that have a spec among their parts.
    pub fn with_spec(spec: &str) -> impl Iterator<Item = &'static Self> {
        Self::all().iter().filter(move |edition| edition.parts.iter().any(|part| part.spec == spec))
    }
}

impl Part {
    pub fn file_name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or(&self.path)
    }
}
