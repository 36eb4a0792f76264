//! `brkcheck selfcheck`.

use super::arguments::{Plain, Selfcheck};
use super::terminal::Terminal;
use crate::base::error::Result;
use crate::base::text::printable;
use crate::commands::selfcheck;
use crate::commands::selfcheck::Item;
use crate::report;
use crate::report::Paint;
use crate::results::VERSION;
use crate::spec::{Edition, Spec};
use colored::Colorize;
use serde_json::json;
use std::process::ExitCode;

pub(super) fn run(arguments: &Selfcheck, terminal: &Terminal) -> Result<ExitCode> {
    let spec = arguments.spec.as_deref().map(Spec::named).transpose()?;
    let of_spec = spec.and_then(|spec| Edition::with_spec(&spec.name).next());
    let named = arguments.edition.as_deref().map(Edition::load).transpose()?;
    let items = selfcheck::examine(&arguments.archive, named.as_ref().or(of_spec), &arguments.resources.compiler())?;
    let ready = items.iter().all(|item| item.problems.is_empty());
    let advice = if ready {
        "\nThe archive is ready to hand in. `brkcheck check` tells whether it works.\n"
    } else {
        "\nFix these before you hand it in.\n"
    };
    let out = match arguments.format {
        Plain::Json => report::json(&json!({"version": VERSION, "ready": ready, "checks": items})),
        Plain::Text => items.iter().map(|item| lines(item, terminal.out)).collect::<String>() + advice,
    };
    terminal.conclude(&out, ready)
}

fn lines(item: &Item, paint: Paint) -> String {
    let verdict = if item.problems.is_empty() {
        paint.with("Success", Colorize::green)
    } else {
        paint.with("Failed", Colorize::red)
    };
    let problems = item.problems.iter().flat_map(|problem| problem.lines());
    let problems: String = problems.map(|line| format!("  {}\n", printable(line))).collect();
    format!("{}: {verdict}\n{problems}", printable(&item.subject))
}
