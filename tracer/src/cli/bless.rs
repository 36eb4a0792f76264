//! `brkcheck bless`.

use super::arguments::Bless;
use super::choose;
use super::terminal::{Terminal, warn_of_missing_layers};
use crate::base::error::Result;
use crate::base::text::{self, printable};
use crate::commands::bless::{self, Blessing};
use crate::commands::check::Request;
use crate::report::{self, Paint};
use crate::spec::Folders;
use crate::trial::Harness;
use std::process::ExitCode;

const DIFF_LINES: usize = 40;

pub(super) fn run(arguments: &Bless, terminal: &Terminal) -> Result<ExitCode> {
    let submission = choose::open(arguments.allocator.as_deref())?;
    let compiler = arguments.resources.compiler();
    let request = Request { spec: arguments.spec.clone(), suite: Some(arguments.suite.clone()), ..Request::default() };
    let spec = request.spec(&submission)?;
    let candidates = bless::candidates(request.suite(&spec)?, &arguments.names, &spec, &compiler)?;
    warn_of_missing_layers();
    let suite = arguments.suite.display();
    terminal.print(&printable(&format!("Blessing {suite} with {} as {}\n", submission.label, spec.name)))?;
    let library = match choose::library(&submission, &spec, &compiler)? {
        Ok(library) => library,
        Err(finding) => return terminal.conclude(&report::explain(&finding, terminal.out), false),
    };
    let harness = Harness::new(&spec, &library, compiler.limits, compiler.threads)?;
    let blessings = bless::propose(&harness, &candidates, &Folders::of(&arguments.suite, &spec))?;
    for blessing in &blessings {
        terminal.print(&describe(blessing, terminal.out))?;
    }

    if blessings.iter().any(|blessing| blessing.new.is_err()) {
        return terminal.conclude("Nothing was written: fix the allocator or the snippet first.\n", false);
    }
    let changed = blessings.iter().filter(|blessing| blessing.changes()).count();
    let logs = text::count(blessings.len(), "log");
    if arguments.dry_run {
        return terminal.conclude(&format!("{changed} of {logs} would change. Nothing was written.\n"), changed == 0);
    }
    for blessing in &blessings {
        if let Some(moved) = blessing.write(&spec)? {
            let note = format!(
                "{}: brkcheck did not write the old log, so it is kept as {}\n",
                blessing.test,
                moved.display()
            );
            terminal.print(&printable(&note))?;
        }
    }
    terminal.conclude(&format!("Wrote {changed} of {logs}.\n"), true)
}

fn describe(blessing: &Blessing, paint: Paint) -> String {
    let test = printable(&blessing.test);
    let mut out = match (&blessing.new, &blessing.old) {
        (Err(finding), _) => format!("{test}: cannot be trusted\n{}", report::explain(finding, paint)),
        (Ok(new), None) => format!("{test}: new, {}\n", text::count(new.lines().count(), "line")),
        (Ok(new), Some(old)) => match report::unified(("old", old), ("new", new), DIFF_LINES, paint) {
            Some(diff) => format!("{test}: changed\n{diff}"),
            None => String::new(),
        },
    };
    if let Some((index, call)) = &blessing.open_call {
        let number = index + 1;
        out += &format!(
            "{test}: warning: call {number}, {call}, touches an open rule, so a correct allocator may differ\n"
        );
    }
    out
}
