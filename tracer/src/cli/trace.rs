//! `brkcheck trace`.

use super::arguments::{Plain, Resources, Trace};
use super::choose;
use super::terminal::{complain, write_error};
use crate::base::error::{Error, Result};
use crate::calls::Exit;
use crate::commands::check::Request;
use crate::commands::trace;
use crate::commands::trace::{Functions, Setup};
use crate::report::{Paint, usage};
use crate::spec::Spec;
use crate::submission::{Contents, file_name};
use crate::sys::MemoryFile;
use crate::{report, sys};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

/// A library as the loader is told of it.
struct Preload {
    path: String,
    /// What the path leads to, unless that is the user's own file.
    _copy: Option<MemoryFile>,
}

impl Preload {
    fn in_memory(bytes: &[u8]) -> Result<Self> {
        MemoryFile::holding("brkcheck-allocator", bytes)
            .map(|copy| Self { path: copy.public_path(), _copy: Some(copy) })
    }

    /// By its own path a library finds those beside it, but the loader splits a path at spaces and colons.
    fn in_place(path: &Path) -> Option<Self> {
        let path = path.canonicalize().ok()?.into_os_string().into_string().ok()?;
        (!path.contains([' ', ':']) && file_name(&path).contains(".so")).then_some(Self { path, _copy: None })
    }
}

/// Gives `None` if the sources do not build.
fn preload(path: &Path, spec: Option<&Spec>) -> Result<Option<Preload>> {
    let submission = choose::open(Some(path))?;
    if let Contents::Library(bytes) = &submission.contents {
        return Preload::in_place(path).map_or_else(|| Preload::in_memory(bytes), Ok).map(Some);
    }
    let spec = spec.map_or_else(|| Request::default().spec(&submission), |spec| Ok(spec.clone()))?;
    match choose::library(&submission, &spec, &Resources::default().compiler())? {
        Ok(library) => Preload::in_memory(&library.bytes).map(Some),
        Err(finding) => {
            write_error(&report::explain(&finding, Paint::PLAIN));
            Ok(None)
        }
    }
}

pub(super) fn run(arguments: Trace) -> Result<ExitCode> {
    let spec = arguments.spec.as_deref().map(Spec::load).transpose()?;
    let library = match arguments.allocator.as_deref().map(|path| preload(path, spec.as_ref())).transpose()? {
        Some(None) => return Ok(super::status(false)),
        built => built.flatten(),
    };
    let place = arguments.output.as_deref().unwrap_or("standard error".as_ref());
    let mut out: Box<dyn Write> = match &arguments.output {
        Some(path) => Box::new(std::fs::File::create(path).map_err(|cause| Error::writing(path, &cause))?),
        None => Box::new(io::stderr()),
    };
    let (budget, counts) = (arguments.expect.unwrap_or_default(), arguments.count || arguments.format == Plain::Json);
    let followed = trace::run(Setup {
        program: &arguments.program,
        preload: library.as_ref().map(|library| library.path.clone()),
        functions: &Functions::new(spec.as_ref())?,
        budget: &budget,
        timeout: arguments.timeout,
        log: (!counts).then_some(&mut out),
    })?;

    let summary = if arguments.format == Plain::Json { usage::json(&followed) } else { usage::table(&followed.usage) };
    let failure = followed.write_error.or_else(|| counts.then(|| out.write_all(summary.as_bytes()).err()).flatten());
    if let Some(cause) = failure.filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe) {
        return Err(Error::writing(place, &cause));
    }
    // JSON on standard error lists these itself, and must stay a document.
    if arguments.format == Plain::Text || arguments.output.is_some() {
        followed.missing.iter().for_each(|what| complain("note", &format!("not seen: {what}")));
    }
    let broken = usage::broken_budget(&followed.usage, &budget);
    write_error(&broken);
    if followed.timed_out {
        complain("error", "the program was stopped at its time limit\n  next: raise --timeout, or leave it out");
    }
    Ok(match followed.exit {
        _ if followed.timed_out || !broken.is_empty() => super::status(false),
        Exit::Status(status) => ExitCode::from(status as u8),
        Exit::Signal(signal) => {
            sys::raise(Some(signal));
            ExitCode::from(128 + signal as u8)
        }
    })
}
