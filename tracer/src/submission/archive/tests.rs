use super::samples::{gzip, patched, tar, zip};
use super::*;
use crate::testing::{damaged, seeded};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::io::Cursor;
use std::os::unix::ffi::OsStrExt;
use tar::EntryType::{Fifo, Link, Regular, Symlink};

type Files = BTreeMap<PathBuf, Vec<u8>>;

fn unpack_within(archive: &[u8], bounds: Bounds) -> Result<(Files, Listing), Unreadable> {
    let mut files = Files::new();
    let listing = read(Cursor::new(archive), bounds, |name, member| {
        let mut contents = Vec::new();
        match member {
            Member::Data(data) => io::copy(data, &mut contents)?,
            Member::CopyOf(original) => io::copy(&mut &files[original][..], &mut contents)?,
        };
        files.insert(name.into(), contents);
        Ok(())
    })?;
    Ok((files, listing))
}

/// Each file as `name=contents`, and then each dropped entry with its reason.
fn unpacked(archive: &[u8]) -> String {
    let (files, listing) = unpack_within(archive, SUBMISSION).unwrap();
    let spelled = |name: &Path| name.as_os_str().as_bytes().escape_ascii().to_string();
    let files = files.iter().map(|(name, contents)| format!("{}={}", spelled(name), contents.escape_ascii()));
    let dropped = listing.dropped.iter().map(|dropped| format!("{}:{:?}", spelled(&dropped.name), dropped.reason));
    files.chain(dropped).collect::<Vec<_>>().join(" ")
}

fn refusal(archive: &[u8]) -> Unreadable {
    unpack_within(archive, Bounds { entries: 8, bytes: 20_000 }).unwrap_err()
}

#[test]
fn an_old_tar_opens_whatever_its_first_name_looks_like() {
    for name in ["PK.c", "PK00.c", "BZh9.c"] {
        assert_eq!(unpacked(&tar(&[(Regular, name, "x"), (Regular, "folder/", "")])), format!("{name}=x"));
    }
}

#[test]
fn a_compressed_tar_may_come_in_several_streams_with_padding() {
    let plain = tar(&[(Regular, "a.c", "one"), (Regular, "b.c", "two")]);
    let bzip2 = |bytes: &[u8]| {
        let mut packed = Vec::new();
        bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed).unwrap();
        packed
    };
    let zstd = |bytes: &[u8]| {
        let skippable = b"\x50\x2a\x4d\x18\x01\0\0\0?".to_vec();
        [skippable, ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)].concat()
    };
    for compress in [gzip, bzip2, zstd] {
        let archive = [compress(&plain[..700]), compress(&plain[700..]), vec![0; 100]].concat();
        assert_eq!(unpacked(&archive), "a.c=one b.c=two");
    }
}

#[test]
fn the_last_member_of_a_name_wins_and_a_hard_link_keeps_what_it_linked_to() {
    let appended = tar(&[(Regular, "a", "old"), (Link, "b", "./a"), (Regular, "./a", "new"), (Link, "a", "a")]);
    assert_eq!(unpacked(&appended), "a=new b=old a:Replaced");
    let twice = patched(zip(&[("one.c", b"old"), ("two.c", b"new")]), b"two.c", b"one.c");
    assert_eq!(unpacked(&twice), "one.c=new one.c:Replaced");
}

#[test]
fn links_count_as_their_files_while_they_stay_inside() {
    let inside = [(Symlink, "src/a.c", "../lib/a.c"), (Symlink, "lib", "real"), (Regular, "real/a.c", "x")];
    assert_eq!(unpacked(&tar(&inside)), "lib/a.c=x real/a.c=x src/a.c=x");
    for target in ["/a", "../a", "link", ".", "absent"] {
        assert_eq!(unpacked(&tar(&[(Regular, "a", "x"), (Symlink, "link", target)])), "a=x link:BrokenLink");
    }
}

#[test]
fn names_that_differ_in_their_bytes_stay_apart() {
    let archive = zip(&[("QQQ0/a.c", b"1"), ("QQQ1/a.c", b"2"), (r"src\b.c", b"3")]);
    let archive = patched(patched(archive, b"QQQ0", b"\x88\xa2\xa0\xad"), b"QQQ1", b"\x95\x5c\xa5\xa3");
    assert_eq!(unpacked(&archive), r"src/b.c=3 \x88\xa2\xa0\xad/a.c=1 \x95\\\xa5\xa3/a.c=2");
}

#[test]
fn every_entry_that_gives_no_file_is_listed() {
    let entries = [
        (Regular, "/a", "x"),
        (Regular, "a/b", ""),
        (Regular, "c/../../d", ""),
        (Regular, "ann/.DS_Store", ""),
        (Fifo, "pipe", ""),
        (Link, "e", "absent"),
    ];
    let expected = "a=x a/b:Clash c/../../d:LeadsOut ann/.DS_Store:Litter pipe:Special e:BrokenLink";
    assert_eq!(unpacked(&tar(&entries)), expected);
    assert_eq!(unpack_within(&tar(&entries), SUBMISSION).unwrap().1.folders, ["ann".into()].into());
}

#[test]
fn what_cannot_be_opened_is_refused_by_name() {
    assert!(matches!(refusal(b""), Unreadable::Empty));
    assert!(matches!(refusal(b"int main;"), Unreadable::UnknownFormat));
    assert!(matches!(refusal(b"Rar!\x1a\x07\x01\0"), Unreadable::Rar));
    assert!(matches!(refusal(&gzip(b"int main;")), Unreadable::NoTar(Compression::Gzip)));
    let plain = tar(&[(Regular, "a.c", &"x".repeat(2000))]);
    assert!(matches!(refusal(&plain[..1000]), Unreadable::Damaged(_)));
    let mut wrong_checksum = gzip(&plain);
    *wrong_checksum.iter_mut().nth_back(5).unwrap() ^= 1;
    assert!(matches!(refusal(&wrong_checksum), Unreadable::Damaged(_)));
}

#[test]
fn bombs_are_bounded_also_when_made_of_links() {
    assert!(matches!(refusal(&gzip(&[0; 30_000])), Unreadable::TooLarge(20_000)));
    assert!(matches!(refusal(&zip(&[("a", &[0; 30_000])])), Unreadable::TooLarge(20_000)));
    let large = "x".repeat(8000);
    let linked = tar(&[(Regular, "a", &large), (Link, "b", "a"), (Symlink, "c", "a")]);
    assert!(matches!(refusal(&linked), Unreadable::TooLarge(20_000)));
    assert!(matches!(refusal(&tar(&[(Regular, "a", ""); 9])), Unreadable::TooManyEntries(8)));
}

#[test]
fn a_failure_to_store_is_not_blamed_on_the_archive() {
    let full = read(Cursor::new(zip(&[("a", b"x")])), SUBMISSION, |_, _| Err(io::ErrorKind::StorageFull.into()));
    assert!(matches!(full, Err(Unreadable::NotStored(cause)) if cause.kind() == io::ErrorKind::StorageFull));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_archive_yields_no_name_that_leads_out(bytes in damaged(zip(&[("src/osmem.c", b"int x;")]))) {
        let (files, listing) = unpack_within(&bytes, SUBMISSION).unwrap_or_default();
        for name in files.keys().chain(&listing.folders) {
            prop_assert!(name.is_relative() && name.iter().all(|part| part != ".."), "{name:?}");
        }
    }
}
