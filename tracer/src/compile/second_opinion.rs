//! The courses use gcc. No flag makes clang take all that gcc does, and few other compilers make 32-bit code. So where
//! another compiler has a complaint, the system's gcc is tried too.

use super::blame::Failure;
use super::compiler::Pick;
use super::dialect::Family;
use super::leniency::missing_return;
use super::library::Attempt;
use super::{Built, Compiler};
use crate::base::error::Result;
use crate::base::text;
use crate::spec::Spec;
use crate::submission::{Language, Tree};
use std::path::Path;

impl Compiler {
    /// The system's gcc, if it works and is not the compiler that is in use.
    pub(super) fn gcc_instead(&self, language: Language) -> Option<Self> {
        let gcc = Self { pick: Pick::Gcc, ..self.clone() };
        let is_another = gcc.toolchain(language).ok()?.version != self.toolchain(language).ok()?.version;
        is_another.then_some(gcc)
    }

    /// Gives gcc's build, if that is to count in place of this compiler's attempt.
    pub(super) fn second_opinion(&self, tree: &Tree, main: &Path, spec: &Spec, own: &Attempt) -> Result<Option<Built>> {
        let language = Language::of(main).unwrap_or(Language::C);
        let version = self.toolchain(language)?.version;
        let Some(complaint) = self.complaint(own, version.family, spec) else { return Ok(None) };
        let Some(gcc) = self.gcc_instead(language) else { return Ok(None) };
        let mut built = gcc.library(tree, main, spec)?;
        let counts = match (own, &built.library) {
            (Attempt::Built(..), Ok(library)) => own.is_self_contained() || library.unresolved().next().is_none(),
            (Attempt::Built(..), Err(_)) => false,
            (_, Ok(_)) => true,
            // A source that both refuse is shown the errors of the compiler that was named, if that one can judge.
            (_, Err(_)) => spec.is_narrow,
        };
        if !counts {
            return Ok(None);
        }
        let first_line = text::shorten(&text::printable(complaint.lines().next().unwrap_or_default()), 200);
        built.notes.push(format!("built with {}, since {version} says: {first_line}", gcc.version(language)?));
        Ok(Some(built))
    }

    fn complaint(&self, attempt: &Attempt, family: Family, spec: &Spec) -> Option<String> {
        match attempt {
            Attempt::Failed(Failure::Errors(errors)) => Some(errors.clone()),
            Attempt::Failed(failure) if spec.is_narrow => Some(failure.describe(&self.limits)),
            Attempt::Failed(_) | Attempt::Unusable(_) => None,
            Attempt::Built(library, linked) => match library.unresolved().next() {
                Some(name) => Some(format!("{name} is not defined")),
                // Under gcc such a function gives what its last call gave, which is often what was meant.
                None if family == Family::Clang => missing_return(&linked.warnings).map(String::from),
                None => None,
            },
        }
    }
}
