//! `brkcheck check`.

use super::arguments::Check;
use super::page::{self, Page};
use super::terminal::{Terminal, warn_of_missing_layers, write_error};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::commands::check::{self, Options, Plan, Request};
use crate::compile::Compiler;
use crate::report::{self, Console, Format, Stream, html};
use crate::results::{CheckResult, Rule};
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
            traces: self.traces.clone(),
            waive: self.scoring.waive.clone(),
            quick: self.scoring.diff || self.is_verbose(),
            ..self.target.request(Some(&self.tests))
        }
    }

    /// Checks, and writes the page if one is wanted.
    pub(super) fn result(&self, plan: &Plan, submission: &Submission, compiler: &Compiler) -> Result<CheckResult> {
        let flags = page::flags(Some(&self.scoring), &self.resources);
        let page = self.html.as_ref().map(|path| Page::new(path, &self.target, &self.tests, &flags)).transpose()?;
        let options = Options {
            all_evidence: self.is_verbose(),
            for_page: page.is_some(),
            quick: self.request().quick,
            ..self.scoring.options()
        };
        let result = check::check(plan, submission, compiler, options)?;
        if let Some(page) = page {
            // A page gets handed on, so it shows a hidden test only to whoever has named the tests.
            let shown = if self.names.is_empty() { &result.for_students() } else { &result };
            page.write(submission, &self.names, &|reader| html::student(&shown.allocator, shown, reader))?;
        }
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
            folder: self.target.folder(),
        };
        for (stream, piece) in console.render(result) {
            match stream {
                Stream::Out => terminal.print(&piece)?,
                Stream::Err => write_error(&piece),
            }
        }
        Ok(())
    }
}

pub(super) fn run(arguments: &Check, terminal: &Terminal) -> Result<ExitCode> {
    let outcome = check_and_show(arguments, terminal);
    if let Err(error @ Error::Input { .. }) = &outcome
        && let Some(document) = report::no_score(arguments.format, &error.to_string())
    {
        terminal.print(&document)?;
    }
    outcome
}

fn check_and_show(arguments: &Check, terminal: &Terminal) -> Result<ExitCode> {
    let compiler = arguments.resources.compiler();
    let submission = arguments.target.submission_for(arguments.format)?;
    let plan = Plan::new(&arguments.request(), &submission, &compiler)?;
    if arguments.list {
        return terminal.conclude(&listing(&plan), true);
    }
    warn_of_missing_layers();
    let result = arguments.result(&plan, &submission, &compiler)?;
    // These platforms would record the score as a grade.
    if matches!(arguments.format, Format::Gradescope | Format::Autolab) {
        result.ensure_complete()?;
    }
    arguments.show(&result, terminal)?;
    if result.passed() {
        result.ensure_complete()?;
    }
    Ok(super::status(result.passed()))
}

fn listing(plan: &Plan) -> String {
    let mut out = String::new();
    for (section, prepared) in plan.tests() {
        let test = &prepared.test;
        let about = test.about().unwrap_or_default();
        let mut line = format!("{:33} {:>5}  ", section.full_name(&test.name), test.points);
        if test.waived {
            line += "(waived) ";
        }
        if test.hidden {
            line += "(hidden) ";
        }
        if !test.checks.is_empty() {
            line += &format!("[{}] ", Vec::from_iter(test.checks.iter().map(Rule::name)).join(", "));
        }
        line += &about;
        out += &format!("{}\n", text::printable(line.trim_end()));
    }
    out
}
