//! What the user asked for, and the spec, edition and suite that follow from it.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::spec::{self, Edition, Procedure, Spec, Suite};
use crate::submission::Submission;
use std::path::PathBuf;

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub spec: Option<PathBuf>,
    pub edition: Option<PathBuf>,
    pub suite: Option<PathBuf>,
    pub tests: Vec<String>,
    /// In place of the spec's.
    pub traces: Vec<PathBuf>,
    /// The tests and rules to give to everyone.
    pub waive: Vec<String>,
    /// Leave out the slower tests, unless they are named.
    pub quick: bool,
}

impl Request {
    /// The spec that is named, or the suite's, or the only one that the submission fits. The malloc lab's is fitted to it.
    pub fn spec(&self, submission: &Submission) -> Result<Spec> {
        let mut spec = super::lab::fitted(self.stated_spec(submission)?, submission)?;
        if self.traces.is_empty() {
            return Ok(spec);
        }
        if spec.tests.iter().all(|test| test.run != Some(Procedure::Traces)) {
            return Err(Error::input(
                format!("the spec {} has no test of traces", spec.name),
                "run them with `brkcheck replay`",
            ));
        }
        spec.traces = self.traces.clone();
        Ok(spec)
    }

    fn stated_spec(&self, submission: &Submission) -> Result<Spec> {
        let suite_spec = self.suite.as_ref().map(|folder| folder.join("spec.toml")).filter(|path| path.exists());
        if let Some(named) = self.spec.as_ref().or(suite_spec.as_ref()) {
            return Spec::load(named);
        }
        let mut candidates = submission.candidate_specs()?;
        if candidates.len() == 1 {
            return Ok(candidates.remove(0));
        }
        if let Some(example) = submission.example_spec()? {
            return Err(Error::input(
                format!("{} has the functions of the example spec {example}, which is never guessed", submission.label),
                format!("use --spec {example}, or print that with `brkcheck specs {example}` and change it"),
            ));
        }
        match candidates.len() {
            0 => Err(Error::input(
                format!("{} has neither the file nor the functions of any spec", submission.label),
                format!("check the path, or name the spec with --spec: {}", Spec::names().join(", ")),
            )),
            _ => {
                let names = text::listing(candidates.iter().map(|spec| &spec.name), "or");
                Err(Error::input(format!("{} could be {names}", submission.label), "say which with --spec"))
            }
        }
    }

    /// The edition that is named, or the one whose parts the submission holds.
    pub fn edition(&self, submission: &Submission) -> Result<Option<Edition>> {
        if let Some(named) = &self.edition {
            return Edition::load(named).map(Some);
        }
        if self.spec.is_some() || self.suite.is_some() {
            return Ok(None);
        }
        let names = submission.file_names();
        let editions = Edition::detect(&names);
        if editions.is_empty() || names.contains(&Spec::named(spec::DEFAULT)?.source.as_str()) {
            return Ok(None);
        }
        if let [only] = editions[..] {
            return Ok(Some(only.clone()));
        }
        let names = text::listing(editions.iter().map(|edition| &edition.name), "or");
        Err(Error::input(
            format!("{} holds several parts of a handout that has several editions", submission.label),
            format!("check them all with --edition {names}, or one with --spec"),
        ))
    }

    pub fn suite(&self, spec: &Spec) -> Result<Suite> {
        match &self.suite {
            Some(folder) => Suite::in_folder(folder, spec),
            None => Suite::of_spec(spec),
        }
    }
}
