//! The allocators in `tests/allocators` and the programs in `tests/programs`.
//!
//! `defines` is a list of macros, `NAME` or `NAME=VALUE`, separated by spaces. They switch on faults and readings.

use super::{Place, read_repository, repository, shared_folder};
use std::sync::LazyLock;
use walkdir::WalkDir;

/// A correct `malloc_1.cpp`.
pub const NAIVE: &str = "#include <unistd.h>\nvoid *smalloc(size_t size)\n{\n\tif (size == 0 || size > 100000000)\n\
                     \t\treturn NULL;\n\tvoid *block = sbrk(size);\n\treturn block == (void *)-1 ? NULL : block;\n}\n";

/// Covers every source that a test library can include.
static SOURCES_HASH: LazyLock<blake3::Hash> = LazyLock::new(|| {
    let mut hasher = blake3::Hasher::new();
    for entry in WalkDir::new(repository("tests/allocators")).sort_by_file_name() {
        let path = entry.unwrap().into_path();
        if path.extension().is_some_and(|extension| extension != "toml") {
            hasher.update(&std::fs::read(path).unwrap());
        }
    }
    hasher.finalize()
});

/// The source of the C allocator, with the macros defined at its top.
pub fn osmem_source(defines: &str) -> String {
    let mut source = String::new();
    for define in defines.split_whitespace() {
        let (name, value) = define.split_once('=').unwrap_or((define, "1"));
        source += &format!("#define {name} {value}\n");
    }
    source + &read_repository("tests/allocators/osmem.c")
}

/// The macro that makes a test allocator follow a spec. `osmem.c` needs none.
pub fn spec_macro(spec: &str) -> String {
    match spec.split_once('-') {
        Some(("osmem", _)) | None => String::new(),
        Some((_, part)) => format!("SPEC_{}", part.to_uppercase().replace('-', "_")),
    }
}

/// Where Debian puts a library.
pub fn system_library(name: &str) -> String {
    format!("/usr/lib/{}-linux-gnu/{name}", std::env::consts::ARCH)
}

/// The start of a line of shell that compiles a source of `tests/allocators`.
fn compile(source: &str, defines: &str) -> String {
    let compiler = if source.ends_with(".cpp") { "g++" } else { "gcc" };
    let flags: String = defines.split_whitespace().map(|define| format!(" -D{define}")).collect();
    format!("{compiler}{flags} \"$REPO/tests/allocators/{source}\"")
}

impl Place {
    /// Puts a source of `tests/allocators` here as a library. Each is built once, and kept for later tests.
    #[track_caller]
    pub fn library(&self, name: &str, source: &str, defines: &str) {
        let build = format!("{} -shared -fPIC -g -Wall -Wextra -Werror -pthread", compile(source, defines));
        let key = blake3::keyed_hash(SOURCES_HASH.as_bytes(), build.as_bytes());
        let folder = shared_folder("libraries");
        let kept = folder.join(format!("{key}.so"));
        if !kept.exists() {
            // Another test may want the same library now, so it appears whole or not at all.
            let draft = tempfile::NamedTempFile::new_in(folder).unwrap().into_temp_path();
            self.ok(&format!("{build} -o '{}'", draft.display()));
            draft.persist(&kept).unwrap();
        }
        self.write(name, std::fs::read(kept).unwrap());
    }

    /// Writes the parts of a handout, given as paths and defines, each as one file that needs no header.
    #[track_caller]
    pub fn write_parts(&self, source: &str, parts: &[(&str, &str)]) {
        for (path, defines) in parts {
            let preprocessed = self.ok(&format!("{} -E -P", compile(source, defines))).out;
            self.write(path, preprocessed);
        }
    }

    /// Builds a source of `tests/programs`.
    #[track_caller]
    pub fn program(&self, name: &str, flags: &str) {
        self.ok(&format!("gcc -g -Wall -Wextra -Werror -pthread \"$REPO/tests/programs/{name}.c\" -o {name} {flags}"));
    }

    /// Exports a spec's reference library, and gives its path.
    #[track_caller]
    pub fn reference_library(&self, spec: &str) -> String {
        self.ok(&format!("brkcheck export --for library --spec {spec} --out {spec}"));
        format!("{spec}/lib{spec}.so")
    }
}
