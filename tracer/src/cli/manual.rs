//! `brkcheck completions` and `brkcheck man`, which both describe the command line.

use super::arguments::Cli;
use super::terminal::Terminal;
use crate::base::error::{Error, Result};
use clap::CommandFactory;
use std::path::Path;
use std::process::ExitCode;

pub(super) fn completions(shell: clap_complete::Shell, terminal: &Terminal) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "brkcheck", &mut script);
    terminal.print(&String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
}

pub(super) fn man(folder: &Path) -> Result<ExitCode> {
    let written = std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
    written.map(|()| ExitCode::SUCCESS).map_err(|cause| Error::writing(folder, &cause))
}
