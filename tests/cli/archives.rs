//! Archives made by the real tools. The unit tests in `submission/archive` have the odd entries.

use crate::common::*;

const TEST: &str = "test-malloc-preallocate";

/// The source is a link, and its header a hard link, to files that come under other names.
fn place_with_links() -> Place {
    let place = Place::new();
    place.write("hw/PK.txt", format!("#include \"empty.h\"\n{}", osmem_source("")));
    place.ok("cd hw && ln -s PK.txt osmem.c && touch blank && ln blank empty.h");
    place
}

#[test]
#[ignore = "needs zip, 7z, xz, zstd and bzip2"]
fn what_each_tool_packs_is_graded_alone_and_nested() {
    let commands = [
        "tar -cf ../a PK.txt blank empty.h osmem.c --format=v7",
        "tar -czf ../a . --format=pax",
        "tar -cJf ../a .",
        "tar -cjf ../a .",
        "tar --zstd -cf ../a .",
        "echo stale >old && tar -cf ../a --transform s/old/PK.txt/ old && tar -rf ../a .",
        "zip -qry ../a.zip . && mv ../a.zip ../a",
        "zip -qr -Z bzip2 -fz ../a.zip . && mv ../a.zip ../a",
        "zip -qr - . | cat >../a",
        "7z a -snl ../a.7z . && mv ../a.7z ../a",
        "7z a -m0=PPMd ../a.7z . && mv ../a.7z ../a",
        "7z a -tzip -mm=Deflate64 ../a.zip . && mv ../a.zip ../a",
        "7z a -tzip -mm=LZMA ../a.zip . && mv ../a.zip ../a",
    ];
    for_all(commands, |command| {
        let place = place_with_links();
        place.ok(&format!("cd hw && {command}"));
        place.ok(&format!("brkcheck check --allocator a {TEST}"));
        place.ok(&format!("echo hello >README && tar -cf b.tar a README && brkcheck check --allocator b.tar {TEST}"));
    });
}

#[test]
#[ignore = "needs zip and 7z"]
fn an_encrypted_archive_is_refused_by_name() {
    for command in
        ["zip -qr -P secret", "7z a -tzip -mem=AES256 -psecret", "7z a -t7z -psecret", "7z a -t7z -mhe -psecret"]
    {
        let place = place_with_links();
        place.ok(&format!("{command} a.zip hw && mkdir upload && cp a.zip upload && echo 'int main;' >upload/main.c"));
        for path in ["a.zip", "upload"] {
            place.sh(&format!("brkcheck check --allocator {path}")).exits(2).says("a.zip: it is encrypted");
        }
    }
}
