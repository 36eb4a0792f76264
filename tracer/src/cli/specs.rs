//! `brkcheck specs`.

use super::arguments::Plain;
use super::terminal::Terminal;
use crate::base::error::Result;
use crate::base::points::Points;
use crate::base::text;
use crate::report;
use crate::results::VERSION;
use crate::spec::{Edition, Spec};
use serde_json::json;
use std::process::ExitCode;

pub(super) fn run(name: Option<&str>, format: Plain, terminal: &Terminal) -> Result<ExitCode> {
    let all = || Spec::names().into_iter().map(Spec::named).collect::<Result<Vec<_>>>();
    let out = match (name, format) {
        (Some(name), _) => text_of(name)?.into(),
        (None, Plain::Json) => document(&all()?),
        (None, Plain::Text) => table(&all()?),
    };
    terminal.conclude(&out, true)
}

/// A name that both have is the spec's.
fn text_of(name: &str) -> Result<&'static str> {
    match Edition::named(name) {
        Some(edition) if Spec::builtin_text(name).is_none() => Ok(&edition.text),
        _ => Spec::text_of(name),
    }
}

fn document(specs: &[Spec]) -> String {
    let specs = specs.iter().map(
        |spec| json!({"name": spec.name, "source": spec.source, "max_score": spec.total(), "summary": spec.summary}),
    );
    let editions: Vec<_> = Edition::all().iter().map(|edition| &edition.name).collect();
    report::json(&json!({
        "version": VERSION, "specs": specs.collect::<Vec<_>>(), "examples": Spec::example_names(), "editions": editions,
    }))
}

fn table(specs: &[Spec]) -> String {
    let line = |spec: &Spec| {
        let unit = if spec.total() == Points::whole(1) { "point" } else { "points" };
        format!("{:24}{:15}{:>2} {unit:8}{}\n", spec.name, spec.source, spec.total(), spec.summary)
    };
    let editions = Edition::all().iter().filter(|edition| edition.parts.len() > 1).map(|edition| &edition.name);
    format!(
        "{}\nExamples, which are never guessed: {}\nAll parts of a handout: --edition {}\n`brkcheck specs NAME` prints any of these.\n",
        specs.iter().map(line).collect::<String>(),
        Spec::example_names().join(", "),
        text::listing(editions, "or")
    )
}
