//! Builds a submission's library as its own build would, and tries other sets of sources if that leaves gaps.

use super::blame::Failure;
use super::job::{Job, Linked};
use super::recipe::Recipe;
use super::{Built, Compiler, Stage, foreign, headers, narrow, supplied};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::elf::Library;
use crate::results::BuildFailure;
use crate::spec::Spec;
use crate::submission::tree::{folder_of, left_out_error, name_of};
use crate::submission::{Kind, Language, Tree};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// One set of sources, built.
pub(super) enum Attempt {
    Built(Box<Library>, Linked),
    /// What was linked cannot be loaded, for this reason.
    Unusable(String),
    Failed(Failure),
}

pub(super) struct Builder<'a> {
    pub job: Job<'a>,
    pub tree: &'a Tree,
    pub main: &'a Path,
    pub notes: Vec<String>,
    /// The layer for want of which a Makefile was not run.
    pub missing_layer: Option<&'static str>,
    /// The Makefile's `-std`, if the compiler is too old for it.
    pub refused_standard: Option<OsString>,
}

impl Attempt {
    /// How many of the spec's functions it lacks, and how many names it uses that are defined nowhere.
    fn gaps(&self, spec: &Spec) -> usize {
        let Self::Built(library, _) = self else { return usize::MAX };
        let lacking = spec.signatures.names.keys().filter(|role| !library.functions.contains_key(role));
        lacking.filter(|role| !spec.contract.optional.contains(role)).count() + library.unresolved().count()
    }

    pub fn is_self_contained(&self) -> bool {
        matches!(self, Self::Built(library, _) if library.unresolved().next().is_none())
    }
}

impl Compiler {
    pub(super) fn library(&self, tree: &Tree, main: &Path, spec: &Spec) -> Result<Built> {
        let language = Language::of(main).unwrap_or(Language::C);
        self.refuse_sanitizers(language)?;
        if spec.is_narrow {
            narrow::check_processor()?;
        }
        let mut builder = Builder::new(self, tree, main, spec);
        let attempt = builder.best_attempt()?;
        if attempt.gaps(spec) > 0 {
            builder.check_nothing_was_withheld()?;
            foreign::check_is_not_foreign(&attempt)?;
            if !self.settings(language)?.is_empty() {
                let plain = self.without_settings();
                if Builder::new(&plain, tree, main, spec).best_attempt()?.gaps(spec) < attempt.gaps(spec) {
                    let problem = format!("{} does not build as it does without them", main.display());
                    return Err(self.settings_error(language, &problem)?);
                }
            }
        }
        if let Some(built) = self.second_opinion(tree, main, spec, &attempt)? {
            return Ok(built);
        }
        let failure = match attempt {
            Attempt::Built(library, linked) => return Ok(builder.finish(*library, linked)),
            Attempt::Unusable(problem) => BuildFailure::Unusable(problem),
            Attempt::Failed(failure) => {
                builder.check_makefile_was_heeded(&failure)?;
                if spec.is_narrow {
                    self.prove_narrow()?;
                }
                self.charge(failure, language)?
            }
        };
        if !builder.job.missing.is_empty() {
            builder.notes.extend(tree.cut_short.clone());
        }
        Ok(Built::failed(failure, builder.notes))
    }
}

impl<'a> Builder<'a> {
    fn new(compiler: &'a Compiler, tree: &'a Tree, main: &'a Path, spec: &'a Spec) -> Self {
        let job = Job::new(compiler, spec, Stage::new(tree, folder_of(main)));
        Self { job, tree, main, notes: Vec::new(), missing_layer: None, refused_standard: None }
    }

    fn best_attempt(&mut self) -> Result<Attempt> {
        let spec = self.job.spec;
        let from_makefile = self.recipe_of_makefile()?;
        self.job.prepare(headers::of_course(spec))?;
        if spec.interface.links_by_need {
            let mut plain = Recipe::without_makefile(self.main);
            plain.units[0].flags.extend(spec.flags.iter().map(OsString::from));
            return self.attempt_by_need(&from_makefile.unwrap_or(plain));
        }
        let mut recipe = match from_makefile {
            Some(recipe) => self.with_sources_at_hand(recipe)?,
            None => self.with_sources_beside(&Recipe::without_makefile(self.main))?,
        };
        let best = self.attempt_leniently(&mut recipe)?;
        if best.gaps(spec) == 0 || matches!(best, Attempt::Failed(Failure::Stopped(..) | Failure::Unexplained(_))) {
            return Ok(best);
        }
        // Such an allocator has no handout to say where its sources lie, and often has test programs beside them.
        if spec.contract.replaces_libc {
            let needed = self.attempt_by_need(&recipe)?;
            if needed.is_self_contained() && needed.gaps(spec) < best.gaps(spec) {
                return Ok(needed);
            }
        }
        let support = recipe.sources().filter(|source| self.is_support(source));
        let fewest = recipe.with_sources([self.main].into_iter().chain(support), self.main);
        for other in [self.with_sources_beside(&recipe)?, fewest] {
            if other != recipe {
                let attempt = self.attempt(&other)?;
                if attempt.is_self_contained() && attempt.gaps(spec) < best.gaps(spec) {
                    let left_out: Vec<_> = recipe.sources().filter(|source| !other.has(source)).collect();
                    if !left_out.is_empty() {
                        self.notes.push(format!("left out {}, with which the build fails", listing(left_out)));
                    }
                    return Ok(attempt);
                }
            }
        }
        Ok(best)
    }

