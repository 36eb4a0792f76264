//! `brkcheck check`.

use super::arguments::Check;
use super::terminal::{Terminal, warn_of_missing_layers, write_error};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::commands::check;
use crate::commands::check::{Options, Plan, Request};
use crate::compile::Compiler;
use crate::report;
use crate::report::{Console, Stream};
use crate::results::CheckResult;
use crate::submission::Submission;
use std::process::ExitCode;

impl Check {
    /// As in the course's checker, `-d` and `-m` override `-v`.
    fn is_verbose(&self) -> bool {
        self.verbose && !self.scoring.diff && !self.scoring.memcheck
    }

    pub(super) fn request(&self) -> Request {
        Request {
            tests: self.names.clone(),
            quick: self.scoring.diff || self.is_verbose(),
            ..self.target.request(Some(&self.tests))
        }
    }

    /// Checks, and writes the page if one is wanted.
    pub(super) fn result(&self, plan: &Plan, submission: &Submission, compiler: &Compiler) -> Result<CheckResult> {
        let options = Options { all_evidence: self.is_verbose(), ..self.scoring.options() };
        let result = check::check(plan, submission, compiler, options)?;
        self.html.iter().try_for_each(|path| files::write(path, report::html::student(&result.allocator, &result)))?;
        Ok(result)
    }

    pub(super) fn show(&self, result: &CheckResult, terminal: &Terminal) -> Result<()> {
        if let Some(document) = report::machine_readable(result, self.format) {
            return terminal.print(&document);
        }
        let console = Console {
            out: terminal.out,
            err: terminal.err,
            verbose: self.is_verbose(),
            all_diffs: self.scoring.diff || self.scoring.memcheck,
            counts: self.count,
            same_options: self.target.spelled(&self.tests),
        };
        let mut waiting = String::new();
        for (stream, piece) in console.render(result) {
            match stream {
                Stream::Out => waiting += &piece,
                Stream::Err => terminal.print(&std::mem::take(&mut waiting)).map(|()| write_error(&piece))?,
            }
        }
        terminal.print(&waiting)
    }
}

pub(super) fn run(arguments: &Check, terminal: &Terminal) -> Result<ExitCode> {
    let (request, compiler) = (arguments.request(), arguments.resources.compiler());
    let submission = match arguments.target.submission() {
        Err(error @ Error::Input { .. }) => {
            let plan = Plan::new(&request, &Submission::reference(), &compiler);
            let problems = plan.iter().flat_map(Plan::counted).map(|section| section.spec.name.clone());
            report::failure(arguments.format, problems.collect(), &error.to_string())
                .iter()
                .try_for_each(|document| terminal.print(document))?;
            return Err(error);
        }
        opened => opened?,
    };
    let plan = Plan::new(&request, &submission, &compiler)?;
    if arguments.list {
        let tests = plan
            .sections
            .iter()
            .flat_map(|section| section.tests.iter().map(move |prepared| (section, &prepared.test)));
        let lines = tests.map(|(section, test)| {
            let name = section.full_name(&test.name);
            let line = format!(
                "{name:33} {:>5}  {}",
                test.points,
                test.source().and_then(|source| source.about()).unwrap_or_default()
            );
            format!("{}\n", text::printable(line.trim_end()))
        });
        return terminal.print(&lines.collect::<String>()).map(|()| ExitCode::SUCCESS);
    }
    warn_of_missing_layers();
    let result = arguments.result(&plan, &submission, &compiler)?;
    arguments.show(&result, terminal).map(|()| super::status(result.passed()))
}
