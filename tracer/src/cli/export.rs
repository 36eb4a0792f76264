//! `brkcheck export`.

use super::arguments::{Audience, Export};
use super::terminal::Terminal;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::commands::check::{Plan, Request};
use crate::commands::export;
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
    let spec = match &plan.sections[..] {
        [only] => Ok(&only.spec),
        _ => Err(Error::input("a kit or a library is for one spec, not for an edition", "name the spec with --spec")),
    };
    let problems = plan.counted().map(|section| format!("`{}`", section.spec.name));
    let problems = text::listing(problems.chain(arguments.scoring.style.then(|| "`style`".into())), "and");
    let (files, next) = match arguments.audience {
        Audience::Student => {
            (export::starter_kit(spec.clone()?)?, format!("Write src/{}, and run `make check` there.", spec?.source))
        }
        Audience::Library => (export::library(spec.clone()?, &compiler)?, format!("Link with -l{}.", spec?.name)),
        Audience::Gradescope => (export::gradescope(&request, &flags)?, "Upload autograder.zip.".into()),
        Audience::Autolab => {
            (export::autolab(&request, &flags)?, format!("Upload both, and name the assessment's problems {problems}."))
        }
    };
    export::write(&arguments.out, &files)?;
    let wrote = format!(
        "Wrote {} for {} in {}\n{next}\n",
        text::count(files.len(), "file"),
        plan.name,
        arguments.out.display()
    );
    terminal.print(&text::printable(&wrote)).map(|()| ExitCode::SUCCESS)
}
