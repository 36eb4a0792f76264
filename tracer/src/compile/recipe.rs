//! Which files and flags make a submission's library, or a snippet's.

use super::compiler::words;
use super::{Built, Compiler, Stage};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::elf::Library;
use crate::results::{BuildFailure, Kind};
use crate::spec::{Source, Spec};
use crate::submission::makefile::Hints;
use crate::submission::tree::{Tree, file_name, folder_of, join};
use std::path::Path;

impl Compiler {
    pub(super) fn library(&self, tree: &Tree, main: &str, spec: &Spec) -> Result<Built> {
        let home = folder_of(main);
        let hints = Hints::read(tree, home);
        // Only osmem's handout lets a solution have several sources.
        let more = |wanted: &dyn Fn(&str) -> bool| {
            let others =
                tree.paths().filter(|path| spec.interface.several_sources && path.ends_with(".c") && *path != main);
            let mut units: Vec<_> = others.filter(|path| wanted(path)).take(64).collect();
            units.sort_by_key(|path| folder_of(path) != home);
            let first_printf = units.iter().copied().find(|path| file_name(path) == "printf.c");
            units.retain(|path| file_name(path) != "printf.c" || Some(*path) == first_printf);
            [main].into_iter().chain(units).collect::<Vec<_>>()
        };
        let shared_printf = [join(home, "../utils/printf.c"), join(home, "utils/printf.c"), join(home, "printf.c")];
        let named = |path: &str| hints.sources.iter().chain(&shared_printf).any(|source| source == path);
        let (all, needed) = (more(&|path| named(path) || folder_of(path) == home), more(&named));

        let built = self.attempt(tree, &all, &hints, spec)?;
        if built.library.as_ref().is_err_and(|finding| finding.kind() == Kind::BuildError) && needed != all {
            let mut retried = self.attempt(tree, &needed, &hints, spec)?;
            if retried.library.as_ref().is_ok_and(|library| library.unresolved().next().is_none()) {
                let left_out = text::listing(all.iter().filter(|path| !needed.contains(path)), "and");
                retried
                    .notes
                    .push(format!("left out {left_out}, with which the build fails and which no Makefile names"));
                return Ok(retried);
            }
        }
        Ok(built)
    }

    fn attempt(&self, tree: &Tree, units: &[&str], hints: &Hints, spec: &Spec) -> Result<Built> {
        let mut stage = Stage::new(folder_of(units[0]), hints.includes.clone());
        units.iter().for_each(|unit| stage.add(tree, unit, spec));
        // For the style grade.
        let scripts = tree.paths().filter(|path| path.ends_with(".sh") && folder_of(path) == folder_of(units[0]));
        scripts.for_each(|script| _ = stage.take(tree, script));
        let is_unit =
            |path: &&str| *path == units[0] || (stage.files.contains_key(*path) && !stage.included.contains(*path));
        let units: Vec<_> = units.iter().copied().filter(is_unit).collect();
        let mut notes = stage.notes.clone();
        let supplied: std::collections::BTreeSet<_> = stage
            .supplied
            .iter()
            .map(|path| file_name(path))
            .filter(|name| tree.paths().all(|own| file_name(own) != *name))
            .collect();
        notes.extend(
            (!supplied.is_empty()).then(|| format!("supplied brkcheck's own {}", text::listing(supplied, "and"))),
        );
        let more: Vec<_> = units[1..].iter().filter(|path| file_name(path) != "printf.c").collect();
        notes.extend((!more.is_empty()).then(|| format!("also compiled {}", text::listing(more, "and"))));

        let flags = [hints.flags.as_slice(), &self.more_flags].concat();
        let made = self.make(&stage, &units, &flags, spec.interface.support_sources().next().is_some())?;
        let diagnostics = made.as_ref().map_or(String::new(), |(warnings, _)| warnings.clone());
        let library = made.and_then(|(_, bytes)| {
            Library::new(bytes, &spec.signatures, "the built library")
                .map_err(|error| BuildFailure::Unusable(error.problem().into()))
        });
        Ok(Built { library, source: None, notes, diagnostics, stage: Some(stage) })
    }

    /// Compiles a snippet as a shared object whose allocator calls go to the recorder.
    pub fn snippet(&self, source: &Source, spec: &Spec) -> Result<Vec<u8>> {
        let folder =
            Path::new(&source.path).parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let name = file_name(&source.path);
        let mut tree = Tree::of_text(name, source.text.clone().into_bytes(), folder);
        // The course keeps its headers in ../../utils, and brkcheck a shared one in the folder above.
        for place in ["..", "../utils", "../../utils"] {
            let entries = std::fs::read_dir(folder.join(place)).into_iter().flatten().flatten().take(2000);
            for header in entries.filter(|entry| entry.path().extension().is_some_and(|ending| ending == "h")) {
                tree.add_file(&format!("{place}/{}", header.file_name().to_string_lossy()), header.path());
            }
        }
        let mut stage = Stage::new("", vec!["../../utils".into()]);
        stage.search.reverse();
        stage.add(&tree, name, spec);
        let redirects = spec.signatures.names.iter().map(|(role, name)| format!("-D{name}=recorder_{}", role.key()));
        let redirects = redirects.filter(|flag| !flag.ends_with("detector_flag"));
        let flags: Vec<_> = words("-O0 -fno-omit-frame-pointer -fno-builtin -DBRKCHECK -Dexit=recorder_exit")
            .chain(redirects)
            .collect();
        self.make(&stage, &[name], &flags, true)?.map(|(_, bytes)| bytes).map_err(|finding| {
            let output = crate::report::words::build_output(&finding);
            Error::input(
                format!("the snippet {} does not compile:\n{output}", source.path),
                "correct the snippet; it is a test, not the allocator",
            )
        })
    }
}
