//! Picks tests by name, path or pattern, or makes one of typed calls.

use super::folders::stem;
use super::{Folders, Spec, Suite, Test, Workload, typed};
use crate::base::error::{Error, Result};
use crate::base::text;
use regex::Regex;
use std::path::Path;

impl Suite {
    pub fn select(&self, wanted: &str, spec: &Spec) -> Result<Vec<Test>> {
        if let Some(calls) = typed::sequence(wanted, &spec.signatures) {
            return Ok(vec![Test::new(typed::NAME, spec, Workload::Calls(calls?), None)?]);
        }
        let path = Path::new(wanted);
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or(wanted);
        let name = stem(name, ".c").or(stem(name, ".ref")).unwrap_or(name);
        let own = self.tests.iter().find(|test| test.name == name || test.name.strip_prefix("test-") == Some(name));
        match (own, test_at(path, name, spec)?) {
            (Some(own), Some(file)) if is_copy(own, &file) => Ok(vec![own.clone()]),
            (_, Some(file)) => Ok(vec![file]),
            (Some(own), None) => Ok(vec![own.clone()]),
            (None, None) => self.matching(wanted, name),
        }
    }

    /// Tries `name` as a glob, and then `wanted` as a regular expression.
    fn matching(&self, wanted: &str, name: &str) -> Result<Vec<Test>> {
        for pattern in [glob(name), Regex::new(wanted).ok()].into_iter().flatten() {
            let found: Vec<_> = self.tests.iter().filter(|test| pattern.is_match(&test.name)).cloned().collect();
            if !found.is_empty() {
                return Ok(found);
            }
        }
        let nearest = text::nearest(name, self.tests.iter().map(|test| test.name.as_str())).unwrap_or("");
        Err(Error::input(
            format!("no test or file matches `{wanted}`"),
            format!("did you mean `{nearest}`? `brkcheck check --list` lists the tests"),
        ))
    }
}

/// Matches a whole name, with or without its `test-`. `*` and `?` are as in a shell.
pub fn glob(pattern: &str) -> Option<Regex> {
    Regex::new(&format!("^(test-)?{}$", regex::escape(pattern).replace(r"\*", ".*").replace(r"\?", "."))).ok()
}

fn is_copy(own: &Test, file: &Test) -> bool {
    match (own.source(), file.source()) {
        (Some(ours), Some(theirs)) => ours.text == theirs.text,
        _ => own.log_text() == file.log_text(),
    }
}

/// A snippet or a log named by its path, with its other half if a suite's layout has one.
fn test_at(path: &Path, name: &str, spec: &Spec) -> Result<Option<Test>> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    let folders = match ending.to_str() {
        _ if !path.exists() => return Ok(None),
        Some("c") => Folders { snippets: folder.into(), logs: folder.join("../ref"), shared: false },
        Some("ref") => Folders { snippets: folder.join("../snippets"), logs: folder.into(), shared: false },
        _ => return Ok(None),
    };
    Test::on_disk(name, spec, &folders)
}
