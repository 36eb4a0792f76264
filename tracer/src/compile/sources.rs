//! Chooses the sources of a submission's library, from its Makefile and from what lies beside the main one.

use super::invocation::Invocation;
use super::library::{Builder, listing};
use super::make::Goals;
use super::paths;
use super::recipe::Recipe;
use crate::base::error::{Error, Result};
use crate::submission::MAKEFILES;
use crate::submission::tree::{folder_of, name_of};
use crate::sys::Tool;
use std::path::{Path, PathBuf};

/// Each costs a run of the compiler, within its limits.
const MOST_SOURCES: usize = 200;

impl Builder<'_> {
    /// Asks the nearest Makefile that builds the main source.
    pub fn recipe_of_makefile(&mut self) -> Result<Option<Recipe>> {
        for folder in folder_of(self.main).ancestors() {
            let mut makefiles = MAKEFILES.iter().map(|name| folder.join(name));
            let Some(makefile) = makefiles.find(|path| self.is_staged(path)) else { continue };
            self.missing_layer = if self.job.compiler.trusts_makefiles { None } else { Tool::missing_layer() };
            if let Some(layer) = self.missing_layer {
                let makefile = makefile.display();
                self.notes.push(format!("built without {makefile}: this machine has no {layer} to run it safely"));
                break;
            }
            if let Some(recipe) = self.ask(&makefile)? {
                return Ok(Some(recipe));
            }
        }
        Ok(None)
    }

    /// Asks for the default goal, and then for the usual ones, in case the default only prints some help.
    fn ask(&mut self, makefile: &Path) -> Result<Option<Recipe>> {
        let spec = self.job.spec;
        let library = format!("lib{}.so", Path::new(&spec.source).with_extension("").display());
        let is_its_own = folder_of(makefile) == folder_of(self.main) && self.tree.chosen.is_none();
        let may_replace_main = is_its_own && spec.interface.several_sources;
        let shown = makefile.display();
        for names in [Vec::new(), vec!["all".to_owned(), library.clone()]] {
            let goals = Goals { folder: folder_of(makefile).into(), names };
            let mut answer = self.job.compiler.ask_make(&mut self.job.workshop, &goals)?;
            if spec.interface.links_by_need {
                Invocation::drop_debug_builds(&mut answer.invocations);
            }
            let mut recipe = Recipe::of_makefile(&answer.invocations, self.main, may_replace_main.then_some(&library));
            // A rival file is built as it would be in the usual one's place.
            if recipe.is_none() && spec.interface.links_by_need {
                let usual = self.main.with_file_name(&spec.source);
                recipe = Recipe::of_makefile(&answer.invocations, &usual, None)
                    .map(|recipe| recipe.with_sources([self.main], &usual));
            }
            match (&recipe, answer.trouble) {
                (None, None) => continue,
                (None, Some(trouble)) => self.notes.push(format!("built without {shown}: make {trouble}")),
                (Some(_), Some(trouble)) => self.notes.push(format!("while reading {shown}, make {trouble}")),
                (Some(_), None) => {}
            }
            if recipe.is_some() {
                self.job.generator = Some(goals);
            }
            return Ok(recipe);
        }
        if is_its_own {
            self.notes.push(format!("built without {shown}, which compiles no {}", name_of(self.main).display()));
        }
        Ok(None)
    }

    /// A Makefile's recipe, without the sources that the spec does not allow or that nobody can provide.
    pub fn with_sources_at_hand(&mut self, mut recipe: Recipe) -> Result<Recipe> {
        if !self.job.spec.interface.several_sources {
            return Ok(recipe.with_sources([self.main], self.main));
        }
        self.check_count(&recipe)?;
        if recipe.sources().any(|source| !self.is_staged(source) && !self.is_support(source)) {
            self.job.generate()?;
        }
        let with_main = recipe.with_sources([self.main], self.main);
        let absent: Vec<_> =
            recipe.sources().filter(|source| !self.is_staged(source) && !self.is_support(source)).collect();
        if !absent.is_empty() {
            self.notes
                .push(format!("built without {}, which the Makefile names and the submission lacks", listing(absent)));
        }
        recipe.units.retain(|unit| self.is_staged(&unit.source));
        Ok(if recipe.units.is_empty() { with_main } else { recipe })
    }

    /// Adds the main source and the C files beside it, but not one that another includes, nor a second `printf.c`.
    pub fn with_sources_beside(&mut self, recipe: &Recipe) -> Result<Recipe> {
        let interface = self.job.spec.interface;
        let home = folder_of(self.main);
        let mut sources: Vec<PathBuf> = [self.main].into_iter().chain(recipe.sources()).map(PathBuf::from).collect();
        if interface.several_sources {
            let is_beside =
                |path: &&Path| folder_of(path) == home && path.extension().is_some_and(|ending| ending == "c");
            let mut more: Vec<_> = self.tree.sources().filter(is_beside).map(PathBuf::from).collect();
            for name in interface.support_sources() {
                more.extend(["../utils", "utils"].map(|folder| paths::join(home, folder).join(name)));
            }
            for path in more {
                let is_second = self.is_support(&path) && sources.iter().any(|other| name_of(other) == name_of(&path));
                if self.is_staged(&path) && !is_second {
                    sources.push(path);
                }
            }
        }
        let mut wider = recipe.with_sources(sources.iter().map(PathBuf::as_path), self.main);
        self.check_count(&wider)?;
        let included = self.job.included_by(&wider.units)?;
        wider.units.retain(|unit| unit.source == self.main || !included.contains(&unit.source));
        Ok(wider)
    }

    fn check_count(&self, recipe: &Recipe) -> Result<()> {
        if recipe.units.len() <= MOST_SOURCES {
            return Ok(());
        }
        let problem = format!("{} comes with more than the limit of {MOST_SOURCES} sources", self.main.display());
        Err(Error::input(problem, "name the allocator's sources in a Makefile, or keep them in a folder of their own"))
    }

    fn is_staged(&self, path: &Path) -> bool {
        self.job.workshop.stage.files.contains_key(path)
    }

    /// Whether the handout gives a file of this name.
    pub fn is_support(&self, path: &Path) -> bool {
        self.job.spec.interface.support_files.iter().any(|name| name_of(path) == name.as_str())
    }
}
