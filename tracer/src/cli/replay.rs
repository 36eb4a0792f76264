//! `brkcheck replay`.

use super::arguments::{Plain, Resources, Target};
use super::choose;
use super::terminal::{Terminal, complain, warn_of_missing_layers};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::calls::rep;
use crate::commands::replay::{self, Request};
use crate::report::{self, html};
use crate::results::{Hints, Performance, Status};
use crate::spec::{self, Spec};
use crate::submission::Submission;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// As for a test that could not be run.
const NOT_ALL_RUN: u8 = 3;

#[derive(clap::Args)]
pub struct Replay {
    /// .rep files, or folders of them
    #[arg(value_name = "TRACE", required_unless_present_any = ["generated", "save_generated"])]
    traces: Vec<PathBuf>,
    /// A .so, a source file, a folder or an archive; repeatable
    /// [default: $SRC_PATH, else the submission around this folder, else the reference]
    #[arg(long, value_name = "PATH")]
    allocator: Vec<PathBuf>,
    /// A spec's name or file: one for all allocators, or one for each [default: told from the allocator]
    #[arg(long, value_name = "NAME|FILE.toml")]
    spec: Vec<PathBuf>,
    /// Also replay the traces that brkcheck brings
    #[arg(long)]
    generated: bool,
    /// Write those traces to a folder, and replay nothing
    #[arg(long, value_name = "DIR", exclusive = true)]
    save_generated: Option<PathBuf>,
    /// How much an explanation gives away
    #[arg(long, value_enum, default_value_t)]
    hints: Hints,
    /// Try twenty times as long to find an edit that mends a failure
    #[arg(long)]
    search_edits: bool,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Plain,
    /// Also write a page that plots live bytes against heap size
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    pub resources: Resources,
}

struct Allocator {
    submission: Submission,
    spec: Spec,
    folder: PathBuf,
}

pub(super) fn run(arguments: &Replay, terminal: &Terminal) -> Result<ExitCode> {
    if let Some(folder) = &arguments.save_generated {
        return save_generated(folder, terminal);
    }
    if let Some(page) = &arguments.html {
        files::ensure_replaceable(page, html::is_ours)?;
    }
    let allocators = allocators(arguments)?;
    let mut reps = rep::read_all(&arguments.traces)?;
    if arguments.generated {
        reps.extend(rep::read_generated()?);
    }
    for liberty in reps.iter().flat_map(report::replay::liberties) {
        complain("note", &liberty);
    }
    warn_of_missing_layers();

    let compiler = arguments.resources.compiler();
    let mut all = Vec::new();
    for Allocator { submission, spec, folder } in &allocators {
        if arguments.format == Plain::Text {
            terminal.print(&text::printable(&format!("Replaying on {} as {}\n", submission.label, spec.name)))?;
        }
        let built = choose::built(submission, spec, &compiler)?;
        let request = Request {
            submission,
            spec,
            built: &built,
            compiler: &compiler,
            reps: &reps,
            hints: arguments.hints,
            search_edits: arguments.search_edits,
        };
        all.push(Performance { folder: folder.clone(), ..replay::run(&request)? });
    }
    terminal.print(&match arguments.format {
        Plain::Json => report::replay::document(&all),
        Plain::Text => format!("\n{}", report::replay::text(&all, terminal.out)),
    })?;
    if let Some(page) = &arguments.html {
        files::write(page, report::replay::page(&all))?;
    }
    let has = |status| all.iter().any(|performance| performance.has(status));
    Ok(if has(Status::NotRun) && !has(Status::Failed) {
        NOT_ALL_RUN.into()
    } else {
        super::status(!has(Status::Failed))
    })
}

fn allocators(Replay { allocator: paths, spec: specs, .. }: &Replay) -> Result<Vec<Allocator>> {
    let count = paths.len().max(1);
    if specs.len() > 1 && specs.len() != count {
        let problem = format!("there are {} specs for {}", specs.len(), text::count(count, "allocator"));
        return Err(Error::input(problem, "give --spec once, or once for each --allocator"));
    }
    let mut allocators = Vec::new();
    for place in 0..count {
        let mut target =
            Target { allocator: paths.get(place).cloned(), spec: specs.get(place).or(specs.first()).cloned() };
        if target.path().is_none() {
            target.spec.get_or_insert(spec::MALLOC.into());
        }
        let submission = target.submission()?;
        let spec = target.request(None).spec(&submission)?;
        allocators.push(Allocator { submission, spec, folder: target.folder() });
    }
    Ok(allocators)
}

fn save_generated(folder: &Path, terminal: &Terminal) -> Result<ExitCode> {
    let traces = rep::generated();
    for (name, text) in &traces {
        files::ensure_replaceable(&folder.join(name), |start| text.as_bytes().starts_with(start))?;
    }
    for (name, text) in &traces {
        files::write(&folder.join(name), text)?;
    }
    terminal.conclude(&text::printable(&format!("Wrote {} traces to {}\n", traces.len(), folder.display())), true)
}
