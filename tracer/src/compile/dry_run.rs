//! Turns what `make --dry-run` prints into a shell script that prints each call of a compiler, word by word.
//!
//! So it is a real shell that reads the quotes, wildcards, loops and `cd`s of a recipe.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const COMPILERS: [&str; 8] = ["gcc", "cc", "clang", "g++", "c++", "clang++", "c99", "tcc"];
/// They only make a compiler faster.
pub const WRAPPERS: [&str; 3] = ["ccache", "sccache", "distcc"];
/// Stands in for the compiler. It prints the folder, the number of words and the words, each with a NUL after it.
const RECORDER: &str = "exec 3>&1 >/dev/null 2>&1\nrecord() { printf '%s\\0' \"$PWD\" \"$#\" \"$@\" >&3; }\n";
/// The lines of `--print-directory`, which make keeps stable for editors.
const ENTERING: &[u8] = b": Entering directory '";
const LEAVING: &[u8] = b": Leaving directory '";

/// Gives `None` if no command names a compiler. `folder` is where make ran.
pub fn script(dry_run: &[u8], folder: &Path) -> Option<Vec<u8>> {
    let mut script = RECORDER.as_bytes().to_vec();
    let mut folder = folder.as_os_str().as_bytes();
    let mut outer_folders = Vec::new();
    let mut names_a_compiler = false;
    let joined = replace(dry_run, b"\\\n", b"");
    for line in joined.split(|&byte| byte == b'\n') {
        if let Some(inner) = folder_after(ENTERING, line) {
            outer_folders.push(std::mem::replace(&mut folder, inner));
        } else if folder_after(LEAVING, line).is_some() {
            folder = outer_folders.pop().unwrap_or(folder);
        } else if let Some(command) = with_recorder(line) {
            names_a_compiler = true;
            script.extend(run_in(folder, &command));
        } else if line.starts_with(b"mkdir ") {
            // A later command may `cd` into it.
            script.extend(run_in(folder, line));
        }
    }
    script.extend(b"exit 0\n");
    names_a_compiler.then_some(script)
}

pub fn replace(text: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let mut replaced = Vec::new();
    let mut rest = text;
    while let Some(start) = find(rest, from) {
        replaced.extend_from_slice(&rest[..start]);
        replaced.extend_from_slice(to);
        rest = &rest[start + from.len()..];
    }
    replaced.extend_from_slice(rest);
    replaced
}

pub fn find(text: &[u8], part: &[u8]) -> Option<usize> {
    text.windows(part.len()).position(|window| window == part)
}

fn folder_after<'a>(mark: &[u8], line: &'a [u8]) -> Option<&'a [u8]> {
    line[find(line, mark)? + mark.len()..].strip_suffix(b"'")
}

fn run_in(folder: &[u8], command: &[u8]) -> Vec<u8> {
    let escaped = |text| replace(text, b"'", br"'\''");
    [b"(cd '", &escaped(folder)[..], b"' && eval '", &escaped(command)[..], b"')\n"].concat()
}

/// Puts `record` before each word that is a compiler's name and starts a command, if there is one.
fn with_recorder(line: &[u8]) -> Option<Vec<u8>> {
    let mut command = Vec::new();
    let mut has_compiler = false;
    let mut follows_option = false;
    for piece in line.split_inclusive(|byte| b" \t;&|(".contains(byte)) {
        let word = String::from_utf8_lossy(piece.trim_ascii_end());
        if is_compiler(&word) && !follows_option {
            command.extend(b"record ");
            has_compiler = true;
        }
        if !WRAPPERS.contains(&&*word) {
            command.extend_from_slice(piece);
        }
        // As in `-x c++`.
        follows_option = word == "-x" || word == "-o";
    }
    has_compiler.then_some(command)
}

/// Also with a folder, a target or a version, as in `/usr/bin/x86_64-linux-gnu-gcc-12`.
fn is_compiler(word: &str) -> bool {
    let name = word.trim_matches('"').rsplit('/').next().unwrap_or(word);
    let is_version = |part: &&str| part.chars().all(|letter| letter.is_ascii_digit() || letter == '.');
    let tool = name.rsplit('-').find(|part| !is_version(part));
    !word.starts_with('-') && !word.contains('=') && tool.is_some_and(|tool| COMPILERS.contains(&tool))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn commands(dry_run: &str) -> Option<String> {
        let script = String::from_utf8(script(dry_run.as_bytes(), Path::new("/top"))?).unwrap();
        Some(script.strip_prefix(RECORDER)?.strip_suffix("exit 0\n")?.into())
    }

    #[test]
    fn only_commands_that_name_a_compiler_are_replayed_each_in_its_folder() {
        let dry_run = "rm -f a.cc\nmake[1]: Entering directory '/top/sub'\nccache /usr/bin/gcc-12 \\\n -DA='1' -c a.c\n\
                       make[1]: Leaving directory '/top/sub'\ncd x &&clang -x c++ -std=c99 b.c\n./test\n";
        let expected = "(cd '/top/sub' && eval 'record /usr/bin/gcc-12  -DA='\\''1'\\'' -c a.c')\n\
                        (cd '/top' && eval 'cd x &&record clang -x c++ -std=c99 b.c')\n";
        assert_eq!(commands(dry_run).unwrap(), expected);
        assert_eq!(commands("mkdir -p out\ntouch ran\n"), None);
    }
}
