//! `brkcheck check --watch`.

use super::arguments::Check;
use super::terminal::{Terminal, complain, warn_of_missing_layers};
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::commands::check::{self, Plan};
use crate::report;
use crate::results::CheckResult;
use crate::submission::Tree;
use crate::sys;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, SystemTime};
use walkdir::{DirEntry, WalkDir};

/// Polling works on shared folders and with editors that save by renaming, where notifications do not.
const POLL: Duration = Duration::from_millis(50);
const MOST_WATCHED: usize = 5000;

/// A file, with its length and the time of its last change.
type Stamp = (PathBuf, u64, Option<SystemTime>);

/// An allocator's sources, as they were last seen.
struct Sources<'a> {
    path: &'a Path,
    stamps: Vec<Stamp>,
}

impl<'a> Sources<'a> {
    fn new(path: &'a Path) -> Self {
        Self { path, stamps: stamps(path) }
    }

    fn wait_for_change(&mut self) -> Result<()> {
        while !self.poll()? {}
        Ok(())
    }

    /// An editor may take several steps to save.
    fn wait_until_quiet(&mut self) -> Result<()> {
        while self.poll()? {}
        Ok(())
    }

    /// Waits a moment, and gives whether anything has changed.
    fn poll(&mut self) -> Result<bool> {
        std::thread::sleep(POLL);
        sys::check_interrupt()?;
        let now = stamps(self.path);
        let has_changed = now != self.stamps;
        self.stamps = now;
        Ok(has_changed)
    }
}

fn stamps(path: &Path) -> Vec<Stamp> {
    let (folder, depth) = if path.is_dir() { (path, 4) } else { (files::folder_of(path), 1) };
    let mut watched = vec![path.to_owned()];
    for root in [folder.to_owned(), folder.join("../utils")] {
        let walk = WalkDir::new(root).max_depth(depth).sort_by_file_name().into_iter();
        let entries = walk.filter_entry(|entry| entry.file_name() != ".git").flatten().take(MOST_WATCHED);
        watched.extend(entries.map(DirEntry::into_path).filter(|file| Tree::is_source(&file.to_string_lossy())));
    }
    let mut stamps = Vec::new();
    for file in watched {
        if let Ok(about) = file.metadata()
            && about.is_file()
        {
            stamps.push((file, about.len(), about.modified().ok()));
        }
    }
    stamps
}

pub(super) fn run(arguments: &Check, terminal: &Terminal) -> Result<ExitCode> {
    let path = arguments.target.path().ok_or_else(|| {
        Error::input("there is no allocator here to watch", "name yours with --allocator, or run this in its folder")
    })?;
    warn_of_missing_layers();
    let watching = format!("\nWatching {} (Ctrl-C to stop)\n", text::printable(&path.to_string_lossy()));
    let mut sources = Sources::new(&path);
    let mut last = first_round(arguments, terminal)?;
    while terminal.try_print(&watching)? {
        sources.wait_for_change()?;
        sources.wait_until_quiet()?;
        match next_round(arguments, &last, terminal) {
            Ok(result) => last = result,
            // A file may be missing or half written for a moment.
            Err(error @ Error::Input { .. }) => complain("error", &error.to_string()),
            Err(error) => return Err(error),
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn first_round(arguments: &Check, terminal: &Terminal) -> Result<CheckResult> {
    let submission = arguments.target.submission()?;
    let compiler = arguments.resources.compiler();
    let plan = Plan::new(&arguments.request(), &submission, &compiler)?;
    let result = arguments.result(&plan, &submission, &compiler)?;
    arguments.show(&result, terminal)?;
    Ok(result)
}

fn next_round(arguments: &Check, last: &CheckResult, terminal: &Terminal) -> Result<CheckResult> {
    let submission = arguments.target.submission()?;
    let compiler = arguments.resources.compiler();
    let plan = Plan::new(&arguments.request(), &submission, &compiler)?;
    terminal.print(&format!("\n{:=<72}\n", ""))?;
    let failed: Vec<_> = last.tests.iter().filter(|test| test.failed()).map(|test| test.name.as_str()).collect();
    if !failed.is_empty() {
        let retried = check::check(&plan.only(&failed), &submission, &compiler, arguments.scoring.options())?;
        let passing = retried.tests.iter().filter(|test| test.passed()).count();
        terminal.print(&format!("{passing} of the last {} now pass\n", text::count(failed.len(), "failure")))?;
    }
    let result = arguments.result(&plan, &submission, &compiler)?;
    let writer = report::CauseWriter { paint: terminal.out, folder: &arguments.target.folder() };
    let mistakes = writer.of_result(&result);
    let changes = report::changes(last, &result, terminal.out);
    terminal.print(&format!(
        "{mistakes}\n{changes}{} of {} points, from {}\n",
        result.score, result.max_score, last.score
    ))?;
    Ok(result)
}
