//! The smaller commands.

use super::arguments::{Cli, Plain, Resources, Selfcheck, Tester};
use super::choose;
use super::terminal::{Terminal, complain, warn_of_missing_layers, write_error};
use crate::doctor::{self, Health};
use crate::error::{Error, Result};
use crate::results::VERSION;
use crate::run::Lab;
use crate::spec::{Edition, Spec};
use crate::tester::{self, Ending, Mode};
use crate::text::{self, printable};
use crate::{report, selfcheck};
use clap::CommandFactory;
use colored::Colorize;
use serde_json::json;
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

const TESTER_TIMEOUT: Duration = Duration::from_secs(20);

pub(super) fn tester(arguments: &Tester, terminal: &Terminal) -> Result<ExitCode> {
    let (submission, mut compiler) = (arguments.target.submission()?, arguments.resources.compiler());
    let mut request = arguments.target.request(None);
    if request.spec.is_none() && arguments.target.path().is_none() {
        request.spec = Edition::named("mymalloc")?.parts.first().map(|part| part.spec.clone().into());
    }
    let spec = request.spec(&submission)?;
    let settings = tester::settings(&spec, arguments.mode, &arguments.arguments)?;
    compiler.limits.time = arguments.resources.timeout.unwrap_or(TESTER_TIMEOUT);
    compiler.more_flags.extend((arguments.mode != Mode::Auto).then(|| "-DDEBUG".into()));
    warn_of_missing_layers();
    // Standard output is the lab's, to the byte.
    complain("note", &format!("testing {} as {}", submission.label, spec.name));
    let ending = match choose::library(&submission, &spec, &compiler)? {
        Ok(library) => {
            tester::run(&Lab::new(&spec, &library, compiler.limits, 1)?, arguments.mode, settings, |piece| {
                terminal.try_print(piece).unwrap_or(false)
            })?
        }
        Err(finding) => Ending::CutShort(finding),
    };
    if let Ending::CutShort(finding) = &ending {
        write_error(&report::explain(finding, terminal.err));
    }
    Ok(super::status(matches!(ending, Ending::Status(0))))
}

pub(super) fn selfcheck(arguments: &Selfcheck, terminal: &Terminal) -> Result<ExitCode> {
    let of_spec =
        arguments.spec.as_deref().map(Spec::named).transpose()?.and_then(|spec| Edition::with_spec(&spec.name).next());
    let edition = arguments.edition.as_deref().map(Edition::named).transpose()?.or(of_spec);
    let items = selfcheck::examine(&arguments.archive, edition, &Resources::default().compiler())?;
    let mut out = String::new();
    for item in &items {
        let verdict = if item.problems.is_empty() {
            terminal.out.with("Success", Colorize::green)
        } else {
            terminal.out.with("Failed", Colorize::red)
        };
        out += &format!("{}: {verdict}\n", item.subject);
        out.extend(
            item.problems.iter().flat_map(|problem| problem.lines()).map(|line| format!("  {}\n", printable(line))),
        );
    }
    let ready = items.iter().all(|item| item.problems.is_empty());
    out += if ready {
        "\nThe archive is ready to hand in. `brkcheck check` tells whether it works.\n"
    } else {
        "\nFix these before you hand it in.\n"
    };
    terminal.print(&out).map(|()| super::status(ready))
}

pub(super) fn specs(name: Option<&str>, format: Plain, terminal: &Terminal) -> Result<ExitCode> {
    if let Some(name) = name {
        return terminal
            .print(Spec::named(name).map(|_| Spec::builtin_text(name).unwrap_or(""))?)
            .map(|()| ExitCode::SUCCESS);
    }
    let specs = Spec::names().into_iter().map(Spec::named).collect::<Result<Vec<_>>>()?;
    let out = if format == Plain::Json {
        let describe = |spec: &Spec| json!({"name": spec.name, "source": spec.source, "max_score": spec.total(), "summary": spec.summary});
        report::json(
            &json!({"version": VERSION, "specs": specs.iter().map(describe).collect::<Vec<_>>(), "examples": Spec::example_names()}),
        )
    } else {
        let lines: String = specs
            .iter()
            .map(|spec| format!("{:24}{:15}{:>2} points  {}\n", spec.name, spec.source, spec.total(), spec.summary))
            .collect();
        let editions = text::listing(
            Edition::all().iter().filter(|edition| edition.parts.len() > 1).map(|edition| &edition.name),
            "or",
        );
        format!(
            "{lines}\nAn example of a changed spec: {}\nAll parts of a handout: --edition {editions}\n",
            Spec::example_names().join(", ")
        )
    };
    terminal.print(&out).map(|()| ExitCode::SUCCESS)
}

pub(super) fn doctor(allocator: Option<&Path>, terminal: &Terminal) -> Result<ExitCode> {
    let (mut out, mut status) = (String::new(), 0);
    for (subject, health) in doctor::examine(allocator) {
        let (mark, about) = match health {
            Health::Fine(about) => (terminal.out.with("ok     ", Colorize::green), about),
            Health::Lacking(about) => (terminal.out.with("lacking", Colorize::yellow), about),
            Health::Broken(error) => {
                status = error.exit_status().max(status);
                (terminal.out.with("BROKEN ", Colorize::red), error.to_string())
            }
        };
        out += &format!("{mark} {subject}: {}\n", printable(&about));
    }
    out += if status == 0 {
        "\nThis machine can run brkcheck.\n"
    } else {
        "\nThis machine cannot do the job until that is fixed.\n"
    };
    terminal.print(&out).map(|()| ExitCode::from(status))
}

pub(super) fn completions(shell: clap_complete::Shell, terminal: &Terminal) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "brkcheck", &mut script);
    terminal.print(&String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
}

pub(super) fn man(folder: &Path) -> Result<ExitCode> {
    let written = std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(Cli::command(), folder));
    written.map(|()| ExitCode::SUCCESS).map_err(|cause| Error::writing(folder, &cause))
}
