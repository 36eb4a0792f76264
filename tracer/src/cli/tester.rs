//! `brkcheck tester`.

use super::arguments;
use super::choose;
use super::terminal::{Terminal, complain, warn_of_missing_layers, write_error};
use crate::base::error::Result;
use crate::commands::tester::{Mode, Tested, Tester};
use crate::report;
use crate::spec::Spec;
use std::process::ExitCode;
use std::time::Duration;

const TESTER_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) fn run(arguments: &arguments::Tester, terminal: &Terminal) -> Result<ExitCode> {
    let submission = arguments.target.submission()?;
    let mut request = arguments.target.request(None);
    if request.spec.is_none() && arguments.target.path().is_none() {
        let has_tester = |name: &&str| Spec::named(name).is_ok_and(|spec| spec.contract.has_region());
        request.spec = Spec::names().into_iter().find(has_tester).map(Into::into);
    }
    let spec = request.spec(&submission)?;
    let tester = Tester::new(&spec, arguments.mode, &arguments.arguments)?;
    let mut compiler = arguments.resources.compiler();
    compiler.limits.time = arguments.resources.timeout.unwrap_or(TESTER_TIMEOUT);
    if arguments.mode != Mode::Auto {
        compiler.more_flags.push("-DDEBUG".into());
    }
    warn_of_missing_layers();
    // Standard output is the lab's, to the byte.
    complain("note", &format!("testing {} as {}", submission.label, spec.name));
    let tested = match choose::library(&submission, &spec, &compiler)? {
        Ok(library) => tester.run(&library, compiler.limits, |piece| terminal.try_print(piece).unwrap_or(false))?,
        Err(finding) => Tested::CutShort(finding),
    };
    if let Tested::CutShort(finding) = &tested {
        write_error(&report::explain(finding, terminal.err));
    }
    Ok(super::status(matches!(tested, Tested::Status(0))))
}
