//! Tries the whole set-up on allocators that are known to be good, before anyone is blamed.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::calls::Role;
use crate::commands::check::{self, Options, Plan, Section};
use crate::compile::{Compiler, prototype};
use crate::report::words;
use crate::results::{Activity, Ending, Fault, Finding};
use crate::spec::Workload;
use crate::submission::{Contents, Language, Submission, Tree};

/// What nearly every submission includes.
const C_HEADERS: [&str; 6] = ["stddef.h", "stdio.h", "stdlib.h", "string.h", "sys/mman.h", "unistd.h"];
const CPP_HEADERS: [&str; 2] = ["cstring", "iostream"];

/// `note` gets a doubt that is no reason to stop.
pub fn prove(plan: &Plan, compiler: &Compiler, options: Options, note: &dyn Fn(&str)) -> Result<()> {
    let options = Options { style: false, ..options };
    // The parts of a handout share their compiler.
    if let Some(section) = plan.sections.first() {
        prove_building(plan, section, compiler, options)?;
    }
    prove_running(plan, compiler, options, note)
}

/// Its one function refuses every request, which is enough to be built, loaded and called.
fn small_source(section: &Section) -> Submission {
    let spec = &section.spec;
    let cpp_headers = if Language::of(&spec.source) == Some(Language::Cpp) { &CPP_HEADERS[..] } else { &[] };
    let mut source = String::new();
    for header in C_HEADERS.iter().chain(cpp_headers) {
        source += &format!("#include <{header}>\n");
    }
    let malloc = prototype(spec, Role::Malloc);
    source += &format!("{malloc};\n{malloc}\n{{\n\t(void)size;\n\treturn NULL;\n}}\n");
    let tree = Tree::of_text(&spec.source, source.as_bytes());
    Submission { label: spec.source.clone(), contents: Contents::Sources(tree) }
}

fn is_fault_of_building(finding: &Finding) -> bool {
    matches!(
        *finding.fault,
        Fault::Build(_)
            | Fault::Ended { during: Activity::Loading, .. }
            | Fault::Ended { how: Ending::NotLoadable(_) | Ending::UndefinedSymbol(_), .. }
    )
}

fn prove_building(plan: &Plan, section: &Section, compiler: &Compiler, options: Options) -> Result<()> {
    let Some(first) = section.tests.first() else { return Ok(()) };
    let mut one_test = plan.only(&[&section.full_name(&first.test.name)]);
    one_test.sections.truncate(1);
    let result = check::check(&one_test, &small_source(section), compiler, options)?;
    let mut findings = result.tests.iter().flat_map(|test| &test.findings);
    let Some(finding) = findings.find(|finding| is_fault_of_building(finding)) else { return Ok(()) };
    Err(Error::host(
        format!("nobody was graded, since even a correct source fails here: {}", words::message(finding)),
        "check CC, CXX, CFLAGS and --limit, or run `brkcheck doctor`",
    ))
}

/// Staff may bless their tests from an allocator that the reference is not like.
fn has_own_tests(plan: &Plan) -> bool {
    plan.tests().any(|(section, prepared)| {
        section.spec.path.is_some()
            || match &prepared.test.workload {
                Workload::Snippet(source) => source.builtin.is_none(),
                Workload::Replay | Workload::Calls(_) => true,
                Workload::Procedure(_) => false,
            }
    })
}

fn meets_a_limit(finding: &Finding) -> bool {
    matches!(*finding.fault, Fault::Ended { how: Ending::Timeout { .. } | Ending::OverLimit(..), .. })
}

fn prove_running(plan: &Plan, compiler: &Compiler, options: Options, note: &dyn Fn(&str)) -> Result<()> {
    let result = check::check(plan, &Submission::reference(), compiler, options)?;
    result.ensure_complete()?;
    let failed = || result.tests.iter().filter(|test| test.failed());
    let may_differ = has_own_tests(plan);
    for test in failed() {
        if let Some(finding) = test.findings.iter().find(|finding| !may_differ || meets_a_limit(finding)) {
            return Err(Error::host(
                format!("nobody was graded, since even the reference fails {}: {}", test.name, words::message(finding)),
                "check --timeout, --limit and that test, or run `brkcheck doctor`",
            ));
        }
    }
    if failed().next().is_some() {
        let names = text::shorten(&text::listing(failed().map(|test| &test.name), "and"), 200);
        note(&format!("the reference fails {names}; make sure that your own solution passes"));
    }
    Ok(())
}
