//! What to run: the spec or the edition, and its tests with their snippets compiled.
//! One plan serves a whole class.

use super::rivals::Rival;
use super::{Prepared, Request, cases, waive};
use crate::base::error::{Error, Result};
use crate::base::points::Points;
use crate::compile::{Cache, Compiler};
use crate::spec::{Edition, Part, Spec, Suite, Test, Workload};
use crate::submission::Submission;
use crate::sys::parallel;
use std::sync::OnceLock;

pub struct Section {
    pub spec: Spec,
    /// Its place in an edition that has several.
    pub part: Option<Part>,
    pub tests: Vec<Prepared>,
    /// The points of its whole suite, whichever tests were picked.
    pub suite_points: Points,
    /// Read when a submission first does badly.
    pub(super) rivals: OnceLock<Result<Vec<Rival>>>,
}

pub struct Plan {
    pub name: String,
    pub edition: Option<Edition>,
    pub sections: Vec<Section>,
    pub notes: Vec<String>,
    request: Request,
}

/// A name, path or pattern from the command line. With several parts, it has to match in only one of them.
struct Wanted<'a> {
    text: &'a str,
    matched: bool,
    first_error: Option<Error>,
}

fn has_typed_calls(tests: &[Test]) -> bool {
    tests.iter().any(|test| matches!(test.workload, Workload::Calls(_)))
}

fn unusable_hidden_test(name: &str) -> Error {
    Error::input(
        format!("the hidden test {name} has a snippet that does not compile, or a log that cannot be read"),
        format!("staff can see why by naming it: `brkcheck check {name}`, with the same spec"),
    )
}

impl Plan {
    pub fn new(request: &Request, submission: &Submission, compiler: &Compiler) -> Result<Self> {
        let mut plan = match request.edition(submission)? {
            Some(edition) => Self::of_edition(edition)?,
            None => Self::of_spec(request.spec(submission)?, submission),
        };
        plan.request = request.clone();
        let parts: Vec<_> = plan.sections.iter().map(|section| section.spec.name.clone()).collect();
        let mut wanted: Vec<_> =
            request.tests.iter().map(|text| Wanted { text, matched: false, first_error: None }).collect();
        let mut suites =
            plan.sections.iter().map(|section| request.suite(&section.spec)).collect::<Result<Vec<_>>>()?;
        waive::apply(&request.waive, &mut plan.sections, &mut suites)?;
        for (section, suite) in plan.sections.iter_mut().zip(suites) {
            for rule in section.spec.waived.rules.iter() {
                plan.notes.push(format!("the rule {} is waived", section.full_name(rule.name())));
            }
            if let Some(folder) = &suite.folder {
                plan.notes.push(format!("the tests are those in {}", folder.display()));
            }
            section.suite_points = suite.tests.iter().map(|test| test.points).sum();
            let tests = if wanted.is_empty() {
                suite.tests.into_iter().filter(|test| !(request.quick && test.is_extra())).collect()
            } else {
                section.pick(&suite, &mut wanted, &parts)
            };
            let prepare = |(): &mut (), test: &Test| match Prepared::new(test.clone(), &section.spec, compiler) {
                // A platform shows students this error, and the compiler quotes the source.
                Err(Error::Input { .. }) if test.hidden && request.tests.is_empty() => {
                    Err(unusable_hidden_test(&section.full_name(&test.name)))
                }
                prepared => prepared,
            };
            // A thread takes longer to start than the built-in tests take to prepare.
            section.tests = if tests.iter().any(Prepared::needs_compiling) {
                parallel::map(compiler.threads, &tests, || (), prepare)?
            } else {
                tests.iter().map(|test| prepare(&mut (), test)).collect::<Result<_>>()?
            };
            cases::confirm(section, compiler)?;
        }
        if let Some(error) = wanted.into_iter().filter(|wanted| !wanted.matched).find_map(|wanted| wanted.first_error) {
            return Err(error);
        }
        plan.sections.retain(|section| !section.tests.is_empty());
        if plan.sections.is_empty() {
            return Err(Error::input("there are no tests to run", "`brkcheck check --list` lists them"));
        }
        Ok(plan)
    }

    /// With no tests yet.
    fn of_edition(edition: Edition) -> Result<Self> {
        let has_several = edition.parts.len() > 1;
        let mut sections = Vec::new();
        for part in &edition.parts {
            sections.push(Section::new(edition.spec_of(part)?, has_several.then(|| part.clone())));
        }
        Ok(Self {
            name: edition.name.clone(),
            edition: Some(edition),
            sections,
            notes: Vec::new(),
            request: Request::default(),
        })
    }

