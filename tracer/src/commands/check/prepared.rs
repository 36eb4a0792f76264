//! A test that is ready to run.

use super::Options;
use crate::backend::{Job, Program};
use crate::base::assets;
use crate::base::error::Result;
use crate::calls::protocol::{FLAG_HANDS_OFF, FLAG_REWINDS};
use crate::calls::{Log, Sequence};
use crate::compile::Compiler;
use crate::diagnose::Snippet;
use crate::judge::{Baseline, Observed, Verdict};
use crate::results::{Fault, Finding, Kind};
use crate::spec::{Source, Spec, Test, Workload};
use crate::trial::{Outcome, Trial, Worker};

#[derive(Clone)]
pub struct Prepared {
    pub test: Test,
    /// The compiled snippet, unless it is built in.
    pub object: Option<Vec<u8>>,
    /// Parsed beforehand, so that a malformed one is an error and never a student's zero.
    /// The built-in ones are parsed only if a test's text differs from them.
    log: Option<Log>,
    /// The calls of a log that has no snippet.
    replay: Sequence,
}

impl Prepared {
    pub fn new(test: Test, spec: &Spec, compiler: &Compiler) -> Result<Self> {
        let mut prepared = Self { test, object: None, log: None, replay: Sequence::default() };
        match &prepared.test.workload {
            Workload::Snippet(Source { builtin: Some(_), .. }) | Workload::Procedure(_) => {}
            Workload::Snippet(source) => {
                prepared.log = prepared.test.log(spec)?;
                prepared.object = Some(compiler.snippet(source, spec)?);
            }
            Workload::Calls(calls) => prepared.replay = calls.clone(),
            Workload::Replay => {
                prepared.log = prepared.test.log(spec)?;
                prepared.replay = prepared.log.as_ref().map(Sequence::from_log).unwrap_or_default();
            }
        }
        Ok(prepared)
    }

    pub(super) fn needs_compiling(test: &Test) -> bool {
        test.source().is_some_and(|source| source.builtin.is_none())
    }

    pub fn job(&self) -> Job<'_> {
        let program = match (self.test.source().and_then(|source| source.builtin), &self.object) {
            (Some(number), _) => Program::Builtin(number),
            (None, Some(object)) => Program::Snippet(object),
            (None, None) => Program::Sequence(&self.replay),
        };
        Job { start_break: self.test.start_break, ..Job::new(program) }
    }

    pub fn snippet(&self) -> Option<Snippet<'_>> {
        Some(Snippet { source: self.test.source()?, compiled: self.object.as_deref().unwrap_or(assets::DRIVER) })
    }

    /// Whether it states a case that it is not known to reach under this spec.
    pub(super) fn needs_confirming(&self, spec: &Spec) -> bool {
        let is_proven = spec.has_builtin_rules() && self.test.has_builtin_snippet(spec);
        !self.test.checks.is_empty() && !self.test.waived && self.test.budget.is_none() && !is_proven
    }

    /// Runs the snippet, or replays the log.
    pub(super) fn run(&self, worker: &mut Worker, options: Options) -> Result<Outcome> {
        let job = self.job();
        let mut trial = self.first_trial(worker, &job, options)?;
        let mut log_matches = trial.verdict.log_matches;
        // The course's checker neither fills blocks nor guards mappings, and a bug may lie still without that.
        if options.logs_only && !log_matches && trial.verdict.findings.iter().any(Finding::is_memory_bug) {
            log_matches = self.try_on(worker, &Job { flags: FLAG_HANDS_OFF, ..job }, options)?.verdict.log_matches;
        }
        if !options.leaks {
            trial.verdict.findings.retain(|finding| finding.kind() != Kind::Leak);
        }
        if let Some(budget) = &self.test.budget {
            for (rule, made) in budget.broken(&trial.counts()) {
                trial.verdict.findings.push(Finding::new(Fault::OverBudget { rule: rule.clone(), made }));
                log_matches = false;
            }
        }
        Ok(Outcome { trials: vec![trial], log_matches: Some(log_matches), ..Outcome::default() })
    }

    /// A run in a rewound process will do if it is flawless. Any other is made again in a fresh one.
    fn first_trial(&self, worker: &mut Worker, job: &Job, options: Options) -> Result<Trial> {
        if worker.expects_a_pass && matches!(job.program, Program::Builtin(_)) {
            let trial = self.try_on(worker, &Job { flags: FLAG_REWINDS, ..*job }, options)?;
            worker.expects_a_pass = trial.verdict.findings.is_empty() && trial.verdict.log_matches;
            if worker.expects_a_pass || !trial.run.was_rewound {
                return Ok(trial);
            }
        }
        self.try_on(worker, job, options)
    }

    fn try_on(&self, worker: &mut Worker, job: &Job, options: Options) -> Result<Trial> {
        let harness = worker.harness;
        let run = worker.run(job)?;
        let observed = Observed::new(harness.spec, &harness.limits, &run).checking(self.test.checks, options.logs_only);
        Ok(Trial { verdict: self.judge(&observed, harness.spec)?, log: observed.log, run, sequence: None })
    }

    fn judge(&self, observed: &Observed, spec: &Spec) -> Result<Verdict> {
        if self.test.budget.is_some() {
            return Ok(observed.judge(Baseline::None));
        }
        if let Some(log) = &self.log {
            return Ok(observed.judge(Baseline::Stored(log)));
        }
        if self.test.log_text().is_some_and(|text| text == observed.log.text(&spec.signatures)) {
            return Ok(observed.judge(Baseline::Stored(&observed.log)));
        }
        let builtin = self.test.log(spec)?;
        Ok(observed.judge(builtin.as_ref().map_or(Baseline::Model, Baseline::Stored)))
    }
}