    /// Few allocators need the maths library, and reading it takes the linker a sixth of its time.
    pub fn attempt(&mut self, recipe: &Recipe) -> Result<Attempt> {
        let attempt = self.link(recipe)?;
        if !matches!(attempt, Attempt::Built(..)) || attempt.is_self_contained() {
            return Ok(attempt);
        }
        let mut with_maths = recipe.clone();
        with_maths.link_flags.push("-lm".into());
        self.link(&with_maths)
    }

    fn link(&mut self, recipe: &Recipe) -> Result<Attempt> {
        let spec = self.job.spec;
        Ok(match self.job.link(&supplied::recipe(recipe, spec), &supplied::objects(spec))? {
            Err(failure) => Attempt::Failed(failure),
            Ok(mut linked) => match linked.take_library(spec, "the built library") {
                Ok(library) => Attempt::Built(Box::new(library), linked),
                Err(error) => Attempt::Unusable(error.problem().into()),
            },
        })
    }

    /// A build with gaps is not the student's fault if it lacked something through a limit of ours or of the machine.
    fn check_nothing_was_withheld(&self) -> Result<()> {
        for (path, reason) in self.tree.left_out() {
            let is_included =
                self.job.missing.iter().any(|name| headers::base_name(name).eq_ignore_ascii_case(name_of(path)));
            let is_own_source = Kind::of(path) == Kind::Source && path.starts_with(folder_of(self.main));
            if is_included || (is_own_source && self.tree.chosen.is_none()) {
                return Err(left_out_error(path, reason));
            }
        }
        Ok(())
    }

    /// Without its Makefile's flags, a failure may be one that the submission's own build does not have.
    fn check_makefile_was_heeded(&self, failure: &Failure) -> Result<()> {
        let errors = failure.describe(&self.job.compiler.limits);
        if let Some(standard) = &self.refused_standard {
            let problem = format!(
                "this machine's compiler refuses the Makefile's {}, and without it the build fails:\n{errors}",
                standard.display()
            );
            return Err(Error::host(problem, "correct that, or name a newer compiler in CC or CXX"));
        }
        let Some(layer) = self.missing_layer else { return Ok(()) };
        let problem = format!(
            "this machine has no {layer} to run the Makefile safely, and without it the build fails:\n{errors}"
        );
        Err(Error::host(problem, "correct that, or run make yourself and give its library to --allocator"))
    }

    /// Keeps of the stage what the build read, and the scripts beside it, for the style grade and the debugger.
    fn finish(mut self, library: Library, linked: Linked) -> Built {
        let others: Vec<_> =
            linked.sources.iter().filter(|source| *source != self.main && !self.is_support(source)).collect();
        let others = listing(others.into_iter().map(PathBuf::as_path));
        let mut stage = self.job.workshop.stage;
        let is_script = |path: &Path| {
            folder_of(path) == folder_of(self.main)
                && path.extension().is_some_and(|ending| ending == "sh")
                && self.tree.chosen.is_none()
        };
        stage
            .files
            .retain(|path, _| linked.sources.contains(path) || linked.included.contains(path) || is_script(path));
        stage.included = linked.included;
        self.notes.extend(headers::notes(&stage));
        if library.is_narrow() {
            self.notes.extend(narrow::note_on_imports(&library));
        }
        if !stage.files.contains_key(self.main) {
            self.notes.push(format!("compiled {others} and not {}, as the Makefile does", self.main.display()));
        } else if !others.is_empty() {
            self.notes.push(format!("also compiled {others}"));
        }
        Built {
            library: Ok(library),
            source: None,
            notes: self.notes,
            diagnostics: linked.warnings,
            stage: Some(stage),
            recipe: Some(linked.recipe),
            pick: self.job.compiler.pick,
        }
    }
}

pub(super) fn listing<'a>(paths: impl IntoIterator<Item = &'a Path>) -> String {
    text::listing(paths.into_iter().map(Path::to_string_lossy), "and")
}
