//! `brkcheck export`.

use super::arguments::{Audience, Export};
use super::terminal::Terminal;
use crate::base::error::Result;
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
        waive: arguments.scoring.waive.clone(),
        ..Request::default()
    };
    let compiler = arguments.resources.compiler();
    let flags = [arguments.scoring.spelled(), arguments.resources.spelled()].concat();
    let plan = Plan::new(&request, &Submission::reference(), &compiler)?;
    let (files, next) = match arguments.audience {
        Audience::Student => {
            let sources = plan.sections.iter().map(export::source_in_kit);
            let mut next = format!("Write {}, and run `make check` there.", text::listing(sources, "and"));
            let hidden = plan.tests().filter(|(_, prepared)| prepared.test.hidden).count();
            if hidden > 0 {
                next += &format!(" The kit leaves out {}.", text::count(hidden, "hidden test"));
            }
            (export::starter_kit(&plan, &arguments.scoring.for_students(&plan).spelled_decisions())?, next)
        }
        Audience::Library => {
            let libraries = plan.sections.iter().map(|section| format!("-l{}", section.spec.name));
            (export::libraries(&plan, &compiler)?, format!("Link with {}.", text::listing(libraries, "or")))
        }
        Audience::Gradescope => (export::gradescope(&request, &plan, &flags)?, "Upload autograder.zip.".into()),
        Audience::Autolab => {
            let problems = autolab_problems(&plan, arguments.scoring.style);
            let next = format!("Upload both, and name the assessment's problems {problems}.");
            (export::autolab(&request, &plan, &flags)?, next)
        }
    };
    export::write(&arguments.out, &files)?;
    let count = text::count(files.len(), "file");
    let wrote = format!("Wrote {count} for {} in {}\n{next}\n", plan.name, arguments.out.display());
    terminal.conclude(&text::printable(&wrote), true)
}

fn autolab_problems(plan: &Plan, with_style: bool) -> String {
    let mut problems: Vec<_> = plan.counted().map(|section| format!("`{}`", section.spec.name)).collect();
    if with_style && plan.sections.iter().any(|section| section.part.is_none()) {
        problems.push("`style`".into());
    }
    text::listing(problems, "and")
}
