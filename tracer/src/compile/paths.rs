//! Paths in a stage. They start at the top of the submission, and may begin with a few `..` parts.

use std::path::{Component, Path, PathBuf};

/// Empty folders above the submission in its copy, so that those `..` parts stay inside.
const PADDING: &str = "a/b/c";

/// Joins and tidies. Only leading `..` parts remain.
pub fn join(folder: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut joined = PathBuf::new();
    for part in folder.join(path).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if joined.file_name().is_some() => {
                joined.pop();
            }
            _ => joined.push(part),
        }
    }
    joined
}

pub fn stays_inside(path: &Path) -> bool {
    path.is_relative() && !padded(path).starts_with("..")
}

/// Where a path lies, from the top of the copy.
pub fn padded(path: &Path) -> PathBuf {
    join(Path::new(PADDING), path)
}

/// The reverse of [`padded`].
pub fn unpadded(path: &Path) -> PathBuf {
    way(Path::new(PADDING), path)
}

/// The way from a folder to a file, fit to be a compiler's argument.
pub fn relative(folder: &Path, path: &Path) -> PathBuf {
    let way = way(&padded(folder), &padded(path));
    match way.as_os_str().as_encoded_bytes() {
        [] => ".".into(),
        [b'-' | b'@', ..] => Path::new(".").join(way),
        _ => way,
    }
}

fn way(from: &Path, to: &Path) -> PathBuf {
    let shared = from.iter().zip(to).take_while(|(one, other)| one == other).count();
    let up = std::iter::repeat_n("..".as_ref(), from.iter().count() - shared);
    up.chain(to.iter().skip(shared)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_tidied_and_may_climb_only_into_the_padding() {
        let path = Path::new;
        assert_eq!(join(path("src"), "./x/../../../utils/a.h"), path("../utils/a.h"));
        assert_eq!(relative(path("src"), path("../utils/a.h")), path("../../utils/a.h"));
        assert_eq!(relative(path("src"), path("src/-o.c")).as_os_str(), "./-o.c");
        assert_eq!(unpadded(&padded(path("../utils/a.h"))), path("../utils/a.h"));
        let inside = ["../../../a.h", "../../../../a.h", "/a.h"].map(|name| stays_inside(path(name)));
        assert_eq!(inside, [true, false, false]);
    }
}
