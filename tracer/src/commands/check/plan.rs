//! What to run: the spec or the edition, and its tests with their snippets compiled.
//! One plan serves a whole class.

use crate::backend::{Job, Program};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::base::text;
use crate::calls::{Log, Sequence};
use crate::compile::Compiler;
use crate::judge::Baseline;
use crate::spec;
use crate::spec::{Edition, Part, Source, Spec, Suite, Test, Work};
use crate::submission::Submission;
use crate::sys::parallel;
use crate::trial::Trial;
use crate::trial::Worker;
use std::path::PathBuf;

/// What the user asked for.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub spec: Option<PathBuf>,
    pub edition: Option<String>,
    pub suite: Option<PathBuf>,
    pub tests: Vec<String>,
    /// Leave out the slower tests, unless they are named.
    pub quick: bool,
}

#[derive(Clone)]
pub struct Prepared {
    pub test: Test,
    /// The compiled snippet, unless it is built in.
    pub object: Option<Vec<u8>>,
    /// Parsed beforehand, so that a malformed one is an error and never a student's zero.
    /// The built-in ones are parsed only if a test's text differs from them.
    log: Option<Log>,
    replay: Option<Sequence>,
}

pub struct Section {
    pub spec: Spec,
    pub part: Option<&'static Part>,
    pub tests: Vec<Prepared>,
}

pub struct Plan {
    pub name: String,
    pub sections: Vec<Section>,
    pub notes: Vec<String>,
    /// No tests were picked out.
    pub whole: bool,
}

impl Request {
    /// The spec that is named, or the suite's, or the only one that the submission fits.
    pub fn spec(&self, submission: &Submission) -> Result<Spec> {
        let suite_spec = self.suite.as_ref().map(|folder| folder.join("spec.toml")).filter(|path| path.exists());
        if let Some(named) = self.spec.as_ref().or(suite_spec.as_ref()) {
            return Spec::load(named);
        }
        let mut candidates = submission.candidate_specs()?;
        let names = text::listing(candidates.iter().map(|spec| &spec.name), "or");
        match candidates.pop() {
            Some(spec) if candidates.is_empty() => Ok(spec),
            Some(_) => Err(Error::input(format!("{} could be {names}", submission.label), "say which with --spec")),
            None => Err(Error::input(
                format!("{} has neither the file nor the functions of any spec", submission.label),
                format!("check the path, or name the spec with --spec: {}", Spec::names().join(", ")),
            )),
        }
    }

    /// The edition that is named, or the one whose parts the submission holds.
    pub fn edition(&self, submission: &Submission) -> Result<Option<&'static Edition>> {
        if let Some(name) = &self.edition {
            return Edition::named(name).map(Some);
        }
        let names = submission.file_names();
        let chosen =
            self.spec.is_some() || self.suite.is_some() || names.contains(&Spec::named(spec::DEFAULT)?.source.as_str());
        match Edition::detect(if chosen { &[] } else { &names }).as_slice() {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            several => Err(Error::input(
                format!("{} holds several parts of a handout that has several editions", submission.label),
                format!(
                    "check them all with --edition {}, or one with --spec",
                    text::listing(several.iter().map(|edition| &edition.name), "or")
                ),
            )),
        }
    }

    pub fn suite(&self, spec: &Spec) -> Result<Suite> {
        self.suite.as_ref().map_or_else(|| Suite::of_spec(spec), |folder| Suite::in_folder(folder, spec))
    }
}

impl Plan {
    pub fn new(request: &Request, submission: &Submission, compiler: &Compiler) -> Result<Self> {
        let edition = request.edition(submission)?;
        let specs = match edition {
            Some(Edition { parts, .. }) if parts.len() == 1 => vec![(Spec::named(&parts[0].spec)?, None)],
            Some(edition) => {
                edition.parts.iter().map(|part| Ok((Spec::named(&part.spec)?, Some(part)))).collect::<Result<_>>()?
            }
            None => vec![(request.spec(submission)?, None)],
        };
        let name = edition.map_or_else(|| specs[0].0.name.clone(), |edition| edition.name.clone());
        let mut plan = Self { name, sections: Vec::new(), notes: Vec::new(), whole: request.tests.is_empty() };
        let has_other_parts = edition.is_none() && !Edition::detect(&submission.file_names()).is_empty();
        let whole_handout =
            Edition::with_spec(&plan.name).next().filter(|edition| has_other_parts && edition.parts.len() > 1);
        plan.notes.extend(
            whole_handout.map(|edition| format!("this is one part; --edition {} checks them all", edition.name)),
        );
        // With several parts, a name has to match in only one of them.
        let mut unmatched: Vec<Option<Error>> = Vec::new();
        for (spec, part) in specs {
            let suite = request.suite(&spec)?;
            plan.notes
                .extend(suite.folder.as_ref().map(|folder| format!("the tests are those in {}", folder.display())));
            let mut tests: Vec<_> =
                suite.tests.iter().filter(|test| plan.whole && !(request.quick && test.is_extra())).cloned().collect();
            for (place, wanted) in request.tests.iter().enumerate() {
                let own = wanted.strip_prefix(&format!("{}/", spec.name)).unwrap_or(wanted);
                let for_another =
                    part.is_some() && own.split_once('/').is_some_and(|(first, _)| Spec::builtin_text(first).is_some());
                let picked = if for_another { Ok(Vec::new()) } else { suite.select(own, &spec) };
                if place == unmatched.len() || picked.is_ok() {
                    unmatched.resize(unmatched.len().max(place + 1), None);
                    unmatched[place] = picked.as_ref().err().cloned();
                }
                let new: Vec<_> = picked
                    .into_iter()
                    .flatten()
                    .filter(|test| tests.iter().all(|known| known.name != test.name))
                    .collect();
                tests.extend(new);
            }
            let tests = parallel::map(
                compiler.threads,
                &tests,
                || (),
                |(), test| Prepared::new(test.clone(), &spec, compiler),
            )?;
            plan.sections.extend((!tests.is_empty()).then_some(Section { spec, part, tests }));
        }
        if let Some(error) = unmatched.into_iter().flatten().next() {
            return Err(error);
        }
        if plan.sections.is_empty() {
            return Err(Error::input("there are no tests to run", "`brkcheck check --list` lists them"));
        }
        Ok(plan)
    }

