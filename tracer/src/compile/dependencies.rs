//! What the compiler says that a source reads, and the cache key that follows from it.

use super::dry_run::find;
use super::{Cache, Stage, paths};
use crate::base::files::stamp;
use crate::submission::tree::name_of;
use std::collections::HashSet;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

/// Ways to depend on a file without the compiler listing it.
const UNLISTED_READS: [&[u8]; 3] = [b"incbin", b".include", b"__has_include"];

/// The prerequisites of the rule that `-M` writes, which are paths from where the compiler ran.
pub fn parse(rule: &[u8]) -> Vec<PathBuf> {
    let mut names = vec![Vec::new()];
    let mut rest = rule;
    loop {
        let (letter, after) = match rest {
            [] => break,
            [b'\\', b'\n', after @ ..] | [b' ' | b'\n', after @ ..] => (None, after),
            [b'\\', letter @ (b' ' | b'#'), after @ ..] | [b'$', letter @ b'$', after @ ..] => (Some(*letter), after),
            [letter, after @ ..] => (Some(*letter), after),
        };
        match (letter, names.last_mut()) {
            (Some(letter), Some(name)) => name.push(letter),
            _ => names.push(Vec::new()),
        }
        rest = after;
    }
    // The first is the rule's target.
    names.into_iter().filter(|name| !name.is_empty()).skip(1).map(|name| OsString::from_vec(name).into()).collect()
}

/// Those that are not the system's, as paths in the stage.
pub fn in_stage(dependencies: &[PathBuf], stage: &Stage) -> impl Iterator<Item = PathBuf> {
    dependencies.iter().filter(|path| path.is_relative()).map(|path| paths::join(&stage.home, path))
}

/// Changes when a compile with these dependencies could come out otherwise. It covers every file with the name
/// of one of them, since a new one may hide the old, and the size and time of the system's headers.
pub fn fingerprint(dependencies: &[PathBuf], stage: &Stage) -> blake3::Hash {
    let hides_reads = |path: PathBuf| {
        stage.files.get(&path).is_none_or(|file| UNLISTED_READS.iter().any(|way| find(&file.contents, way).is_some()))
    };
    let may_read_anything = dependencies.is_empty() || in_stage(dependencies, stage).any(hides_reads);
    let names: HashSet<_> = dependencies.iter().map(|path| name_of(path)).collect();
    let staged = stage.hash_of(|path| may_read_anything || names.contains(name_of(path)));
    let system: Vec<_> = dependencies.iter().filter(|path| path.is_absolute()).map(|path| stamp(path)).collect();
    Cache::key([staged.as_bytes(), format!("{dependencies:?} {system:?}").as_bytes()])
}

#[cfg(test)]
mod tests {
    use super::super::stage::{Origin, StagedFile};
    use super::*;

    #[test]
    fn a_rule_is_read_with_its_escapes() {
        let names = parse(b"x: a.c my\\ dir/b\\#$$.h \\\n /usr/include/c.h ..\\d.h\n");
        assert_eq!(names, ["a.c", "my dir/b#$.h", "/usr/include/c.h", "..\\d.h"].map(PathBuf::from));
    }

    #[test]
    fn only_a_file_that_could_be_read_changes_the_fingerprint() {
        let fingerprint = |source: &str, other: &str| {
            let file = |text: &str| StagedFile { contents: text.as_bytes().into(), origin: Origin::Own };
            let files = [("a.c".into(), file(source)), ("inc/b.h".into(), file("")), (other.into(), file("x"))];
            fingerprint(&["a.c".into(), "inc/b.h".into()], &Stage { files: files.into(), ..Stage::default() })
        };
        assert_eq!(fingerprint("", "README"), fingerprint("", "other.c"));
        assert_ne!(fingerprint("", "README"), fingerprint("", "inc/b.h"));
        assert_ne!(fingerprint("", "README"), fingerprint("", "b.h"));
        for source in ["asm(\".incbin\");", "#if __has_include(X)"] {
            assert_ne!(fingerprint(source, "README"), fingerprint(source, "table"));
        }
    }
}
