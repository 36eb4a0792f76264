//! Tells the spec from an allocator's function names and file names, and which others it could have been.

use super::{DEFAULT, Edition, MALLOC_LAB, Spec};
use crate::base::error::Result;
use crate::calls::Role;
use indexmap::IndexSet;

/// The specs that fit best. `defines` says whether the allocator has a function, given its symbols.
pub fn detect(file_names: &[&str], defines: impl Fn(&[String; 2]) -> bool) -> Result<Vec<Spec>> {
    let defined =
        |spec: &Spec| spec.signatures.names.keys().filter(|&&role| defines(&spec.signatures.symbols(role))).count();
    let named =
        |spec: &Spec| file_names.iter().any(|name| *name == spec.source || *name == format!("lib{}.so", spec.name));
    // The usual case needs only one spec to be read.
    let usual = Spec::named(DEFAULT)?;
    if named(&usual) || defined(&usual) > 0 {
        return Ok(vec![usual]);
    }
    // The malloc lab shares its names with other assignments, and is told by more than them.
    let mut specs =
        Spec::names().into_iter().filter(|name| *name != MALLOC_LAB).map(Spec::named).collect::<Result<Vec<_>>>()?;
    // Any program may have a malloc.c, or a comment that reads like the start of that function.
    let has = |spec: &Spec, role| defines(&spec.signatures.symbols(role));
    specs.retain(|spec| !spec.contract.replaces_libc || (has(spec, Role::Malloc) && has(spec, Role::Free)));
    if specs.iter().any(named) {
        specs.retain(named);
        return Ok(specs);
    }
    // Most functions found, and then fewest missing.
    let fit = |spec: &Spec| (defined(spec), std::cmp::Reverse(spec.signatures.names.len()));
    let best = specs.iter().map(fit).max().filter(|(found, _)| *found > 0);
    specs.retain(|spec| Some(fit(spec)) == best);
    let built_from = |spec: &Spec| {
        let stem = spec.source.split('.').next().unwrap_or("");
        file_names.iter().any(|name| name.trim_start_matches("lib").split('.').next() == Some(stem))
    };
    if specs.iter().any(built_from) {
        specs.retain(built_from);
    }
    Ok(specs)
}

impl Spec {
    /// The built-in specs that give the same file and functions other rules, as another year's handout does.
    pub fn rivals(&self) -> Result<Vec<Self>> {
        if self.interface.links_by_need {
            return Ok(Vec::new());
        }
        let parts = Edition::all().iter().flat_map(|edition| &edition.parts);
        let same_file = parts.filter(|part| part.file_name() == self.source).map(|part| part.spec.as_str());
        let names: IndexSet<_> = same_file.chain(Self::example_names()).collect();
        let mut rivals = Vec::new();
        for name in names.into_iter().filter(|name| self.path.is_some() || *name != self.name) {
            let other = Self::named(name)?;
            if other.source == self.source
                && other.signatures.names == self.signatures.names
                && other.reference_policy() != self.reference_policy()
            {
                rivals.push(other);
            }
        }
        Ok(rivals)
    }
}

impl Edition {
    /// The editions of which these files are several parts.
    pub fn detect(file_names: &[&str]) -> Vec<&'static Self> {
        if file_names.len() < 2 {
            return Vec::new();
        }
        let present =
            |edition: &Self| edition.parts.iter().filter(|part| file_names.contains(&part.file_name())).count();
        Self::all().iter().filter(|edition| present(edition) > 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rivals_are_other_rules_for_the_same_file() {
        for (name, expected) in [
            ("osmem", &["osmem-24"][..]),
            ("osmem-24", &["osmem"]),
            ("smalloc-best-fit", &["smalloc-buddy", "smalloc-first-fit"]),
            ("smalloc-buddy-huge", &["smalloc-best-fit-huge"]),
            ("smalloc-basic", &[]),
        ] {
            let rivals = Spec::named(name).unwrap().rivals().unwrap();
            assert_eq!(Vec::from_iter(rivals.iter().map(|rival| &rival.name)), expected);
        }
    }
}
