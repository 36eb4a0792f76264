//! Where a suite's snippets and logs lie on disk.

use super::Spec;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub struct Folders {
    pub snippets: PathBuf,
    pub logs: PathBuf,
    /// The snippets serve several specs, as in brkcheck's own repository.
    pub(super) shared: bool,
}

/// A file's name without its ending, which Windows may have put in capitals.
pub(super) fn stem<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    name.strip_suffix(ending).or_else(|| name.strip_suffix(&ending.to_ascii_uppercase()))
}

fn file_in(folder: &Path, stem: &str, ending: &str) -> PathBuf {
    let usual = folder.join(format!("{stem}{ending}"));
    let capitals = folder.join(format!("{stem}{}", ending.to_ascii_uppercase()));
    if capitals.exists() && !usual.exists() { capitals } else { usual }
}

fn stems(folder: &Path, ending: &str) -> impl Iterator<Item = String> {
    let names = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.filter_map(move |name| stem(name.to_str()?, ending).map(str::to_owned)).filter(|stem| !stem.starts_with('.'))
}

impl Folders {
    pub fn of(suite: &Path, spec: &Spec) -> Self {
        let snippets = suite.join("snippets");
        let logs = suite.join("ref");
        if snippets.join(spec.interface.name).is_dir() {
            return Self { snippets: snippets.join(spec.interface.name), logs: logs.join(&spec.name), shared: true };
        }
        let is_folder_of_logs = !logs.is_dir() && stems(suite, ".ref").next().is_some();
        Self { snippets, logs: if is_folder_of_logs { suite.into() } else { logs }, shared: false }
    }

    /// Those beside a spec's file, if it has one.
    pub fn beside(spec: &Spec) -> Option<Self> {
        Some(Self::of(spec.path.as_deref()?.parent()?, spec))
    }

    pub fn log(&self, test: &str) -> PathBuf {
        file_in(&self.logs, test, ".ref")
    }

    pub fn snippet(&self, test: &str) -> PathBuf {
        file_in(&self.snippets, test, ".c")
    }

    /// The name and path of each header among the snippets.
    pub fn headers(&self) -> Vec<(String, PathBuf)> {
        let stems = BTreeSet::from_iter(stems(&self.snippets, ".h"));
        stems.iter().map(|stem| (format!("{stem}.h"), file_in(&self.snippets, stem, ".h"))).collect()
    }

    pub(super) fn has(&self, test: &str) -> bool {
        self.snippet(test).exists() || self.log(test).exists()
    }

    /// The name of every test that has a snippet or a log.
    pub(super) fn names(&self) -> BTreeSet<String> {
        stems(&self.logs, ".ref").chain(stems(&self.snippets, ".c")).collect()
    }
}
