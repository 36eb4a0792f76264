//! Chooses the sources of an allocator that lies among a driver, the driver's helpers and rival allocators: the main
//! one, and only those that define what it lacks.

use super::library::{Attempt, Builder};
use super::recipe::Recipe;
use crate::base::error::Result;
use crate::calls::Role;
use crate::submission::Language;
use crate::submission::locate::{defines, is_set_aside};
use crate::submission::tree::folder_of;
use std::path::Path;

/// A source that was added may itself need another.
const MOST_ROUNDS: usize = 8;

impl<'a> Builder<'a> {
    /// `whole` gives each source's flags.
    pub fn attempt_by_need(&mut self, whole: &Recipe) -> Result<Attempt> {
        let mut sources = vec![self.main];
        let mut best = self.attempt_leniently(&mut whole.with_sources([self.main], self.main))?;
        for _ in 0..MOST_ROUNDS {
            let count = sources.len();
            for name in self.lacking_names(&best) {
                if let Some(source) = self.provider_of(&name).filter(|source| !sources.contains(source)) {
                    sources.push(source);
                }
            }
            if sources.len() == count {
                break;
            }
            match self.attempt_leniently(&mut whole.with_sources(sources.iter().copied(), self.main))? {
                wider @ Attempt::Built(..) => best = wider,
                failed if best.is_self_contained() => drop(failed),
                failed => return Ok(failed),
            }
        }
        Ok(best)
    }

    fn lacking_names(&self, attempt: &Attempt) -> Vec<String> {
        let Attempt::Built(library, _) = attempt else { return Vec::new() };
        let functions = self.job.spec.signatures.names.iter().filter(|(role, _)| !library.functions.contains_key(role));
        functions.map(|(_, name)| name.as_str()).chain(library.unresolved()).map(String::from).collect()
    }

    /// The source that defines a function, or else one that names it, as it would a variable.
    fn provider_of(&self, name: &str) -> Option<&'a Path> {
        let spec = self.job.spec;
        let main_text = self.tree.text(self.main).unwrap_or_default();
        let mut own_functions = vec!["malloc"];
        own_functions.extend([Role::Malloc, Role::Free, Role::Init].map(|role| spec.signatures.name(role)));
        own_functions.retain(|function| defines(&main_text, function));
        let not_theirs = own_functions.into_iter().chain(spec.supplies.keys().map(String::as_str)).chain(["main"]);
        let not_theirs: Vec<_> = not_theirs.collect();

        let home = folder_of(self.main);
        let mut mention = None;
        for path in self.tree.paths().filter(|path| Language::of(path).is_some() && *path != self.main) {
            let is_near = path.strip_prefix(home).is_ok_and(|below| !below.starts_with("..") && !is_set_aside(below));
            let Some(text) = self.tree.text(path).filter(|text| is_near && text.contains(name)) else { continue };
            if not_theirs.iter().any(|function| defines(&text, function)) {
                continue;
            }
            if defines(&text, name) {
                return Some(path);
            }
            mention = mention.or(Some(path));
        }
        mention.filter(|_| spec.signatures.role(name).is_none())
    }
}
