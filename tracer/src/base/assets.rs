//! What `build.rs` put into the binary, so that it needs no checkout.

include!(concat!(env!("OUT_DIR"), "/data.rs"));

macro_rules! built {
    ($($name:expr),+) => {
        include_bytes!(concat!(env!("OUT_DIR"), "/", $($name),+))
    };
}

pub static DRIVER: &[u8] = built!("driver");
pub static INTERPOSER: &[u8] = built!("interposer.so");
pub static PROBE_OBJECT: &[u8] = built!("probe.o");
pub static COVERAGE_OBJECT: &[u8] = built!("coverage.o");
pub static RERUN_OBJECT: &[u8] = built!("rerun.o");
pub static SUPPLIED_OBJECT: &[u8] = built!("supplied.o");
pub static DIVISION_OBJECT: &[u8] = built!("division.o");
pub static NARROW_OBJECT: &[u8] = built!("narrow.o");
/// `support/osmem/printf.c`, compiled.
pub static PRINTF_OBJECT: &[u8] = built!("printf.o");

/// The reference allocator with the names of one list in `allocator/exports`, as a library and as an object.
pub fn reference(exports: &str) -> (&'static [u8], &'static [u8]) {
    macro_rules! pair {
        ($name:literal) => {
            (built!("lib", $name, ".so"), built!($name, ".o"))
        };
    }
    match exports {
        "naive" => pair!("naive"),
        "smalloc" => pair!("smalloc"),
        "mymalloc" => pair!("mymalloc"),
        "threaded" => pair!("threaded"),
        "malloc" => pair!("malloc"),
        "lab" => pair!("lab"),
        _ => pair!("osmem"),
    }
}

/// A file of the repository's `specs`, `snippets`, `ref` or `support` folder.
pub fn file(path: &str) -> Option<&'static str> {
    FILES.iter().find(|(name, _)| *name == path).map(|(_, text)| *text)
}

/// The files under a folder, by their paths within it.
pub fn folder(path: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(move |(name, text)| Some((name.strip_prefix(path)?.strip_prefix('/')?, *text)))
}

/// The number by which the driver knows a snippet.
pub fn snippet_number(path: &str) -> Option<usize> {
    SNIPPETS.iter().position(|snippet| *snippet == path)
}
