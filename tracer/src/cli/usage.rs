//! Reads the command line, and words a mistake in it like any other error.

use super::arguments::Cli;
use crate::base::error::{Error, Result};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

pub fn parse() -> Result<Cli> {
    let words = super::options::added_to(std::env::args_os().collect())?;
    Cli::try_parse_from(words).map_err(|error| match error.kind() {
        ErrorKind::DisplayHelp | ErrorKind::DisplayVersion | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            error.exit()
        }
        _ => reworded(&error.to_string()),
    })
}

/// clap gives the problem, and then paragraphs with tips and the usage.
fn reworded(message: &str) -> Error {
    let (problem, rest) = message.split_once("\n\n").unwrap_or((message, ""));
    let cli = Cli::command();
    let command = std::env::args_os().skip(1).find_map(|word| cli.find_subcommand(word));
    let name = command.map(|command| format!(" {}", command.get_name())).unwrap_or_default();
    let tip = rest.lines().find_map(|line| line.trim().strip_prefix("tip: "));
    let tip = tip.map(|tip| format!("{tip}; ")).unwrap_or_default();
    Error::input(problem.trim_start_matches("error: "), format!("{tip}see `brkcheck{name} --help`"))
}
