//! `brkcheck debug`.

use super::arguments::Debug;
use super::terminal::Terminal;
use crate::backend::{Job, Program};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::calls::Role;
use crate::commands::check::{self, Options, Plan, Prepared, Request, Section};
use crate::commands::debug::Debuggee;
use crate::commands::doctor;
use crate::report::CauseWriter;
use crate::results::{Cause, Kind, TestResult};
use crate::sys::{self, Pid, find_program};
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

const HOW_TO_REFUSE: &str =
    "Under gdb no syscall fails by itself. To make one: `break sbrk` or `break mmap`, `continue`, `return (long)-1`.\n";

const HOW_TO_REACH: &str = "gdb stops as the wrong call begins, and has a breakpoint at the first suspect. `continue` reaches it \
                            if this call runs it, and `run` starts again and stops there in the earlier calls too.\n";

pub(super) fn run(arguments: &Debug, terminal: &Terminal) -> Result<ExitCode> {
    let submission = arguments.target.submission()?;
    let compiler = arguments.resources.compiler();
    let request = Request { tests: vec![arguments.test.clone()], ..arguments.target.request(Some(&arguments.tests)) };
    let plan = Plan::new(&request, &submission, &compiler)?;
    let (section, prepared) = only_test(&plan, &arguments.test)?;
    let gdb = find_program("gdb".as_ref())
        .ok_or_else(|| Error::host("gdb is not installed", "install it (Debian, Ubuntu: apt install gdb)"))?;

    let options =
        Options { leaks: true, strict: true, all_evidence: true, hints: arguments.hints, ..Options::default() };
    let result = check::check(&plan, &submission, &compiler, options)?;
    let Some(test) = result.tests.first() else {
        return Err(Error::input(
            format!("there is no {} to debug", section.spec.source),
            "name a test of another part",
        ));
    };
    let causes = Cause::of_findings(&test.findings[..test.findings.len().min(1)]);
    let writer = CauseWriter { paint: terminal.out, folder: &arguments.target.folder() };
    terminal.print(&match causes.first() {
        Some(cause) => writer.body(cause),
        None => format!("{} passes, so gdb stops at its first call.\n", text::printable(&test.name)),
    })?;
    let built = submission.build(&section.spec, &compiler, section.part.is_some())?;
    let Ok(library) = &built.library else { return Ok(super::status(false)) };
    let debuggee = Debuggee {
        spec: &section.spec,
        library,
        stage: built.stage.as_ref(),
        source: prepared.test.source(),
        job: job(prepared, test)?,
        header: test.evidence.as_ref().map(|evidence| evidence.header),
        stop: stop(test),
        suspect: causes.first().and_then(|cause| cause.suspects().first()),
    };
    if debuggee.suspect.is_some() && debuggee.stop.is_some() {
        terminal.print(HOW_TO_REACH)?;
    }
    if test.findings.first().is_some_and(|finding| finding.kind() == Kind::UncheckedFailure) {
        terminal.print(HOW_TO_REFUSE)?;
    }
    run_gdb(&gdb, &debuggee, &arguments.gdb)
}

fn only_test<'a>(plan: &'a Plan, wanted: &str) -> Result<(&'a Section, &'a Prepared)> {
    let picked: Vec<_> = plan.tests().collect();
    if let [only] = picked[..] {
        return Ok(only);
    }
    let names = picked.iter().take(3).map(|(section, prepared)| section.full_name(&prepared.test.name));
    Err(Error::input(
        format!("`{wanted}` matches {} tests", picked.len()),
        format!("name one, such as {}", text::listing(names, "or")),
    ))
}

fn job<'a>(prepared: &'a Prepared, test: &'a TestResult) -> Result<Job<'a>> {
    if prepared.test.procedure().is_none() {
        return Ok(prepared.job());
    }
    match test.evidence.as_ref().and_then(|evidence| evidence.sequence.as_ref()) {
        Some(sequence) => Ok(Job::new(Program::Sequence(sequence))),
        None => Err(Error::input(
            format!("{} has no failing run of one thread to open", test.name),
            "debug a snippet; `brkcheck check --list` lists them",
        )),
    }
}

/// The wrong call, or in a test that passes the first.
fn stop(test: &TestResult) -> Option<(usize, Role)> {
    let call = match test.findings.first() {
        Some(finding) => finding.call?,
        None => 0,
    };
    Some((call, test.evidence.as_ref()?.actual.entries.get(call)?.role))
}

fn run_gdb(gdb: &Path, debuggee: &Debuggee, more_arguments: &[OsString]) -> Result<ExitCode> {
    let folder = files::temporary_folder()?;
    if doctor::is_noexec(folder.path()) {
        return Err(Error::host(
            "gdb cannot run a test from the temporary folder, which is mounted noexec",
            "set TMPDIR to another folder",
        ));
    }
    let mut command = Command::new(gdb);
    command.args(debuggee.lay_out(folder.path())?).args(more_arguments);
    command.current_dir(folder.path()).env("SHELL", "/bin/sh");
    let mut gdb = command.spawn().map_err(|cause| Error::system("start gdb", cause))?;
    sys::ignore_terminal_signals(Some(Pid::from_raw(gdb.id() as i32)));
    let exit = gdb.wait().map_err(|cause| Error::system("wait for gdb", cause))?;
    Ok(super::status(exit.success()))
}
