//! Makes a suite's logs from a trusted allocator.

use crate::base::error::Result;
use crate::base::{files, text};
use crate::commands::check::Prepared;
use crate::judge::Baseline;
use crate::results::{Finding, Kind};
use crate::spec::Folders;
use crate::trial::{Harness, Trial};
use std::path::PathBuf;

pub struct Blessing {
    pub test: String,
    pub path: PathBuf,
    /// The present log's text, if there is one.
    pub old: Option<String>,
    /// Or why the run cannot be trusted.
    pub new: std::result::Result<String, Finding>,
    /// The first call whose outcome the spec leaves open, if the log is compared exactly.
    pub open_call: Option<String>,
}

impl Blessing {
    pub fn changes(&self) -> bool {
        self.new.as_ref().is_ok_and(|new| Some(new) != self.old.as_ref())
    }
}

/// Runs each test, which comes with its present log, and writes nothing.
pub fn propose(harness: &Harness, tests: &[(Prepared, Option<String>)], folders: &Folders) -> Result<Vec<Blessing>> {
    harness.map(tests, |worker, (prepared, old)| {
        let mut open_call = None;
        let trial = Trial::judged(harness, worker.run(&prepared.job())?, |observed| {
            let doubted = observed
                .prediction()
                .first_doubt()
                .filter(|_| harness.spec.checks.compare == crate::spec::Compare::Exact);
            open_call = doubted.map(|(index, _)| format!("call {}, {}", index + 1, observed.call(index)));
            Ok(observed.judge(Baseline::None))
        })?;
        let trial = trial.explained(harness, Some(prepared));
        let empty =
            trial.log.entries.is_empty().then(|| Finding::new(Kind::LogMismatch, "the test makes no allocator call"));
        Ok(Blessing {
            test: text::printable(&prepared.test.name).into(),
            path: folders.log(&prepared.test.name),
            old: old.clone(),
            new: trial
                .first_error()
                .cloned()
                .or(empty)
                .map_or_else(|| Ok(trial.log.text(&harness.spec.signatures)), Err),
            open_call,
        })
    })
}

pub fn write(blessings: &[Blessing]) -> Result<()> {
    let changed = blessings.iter().filter(|blessing| blessing.changes());
    changed
        .flat_map(|blessing| blessing.new.iter().map(|new| (&blessing.path, new)))
        .try_for_each(|(path, new)| files::write(path, new))
}
