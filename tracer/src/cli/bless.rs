//! `brkcheck bless`.

use super::arguments::Bless;
use super::choose;
use super::terminal::{Terminal, warn_of_missing_layers};
use crate::base::error::Result;
use crate::base::text;
use crate::commands::bless;
use crate::commands::check::{Prepared, Request};
use crate::report;
use crate::spec::{Folders, Work};
use crate::sys::parallel;
use crate::trial::Harness;
use std::process::ExitCode;

const DIFF_LINES: usize = 40;

pub(super) fn run(arguments: &Bless, terminal: &Terminal) -> Result<ExitCode> {
    let (submission, compiler) = (choose::open(arguments.allocator.as_deref())?, arguments.resources.compiler());
    let request = Request { spec: arguments.spec.clone(), suite: Some(arguments.suite.clone()), ..Request::default() };
    let spec = request.spec(&submission)?;
    let suite = request.suite(&spec)?;
    let picked = arguments.names.iter().map(|name| suite.select(name, &spec)).collect::<Result<Vec<_>>>()?.concat();
    let mut tests = if picked.is_empty() { suite.tests } else { picked };
    tests.retain(|test| !matches!(test.work, Work::Procedure(_)) && test.budget.is_none());
    // A snippet's old log is about to be replaced, so it need not even parse.
    let prepare = |(): &mut (), test: &crate::spec::Test| {
        Ok((Prepared::new(test.without_log(), &spec, &compiler)?, test.log_text().map(str::to_owned)))
    };
    let tests = parallel::map(compiler.threads, &tests, || (), prepare)?;
    warn_of_missing_layers();
    let mut out = text::printable(&format!(
        "Blessing {} with {} as {}\n",
        arguments.suite.display(),
        submission.label,
        spec.name
    ))
    .into_owned();
    let library = match choose::library(&submission, &spec, &compiler)? {
        Ok(library) => library,
        Err(finding) => {
            return terminal.print(&(out + &report::explain(&finding, terminal.out))).map(|()| super::status(false));
        }
    };
    let blessings = bless::propose(
        &Harness::new(&spec, &library, compiler.limits, compiler.threads)?,
        &tests,
        &Folders::of(&arguments.suite, &spec),
    )?;

    for blessing in &blessings {
        out += &match (&blessing.new, &blessing.old) {
            (Err(finding), _) => {
                format!("{}: cannot be trusted\n{}", blessing.test, report::explain(finding, terminal.out))
            }
            (Ok(new), None) => format!("{}: new, {}\n", blessing.test, text::count(new.lines().count(), "line")),
            (Ok(new), Some(old)) => report::unified(("old", old), ("new", new), DIFF_LINES, terminal.out)
                .map_or(String::new(), |diff| format!("{}: changed\n{diff}", blessing.test)),
        };
        out.extend(blessing.open_call.as_ref().map(|call| {
            format!("{}: warning: {call}, touches an open rule, so a correct allocator may differ\n", blessing.test)
        }));
    }
    let (trusted, changed) = (
        blessings.iter().all(|blessing| blessing.new.is_ok()),
        blessings.iter().filter(|blessing| blessing.changes()).count(),
    );
    if trusted && !arguments.dry_run {
        bless::write(&blessings)?;
    }
    out += &match (trusted, arguments.dry_run) {
        (false, _) => "Nothing was written: fix the allocator or the snippet first.\n".into(),
        (true, true) => {
            format!("{changed} of {} would change. Nothing was written.\n", text::count(blessings.len(), "log"))
        }
        (true, false) => format!("Wrote {changed} of {}.\n", text::count(blessings.len(), "log")),
    };
    terminal.print(&out).map(|()| super::status(trusted && !(arguments.dry_run && changed > 0)))
}
