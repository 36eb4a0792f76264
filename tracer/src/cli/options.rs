//! Adds the options in `brkcheck.toml` to a command line for `grade`.
//!
//! The file lies beside the class, never in it, where a student could have put one. Its keys are the long options.

use super::arguments::Cli;
use super::terminal::complain;
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory};
use std::any::TypeId;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

const COMMAND: &str = "grade";
const NAME: &str = "brkcheck.toml";
const SIZE_LIMIT: u64 = 64 << 10;
/// These say which run it is.
const ONLY_ON_COMMAND_LINE: [&str; 4] = ["shard", "merge", "options", "help"];
/// These take a built-in name as well as a file.
const NAME_OR_FILE: [&str; 2] = ["spec", "edition"];

struct OptionsFile<'a> {
    path: &'a Path,
    text: &'a str,
    grade: &'a Command,
}

/// Gives the words of any other command as they are.
pub fn added_to(mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    let Some(place) = words.iter().position(|word| word == COMMAND) else { return Ok(words) };
    // The file may have what the command line still lacks.
    let mut cli = Cli::command().ignore_errors(true);
    let Ok(matches) = cli.try_get_matches_from_mut(&words) else { return Ok(words) };
    let (Some(given), Some(grade)) = (matches.subcommand_matches(COMMAND), cli.find_subcommand(COMMAND)) else {
        return Ok(words);
    };
    let Some(path) = locate(given) else { return Ok(words) };
    let text = files::read_text(&path, "file of options", SIZE_LIMIT)?;
    let added = OptionsFile { path: &path, text: &text, grade }.words(given)?;
    words.splice(place + 1..place + 1, added);
    Ok(words)
}

fn locate(given: &ArgMatches) -> Option<PathBuf> {
    if let Some(named) = given.get_one::<PathBuf>("options") {
        return Some(named.clone());
    }
    let class = given.get_one::<PathBuf>("path").or(given.get_one("merge"))?;
    let whole = if class.file_name().is_some() { class.clone() } else { class.canonicalize().ok()? };
    let beside = whole.parent()?.join(NAME);
    if beside.symlink_metadata().is_ok() {
        return Some(beside);
    }
    let inside = class.join(NAME);
    if inside.exists() {
        let next = "move it beside their folder, or name it with --options";
        complain("warning", &format!("{} was not read, since it is among the submissions; {next}", inside.display()));
    }
    None
}

impl OptionsFile<'_> {
    /// Says which it took, and which gave way to the command line.
    fn words(&self, given: &ArgMatches) -> Result<Vec<OsString>> {
        let table = DeTable::parse(self.text).map_err(|cause| {
            let next =
                r#"write each option on a line of its own, as in `late-penalty = 10` or `adjust = "appeals.csv"`"#;
            self.error(cause.span().map_or(0, |span| span.start), cause.message(), next)
        })?;
        let mut taken = Vec::new();
        let mut left_out = Vec::new();
        for (key, value) in table.get_ref() {
            let offset = key.span().start;
            let name = key.get_ref().trim_start_matches('-').replace('_', "-");
            let option = self.option(&name, offset)?;
            let mut words = Vec::new();
            match value.get_ref() {
                DeValue::Array(values) if is_list(option) => {
                    for value in values {
                        words.extend(self.word(option, &name, value.get_ref(), offset)?);
                    }
                }
                value => words.extend(self.word(option, &name, value, offset)?),
            }
            if self.gives_way(option, given) { left_out.push(name) } else { taken.extend(words) }
        }
        let shown: Vec<_> = taken.iter().map(|word| word.to_string_lossy()).collect();
        let shown = if shown.is_empty() { "none".into() } else { shown.join(" ") };
        let mut note = format!("options from {}: {shown}", self.path.display());
        if !left_out.is_empty() {
            note += &format!("; the command line overrides its {}", text::listing(left_out, "and"));
        }
        complain("note", &note);
        Ok(taken)
    }

    fn error(&self, offset: usize, problem: &str, next: &str) -> Error {
        let line = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        Error::at_line(self.path.display(), line, problem, next)
    }

    fn option(&self, name: &str, offset: usize) -> Result<&Arg> {
        if ONLY_ON_COMMAND_LINE.contains(&name) {
            return Err(self.error(offset, &format!("`{name}` cannot be in this file"), "give it on the command line"));
        }
        self.grade.get_arguments().find(|option| option.get_long() == Some(name)).ok_or_else(|| {
            let nearest = text::nearest(name, self.grade.get_arguments().filter_map(Arg::get_long)).unwrap_or("");
            let next = format!("the keys are the long options of `brkcheck grade`, in no table; is it `{nearest}`?");
            self.error(offset, &format!("there is no option `{}`", text::shorten(name, 60)), &next)
        })
    }

    /// A list is added to, so that a waiver on the command line does not undo those in the file.
    fn gives_way(&self, option: &Arg, given: &ArgMatches) -> bool {
        let excludes = |one: &Arg, other: &Arg| self.grade.get_arg_conflicts_with(one).contains(&other);
        let is_given = |other: &&Arg| given.value_source(other.get_id().as_str()) == Some(ValueSource::CommandLine);
        self.grade.get_arguments().filter(is_given).any(|other| {
            if other == option { !is_list(option) } else { excludes(option, other) || excludes(other, option) }
        })
    }

    /// A flag that is off has none.
    fn word(&self, option: &Arg, name: &str, value: &DeValue, offset: usize) -> Result<Option<OsString>> {
        let mut word = OsString::from(format!("--{name}"));
        if !option.get_action().takes_values() {
            let DeValue::Boolean(is_on) = value else {
                return Err(self.error(
                    offset,
                    &format!("`{name}` is on or off"),
                    "write true or false, without quotes",
                ));
            };
            return Ok(is_on.then_some(word));
        }
        let value = match value {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            _ => {
                return Err(self.error(
                    offset,
                    &format!("`{name}` takes one value"),
                    "write a number, or text in quotes",
                ));
            }
        };
        let path = self.path.with_file_name("").join(&value);
        let is_name = NAME_OR_FILE.contains(&name) && !value.contains(['/', '.']) && !path.is_file();
        let is_path = option.get_value_parser().type_id() == TypeId::of::<PathBuf>() && !is_name && !value.is_empty();
        word.push("=");
        word.push(if is_path { path.into_os_string() } else { value.into() });

        if let Err(error) = self.grade.clone().ignore_errors(false).try_get_matches_from([COMMAND.into(), word.clone()])
            && matches!(error.kind(), ErrorKind::InvalidValue | ErrorKind::ValueValidation)
        {
            let message = error.to_string();
            let problem = message.lines().next().unwrap_or("").trim_start_matches("error: ");
            return Err(self.error(offset, problem, "see `brkcheck grade --help`"));
        }
        Ok(Some(word))
    }
}

fn is_list(option: &Arg) -> bool {
    matches!(option.get_action(), ArgAction::Append)
}
