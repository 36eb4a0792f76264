//! `brkcheck fuzz`.

use super::arguments::{Fuzz, Plain, Tests};
use super::choose;
use super::page::{self, Page};
use super::terminal::{Progress, Terminal, complain, warn_of_missing_layers};
use crate::backend;
use crate::base::error::Result;
use crate::base::text;
use crate::commands::fuzz::{self, Fuzzed, Request};
use crate::compile::{Compiler, Instrumented};
use crate::elf::Library;
use crate::report::words::{Explanation, WordedCause};
use crate::report::{self, CauseWriter, html};
use crate::results::{BackendKind, Cause, Fault, Finding, Unsearched, VERSION};
use crate::spec::Spec;
use crate::submission::Submission;
use crate::sys;
use crate::trial::{Harness, generate};
use serde_json::json;
use std::process::ExitCode;

pub(super) fn run(arguments: &Fuzz, terminal: &Terminal) -> Result<ExitCode> {
    let Fuzz { seed, runs, .. } = *arguments;
    let submission = arguments.target.submission()?;
    let compiler = arguments.resources.compiler();
    let spec = arguments.target.request(None).spec(&submission)?;
    if arguments.list {
        return list(arguments, &spec, terminal);
    }
    let strict = if arguments.strict { " --strict" } else { "" };
    let flags = format!("{strict}{}", page::flags(None, &arguments.resources));
    let page = arguments.html.as_ref().map(|path| Page::new(path, &arguments.target, &Tests::default(), &flags));
    let page = page.transpose()?;
    let backend = backend::chosen()?;
    warn_of_missing_layers();
    if arguments.format == Plain::Text {
        terminal
            .print(&text::printable(&format!("Fuzzing {} as {}, with seed {seed}\n", submission.label, spec.name)))?;
    }
    let built = choose::built(&submission, &spec, &compiler)?;
    let mut fuzzed = match &built.library {
        Ok(library) => {
            let harness = Harness::new(&spec, library, compiler.limits, compiler.threads)?;
            let instrumented = instrumented(&submission, &spec, &compiler)?;
            let progress = Progress::new(runs, "sequences");
            let request = Request {
                seed,
                runs,
                extreme_sizes: arguments.strict || spec.contract.replaces_libc,
                out: &arguments.out,
                hints: arguments.hints,
                search_edits: arguments.search_edits,
                submission: &submission,
                built: &built,
                compiler: &compiler,
                instrumented: instrumented.as_ref(),
            };
            fuzz::run(&harness, &request, &|| progress.step())?
        }
        Err(failure) => Fuzzed { runs: 0, steered: false, findings: vec![Finding::new(Fault::Build(failure.clone()))] },
    };
    for finding in &mut fuzzed.findings {
        finding.limit_to(arguments.hints);
    }
    let unsearched = arguments.hints.unsearched(submission.is_library(), false);
    if let Some(page) = page {
        let Fuzzed { runs, ref findings, .. } = fuzzed;
        let search = html::Search { allocator: &submission.label, spec: &spec.name, seed, runs, findings, unsearched };
        page.write(&submission, &[], &|reader| html::fuzz(&search, reader))?;
    }
    let out = match arguments.format {
        Plain::Json => document(&fuzzed, &spec, seed, backend),
        Plain::Text => {
            summary(&fuzzed, runs, CauseWriter { paint: terminal.out, folder: &arguments.target.folder() }, unsearched)
        }
    };
    terminal.conclude(&out, fuzzed.findings.is_empty())
}

fn instrumented(submission: &Submission, spec: &Spec, compiler: &Compiler) -> Result<Option<Library>> {
    match submission.build_instrumented(spec, compiler)? {
        Instrumented::Library(library) => return Ok(Some(library)),
        Instrumented::Failed => {
            complain("note", "the sources do not build with -fsanitize-coverage, so the run is not steered")
        }
        Instrumented::NoSources => {}
    }
    Ok(None)
}

fn list(arguments: &Fuzz, spec: &Spec, terminal: &Terminal) -> Result<ExitCode> {
    for number in 0..arguments.runs {
        sys::check_interrupt()?;
        let calls = generate(spec, None, arguments.seed, number).spelled(&spec.signatures);
        let has_reader = terminal.try_print(&(calls.join("; ") + "\n"))?;
        if !has_reader {
            break;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn document(fuzzed: &Fuzzed, spec: &Spec, seed: u64, backend: BackendKind) -> String {
    let findings: Vec<_> = fuzzed.findings.iter().map(Explanation::of).collect();
    report::json(&json!({
        "version": VERSION,
        "spec": spec.name,
        "backend": backend,
        "seed": seed,
        "runs": fuzzed.runs,
        "steered": fuzzed.steered,
        "causes": Vec::from_iter(Cause::of_findings(&fuzzed.findings).iter().map(WordedCause::of)),
        "findings": findings,
    }))
}

fn summary(fuzzed: &Fuzzed, runs_asked: u64, writer: CauseWriter, unsearched: Option<Unsearched>) -> String {
    let Fuzzed { runs, findings, .. } = fuzzed;
    let causes = Cause::of_findings(findings);
    let explained = writer.of_findings(&causes, unsearched);
    let found = if causes.is_empty() { "No failure".into() } else { text::count(causes.len(), "distinct failure") };
    let early = if *runs < runs_asked { " The run stopped early; fix these and run it again." } else { "" };
    format!("{explained}\n{found} in {}.{early}\n", text::count(*runs, "sequence"))
}
