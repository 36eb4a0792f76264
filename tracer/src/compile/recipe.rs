//! Which sources and flags make a library: those of the Makefile's build, or else the sources beside the main one.

use super::invocation::{Invocation, Product};
use super::object::Unit;
use super::paths;
use crate::submission::tree::name_of;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipe {
    pub units: Vec<Unit>,
    pub link_flags: Vec<OsString>,
}

impl Recipe {
    /// The main source alone, with the course's folders to search.
    pub fn without_makefile(main: &Path) -> Self {
        Self { units: vec![Unit::new(main, vec!["-I.".into(), "-I../utils".into()])], link_flags: Vec::new() }
    }

    /// Of all that a Makefile builds, takes the library with the main source, or else the one named `library`, or else
    /// the plainest program with the main source, or else all that is compiled with it.
    pub fn of_makefile(calls: &[Invocation], main: &Path, library: Option<&str>) -> Option<Self> {
        let plainest_with_main = |product| {
            let linked = calls.iter().filter(|call| call.product == product).map(|call| Self::linked_by(call, calls));
            linked.filter(|recipe| recipe.has(main)).min_by_key(|recipe| recipe.flags_for(main).len())
        };
        if let Some(recipe) = plainest_with_main(Product::Library) {
            return Some(recipe);
        }
        let is_the_library = |call: &&Invocation| {
            call.product == Product::Library
                && library.is_some()
                && call.output.as_deref().and_then(|path| name_of(path).to_str()) == library
        };
        let named = calls.iter().find(is_the_library).map(|call| Self::linked_by(call, calls));
        if let Some(recipe) = named.filter(|recipe| !recipe.units.is_empty()) {
            return Some(recipe);
        }
        if let Some(mut recipe) = plainest_with_main(Product::Program) {
            // That is for the test program. The library's tests expect no such output.
            for unit in &mut recipe.units {
                unit.flags.retain(|flag| flag != "-DDEBUG");
            }
            return Some(recipe);
        }
        let compiled = Self { units: objects(calls).map(|(_, unit)| unit.clone()).collect(), link_flags: Vec::new() };
        compiled.has(main).then_some(compiled)
    }

    fn linked_by(link: &Invocation, calls: &[Invocation]) -> Self {
        // A dry run leaves no objects for a wildcard to match, and does not show what a static library holds.
        let is_opaque =
            |input: &PathBuf| name_of(input) == "*.o" || input.extension().is_some_and(|ending| ending == "a");
        let takes_all = link.inputs.iter().any(is_opaque);
        let mut linked: Vec<(PathBuf, &Unit)> = Vec::new();
        for (object, unit) in objects(calls) {
            if (takes_all || link.inputs.contains(&object)) && linked.iter().all(|(earlier, _)| *earlier != object) {
                linked.push((object, unit));
            }
        }
        let mut units: Vec<_> = link.units.iter().chain(linked.iter().map(|(_, unit)| *unit)).cloned().collect();
        // Nor does it show what a plain `make` in a recipe would compile.
        if let Some(flags) = units.first().map(|unit| unit.flags.clone()) {
            for input in link.inputs.iter().filter(|input| !is_opaque(input)) {
                let is_object = input.extension().is_some_and(|ending| ending == "o");
                if is_object && linked.iter().all(|(object, _)| object != input) {
                    units.push(Unit::new(&input.with_extension("c"), flags.clone()));
                }
            }
        }
        Self { units, link_flags: link.link_flags.clone() }
    }

    pub fn has(&self, source: &Path) -> bool {
        self.units.iter().any(|unit| unit.source == source)
    }

    /// Those of the first source, for one that the recipe does not have.
    fn flags_for(&self, source: &Path) -> &[OsString] {
        let unit = self.units.iter().find(|unit| unit.source == source).or(self.units.first());
        unit.map_or(&[], |unit| &unit.flags)
    }

    /// The same build, of these sources.
    pub fn with_sources<'a>(&self, sources: impl IntoIterator<Item = &'a Path>, main: &Path) -> Self {
        let mut recipe = Self { units: Vec::new(), link_flags: self.link_flags.clone() };
        for source in sources {
            if !recipe.has(source) {
                let known = self.units.iter().find(|unit| unit.source == source).cloned();
                recipe.units.push(known.unwrap_or_else(|| Unit::new(source, self.flags_for(main).to_vec())));
            }
        }
        recipe
    }

    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.units.iter().map(|unit| unit.source.as_path())
    }
}

/// Each object file that is compiled, with its source.
fn objects(calls: &[Invocation]) -> impl Iterator<Item = (PathBuf, &Unit)> {
    let compiles = calls.iter().filter(|call| call.product == Product::Objects);
    compiles.flat_map(|call| call.units.iter().map(move |unit| (object_of(call, unit), unit)))
}

fn object_of(call: &Invocation, unit: &Unit) -> PathBuf {
    call.output.clone().unwrap_or_else(|| paths::join(&call.folder, name_of(&unit.source)).with_extension("o"))
}

#[cfg(test)]
mod tests {
    use super::super::invocation::tests::parsed;
    use super::*;

    /// Each source with its flags.
    fn chosen(commands: &[&str]) -> Option<String> {
        let commands: Vec<_> = commands.iter().map(|command| ("src", *command)).collect();
        let recipe = Recipe::of_makefile(&parsed(&commands), Path::new("src/osmem.c"), Some("libosmem.so"))?;
        let spelled =
            |unit: &Unit| format!("{}{}", name_of(&unit.source).display(), unit.flags.join("".as_ref()).display());
        Some(recipe.units.iter().map(spelled).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn the_library_is_made_of_what_its_link_takes() {
        let commands = [
            "cc -DTEST -c osmem.c -o test.o",
            "cc test.o main.c -o test",
            "cc -DA -c osmem.c",
            "cc -DB -c list.c -o obj/list.o",
            "cc -c unused.c",
            "cc -shared osmem.o obj/list.o ../utils/printf.o -o libosmem.so",
        ];
        assert_eq!(chosen(&commands).unwrap(), "osmem.c-DA list.c-DB printf.c-DA");
        assert_eq!(chosen(&["cc -c osmem.c list.c", "cc -shared *.o"]).unwrap(), "osmem.c list.c");
        assert_eq!(chosen(&["cc -shared all.c -o libosmem.so"]).unwrap(), "all.c");
    }

    #[test]
    fn without_a_library_the_plainest_program_or_the_objects_count() {
        assert_eq!(chosen(&["cc -DA -DB osmem.c t.c", "cc -DDEBUG osmem.c u.c"]).unwrap(), "osmem.c u.c");
        assert_eq!(chosen(&["cc -DA -c osmem.c", "cc -MM -DB osmem.c"]).unwrap(), "osmem.c-DA");
        assert_eq!(chosen(&["cc -shared other.c -o libother.so"]), None);
    }
}
