//! Reruns real builds. `CC=clang CXX=clang++` tries the other compiler.

use super::*;
use crate::calls::{Action, Sequence};
use crate::compile::Compiler;
use crate::submission::Submission;
use std::path::Path;

/// A test allocator's instrumented build.
pub struct Fixture {
    pub spec: Spec,
    built: Built,
}

impl Fixture {
    pub fn new(spec: &str, source: &Path, flags: &[String]) -> Self {
        Self::of_spec(Spec::named(spec).unwrap(), source, flags)
    }

    pub fn of_spec(spec: Spec, source: &Path, flags: &[String]) -> Self {
        let submission = Submission::open(&Path::new("tests/allocators").join(source)).unwrap();
        let mut compiler = Compiler::new(Limits::default(), 1);
        compiler.more_flags = flags.to_vec();
        let Ok(plain) = submission.build(&spec, &compiler, false).unwrap().library else { panic!("it does not build") };
        let built = submission.build_for_rerun(&spec, &compiler, false, &plain).unwrap().unwrap();
        Self { spec, built }
    }

    pub fn rerunner(&self) -> Rerunner<'_> {
        Rerunner::new(&self.spec, &self.built, Limits::default(), 1).unwrap().unwrap()
    }

    pub fn text(&self, code: &Code, id: LineId) -> String {
        let line = code.line(id);
        let file = &self.built.stage.as_ref().unwrap().files[Path::new(&line.file)];
        String::from_utf8_lossy(&file.contents).lines().nth(line.line - 1).unwrap().trim().into()
    }
}

#[test]
fn no_two_flags_of_a_job_share_a_bit() {
    let mut taken = 0;
    for line in crate::calls::protocol::c_header().lines().filter(|line| line.starts_with("#define FLAG_")) {
        let bits: u64 = line.rsplit(' ').next().unwrap().trim_end_matches("ul").parse().unwrap();
        assert_eq!(taken & bits, 0, "{line}");
        taken |= bits;
    }
    assert_ne!(taken & FLAG_NO_LOADS, 0);
}

#[test]
#[ignore = "runs the compiler"]
fn a_rerun_tells_lines_stores_and_how_it_ended() {
    let fixture = Fixture::new("osmem", "told.c".as_ref(), &["-O2".into(), "-D_FORTIFY_SOURCE=2".into()]);
    let rerunner = fixture.rerunner();
    let text = |id| fixture.text(&rerunner.code, id);
    let site = |site: &Site| Vec::from_iter(site.lines.iter().map(|id| text(*id)));
    let statements = |steps: &Steps| {
        let mut texts: Vec<_> = steps.lines.iter().map(|ran| text(ran.line)).collect();
        texts.retain(|text| text.len() > 1);
        texts
    };
    let ordinary = Sequence(vec![Action::malloc(8), Action::calloc(1000, 1), Action::realloc(Some(1), 200)]);
    let hang = Sequence(vec![Action::malloc(16)]);
    let crash = Sequence(vec![Action::malloc(24)]);
    let refused = Job { fail_request: Some(0), ..Job::quick(&hang) };
    let jobs = [Job::quick(&ordinary), Job::quick(&hang), Job::quick(&crash), refused];

    let mut turns = Vec::new();
    for detail in [Detail::Lines, Detail::Stores, Detail::Loads] {
        let [ordinary, hang, crash, refused] = &rerunner.rerun(&jobs, detail).unwrap()[..] else { panic!() };
        let expected = [
            "return (size + 7) / 8 * 8;",
            "struct header *block = sbrk(sizeof(*block) + rounded(size));",
            "calls++;",
            "if (block == (void *)-1)",
            "*block = (struct header){ .size = 1 };",
            "block->size += size;",
            "while (size == 16)",
            "if (size == 24) {",
            "return block + 1;",
        ];
        let mut ran = statements(&ordinary.calls[0]);
        ran.retain(|text| text != "set_size(block, size);");
        assert_eq!(ran, expected);
        assert!(statements(&refused.calls[0]).contains(&"return NULL;".into()));
        assert!(hang.spun && !ordinary.spun);
        let lap = hang.calls[0].lines.iter().find(|ran| text(ran.line) == "block->next = block;");
        assert!(lap.unwrap().passes > 10_000);
        assert_eq!(site(crash.crash.as_ref().unwrap()), ["size = block->next->size;"]);
        assert_eq!(statements(&crash.calls[0]).last().unwrap(), "size = block->next->size;");
        assert_eq!(ordinary.calls[0].events.is_empty(), detail == Detail::Lines);
        turns.push(ordinary.calls[1].turns.clone());
    }
    assert!(!turns[0].is_empty() && turns[0] == turns[1] && turns[0] == turns[2]);

    let reruns = rerunner.rerun(&jobs, Detail::Loads).unwrap();
    let [first, second, third] = [0, 1, 2].map(|call| reruns[0].run.trace.calls[call].result.unwrap());
    let doer = |call: usize, deed| {
        let event = reruns[0].calls[call].events.iter().find(|event| event.deed == deed);
        site(&event.unwrap_or_else(|| panic!("no {deed:?}")).site)
    };
    let size = Deed::Store { address: first - 16, size: 8, value: Some(9) };
    assert_eq!(doer(0, size), ["block->size += size;", "set_size(block, size);"]);
    let link = Deed::Store { address: first - 8, size: 8, value: Some(0) };
    let wiped_link = Deed::Fill { address: first - 16, size: 16, byte: Some(0) };
    assert!(reruns[0].calls[0].events.iter().any(|event| [link, wiped_link].contains(&event.deed)));
    assert_eq!(doer(1, Deed::Fill { address: second, size: 8, byte: Some(0) }), ["memset(bytes, 0, 8);"]);
    let Some(Deed::Fill { address, size, .. }) = reruns[0].calls[1].events.last().map(|event| event.deed) else {
        panic!()
    };
    assert_eq!(address + size, second + 1000);
    assert_eq!(
        doer(2, Deed::Copy { to: third, from: second, size: 200 }),
        ["return memcpy(os_malloc(size), old, size);"]
    );
    let loads = &reruns[2].calls[0].events;
    assert_eq!(loads.last().unwrap().deed, Deed::Load { address: 0, size: 8 });
}

#[test]
#[ignore = "runs the compiler"]
fn each_statistic_has_its_own_lines() {
    let fixture = Fixture::new("smalloc-basic", "smalloc.cpp".as_ref(), &["-DSPEC_BASIC".into()]);
    let rerunner = fixture.rerunner();
    let calls = Sequence(vec![Action::malloc(8)]);
    let rerun = rerunner.rerun(&[Job::quick(&calls)], Detail::Lines).unwrap().remove(0);
    let last_function = |lines: &[Ran]| rerunner.code.line(lines.last().unwrap().line).function.clone();
    assert_eq!(last_function(&rerun.calls[0].lines), "smalloc");
    assert_eq!(rerun.calls[0].statistics.len(), 6);
    for (role, lines) in &rerun.calls[0].statistics {
        assert_eq!(last_function(lines), fixture.spec.signatures.name(*role));
    }
}
