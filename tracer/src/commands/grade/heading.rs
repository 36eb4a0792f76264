//! What `results.json` says besides the submissions: how they were graded, and which class they are part of.

use super::intake::Class;
use crate::backend;
use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::commands::check::{Options, Plan, Request};
use crate::compile::{Cache, Compiler};
use crate::results::{GradedWith, Hints, Move, VERSION};
use crate::spec::Waivers;
use crate::sys::parallel;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::io::Read;

/// How much of a hash a report shows.
const SHOWN_DIGITS: usize = 12;

#[derive(Serialize, Deserialize)]
pub struct Heading {
    pub version: u32,
    pub spec: String,
    /// Which part of how many, for a shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<(usize, usize)>,
    /// Release 0.1.0 did not record it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setup: Option<Setup>,
    /// The whole class, for a shard.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class: Option<Census>,
    /// The entries of the input that are nobody's.
    #[serde(default)]
    pub unused: Vec<String>,
    /// What shards said of their own last runs. It is written with the review.
    #[serde(default, skip_serializing)]
    pub moved: Vec<Move>,
}

/// What decides a score besides the student's work. It is the same on any machine, wherever the files lie.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    /// Its version.
    brkcheck: String,
    /// Hashes of the rules, and of the tests with their points and logs.
    spec: String,
    suite: String,
    options: Map<String, Value>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Census {
    pub students: usize,
    /// Of every student's name, number and work.
    hash: String,
}

impl Heading {
    pub fn new(
        plan: &Plan,
        setup: Setup,
        class: &Class,
        shard: Option<(usize, usize)>,
        threads: usize,
    ) -> Result<Self> {
        Ok(Self {
            version: VERSION,
            spec: plan.name.clone(),
            shard,
            setup: Some(setup),
            class: if shard.is_some() { Some(Census::of(class, threads)?) } else { None },
            unused: class.unused.clone(),
            moved: Vec::new(),
        })
    }
}

impl Setup {
    pub fn new(request: &Request, plan: &Plan, options: Options, compiler: &Compiler) -> Self {
        let mut specs = Vec::new();
        let mut tests = Vec::new();
        let mut waived = Vec::new();
        for section in &plan.sections {
            let mut spec = section.spec.clone();
            spec.path = None;
            // They count among the options.
            spec.waived = Waivers::default();
            specs.push(format!("{spec:?}"));
            if let Some(part) = &section.part {
                specs.push(format!("{} {} {}", part.is_optional(), part.shown_in_class, part.ranked));
            }
            waived.extend(section.spec.waived.rules.iter().map(|rule| section.full_name(rule.name())));
            for prepared in &section.tests {
                let test = &prepared.test;
                if test.waived {
                    waived.push(section.full_name(&test.name));
                }
                let source = test.source().map(|source| &source.text);
                tests.push(format!("{} {} {source:?} {:?}", test.name, test.points, test.log_text()).into_bytes());
                // The headers that a snippet includes show only here.
                tests.extend(prepared.object.clone());
            }
        }
        let mut settings = vec![
            ("quick", json!(request.quick)),
            ("leaks", json!(options.leaks)),
            ("strict", json!(options.strict)),
            ("logs_only", json!(options.logs_only)),
            ("style", json!(options.style)),
            ("waive", json!(waived)),
            ("memory_bug_penalty", json!(options.memory_bug_penalty)),
            ("limits", json!(compiler.limits)),
            ("cflags", json!(compiler.more_flags)),
        ];
        // Shards from before there was a choice gave everything away.
        if options.search_edits {
            settings.push(("search-edits", json!(true)));
        }
        if options.hints != Hints::Full {
            settings.push(("hints", json!(options.hints)));
        }
        Self {
            brkcheck: env!("CARGO_PKG_VERSION").into(),
            spec: Cache::key(specs).to_string(),
            suite: Cache::key(tests).to_string(),
            options: settings.into_iter().map(|(name, value)| (name.into(), value)).collect(),
        }
    }

    /// For reports. `options` are as on the command line, and the compiler depends on the submission.
    pub fn described(&self, plan: &Plan, options: Vec<String>) -> GradedWith {
        GradedWith {
            brkcheck: format!("{}, build {}", self.brkcheck, &build_hash()[..SHOWN_DIGITS]),
            spec: format!("{}, hash {}", plan.name, &self.spec[..SHOWN_DIGITS]),
            suite: format!("{}, hash {}", text::count(plan.tests().count(), "test"), &self.suite[..SHOWN_DIGITS]),
            options,
            compiler: String::new(),
            backend: backend::chosen().map_or("none".into(), |backend| backend.to_string()),
        }
    }

    /// The first thing in which two set-ups differ.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let differs = |name: &&String| self.options.get(*name) != other.options.get(*name);
        if self.brkcheck != other.brkcheck {
            Some(format!("versions of brkcheck, {} and {}", self.brkcheck, other.brkcheck))
        } else if let Some(name) = self.options.keys().chain(other.options.keys()).find(differs) {
            Some(format!("options (`{name}`)"))
        } else if self.spec != other.spec {
            Some("specs".into())
        } else if self.suite != other.suite {
            Some("suites".into())
        } else {
            None
        }
    }
}

/// Tells apart the builds of one version. A program's first page has the size of each part, and the linker's build id.
fn build_hash() -> String {
    let mut start = Vec::new();
    let _ = files::open("/proc/self/exe".as_ref()).and_then(|program| program.take(4096).read_to_end(&mut start));
    blake3::hash(&start).to_string()
}

impl Census {
    fn of(class: &Class, threads: usize) -> Result<Self> {
        let describe = |(): &mut (), student: &super::intake::Student| {
            let source = match student.open() {
                Ok(submission) => Some(super::grader::source_hash(&submission)),
                Err(Error::Input { .. }) => None,
                Err(error) => return Err(error),
            };
            Ok(format!("{:?} {:?} {source:?}", student.name, student.id))
        };
        let students = parallel::map(threads, &class.students, || (), describe)?;
        Ok(Self { students: students.len(), hash: Cache::key(students).to_string() })
    }
}
