//! One run and its verdict.

use super::{Harness, Worker};
use crate::backend::Job;
use crate::base::error::Result;
use crate::calls::{Counts, Exit, Log, Observation, Sequence};
use crate::judge::{Baseline, Observed, Verdict};
use crate::results::{Finding, Kind};

#[derive(Clone)]
pub struct Trial {
    pub run: Observation,
    pub log: Log,
    pub verdict: Verdict,
    /// The calls, if they were made up.
    pub sequence: Option<Sequence>,
}

impl Trial {
    pub fn of_run(harness: &Harness, run: Observation, baseline: Baseline) -> Self {
        let observed = Observed::new(harness.spec, &harness.limits, &run);
        Self { verdict: observed.judge(baseline), log: observed.log, run, sequence: None }
    }

    pub fn of_job(worker: &mut Worker, job: &Job, baseline: Baseline) -> Result<Self> {
        Ok(Self::of_run(worker.harness, worker.run(job)?, baseline))
    }

    /// Judges the contract only. A batch's run will do if it is harmless, and any other is made again alone.
    pub fn screened(worker: &mut Worker, job: &Job, is_harmless: &dyn Fn(&Self) -> bool) -> Result<Self> {
        if let Some(run) = worker.run_in_batch(job) {
            let trial = Self::of_run(worker.harness, run, Baseline::None);
            if is_harmless(&trial) {
                return Ok(trial);
            }
        }
        Self::of_job(worker, job, Baseline::None)
    }

    pub fn is_free_of_errors(&self) -> bool {
        self.first_error().is_none()
    }

    pub fn of_sequence(worker: &mut Worker, sequence: Sequence, baseline: Baseline) -> Result<Self> {
        let trial = Self::of_job(worker, &Job::quick(&sequence), baseline)?;
        Ok(Self { sequence: Some(sequence), ..trial })
    }

    pub fn observed<'a>(&'a self, harness: &'a Harness) -> Observed<'a> {
        Observed::new(harness.spec, &harness.limits, &self.run)
    }

    pub fn first_error(&self) -> Option<&Finding> {
        self.verdict.findings.iter().find(|finding| finding.is_error())
    }

    /// The trial as an example of this one finding.
    pub fn showing(mut self, finding: Finding) -> Self {
        self.verdict.findings = vec![finding];
        self
    }

    /// The trial as an example of its first finding.
    pub fn showing_first(mut self) -> Self {
        self.verdict.findings.truncate(1);
        self
    }

    /// Whether the program ended itself with an error inside this call, as `DIE` does.
    pub fn died_in(&self, call: usize) -> bool {
        matches!(self.run.exit, Exit::Status(1..))
            && self.run.unfinished() == Some(call)
            && self.first_error().is_some_and(|finding| finding.kind() == Kind::EarlyExit)
    }

    pub fn counts(&self) -> Counts {
        Counts::of(self.run.trace.calls.iter().flat_map(|call| &call.syscalls).map(|syscall| syscall.sys))
    }

    pub fn expected_counts(&self) -> Option<Counts> {
        let counts_in =
            |log: &Log| Counts::of(log.entries.iter().flat_map(|entry| &entry.syscalls).map(|line| line.sys));
        let mut expected = counts_in(self.verdict.expected.as_ref()?);
        let shown = counts_in(&self.log);
        // A log leaves out the syscalls that the spec lets an allocator make as it likes.
        for (sys, made) in self.counts().0 {
            if sys.is_in_course_logs() {
                expected.add(sys, made.saturating_sub(shown.get(sys)));
            }
        }
        Some(expected)
    }
}