    /// With no tests yet.
    fn of_spec(spec: Spec, submission: &Submission) -> Self {
        let name = spec.name.clone();
        let mut notes = spec.notes.clone();
        if let Some(edition) = Edition::with_spec(&name).next()
            && edition.parts.len() > 1
            && !Edition::detect(&submission.file_names()).is_empty()
        {
            notes.push(format!("this is one part; --edition {} checks them all", edition.name));
        }
        Self { name, edition: None, sections: vec![Section::new(spec, None)], notes, request: Request::default() }
    }

    /// The plan for another submission of a class, if its spec is one that is fitted to each.
    pub fn fitted_to(&self, submission: &Submission, compiler: &Compiler) -> Result<Option<Self>> {
        let [Section { spec, .. }] = &self.sections[..] else { return Ok(None) };
        if !spec.fits_submissions() || self.edition.is_some() {
            return Ok(None);
        }
        let named = spec.path.clone().unwrap_or_else(|| spec.name.clone().into());
        Self::new(&Request { spec: Some(named), ..self.request.clone() }, submission, compiler).map(Some)
    }

    /// The same plan with only the tests that results give these names.
    pub fn only(&self, names: &[&str]) -> Self {
        let narrow = |section: &Section| {
            let is_named = |prepared: &&Prepared| names.contains(&section.full_name(&prepared.test.name).as_str());
            let tests = section.tests.iter().filter(is_named).cloned().collect();
            Section {
                tests,
                suite_points: section.suite_points,
                ..Section::new(section.spec.clone(), section.part.clone())
            }
        };
        let sections = self.sections.iter().map(narrow).collect();
        Self {
            name: self.name.clone(),
            edition: self.edition.clone(),
            sections,
            notes: Vec::new(),
            request: self.request.clone(),
        }
    }

    /// Every test, with its section.
    pub fn tests(&self) -> impl Iterator<Item = (&Section, &Prepared)> {
        self.sections.iter().flat_map(|section| section.tests.iter().map(move |prepared| (section, prepared)))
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
        let mut parts = vec![self.name.clone().into_bytes()];
        for section in &self.sections {
            parts.push(format!("{:?} {:?}", section.spec, section.part).into_bytes());
            for prepared in &section.tests {
                parts.push(format!("{:?}", prepared.test).into_bytes());
                parts.push(prepared.object.clone().unwrap_or_default());
            }
        }
        Cache::key(parts)
    }
}

impl Section {
    /// With no tests yet.
    fn new(spec: Spec, part: Option<Part>) -> Self {
        Self { spec, part, tests: Vec::new(), suite_points: Points::ZERO, rivals: OnceLock::new() }
    }

    pub fn is_counted(&self) -> bool {
        !self.part.as_ref().is_some_and(|part| part.ranked)
    }

    /// A test's name, after its part's if there are several.
    pub fn full_name(&self, test: &str) -> String {
        if self.part.is_some() { format!("{}/{test}", self.spec.name) } else { test.into() }
    }

    pub fn max_score(&self) -> Points {
        self.tests.iter().map(|prepared| prepared.test.points).sum()
    }

    /// The tests that are wanted of this section, each once.
    fn pick(&self, suite: &Suite, wanted: &mut [Wanted], parts: &[String]) -> Vec<Test> {
        let mut tests: Vec<Test> = Vec::new();
        for wanted in wanted {
            let Some(own) = self.own_share(wanted.text, parts) else { continue };
            match suite.select(own, &self.spec) {
                Ok(picked) if has_typed_calls(&picked) && has_typed_calls(&tests) => {
                    let problem = "only one list of calls can be checked at a time";
                    wanted.first_error = Some(Error::input(problem, "run a command for each"));
                }
                Ok(picked) => {
                    wanted.matched = true;
                    for test in picked {
                        if tests.iter().all(|known| known.name != test.name) {
                            tests.push(test);
                        }
                    }
                }
                Err(error) => {
                    wanted.first_error.get_or_insert(error);
                }
            }
        }
        tests
    }

    /// A name without this spec's in front, or `None` if it has another part's there.
    fn own_share<'a>(&self, wanted: &'a str, parts: &[String]) -> Option<&'a str> {
        match wanted.split_once('/') {
            Some((first, rest)) if first == self.spec.name => Some(rest),
            Some((first, _)) if parts.iter().any(|part| part == first) => None,
            _ => Some(wanted),
        }
    }
}
