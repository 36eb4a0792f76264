//! `brkcheck completions` and `brkcheck man`, which both describe the command line.

use super::arguments::Cli;
use super::terminal::Terminal;
use crate::base::error::{Error, Result};
use crate::base::files;
use clap::CommandFactory;
use clap_mangen::Man;
use std::path::Path;
use std::process::ExitCode;

pub(super) fn completions(shell: clap_complete::Shell, terminal: &Terminal) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "brkcheck", &mut script);
    terminal.conclude(&String::from_utf8_lossy(&script), true)
}

pub(super) fn man(folder: &Path) -> Result<ExitCode> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let pages: Vec<_> = [&cli].into_iter().chain(cli.get_subcommands()).cloned().map(Man::new).collect();
    for page in &pages {
        files::ensure_replaceable(&folder.join(page.get_filename()), is_our_page)?;
    }
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, &cause))?;
    for page in &pages {
        files::write_by(&folder.join(page.get_filename()), 0o666, |out| page.render(out))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Ours start with the generator's definition of an apostrophe, and then our title.
fn is_our_page(start: &[u8]) -> bool {
    let start = String::from_utf8_lossy(start);
    start.starts_with(".ie ") && start.contains("\n.TH brkcheck")
}
