//! `brkcheck check --watch`.

use super::arguments::Check;
use super::terminal::{Terminal, complain, warn_of_missing_layers};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::commands::check;
use crate::commands::check::Plan;
use crate::results::CheckResult;
use crate::submission::Tree;
use crate::{report, sys};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, SystemTime};
use walkdir::WalkDir;

/// Polling works on shared folders and with editors that save by renaming, where notifications do not.
const POLL: Duration = Duration::from_millis(50);
const MOST_WATCHED: usize = 5000;

fn stamps(path: &Path) -> Vec<(PathBuf, u64, Option<SystemTime>)> {
    let (folder, depth) = if path.is_dir() { (path.to_owned(), 4) } else { (path.with_file_name("."), 1) };
    let walk = |root: PathBuf| {
        WalkDir::new(root)
            .max_depth(depth)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(|entry| entry.file_name() != ".git")
    };
    let files = walk(folder.clone())
        .chain(walk(folder.join("../utils")))
        .flatten()
        .take(MOST_WATCHED)
        .map(|entry| entry.into_path());
    let sources = files.filter(|file| Tree::is_source(&file.to_string_lossy())).chain([path.to_owned()]);
    sources
        .filter_map(|file| {
            file.metadata().ok().filter(|about| about.is_file()).map(|about| (file, about.len(), about.modified().ok()))
        })
        .collect()
}

pub(super) fn run(arguments: &Check, terminal: &Terminal) -> Result<ExitCode> {
    let path = arguments.target.path();
    let path = path.ok_or_else(|| {
        Error::input("there is no allocator here to watch", "name yours with --allocator, or run this in its folder")
    })?;
    warn_of_missing_layers();
    let mut last = None;
    loop {
        let mut seen = stamps(&path);
        match round(arguments, last.as_ref(), terminal) {
            Ok(result) => last = Some(result),
            // A file may be missing or half written for a moment.
            Err(error @ Error::Input { .. }) if last.is_some() => complain("error", &error.to_string()),
            Err(error) => return Err(error),
        }
        if !terminal
            .try_print(&format!("\nWatching {} (Ctrl-C to stop)\n", text::printable(&path.to_string_lossy())))?
        {
            return Ok(ExitCode::SUCCESS);
        }
        // Wait for a change, and then for the editor to finish.
        for changed in [true, false] {
            loop {
                std::thread::sleep(POLL);
                sys::check_interrupt()?;
                let now = stamps(&path);
                if (std::mem::replace(&mut seen, now) != seen) == changed {
                    break;
                }
            }
        }
    }
}

fn round(arguments: &Check, last: Option<&CheckResult>, terminal: &Terminal) -> Result<CheckResult> {
    let (submission, compiler) = (arguments.target.submission()?, arguments.resources.compiler());
    let plan = Plan::new(&arguments.request(), &submission, &compiler)?;
    let Some(last) = last else {
        let result = arguments.result(&plan, &submission, &compiler)?;
        return arguments.show(&result, terminal).map(|()| result);
    };
    terminal.print(&format!("\n{:=<72}\n", ""))?;
    let failed: Vec<_> = last.tests.iter().filter(|test| !test.passed()).map(|test| test.name.as_str()).collect();
    if !failed.is_empty() {
        let retried = check::check(&plan.only(&failed), &submission, &compiler, arguments.scoring.options())?;
        let passing = retried.tests.iter().filter(|test| test.passed()).count();
        terminal.print(&format!("{passing} of the last {} now pass\n", text::count(failed.len(), "failure")))?;
    }
    let result = arguments.result(&plan, &submission, &compiler)?;
    let score = format!("{} of {} points, from {}\n", result.score, result.max_score, last.score);
    terminal.print(
        &[report::mistakes(&result, terminal.out), "\n".into(), report::changes(last, &result, terminal.out), score]
            .concat(),
    )?;
    Ok(result)
}
