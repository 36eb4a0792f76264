//! `brkcheck export`.

use super::arguments::{Audience, Export};
use super::terminal::Terminal;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::commands::check::{Plan, Request};
use crate::commands::export;
use crate::spec::Spec;
use crate::submission::Submission;
use std::process::ExitCode;

pub(super) fn run(arguments: &Export, terminal: &Terminal) -> Result<ExitCode> {
    let request = Request {
        spec: arguments.spec.clone(),
        edition: arguments.tests.edition.clone(),
        suite: arguments.tests.suite.clone(),
        ..Request::default()
    };
    let compiler = arguments.resources.compiler();
    let flags = [arguments.scoring.spelled(), arguments.resources.spelled()].concat();
    let plan = Plan::new(&request, &Submission::reference(), &compiler)?;
    let (files, next) = match arguments.audience {
        Audience::Student => {
            let spec = only_spec(&plan)?;
            (export::starter_kit(spec)?, format!("Write src/{}, and run `make check` there.", spec.source))
        }
        Audience::Library => {
            let spec = only_spec(&plan)?;
            (export::library(spec, &compiler)?, format!("Link with -l{}.", spec.name))
        }
        Audience::Gradescope => (export::gradescope(&request, &flags)?, "Upload autograder.zip.".into()),
        Audience::Autolab => {
            let problems = autolab_problems(&plan, arguments.scoring.style);
            (export::autolab(&request, &flags)?, format!("Upload both, and name the assessment's problems {problems}."))
        }
    };
    export::write(&arguments.out, &files)?;
    let count = text::count(files.len(), "file");
    let wrote = format!("Wrote {count} for {} in {}\n{next}\n", plan.name, arguments.out.display());
    terminal.conclude(&text::printable(&wrote), true)
}

fn only_spec(plan: &Plan) -> Result<&Spec> {
    match &plan.sections[..] {
        [only] => Ok(&only.spec),
        _ => Err(Error::input("a kit or a library is for one spec, not for an edition", "name the spec with --spec")),
    }
}

fn autolab_problems(plan: &Plan, with_style: bool) -> String {
    let mut problems: Vec<_> = plan.counted().map(|section| format!("`{}`", section.spec.name)).collect();
    if with_style {
        problems.push("`style`".into());
    }
    text::listing(problems, "and")
}
