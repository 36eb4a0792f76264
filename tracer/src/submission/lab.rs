//! Tells a solution of CS:APP's malloc lab, and its edition, from its text and from the handout's files beside it.

use super::locate::{defines, is_handout_name};
use super::tree::{File, Tree, folder_of, name_of};
use super::{Contents, MAKEFILES, Submission};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum LabEdition {
    Classic,
    Middle,
    Current,
}

/// One solution, with what lies beside it.
pub struct Solution<'a> {
    pub tree: &'a Tree,
    main: PathBuf,
    text: String,
}

impl Submission {
    /// CS162's allocator has the same names, and no `mm_init` or memlib.
    pub(super) fn is_for_malloc_lab(&self) -> bool {
        let Contents::Sources(tree) = &self.contents else { return false };
        if tree.sources().any(|path| is_handout_name(name_of(path))) {
            return false;
        }
        let is_solution = |path: &Path, text: String| {
            let uses_memlib = ["memlib.h", "mem_sbrk", "mm_sbrk"].iter().any(|sign| text.contains(sign));
            uses_memlib && (name_of(path) == "mm.c" || defines(&text, "mm_init"))
        };
        tree.sources().any(|path| tree.text(path).is_some_and(|text| is_solution(path, text)))
    }
}

/// The word in front of a function's first declaration or definition, if that is one of these types.
fn result_type(text: &str, function: &str) -> Option<&'static str> {
    text.match_indices(function).find_map(|(start, _)| {
        let is_function = text[start + function.len()..].trim_start().starts_with('(');
        let before = text[..start].trim_end();
        ["bool", "_Bool", "int"].into_iter().find(|name| is_function && before.ends_with(name))
    })
}

impl<'a> Solution<'a> {
    pub fn new(tree: &'a Tree, main: PathBuf) -> Self {
        Self { tree, text: tree.text(&main).unwrap_or_default(), main }
    }

    pub fn beside(&self, name: &str) -> PathBuf {
        folder_of(&self.main).join(name)
    }

    fn text_beside(&self, name: &str) -> Option<String> {
        self.tree.text(self.beside(name))
    }

    pub fn edition(&self) -> LabEdition {
        let header = self.text_beside("mm.h");
        let result = result_type(header.as_deref().unwrap_or(""), "mm_init").or(result_type(&self.text, "mm_init"));
        let has_calloc = match &header {
            Some(header) => header.contains("mm_calloc"),
            None => {
                !self.text.contains("team_t") && (defines(&self.text, "mm_calloc") || defines(&self.text, "calloc"))
            }
        };
        match result {
            Some("bool" | "_Bool") => LabEdition::Current,
            _ if has_calloc => LabEdition::Middle,
            _ => LabEdition::Classic,
        }
    }

    /// Whether its Makefile asks for 32 bits, if it has one.
    pub fn is_built_narrow(&self) -> Option<bool> {
        let makefile = MAKEFILES.iter().find_map(|name| self.text_beside(name))?;
        let mut lines = makefile.lines().map(|line| line.split('#').next().unwrap_or(""));
        Some(lines.any(|line| line.contains("-m32")))
    }

    /// Whether `mem_sbrk` takes an `int`, if the submission has its own declaration.
    pub fn grows_by_int(&self) -> Option<bool> {
        let header = self.text_beside("memlib.h")?;
        let declaration =
            header.lines().find(|line| line.trim_start().starts_with(['v', 'e']) && line.contains("mem_sbrk"))?;
        let mut words = declaration.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        Some(words.any(|word| word == "int"))
    }

    /// One fork maps pages in place of growing a heap.
    pub fn maps_pages(&self) -> bool {
        self.text.contains("mem_map") && !self.text.contains("mem_sbrk")
    }

    /// Whether its handout has no `realloc`.
    pub fn lacks_realloc(&self) -> bool {
        match self.text_beside("mm.h") {
            Some(header) => !header.contains("realloc"),
            None => self.maps_pages() && !self.text.contains("realloc"),
        }
    }

    /// Whether `mm_realloc` only returns.
    pub fn has_stub_for_realloc(&self) -> bool {
        let body = |after_name: &'_ str| Some(after_name.split_once('{')?.1.split_once('}')?.0.to_owned());
        let definitions = self.text.split("mm_realloc").filter(|after| defines(&format!("f{after}"), "f"));
        definitions.filter_map(body).any(|body| body.matches(';').count() == 1 && !body.contains('('))
    }

    /// The trace of this name that lies nearest, unless it is in an archive.
    pub fn trace(&self, name: &str, folder: &str) -> Option<PathBuf> {
        let folder = folder.trim_start_matches("./");
        [folder, "traces", "tracefiles", ""].into_iter().find_map(|folder| {
            match self.tree.files.get(&self.beside(folder).join(name))? {
                File::Ignored(place) => place.clone(),
                _ => None,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lone(name: &str, text: &str) -> Submission {
        Submission { label: name.into(), contents: Contents::Sources(Tree::of_text(name, text.as_bytes())) }
    }

    #[test]
    fn a_lone_file_tells_its_edition() {
        for (text, expected) in [
            ("/* There is no mm_calloc. */ int mm_init(void) {}", LabEdition::Classic),
            ("/* a bool mm_init would */ int mm_init(void) {}", LabEdition::Classic),
            ("void *calloc(size_t a, size_t b) {}\nint\nmm_init (void) {}", LabEdition::Middle),
            ("void f() { mm_init(); }\nbool mm_init(void) {}", LabEdition::Current),
        ] {
            assert_eq!(
                Solution::new(&Tree::of_text("mm.c", text.as_bytes()), "mm.c".into()).edition(),
                expected,
                "{text}"
            );
        }
    }

    #[test]
    fn the_labs_names_alone_do_not_make_a_solution() {
        assert!(lone("explicit.c", "int mm_init(void) { mem_sbrk(16); }").is_for_malloc_lab());
        assert!(!lone("mm_alloc.c", "void *mm_malloc(size_t size) { return sbrk(size); }").is_for_malloc_lab());
    }
}
