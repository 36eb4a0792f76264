//! `brkcheck export`.

use super::arguments::{Audience, Export};
use super::terminal::{Terminal, complain};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::commands::check::{Plan, Request};
use crate::commands::export::{self, Bundle, Program};
use crate::compile::Compiler;
use crate::submission::Submission;
use std::process::ExitCode;

pub(super) fn run(arguments: &Export, terminal: &Terminal) -> Result<ExitCode> {
    if arguments.binary.is_some() && !matches!(arguments.audience, Audience::Gradescope | Audience::Autolab) {
        return Err(Error::input("only a bundle carries a binary", "add --for gradescope or --for autolab"));
    }
    let request = Request {
        spec: arguments.spec.clone(),
        edition: arguments.tests.edition.clone(),
        suite: arguments.tests.suite.clone(),
        waive: arguments.scoring.waive.clone(),
        ..Request::default()
    };
    let compiler = arguments.resources.compiler();
    let plan = Plan::new(&request, &Submission::reference(), &compiler)?;
    let (files, next) = match arguments.audience {
        Audience::Student => {
            let sources = plan.sections.iter().map(export::source_in_kit);
            let mut next = format!("Write {}, and run `make check` there.", text::listing(sources, "and"));
            let hidden = plan.tests().filter(|(_, prepared)| prepared.test.hidden).count();
            if hidden > 0 {
                next += &format!(" The kit leaves out {}.", text::count(hidden, "hidden test"));
            }
            let mut files = export::starter_kit(&plan, &arguments.scoring.for_students(&plan).spelled_decisions())?;
            files.extend(export::dev_container(&arguments.out));
            (files, next)
        }
        Audience::Library => {
            let libraries = plan.sections.iter().map(|section| format!("-l{}", section.spec.name));
            (export::libraries(&plan, &compiler)?, format!("Link with {}.", text::listing(libraries, "or")))
        }
        Audience::Gradescope => {
            let next = "Upload autograder.zip. Its image builds only if it can grade the reference allocator.";
            (bundle(arguments, &request, &plan, &compiler)?.for_gradescope()?, next.into())
        }
        Audience::Autolab => {
            let bundle = bundle(arguments, &request, &plan, &compiler)?;
            let next = next_on_autolab(&plan, bundle.runs_linters);
            (bundle.for_autolab()?, next)
        }
    };
    export::write(&arguments.out, &files)?;
    let count = text::count(files.len(), "file");
    let wrote = format!("Wrote {count} for {} in {}\n{next}\n", plan.name, arguments.out.display());
    terminal.conclude(&text::printable(&wrote), true)
}

/// Warns of what may go wrong on the platform.
fn bundle(arguments: &Export, request: &Request, plan: &Plan, compiler: &Compiler) -> Result<Bundle> {
    let program = Program::read(arguments.binary.as_deref())?;
    if let Some(warning) = program.warning() {
        complain("warning", &warning);
    }
    let flags = [arguments.scoring.spelled(), arguments.resources.spelled()].concat();
    let bundle = Bundle::new(program, request, plan, &flags, arguments.scoring.options(), compiler)?;
    if !bundle.reference_passes {
        complain(
            "warning",
            "the reference allocator fails some of these tests, so set-up only proves that it gets a score",
        );
    }
    Ok(bundle)
}

fn next_on_autolab(plan: &Plan, with_style: bool) -> String {
    let mut problems: Vec<_> = plan.counted().map(|section| format!("`{}`", section.spec.name)).collect();
    let mut tools = "the compilers";
    if with_style {
        problems.push("`style`".into());
        tools = "the compilers and the linters";
    }
    format!(
        "Upload both, and name the assessment's problems {}.\n\
         Autolab records 0 for a run that fails, even by its own machine's fault. So first run the archive's setup.sh\n\
         on the grading image: it installs {tools}, and proves that grading works.",
        text::listing(problems, "and")
    )
}
