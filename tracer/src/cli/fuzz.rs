//! `brkcheck fuzz`.

use super::arguments::{Fuzz, Plain};
use super::choose;
use super::terminal::{Progress, Terminal, warn_of_missing_layers};
use crate::base::error::Result;
use crate::base::text;
use crate::commands::export;
use crate::elf::Library;
use crate::results::{Finding, VERSION};
use crate::spec::Spec;
use crate::trial::Harness;
use crate::{report, trial};
use serde_json::json;
use std::process::ExitCode;

const FAILURES_SAVED: usize = 24;

pub(super) fn run(arguments: &Fuzz, terminal: &Terminal) -> Result<ExitCode> {
    let (submission, compiler) = (arguments.target.submission()?, arguments.resources.compiler());
    let spec = arguments.target.request(None).spec(&submission)?;
    if arguments.list {
        for number in 0..arguments.runs {
            crate::sys::check_interrupt()?;
            if !terminal.try_print(
                &(trial::generate(&spec, spec.policy, arguments.seed, number).spelled(&spec.signatures).join("; ")
                    + "\n"),
            )? {
                break;
            }
        }
        return Ok(ExitCode::SUCCESS);
    }
    warn_of_missing_layers();
    if arguments.format == Plain::Text {
        terminal.print(&text::printable(&format!(
            "Fuzzing {} as {}, with seed {}\n",
            submission.label, spec.name, arguments.seed
        )))?;
    }
    let (runs, findings) = match choose::library(&submission, &spec, &compiler)? {
        Ok(library) => campaign(arguments, &spec, &library, &compiler)?,
        Err(finding) => (0, vec![finding]),
    };
    if arguments.format == Plain::Json {
        let document =
            json!({"version": VERSION, "spec": spec.name, "seed": arguments.seed, "runs": runs, "findings": findings});
        terminal.print(&report::json(&document))?;
    } else {
        let explained: String =
            findings.iter().map(|finding| format!("\n{}", report::explain(finding, terminal.out))).collect();
        let found =
            if findings.is_empty() { "No failure".into() } else { text::count(findings.len(), "distinct failure") };
        let early = if runs < arguments.runs { " The run stopped early; fix these and run it again." } else { "" };
        terminal.print(&format!("{explained}\n{found} in {}.{early}\n", text::count(runs, "sequence")))?;
    }
    Ok(super::status(findings.is_empty()))
}

fn campaign(
    arguments: &Fuzz,
    spec: &Spec,
    library: &Library,
    compiler: &crate::compile::Compiler,
) -> Result<(u64, Vec<Finding>)> {
    let harness = Harness::new(spec, library, compiler.limits, compiler.threads)?;
    let progress = Progress::new(arguments.runs, "sequences");
    let campaign = trial::Campaign {
        seed: arguments.seed,
        runs: arguments.runs,
        most_failures: FAILURES_SAVED,
        allowed: std::time::Duration::MAX,
    };
    let mut outcome = trial::run(&harness, &campaign, &|| progress.step())?;
    if arguments.strict {
        outcome.failures.extend(trial::extremes::run(&harness)?);
    }
    let mut findings = Vec::new();
    for trial in &outcome.failures {
        let mut finding = trial.verdict.findings[0].clone();
        finding.explanation.snippet =
            export::save_failure(&harness, trial, &arguments.out)?.map(|path| path.display().to_string());
        findings.push(finding);
    }
    Ok((outcome.runs, findings))
}
