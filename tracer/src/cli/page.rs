//! Writes the page that `--html` asks for.

use super::arguments::{Grade, Resources, Scoring, Target, Tests};
use crate::base::error::Result;
use crate::base::{files, text};
use crate::commands::check::Plan;
use crate::report::html::{self, Reader};
use crate::submission::Submission;
use std::path::Path;

/// A page that is yet to be written, and how to run one of its tests again.
pub(super) struct Page<'a> {
    path: &'a Path,
    program: String,
    options: String,
}

impl<'a> Page<'a> {
    /// Fails before any work is done if a file of the user's is in the way. `flags` are those that change a verdict.
    pub fn new(path: &'a Path, target: &Target, tests: &Tests, flags: &str) -> Result<Self> {
        files::ensure_replaceable(path, html::is_ours)?;
        let program = match std::env::var("SRC_PATH") {
            Ok(sources) if target.allocator.is_none() && !sources.is_empty() => {
                format!("SRC_PATH={} brkcheck", text::quoted(&sources))
            }
            _ => "brkcheck".into(),
        };
        Ok(Self { path, program, options: target.spelled(tests) + flags })
    }

    /// `wanted` has the tests as the user named them.
    pub fn write(&self, submission: &Submission, wanted: &[String], render: &dyn Fn(&Reader) -> String) -> Result<()> {
        let source = |file: &str| submission.text(file);
        files::write(
            self.path,
            render(&Reader { program: &self.program, options: &self.options, wanted, source: &source }),
        )
    }
}

/// A student has neither the class nor the others' work to tell the spec from, so it is always named.
pub(super) fn options_for_students(arguments: &Grade, plan: &Plan) -> String {
    let mut options = Target { allocator: None, spec: arguments.spec.clone() }.spelled(&arguments.tests);
    if options.is_empty() {
        options = format!(" --{} {}", if plan.edition.is_some() { "edition" } else { "spec" }, plan.name);
    }
    options + &flags(Some(&arguments.scoring.for_students(plan)), &arguments.resources)
}

/// The flags that decide what a test finds, each after a space.
pub(super) fn flags(scoring: Option<&Scoring>, resources: &Resources) -> String {
    let deciding =
        |scoring: &Scoring| Scoring { diff: false, style: false, memory_bug_penalty: None, ..scoring.clone() };
    let mut flags = scoring.map_or(Vec::new(), |scoring| deciding(scoring).spelled());
    flags.extend(resources.spelled());
    flags.iter().map(|flag| format!(" {flag}")).collect()
}
