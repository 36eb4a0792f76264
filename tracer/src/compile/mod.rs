//! From sources to a library: stages them in a temporary folder, and compiles them through a cache.

mod cache;
mod compiler;
mod recipe;
mod reference;
mod stage;
mod support;

pub use cache::Cache;
pub use compiler::Compiler;
pub use reference::{exportable_reference, reference};
pub use stage::Stage;
pub use support::{Prototype, prototype, support_file};

use crate::base::error::Result;
use crate::elf::Library;
use crate::results::BuildFailure;
use crate::spec::Spec;
use crate::submission::{Contents, Submission, locate};

pub struct Built {
    /// Or why there is none.
    pub library: std::result::Result<Library, BuildFailure>,
    /// The main source file, if there is one.
    pub source: Option<String>,
    /// What was chosen and what was repaired.
    pub notes: Vec<String>,
    /// What the compiler said.
    pub diagnostics: String,
    pub stage: Option<Stage>,
}

impl Built {
    fn of(library: std::result::Result<Library, BuildFailure>, notes: Vec<String>) -> Self {
        Self { library, source: None, notes, diagnostics: String::new(), stage: None }
    }
}

impl Submission {
    /// With `by_name_only`, only the spec's own file name will do, as for one part among several.
    pub fn build(&self, spec: &Spec, compiler: &Compiler, by_name_only: bool) -> Result<Built> {
        let tree = match &self.contents {
            Contents::Reference => return Ok(Built::of(Ok(reference(spec)?), Vec::new())),
            Contents::Library(bytes) => {
                return Ok(Built::of(Ok(Library::new(bytes.clone(), &spec.signatures, &self.label)?), Vec::new()));
            }
            Contents::Sources(tree) => tree,
        };
        let mut notes = tree.notes.clone();
        let Some(main) = locate::main_source(tree, spec, by_name_only, &mut notes) else {
            return Ok(Built::of(Err(BuildFailure::NoSource(spec.source.clone())), notes));
        };
        let mut built = compiler.library(tree, &main, spec)?;
        notes.append(&mut built.notes);
        Ok(Built { source: Some(main), notes, ..built })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::reference;
    use crate::elf::Lines;
    use crate::submission::{Tree, makefile};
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

        #[test]
        fn no_include_or_makefile_stages_a_file_outside_the_stage(
            source in r#"(#include ["<](\.\./|\./|/|a/|\\|é|osmem\.h|x\.h|){0,7}[">]\n|malloc|[({ )]){0,6}"#,
            makefile in r"(-I|\.\./|X=|\$\(X\)|[ \n:#]|a\.c|é){0,12}",
        ) {
            let hints = makefile::Hints::read(&Tree::of_text("Makefile", makefile.into(), "/none".as_ref()), "");
            let tree = Tree::of_text("a.c", source.clone().into(), "/none".as_ref());
            let mut stage = Stage::new("", hints.includes);
            stage.add(&tree, "a.c", &Spec::named("osmem").unwrap());
            let climbs = |path: &str| path.split('/').filter(|part| *part == "..").count();
            prop_assert!(stage.files.keys().all(|path| !path.starts_with('/') && climbs(path) <= 3));
            prop_assert!(!locate::defines(&source, "malloc") || source.contains('{'), "a definition has a body");
        }
    }
}