    /// The same plan with only the tests that results give these names.
    pub fn only(&self, names: &[&str]) -> Self {
        let narrow = |section: &Section| {
            let tests = section
                .tests
                .iter()
                .filter(|prepared| names.contains(&section.full_name(&prepared.test.name).as_str()));
            Section { spec: section.spec.clone(), part: section.part, tests: tests.cloned().collect() }
        };
        Self {
            name: self.name.clone(),
            sections: self.sections.iter().map(narrow).collect(),
            notes: Vec::new(),
            whole: false,
        }
    }

    /// The sections whose points add up to the score.
    pub fn counted(&self) -> impl Iterator<Item = &Section> {
        self.sections.iter().filter(|section| section.is_counted())
    }

    pub fn max_score(&self) -> Points {
        self.counted().map(Section::max_score).sum()
    }

    /// Changes when anything that a score depends on does.
    pub fn fingerprint(&self) -> blake3::Hash {
        let describe = |section: &Section| {
            let tests = section.tests.iter().flat_map(|prepared| {
                [format!("{:?}", prepared.test).into_bytes(), prepared.object.clone().unwrap_or_default()]
            });
            [format!("{:?}", section.spec).into_bytes()].into_iter().chain(tests).collect::<Vec<_>>()
        };
        crate::compile::Cache::key(self.sections.iter().flat_map(describe))
    }
}

impl Section {
    pub fn is_counted(&self) -> bool {
        !self.part.is_some_and(|part| part.ranked)
    }

    /// A test's name, after its part's if there are several.
    pub fn full_name(&self, test: &str) -> String {
        self.part.map_or(test.into(), |part| format!("{}/{test}", part.spec))
    }

    pub fn max_score(&self) -> Points {
        self.tests.iter().map(|prepared| prepared.test.points).sum()
    }
}

impl Prepared {
    pub fn new(test: Test, spec: &Spec, compiler: &Compiler) -> Result<Self> {
        let builtin = matches!(test.work, Work::Snippet(Source { builtin: Some(_), .. }));
        let log = if builtin { None } else { test.log(spec)? };
        let object = test.source().filter(|_| !builtin).map(|source| compiler.snippet(source, spec)).transpose()?;
        let replay = log.as_ref().filter(|_| matches!(test.work, Work::Replay)).map(Sequence::from_log);
        Ok(Self { test, object, log, replay })
    }

    pub fn job(&self) -> Job<'_> {
        static NOTHING: Sequence = Sequence(Vec::new());
        let program = match (self.test.source().and_then(|source| source.builtin), &self.object) {
            (Some(number), _) => Program::Builtin(number),
            (None, Some(object)) => Program::Snippet(object),
            (None, None) => Program::Sequence(self.replay.as_ref().unwrap_or(&NOTHING)),
        };
        Job { start_break: self.test.start_break, ..Job::new(program) }
    }

    pub fn try_on(&self, worker: &mut Worker, job: &Job) -> Result<Trial> {
        let (harness, run) = (worker.harness, worker.run(job)?);
        Trial::judged(harness, run, |observed| {
            let parsed = match (&self.log, self.test.log_text()) {
                (None, Some(text)) if text == observed.log.text(&harness.spec.signatures) => Some(observed.log.clone()),
                (None, Some(_)) => self.test.log(harness.spec)?,
                _ => None,
            };
            let stored = self.log.as_ref().or(parsed.as_ref()).map_or(Baseline::Model, Baseline::Stored);
            Ok(observed.judge(if self.test.budget.is_some() { Baseline::None } else { stored }))
        })
    }
}
