//! One run and its verdict.

use crate::backend::Job;
use crate::base::error::Result;
use crate::base::{assets, text};
use crate::calls::{Action, Counts, Log, Observation, Role, Sequence};
use crate::commands::check::Prepared;
use crate::elf::Lines;
use crate::judge::{Baseline, Observed, Verdict};
use crate::results::{Evidence, Finding, Kind};
use crate::spec::Source;
use crate::trial::{Harness, Worker};

const OUTPUT_LINES: usize = 40;

pub struct Trial {
    pub run: Observation,
    pub log: Log,
    pub verdict: Verdict,
    /// The calls, if they were made up.
    pub sequence: Option<Sequence>,
}

impl Trial {
    pub fn judged(
        harness: &Harness,
        run: Observation,
        judge: impl FnOnce(&Observed) -> Result<Verdict>,
    ) -> Result<Self> {
        let observed = Observed::new(harness.spec, &harness.limits, &run);
        Ok(Self { verdict: judge(&observed)?, log: observed.log, run, sequence: None })
    }

    pub fn of_job(worker: &mut Worker, job: &Job, standard: Baseline) -> Result<Self> {
        Self::judged(worker.harness, worker.run(job)?, |observed| Ok(observed.judge(standard)))
    }

    pub fn of_sequence(worker: &mut Worker, sequence: Sequence, standard: Baseline) -> Result<Self> {
        let trial = Self::of_job(worker, &Job::quick(&sequence), standard)?;
        Ok(Self { sequence: Some(sequence), ..trial })
    }

    /// The least that a working allocator does. A test that it would pass by doing nothing starts with this.
    pub fn of_first_call(worker: &mut Worker) -> Result<Self> {
        if worker.harness.spec.policy.has_region() {
            return Self::of_sequence(
                worker,
                Sequence(vec![Action::new(Role::Setup, [1024, 8, 512])]),
                Baseline::Model,
            );
        }
        Self::of_sequence(worker, Sequence(vec![Action::malloc(100)]), Baseline::None)
    }

    pub fn first_error(&self) -> Option<&Finding> {
        self.verdict.findings.iter().find(|finding| finding.is_error())
    }

    /// Whether the program ended itself with an error inside a call, as `DIE` does.
    pub fn died_in_call(&self) -> bool {
        matches!(self.run.exit, crate::calls::Exit::Status(1..))
            && self.run.unfinished().is_some()
            && self.first_error().is_some_and(|finding| finding.kind == Kind::EarlyExit)
    }

    pub fn counts(&self) -> Counts {
        Counts::of(self.run.trace.calls.iter().flat_map(|call| &call.syscalls).map(|syscall| syscall.sys))
    }

    pub fn expected_counts(&self) -> Option<Counts> {
        let of = |log: &Log| Counts::of(log.entries.iter().flat_map(|entry| &entry.syscalls).map(|line| line.sys));
        let (mut expected, shown) = (of(self.verdict.expected.as_ref()?), of(&self.log));
        // A log of effects leaves out syscalls that the spec lets an allocator make as it likes.
        for (sys, made) in self.counts().0.into_iter().filter(|(sys, _)| *sys <= crate::calls::Sys::Munmap) {
            expected.add(sys, made.saturating_sub(shown.get(sys)));
        }
        Some(expected)
    }

    /// Adds what takes time to find out: the heap's picture, and the lines of the snippet and the allocator.
    pub fn explained(mut self, harness: &Harness, test: Option<&Prepared>) -> Self {
        if self.verdict.findings.is_empty() {
            return self;
        }
        Observed::new(harness.spec, &harness.limits, &self.run).illustrate(&mut self.verdict);
        let source = test.and_then(|prepared| prepared.test.source());
        let lines = test
            .filter(|_| source.is_some())
            .and_then(|prepared| Lines::new(prepared.object.as_deref().unwrap_or(assets::DRIVER)));
        for finding in &mut self.verdict.findings {
            let sites = finding.index().and_then(|index| self.run.trace.calls.get(index)).map(|call| call.sites);
            let explanation = &mut finding.explanation;
            if let (Some(source), Some(lines), Some(sites)) = (source, &lines, sites) {
                // A return address may already belong to the next line.
                let mut places =
                    sites.iter().filter_map(|site| lines.line(site.wrapping_sub(self.run.snippet_base + 1)));
                if let Some((_, line)) = places.find(|(file, _)| file.ends_with(".c")) {
                    explanation.line = Some(format!("{}:{line}", text::printable(&source.path)));
                    explanation.source = source
                        .text
                        .lines()
                        .nth(line.saturating_sub(1))
                        .map(|text| text::excerpt(text.trim().as_bytes(), 1));
                }
            }
            explanation.calls =
                self.sequence.as_ref().map_or(Vec::new(), |sequence| sequence.spelled(&harness.spec.signatures));
        }
        self.locate_crash(harness);
        self
    }

    fn locate_crash(&mut self, harness: &Harness) {
        let in_allocator =
            self.run.unfinished().is_some() || self.run.query.is_some() || !self.run.loaded || self.run.done.is_some();
        let frames = self.run.crash.as_ref().filter(|_| in_allocator).map_or(&[][..], |crash| &crash.frames);
        let place = frames.first().and_then(|&frame| Lines::new(&harness.library.bytes)?.describe(frame));
        let is_crash = |finding: &&mut Finding| finding.kind == Kind::Crash || finding.message.contains("killed by");
        for (finding, place) in self.verdict.findings.iter_mut().filter(is_crash).zip(place) {
            finding.message += &format!("{}{place}", if place.starts_with("in ") { ", " } else { ", at " });
            if finding.kind == Kind::Crash {
                finding.explanation.mistake = format!("crash at {place}");
            }
            finding.explanation.location = Some(place);
        }
    }

    pub fn evidence(self, harness: &Harness, source: Option<&Source>) -> Evidence {
        let output = [&self.run.stdout, &self.run.stderr].map(|stream| text::excerpt(stream, OUTPUT_LINES));
        Evidence {
            signatures: harness.spec.signatures.clone(),
            policy: harness.spec.policy_for(self.run.header),
            wrong: self.verdict.findings.first().and_then(Finding::index),
            actual: self.log,
            expected: self.verdict.expected,
            sequence: self.sequence,
            output: output.join("\n").trim().into(),
            snippet: source.filter(|source| source.builtin.is_some()).map(|source| source.text.clone()),
        }
    }
}
