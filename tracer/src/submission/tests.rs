//! Layouts: which file is taken for the allocator, and when none can be.

use super::archive::samples::{gzip, patched, tar, zip};
use super::*;
use crate::base::error::Error;
use std::io::Cursor;
use std::path::PathBuf;

type Files<'a> = [(&'a str, &'a [u8])];

const STUB: &[u8] = b"void *os_malloc(size_t size) { return NULL; }";
const RAR: &[u8] = b"Rar!\x1a\x07\x01\0";

fn allocator() -> Vec<u8> {
    format!("void *os_malloc(size_t size)\n{{ return sbrk(size); }}{}", "\n".repeat(1000)).into_bytes()
}

fn open(archive: &[u8]) -> Result<Tree> {
    let mut tree = Tree::default();
    tree.unpack(Cursor::new(archive), Path::new("")).unwrap();
    tree.unpack_nested()?;
    Ok(tree)
}

fn main_of(files: &Files) -> Option<PathBuf> {
    locate::main_source(&open(&zip(files)).unwrap(), &Spec::named("osmem").unwrap(), false, &mut Vec::new())
}

fn problem<T>(outcome: Result<T>) -> String {
    match outcome {
        Err(Error::Input { problem, .. }) => problem,
        _ => panic!("it was not refused as an input"),
    }
}

#[test]
fn the_likeliest_source_is_taken() {
    let real = &allocator()[..];
    let deep = format!("{}osmem.c", "d/".repeat(40));
    let layouts: [(&Files, &str); 6] = [
        (&[("osmem.c", STUB), ("work/osmem.c", real)], "work/osmem.c"),
        (&[("old/osmem.c", real), ("x/y/osmem.c", real)], "x/y/osmem.c"),
        (&[("osmem.c", real), ("hw/src/osmem.c", real)], "hw/src/osmem.c"),
        (&[("OSMEM.C", real), ("other.c", real)], "OSMEM.C"),
        (&[("main.c", b"int main() { os_malloc(1); }"), ("mine.c", real)], "mine.c"),
        (&[(&deep, real)], &deep),
    ];
    for (files, expected) in layouts {
        assert_eq!(main_of(files), Some(expected.into()));
    }
    assert_eq!(main_of(&[("main.c", b"void *os_malloc(size_t);")]), None);
}

#[test]
fn an_inner_archive_is_opened_only_if_no_allocator_lies_outside() {
    let real = &allocator()[..];
    let inner = zip(&[("osmem.c", real)]);
    assert_eq!(main_of(&[("osmem.c", real), ("src.zip", &inner), ("old.rar", RAR)]), Some("osmem.c".into()));
    assert_eq!(main_of(&[("osmem.c", STUB), ("src.zip", &inner), ("old.rar", RAR)]), Some("src.zip/osmem.c".into()));
    let unnamed = gzip(&tar(&[(::tar::EntryType::Regular, "osmem.c", "sbrk(0)")]));
    assert_eq!(main_of(&[("upload", &unnamed)]), Some("upload/osmem.c".into()));
}

#[test]
fn an_inner_archive_that_could_hold_the_allocator_must_open() {
    let test_program: &[u8] = b"int main() { os_malloc(1); sbrk(0); }";
    for beside in [("README", &b"hello"[..]), ("main.c", test_program), ("osmem.c", STUB)] {
        assert!(problem(open(&zip(&[beside, ("work.rar", RAR)]))).contains("work.rar: it is a rar archive"));
    }
    let nested = (0..6).fold(Vec::new(), |inner, _| zip(&[("inner.zip", &inner), ("main.c", test_program)]));
    assert!(problem(open(&nested)).contains("deeper than the limit of 4"));
}

#[test]
fn a_source_that_was_kept_out_is_an_error_and_not_a_missing_file() {
    let large = tar(&[(::tar::EntryType::Regular, "osmem.c", &" ".repeat(5 << 20))]);
    assert!(problem(open(&large).unwrap().check_nothing_is_hidden()).contains("limit of 4 MiB"));
    let climbing = patched(zip(&[("QQ/osmem.c", STUB)]), b"QQ/", b"../");
    assert!(problem(open(&climbing).unwrap().check_nothing_is_hidden()).contains("leads out"));
}

#[test]
fn the_fingerprint_covers_any_file_that_a_build_could_read() {
    let fingerprint =
        |name, contents| open(&zip(&[("osmem.c", &allocator()), (name, contents)])).unwrap().fingerprint();
    for name in ["sizes.tbl", "VERSION", "flags.mk", "inner.zip"] {
        assert_ne!(fingerprint(name, b"1"), fingerprint(name, b"2"), "{name}");
    }
    assert_eq!(fingerprint("osmem.o", b"1"), fingerprint("osmem.o", b"2"));
}

#[test]
fn a_folders_links_count_only_while_they_stay_inside() {
    let place = tempfile::tempdir().unwrap();
    let folder = place.path().join("hw");
    files::write(&place.path().join("secret.c"), "secret").unwrap();
    files::write(&folder.join("real/a.c"), "a").unwrap();
    for (link, target) in [("b.c", "real/a.c"), ("lib", "real"), ("out.c", "../secret.c"), ("up", ".."), ("loop", ".")]
    {
        std::os::unix::fs::symlink(target, folder.join(link)).unwrap();
    }
    let tree = Tree::of_folder(&folder).unwrap();
    assert_eq!(tree.paths().collect::<Vec<_>>(), ["b.c", "lib/a.c", "real/a.c"].map(Path::new));
    assert!(matches!(&tree.notes[..], [note] if note.starts_with("refused out.c")));
}
