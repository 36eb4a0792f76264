//! `brkcheck trace`.

use super::arguments::{Plain, Resources, Trace};
use super::choose;
use super::terminal::{complain, write_error};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::calls::Exit;
use crate::commands::check::Request;
use crate::commands::trace;
use crate::commands::trace::{Functions, Program, Recording, Setup};
use crate::report::{Paint, usage};
use crate::results::{BudgetVerdict, CutShort, Followed};
use crate::spec::Spec;
use crate::submission::{Contents, file_name};
use crate::sys::MemoryFile;
use crate::{report, sys};
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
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
        return match Preload::in_place(path) {
            Some(in_place) => Ok(Some(in_place)),
            None => Preload::in_memory(bytes).map(Some),
        };
    }
    let spec = match spec {
        Some(spec) => spec.clone(),
        None => Request::default().spec(&submission)?,
    };
    match choose::library(&submission, &spec, &Resources::default().compiler())? {
        Ok(library) => Preload::in_memory(&library.bytes).map(Some),
        Err(finding) => {
            write_error(&report::explain(&finding, Paint::PLAIN));
            Ok(None)
        }
    }
}

/// Standard output or standard error, if the path leads to it, as `/dev/stdout` does.
fn own_stream(path: &Path) -> Option<File> {
    let identity = |about: Metadata| (about.dev(), about.ino());
    let wanted = identity(path.metadata().ok()?);
    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    streams.into_iter().flatten().map(File::from).find(|stream| stream.metadata().map(identity).ok() == Some(wanted))
}

/// The log is written as it grows, so that it outlives even a brkcheck that is killed.
fn open_output(path: Option<&Path>) -> Result<Box<dyn Write>> {
    let Some(path) = path else { return Ok(Box::new(io::stderr())) };
    // Opening it anew would empty a file that the stream has been redirected to.
    if let Some(stream) = own_stream(path) {
        return Ok(Box::new(stream));
    }
    files::ensure_replaceable(path, usage::is_trace_output)?;
    Ok(Box::new(File::create(path).map_err(|cause| Error::writing(path, &cause))?))
}

pub(super) fn run(arguments: Trace) -> Result<ExitCode> {
    let spec = arguments.spec.as_deref().map(Spec::load).transpose()?;
    let mut library = None;
    if let Some(path) = &arguments.allocator {
        let Some(built) = preload(path, spec.as_ref())? else { return Ok(super::status(false)) };
        library = Some(built);
    }
    let program = Program::find(&arguments.program)?;
    let functions = Functions::new(spec.as_ref());
    if arguments.record.is_some() && arguments.record == arguments.output {
        return Err(Error::input("--record and --output name the same file", "give each a file of its own"));
    }
    let mut recording = arguments.record.as_deref().map(Recording::new).transpose()?;
    let mut out = open_output(arguments.output.as_deref())?;
    let is_json = arguments.format == Plain::Json;
    let would_flood_terminal = recording.is_some() && arguments.output.is_none() && io::stderr().is_terminal();
    let wants_counts = arguments.count || is_json || would_flood_terminal;
    let mut followed = trace::run(Setup {
        program,
        preload: library.as_ref().map(|library| library.path.as_str()),
        functions: &functions,
        budget: &arguments.expect.unwrap_or_default(),
        timeout: arguments.timeout,
        log: if wants_counts { None } else { Some(&mut out) },
        recording: recording.as_mut(),
    })?;
    if let Some(recording) = recording {
        recording.save()?;
    }

    if wants_counts {
        let counts = if is_json { usage::json(&followed) } else { usage::table(&followed.usage) };
        followed.write_error = out.write_all(counts.as_bytes()).err();
    }
    if let Some(cause) = &followed.write_error
        && cause.kind() != io::ErrorKind::BrokenPipe
    {
        return Err(Error::writing(arguments.output.as_deref().unwrap_or("standard error".as_ref()), cause));
    }
    // JSON on standard error lists these itself, and must stay a document.
    if !is_json || arguments.output.is_some() {
        for phrase in usage::not_seen(&followed.unseen) {
            complain("note", &format!("not seen: {phrase}"));
        }
    }
    Ok(conclude(&followed))
}

/// Says what went wrong, and gives the status. A budget that was not checked only keeps the program's 0 from passing.
fn conclude(followed: &Followed) -> ExitCode {
    let mut status_of_success = ExitCode::SUCCESS;
    match &followed.budget {
        BudgetVerdict::Held => {}
        BudgetVerdict::Broken(rules) => write_error(&rules.iter().map(usage::broken_rule).collect::<String>()),
        BudgetVerdict::NotChecked(blindness) => {
            let (problem, next) = usage::not_checked(*blindness);
            let error = Error::host(problem, next);
            complain("error", &error.to_string());
            status_of_success = error.exit_status().into();
        }
    }
    if followed.cut_short == Some(CutShort::Timeout) {
        complain("error", "the program was stopped at its time limit\n  next: raise --timeout, or leave it out");
        return super::status(false);
    }
    if matches!(followed.budget, BudgetVerdict::Broken(_)) {
        return super::status(false);
    }
    match (followed.cut_short, followed.exit) {
        (Some(CutShort::Signal(signal)), _) | (_, Exit::Signal(signal)) => {
            sys::raise(Some(signal));
            ExitCode::from(128 + signal as u8)
        }
        (_, Exit::Status(0)) => status_of_success,
        (_, Exit::Status(status)) => ExitCode::from(status as u8),
    }
}
