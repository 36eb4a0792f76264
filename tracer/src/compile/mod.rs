//! From sources to a library, as the submission's own build would make it, in a temporary copy and through a cache.
//!
//! - `stage` holds the files that a build may read, and `workshop` their copy.
//! - `make`, `dry_run` and `invocation` learn from the Makefile how it calls the compiler. `recipe` and `sources` turn
//!   that into sources and flags.
//! - `job` compiles each source (`object`, `dependencies`), repairs includes (`headers`) and links (`compiler`).
//! - `toolchain` finds out which compiler that is and what it needs, and `dialect` makes them all read a source alike.
//! - `leniency` and `second_opinion` try again where compilers differ, `library` picks the best attempt,
//!   and `blame` tells whether a failure is the submission's or the machine's.
//! - `needed` finds the sources of an allocator that lies among others, `supplied` adds what the spec gives, `narrow` makes 32-bit code, and `constants`
//!   reads a header's macros.
//! - `foreign` knows a build that fails only because this machine is not x86-64.
//! - `cargo` builds a Rust crate instead, and `provenance` says what a build read and which compiler made it.
//! - `coverage` builds the copies that steer `fuzz` and that diagnosis reruns, and `edited` those with edits.
//!
//! docs/builds.md has the rules.

mod blame;
mod cache;
mod cargo;
mod compiler;
mod constants;
mod coverage;
mod dependencies;
mod dialect;
mod dry_run;
mod edited;
mod foreign;
mod headers;
mod invocation;
mod job;
mod leniency;
mod library;
mod make;
mod narrow;
mod needed;
mod object;
mod paths;
mod provenance;
mod recipe;
mod reference;
mod second_opinion;
mod snippet;
mod sources;
mod stage;
mod supplied;
mod support;
mod toolchain;
mod workshop;

pub use cache::Cache;
pub use compiler::Compiler;
pub use constants::Constants;
pub use coverage::Instrumented;
pub use edited::{Care, Rebuilt, is_handed_out};
pub use reference::{exportable_reference, reference};
pub use stage::Stage;
pub use support::{prototype, support_file};

use crate::base::error::{Error, Result};
use crate::elf::Library;
use crate::results::BuildFailure;
use crate::spec::{Spec, Supplier};
use crate::submission::tree::left_out_error;
use crate::submission::{Contents, Submission, Tree, locate};
use compiler::Pick;
use std::borrow::Cow;

pub struct Built {
    /// Or why there is none.
    pub library: std::result::Result<Library, BuildFailure>,
    /// The main source file, if there is one.
    pub source: Option<String>,
    /// What was chosen and what was repaired.
    pub notes: Vec<String>,
    /// What the compiler said.
    pub diagnostics: String,
    /// The files that went into the library.
    pub stage: Option<Stage>,
    recipe: Option<recipe::Recipe>,
    /// The compiler that made it.
    pick: Pick,
}

impl Built {
    fn of(library: std::result::Result<Library, BuildFailure>, notes: Vec<String>) -> Self {
        Self { library, source: None, notes, diagnostics: String::new(), stage: None, recipe: None, pick: Pick::Named }
    }

    fn ready(library: Library) -> Self {
        Self::of(Ok(library), Vec::new())
    }

    fn failed(failure: BuildFailure, notes: Vec<String>) -> Self {
        Self::of(Err(failure), notes)
    }
}

impl Submission {
    /// With `by_name_only`, only the spec's own file name will do, as for one part among several.
    pub fn build(&self, spec: &Spec, compiler: &Compiler, by_name_only: bool) -> Result<Built> {
        match &self.contents {
            Contents::Reference => Ok(Built::ready(reference(spec)?)),
            Contents::Library(_) if spec.memory.source == Supplier::Grow => Err(Error::input(
                format!(
                    "{} is already linked, and {} links a solution with brkcheck's own heap",
                    self.label, spec.name
                ),
                "give its source",
            )),
            Contents::Library(bytes) => Ok(Built::ready(Library::new(bytes.clone(), &spec.signatures, &self.label)?)),
            Contents::Sources(tree) => build_sources(tree, spec, compiler, by_name_only),
        }
    }
}

fn build_sources(tree: &Tree, spec: &Spec, compiler: &Compiler, by_name_only: bool) -> Result<Built> {
    let has_main = |tree: &Tree| locate::main_source(tree, spec, by_name_only, &mut Vec::new()).is_some();
    if let Some(manifest) = cargo::allocator_crate(tree, spec) {
        return compiler.cdylib(tree, manifest, spec);
    }
    let mut tree = Cow::Borrowed(tree);
    // The allocator that ended the search for one may be another assignment's. A missing part is simply missing.
    if !by_name_only && !has_main(&tree) {
        tree.to_mut().unpack_until(has_main)?;
    }
    let mut notes = tree.all_notes();
    let Some(main) = locate::main_source(&tree, spec, by_name_only, &mut notes) else {
        tree.check_nothing_is_hidden()?;
        return Ok(Built::failed(BuildFailure::NoSource(spec.source.clone()), notes));
    };
    if let Some((path, reason)) = tree.left_out().find(|(path, _)| *path == main) {
        return Err(left_out_error(path, reason));
    }
    let mut built = compiler.library(&tree, &main, spec)?;
    notes.append(&mut built.notes);
    Ok(Built { source: Some(main.display().to_string()), notes, ..built })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::reference;
    use crate::elf::Lines;
    use crate::testing::{damaged, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_damaged_library_is_read_or_refused_by_name(start in damaged(reference("osmem").0[..2048].to_vec())) {
            let bytes = [&start, &reference("osmem").0[2048..]].concat();
            match Library::new(bytes, &Spec::named("osmem").unwrap().signatures, "a.so") {
                Ok(library) => {
                    let place = Lines::new(&library.bytes).and_then(|lines| lines.function(library.code.start));
                    prop_assert!(place.is_none_or(|place| place.len() < library.bytes.len()));
                }
                Err(error) => prop_assert!(error.problem().starts_with("a.so is ")),
            }
        }
    }
}
