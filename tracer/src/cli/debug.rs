//! `brkcheck debug`.

use super::arguments::Debug;
use super::terminal::Terminal;
use crate::backend::{Job, Program};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::commands::check::{Options, Plan, Request};
use crate::commands::debug::Stop;
use crate::commands::{check, debug, doctor};
use crate::results::Kind;
use crate::spec::Work;
use crate::sys::find_program;
use crate::trial::Harness;
use crate::{report, sys};
use std::process::{Command, ExitCode};

pub(super) fn run(arguments: &Debug, terminal: &Terminal) -> Result<ExitCode> {
    let (submission, compiler) = (arguments.target.submission()?, arguments.resources.compiler());
    let request = Request { tests: vec![arguments.test.clone()], ..arguments.target.request(Some(&arguments.tests)) };
    let plan = Plan::new(&request, &submission, &compiler)?;
    let picked: Vec<_> = plan
        .sections
        .iter()
        .flat_map(|section| section.tests.iter().map(move |prepared| (section, prepared)))
        .collect();
    let [(section, prepared)] = picked[..] else {
        let names = picked.iter().take(3).map(|(section, prepared)| section.full_name(&prepared.test.name));
        return Err(Error::input(
            format!("`{}` matches {} tests", arguments.test, picked.len()),
            format!("name one, such as {}", text::listing(names, "or")),
        ));
    };
    let gdb = find_program("gdb".as_ref())
        .ok_or_else(|| Error::host("gdb is not installed", "install it (Debian, Ubuntu: apt install gdb)"))?;

    let options = Options { leaks: true, strict: true, logs_only: false, style: false, all_evidence: true };
    let result = check::check(&plan, &submission, &compiler, options)?;
    let (test, built) = (&result.tests[0], submission.build(&section.spec, &compiler, section.part.is_some())?);
    let finding = test.findings.first();
    terminal.print(
        &finding
            .map_or(format!("{} passes, so gdb stops at its first call.\n", text::printable(&test.name)), |finding| {
                report::explain(finding, terminal.out)
            }),
    )?;
    let Ok(library) = &built.library else { return Ok(super::status(false)) };
    let job = match (&prepared.test.work, test.evidence.as_ref().and_then(|evidence| evidence.sequence.as_ref())) {
        (Work::Procedure(_), Some(sequence)) => Job::new(Program::Sequence(sequence)),
        (Work::Procedure(_), None) => {
            return Err(Error::input(
                format!("{} has no failing run of one thread to open", test.name),
                "debug a snippet; `brkcheck check --list` lists them",
            ));
        }
        _ => prepared.job(),
    };
    if finding.is_some_and(|finding| finding.kind == Kind::UncheckedFailure) {
        terminal.print(
            "Under gdb no syscall fails by itself. To make one: `break sbrk` or `break mmap`, `continue`, `return \
             (long)-1`.\n",
        )?;
    }
    let call = finding.map_or(Some(0), |finding| finding.index());
    let stop = call.and_then(|call| Some(Stop { call, role: test.evidence.as_ref()?.actual.entries.get(call)?.role }));

    let folder = files::temporary_folder()?;
    if doctor::is_noexec(folder.path()) {
        return Err(Error::host(
            "gdb cannot run a test from the temporary folder, which is mounted noexec",
            "set TMPDIR to another folder",
        ));
    }
    let harness = Harness::new(&section.spec, library, compiler.limits, 1)?;
    let commands = debug::prepare(&harness, &built, &job, prepared.test.source(), stop, folder.path())?;
    let started = Command::new(gdb)
        .args(commands)
        .args(&arguments.gdb)
        .current_dir(folder.path())
        .env("SHELL", "/bin/sh")
        .spawn();
    let mut gdb = started.map_err(|cause| Error::system("start gdb", cause))?;
    sys::ignore_terminal_signals(Some(sys::Pid::from_raw(gdb.id() as i32)));
    Ok(super::status(gdb.wait().map_err(|cause| Error::system("wait for gdb", cause))?.success()))
}
