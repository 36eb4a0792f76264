//! Holds the checker's source to the layers that docs/ARCHITECTURE.md describes.

use regex::Regex;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use walkdir::WalkDir;

static TEST_ITEMS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?ms)^#\[cfg\(test\)\]\n(?:[^\n]*;$|.*?^\})").unwrap());
static PATH_TO_ROOT: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(crate::|(?:super::)+)([a-z_]+|\{[^;]*)").unwrap());
static SOURCES: LazyLock<Vec<Source>> = LazyLock::new(sources);

/// A file's code, without its comments and its tests.
struct Source {
    /// From `tracer/src`.
    path: PathBuf,
    code: String,
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tracer/src")
}

/// The folders in the order of `main.rs`, the lowest first.
fn layers() -> Vec<String> {
    let main = Source::read("main.rs".into()).code;
    main.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).map(String::from).collect()
}

fn sources() -> Vec<Source> {
    let mut sources = Vec::new();
    for entry in WalkDir::new(root()).min_depth(2).sort_by_file_name() {
        let path = entry.unwrap().path().strip_prefix(root()).unwrap().to_owned();
        let is_test = path.with_extension("").iter().any(|part| part == "tests" || part == "testing");
        if path.extension().is_some_and(|ending| ending == "rs") && !is_test {
            sources.push(Source::read(path));
        }
    }
    sources
}

impl Source {
    fn read(path: PathBuf) -> Self {
        let text = std::fs::read_to_string(root().join(&path)).unwrap();
        let without_tests = TEST_ITEMS.replace_all(&text, "");
        let lines = Vec::from_iter(without_tests.lines().filter(|line| !line.trim_start().starts_with("//")));
        Self { path, code: lines.join("\n") }
    }

    fn layer(&self) -> &str {
        self.path.iter().next().unwrap().to_str().unwrap()
    }

    /// The top-level modules that it names.
    fn imports(&self, layers: &[String]) -> Vec<String> {
        // This many steps up lead to the crate's root too.
        let depth = self.path.iter().count() - usize::from(self.path.ends_with("mod.rs"));
        let to_root = ["crate::".into(), "super::".repeat(depth)];
        let mut imports = Vec::new();
        for found in PATH_TO_ROOT.captures_iter(&self.code).filter(|found| to_root.contains(&found[1].into())) {
            let words = found[2].split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            imports.extend(words.filter(|word| layers.iter().any(|layer| layer == word)).map(String::from));
        }
        imports
    }
}

/// Fails with each place where the pattern occurs in a file that may not have it.
#[track_caller]
fn assert_only_in(pattern: &str, may_have: impl Fn(&Source) -> bool) {
    // An ASCII boundary is many times quicker to find.
    let pattern = Regex::new(&pattern.replace(r"\b", r"(?-u:\b)")).unwrap();
    let (allowed, others): (Vec<_>, Vec<_>) = SOURCES.iter().partition(|source| may_have(source));
    assert!(allowed.iter().any(|source| pattern.is_match(&source.code)), "{pattern} matches nothing at all");
    let mut strays = Vec::new();
    for source in others {
        strays.extend(
            pattern.find_iter(&source.code).map(|found| format!("{}: {}", source.path.display(), found.as_str())),
        );
    }
    assert_eq!(strays, [""; 0]);
}

#[test]
fn a_folder_imports_only_from_those_above_it() {
    let layers = layers();
    let rank = |name: &str| layers.iter().position(|layer| layer == name).unwrap();
    let mut imports = 0;
    let mut upward = Vec::new();
    for source in SOURCES.iter() {
        for import in source.imports(&layers) {
            imports += 1;
            if rank(&import) > rank(source.layer()) {
                upward.push(format!("{} imports {import}", source.path.display()));
            }
        }
    }
    assert!(imports > layers.len(), "found only {imports} imports");
    assert_eq!(upward, [""; 0]);
}

#[test]
fn nothing_up_to_the_reports_starts_a_process() {
    let layers = layers();
    let pure = &layers[..=layers.iter().position(|layer| layer == "report").unwrap()];
    assert!(pure.iter().all(|layer| layer != "sys"));
    let starts_process = r"process::(\{[^}]*)?Command|\b(v?fork|exec[lv]\w*|posix_spawnp?|ptrace)(\(|::)";
    assert_only_in(starts_process, |source| !pure.iter().any(|layer| layer == source.layer()));
}

#[test]
fn only_arch_knows_a_register_an_opcode_or_a_syscall_number() {
    let of_processor = r"libc::(\{[^}]*)?SYS_|user_regs_struct|\b(orig_rax|r[abcd]x|r[sd]i|r[isb]p|fs_base)\b|0xcc\b|X86_64|AArch64|NT_ARM|target_arch|asm!";
    assert_only_in(of_processor, |source| source.path.starts_with("sys/arch"));
}

#[test]
fn unsafe_code_is_only_in_sys() {
    assert_only_in(r"\bunsafe (\{|fn|impl|extern)", |source| source.layer() == "sys");
}

#[test]
fn safety_checks_know_no_placement_and_no_syscall() {
    assert_only_in(r"\b(Placement|Policy|Spec|oracle|Sys)\b", |source| !source.path.starts_with("judge/safety"));
}

#[test]
fn no_code_names_a_family_of_specs_but_as_the_default() {
    let allowed = ["spec/mod.rs", "base/assets.rs"].map(Path::new);
    assert_only_in(r#""(osmem|smalloc|mymalloc)[-\w]*""#, |source| allowed.contains(&source.path.as_path()));
}

#[test]
fn each_folder_opens_with_an_overview() {
    for source in SOURCES.iter().filter(|source| source.path.ends_with("mod.rs")) {
        let text = std::fs::read_to_string(root().join(&source.path)).unwrap();
        assert!(text.starts_with("//! "), "{}", source.path.display());
    }
}
