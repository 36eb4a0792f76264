//! From a path to a library: finds a submission's sources, stages them in a
//! temporary folder, and compiles them through a cache. Nothing is written among the user's files.

pub mod archive;
mod cache;
mod compile;
mod library;
mod lines;
mod locate;
mod makefile;
mod recipe;
mod reference;
mod stage;
mod support;
mod tree;

pub use cache::Cache;
pub use compile::{Compiler, Language};
pub use library::{Library, Symbols, section};
pub use lines::Lines;
pub use locate::submission_around;
pub use reference::{exportable_reference, reference};
pub use stage::Stage;
pub use support::{prototype, support_file};
pub use tree::{Tree, file_name};

use crate::error::{Error, Result};
use crate::files;
use crate::results::{Finding, Kind};
use crate::spec::{self, Spec};
use std::path::Path;

const LIBRARY_LIMIT: u64 = 64 << 20;

pub enum Contents {
    Reference,
    Library(Vec<u8>),
    Sources(Tree),
}

pub struct Submission {
    /// As the user named it.
    pub label: String,
    pub contents: Contents,
}

pub struct Built {
    /// Or why there is none.
    pub library: std::result::Result<Library, Finding>,
    /// The main source file, if there is one.
    pub source: Option<String>,
    /// What was chosen and what was repaired.
    pub notes: Vec<String>,
    /// What the compiler said.
    pub diagnostics: String,
    pub stage: Option<Stage>,
}

impl Built {
    fn of(library: std::result::Result<Library, Finding>, notes: Vec<String>) -> Self {
        Self { library, source: None, notes, diagnostics: String::new(), stage: None }
    }
}

impl Submission {
    pub fn reference() -> Self {
        Self { label: "the built-in reference".into(), contents: Contents::Reference }
    }

    /// Opens what `--allocator` names: a library, a source file, a folder or an archive.
    pub fn open(path: &Path) -> Result<Self> {
        let label = path.display().to_string();
        if path.is_dir() {
            let tree = Tree::of_folder(path)?.with_siblings(path);
            return Ok(Self { label, contents: Contents::Sources(tree) });
        }
        let start = files::open(path).and_then(archive::signature).map_err(|cause| Error::reading(path, &cause))?;
        let contents = if start.starts_with(b"\x7fELF") || path.extension().is_some_and(|ending| ending == "so") {
            let bytes = files::read(path, "library", LIBRARY_LIMIT)?;
            Symbols::read(&bytes, &label)?;
            Contents::Library(bytes)
        } else if Language::of(&label).is_some() {
            Contents::Sources(Tree::of_source(path)?)
        } else {
            Contents::Sources(Tree::of_archive(path, &label)?)
        };
        Ok(Self { label, contents })
    }

    /// Opens nested archives, or takes a prebuilt library, if there are no sources to be had otherwise.
    pub fn look_deeper(&mut self, accept_library: bool) -> Result<()> {
        if let Contents::Sources(tree) = &mut self.contents {
            tree.unpack_nested()?;
            if let Some(path) = tree.lone_library().filter(|_| accept_library) {
                *self = Self::open(&path)?;
            }
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        matches!(&self.contents, Contents::Sources(tree) if tree.paths().next().is_none() && tree.notes.is_empty())
    }

    /// Changes when anything that could affect a build or a report does.
    pub fn fingerprint(&self) -> String {
        let contents = match &self.contents {
            Contents::Reference => blake3::hash(b""),
            Contents::Library(bytes) => blake3::hash(bytes),
            Contents::Sources(tree) => tree.fingerprint(),
        };
        format!("{} {contents}", self.label)
    }

    pub fn file_names(&self) -> Vec<&str> {
        match &self.contents {
            Contents::Reference => Vec::new(),
            Contents::Library(_) => vec![file_name(&self.label)],
            Contents::Sources(tree) => tree.sources().map(file_name).collect(),
        }
    }

    /// The specs that it could be written for.
    pub fn candidate_specs(&self) -> Result<Vec<Spec>> {
        match &self.contents {
            Contents::Reference => Ok(vec![Spec::named(spec::DEFAULT)?]),
            Contents::Library(bytes) => {
                let symbols = Symbols::read(bytes, &self.label)?;
                spec::detect(&self.file_names(), |names| names.iter().any(|name| symbols.defined.contains_key(name)))
            }
            Contents::Sources(tree) => {
                let texts = std::cell::LazyCell::new(|| {
                    tree.sources().take(200).filter_map(|path| tree.text(path)).collect::<Vec<_>>()
                });
                spec::detect(&self.file_names(), |[_, name]| texts.iter().any(|text| locate::defines(text, name)))
            }
        }
    }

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
            let finding = Finding::new(Kind::BuildError, format!("there is no {} in the submission", spec.source));
            return Ok(Built::of(
                Err(finding.mistake("no source file").hint(format!("hand in the source, named {}", spec.source))),
                notes,
            ));
        };
        let mut built = compiler.library(tree, &main, spec)?;
        notes.append(&mut built.notes);
        Ok(Built { source: Some(main), notes, ..built })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assets::reference;
    use crate::testing::{damaged, seeded};
    use proptest::prelude::*;
    use std::io::{Cursor, Write};

    fn zipped() -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        zip.start_file("src/osmem.c", zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(b"int x;").unwrap();
        zip.finish().unwrap().into_inner()
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_damaged_library_is_read_or_refused_by_name(start in damaged(reference("osmem").0[..2048].to_vec())) {
            let bytes = [&start, &reference("osmem").0[2048..]].concat();
            match Library::new(bytes, &Spec::named("osmem").unwrap().signatures, "a.so") {
                Ok(library) => {
                    let past_the_file = library.code.start.saturating_add(1 << 40);
                    prop_assert!(!library.follows_call(past_the_file));
                    let place = Lines::new(&library.bytes).and_then(|lines| lines.describe(library.code.start));
                    prop_assert!(place.is_none_or(|place| !place.contains('\x1b')));
                }
                Err(error) => prop_assert!(error.problem().starts_with("a.so is ")),
            }
        }

        #[test]
        fn a_damaged_archive_yields_no_name_that_leads_out(bytes in damaged(zipped())) {
            let stays_inside = |name: &str| !name.starts_with('/') && name.split('/').all(|part| part != "..");
            let rest = archive::read(Cursor::new(bytes), archive::SUBMISSION, |name, contents| {
                assert!(stays_inside(name), "{name}");
                std::io::copy(contents, &mut std::io::sink()).map(drop)
            });
            prop_assert!(rest.unwrap_or_default().folders.iter().all(|folder| stays_inside(folder)));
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
