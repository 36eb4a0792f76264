//! Builds a library again, with other text in some of its files. The submission itself is not touched.

use super::compiler::words;
use super::job::Job;
use super::object::Object;
use super::stage::Origin;
use super::{Built, Compiler, supplied};
use crate::base::error::Result;
use crate::elf::Library;
use crate::spec::Spec;
use crate::submission::Language;
use crate::submission::tree::name_of;
use std::path::Path;

/// The less is refused, the less often a library of many edits has to be compiled twice.
const HASTY_FLAGS: &str = "-O0 -w";
const HASTY_CPP_FLAGS: &str = "-fpermissive -fno-access-control";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// With the flags of the submission's own build.
    Faithful,
    /// As quickly and leniently as can be.
    Hasty,
}

pub enum Rebuilt {
    Library(Box<Library>),
    /// With all that the compiler said.
    Refused(String),
}

impl Built {
    /// How many sources of the student's own the library is made of.
    pub fn own_sources(&self, spec: &Spec) -> usize {
        let sources = self.recipe.iter().flat_map(|recipe| recipe.sources());
        sources.filter(|source| !is_handed_out(spec, source)).count()
    }

    /// `files` are paths in the stage, each with its new text.
    pub fn edited(&self, files: &[(&str, String)], care: Care, spec: &Spec, compiler: &Compiler) -> Result<Rebuilt> {
        let (Some(stage), Some(recipe)) = (&self.stage, &self.recipe) else {
            return Ok(Rebuilt::Refused(String::new()));
        };
        let compiler = &Compiler { pick: self.pick, ..compiler.clone() };
        let mut job = Job::new(compiler, spec, stage.clone());
        for (path, text) in files {
            job.workshop.add(path.into(), text.as_bytes(), Origin::Own)?;
        }
        let changes_header = files.iter().any(|(path, _)| !recipe.has(path.as_ref()));
        for unit in recipe.units.iter().filter(|unit| !is_handed_out(spec, &unit.source)) {
            if !changes_header && files.iter().all(|(path, _)| unit.source != Path::new(path)) {
                continue;
            }
            let mut arguments = compiler.arguments(unit, stage)?;
            arguments.extend(words("-c -g0"));
            if care == Care::Hasty {
                arguments.extend(words(HASTY_FLAGS));
            }
            if care == Care::Hasty && unit.driver() == Language::Cpp {
                arguments.extend(words(HASTY_CPP_FLAGS));
            }
            let bytes = match compiler.produce(&compiler.tool(unit.driver())?, arguments, job.workshop.copy()?)? {
                Ok(product) => product.bytes,
                Err(failed) => return Ok(Rebuilt::Refused(failed.output)),
            };
            job.objects.insert(unit.clone(), Ok(Object { bytes, warnings: String::new(), included: Vec::new() }));
        }
        Ok(match job.link(recipe, &supplied::objects(spec))? {
            Ok(mut linked) => Rebuilt::Library(Box::new(linked.take_library(spec, "an edited copy")?)),
            Err(failure) => Rebuilt::Refused(failure.describe(&compiler.limits)),
        })
    }
}

/// Whether it is one of the sources that come with the handout.
pub fn is_handed_out(spec: &Spec, path: &Path) -> bool {
    spec.interface.support_sources().any(|name| name_of(path) == name)
}
