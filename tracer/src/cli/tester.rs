//! `brkcheck tester`.

use super::arguments::Tester;
use super::choose;
use super::terminal::{Terminal, complain, warn_of_missing_layers, write_error};
use crate::base::error::Result;
use crate::commands::tester;
use crate::commands::tester::{Ending, Mode};
use crate::report;
use crate::spec::Edition;
use crate::trial::Harness;
use std::process::ExitCode;
use std::time::Duration;

const TESTER_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) fn run(arguments: &Tester, terminal: &Terminal) -> Result<ExitCode> {
    let (submission, mut compiler) = (arguments.target.submission()?, arguments.resources.compiler());
    let mut request = arguments.target.request(None);
    if request.spec.is_none() && arguments.target.path().is_none() {
        request.spec = Edition::named("mymalloc")?.parts.first().map(|part| part.spec.clone().into());
    }
    let spec = request.spec(&submission)?;
    let settings = tester::settings(&spec, arguments.mode, &arguments.arguments)?;
    compiler.limits.time = arguments.resources.timeout.unwrap_or(TESTER_TIMEOUT);
    compiler.more_flags.extend((arguments.mode != Mode::Auto).then(|| "-DDEBUG".into()));
    warn_of_missing_layers();
    // Standard output is the lab's, to the byte.
    complain("note", &format!("testing {} as {}", submission.label, spec.name));
    let ending = match choose::library(&submission, &spec, &compiler)? {
        Ok(library) => {
            tester::run(&Harness::new(&spec, &library, compiler.limits, 1)?, arguments.mode, settings, |piece| {
                terminal.try_print(piece).unwrap_or(false)
            })?
        }
        Err(finding) => Ending::CutShort(finding),
    };
    if let Ending::CutShort(finding) = &ending {
        write_error(&report::explain(finding, terminal.err));
    }
    Ok(super::status(matches!(ending, Ending::Status(0))))
}
