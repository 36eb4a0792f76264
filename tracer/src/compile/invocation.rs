//! One call of the compiler by a submission's Makefile, cut down to what decides the meaning of its sources.
//!
//! Warnings, sanitizers, plug-ins and output files are left out: brkcheck runs the compiler itself.

use super::object::Unit;
use super::paths;
use crate::submission::Language;
use crate::submission::tree::name_of;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// Stands for the top of the copy, whose real path differs from run to run.
pub const TOP: &str = "/brkcheck-copy";
const SEARCH: [&str; 4] = ["-I", "-iquote", "-isystem", "-idirafter"];
const PRELUDE: [&str; 2] = ["-include", "-imacros"];
/// The other options whose value may be the next word.
const WITH_VALUE: [&str; 14] =
    ["-D", "-U", "-o", "-x", "-l", "-L", "-MF", "-MT", "-MQ", "-Xlinker", "-Xpreprocessor", "-z", "-T", "--param"];
const KEPT_STARTS: [&str; 13] = [
    "-std=", "--std=", "-ansi", "-O", "-pthread", "-Wp,-D", "-Wp,-U", "-march=", "-msse", "-mavx", "-mbmi", "-mlzcnt",
    "-mcx16",
];
/// Each after `-f` or `-fno-`.
const KEPT_FEATURES: [&str; 19] = [
    "builtin",
    "delete-null-pointer-checks",
    "exceptions",
    "freestanding",
    "gnu89-inline",
    "inline",
    "ms-extensions",
    "pack-struct",
    "permissive",
    "rtti",
    "short-enums",
    "signed-char",
    "stack-protector",
    "strict-aliasing",
    "strict-overflow",
    "tls-model",
    "tree-loop-distribute-patterns",
    "unsigned-char",
    "wrapv",
];
const KEPT_LINK_STARTS: [&str; 4] = ["-Wl,--wrap", "-Wl,--defsym", "-Wl,--allow-multiple-definition", "-Wl,-init"];
const KEPT_LIBRARIES: [&str; 3] = ["atomic", "dl", "rt"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    Objects,
    Library,
    Program,
    /// Such as preprocessed text, or a list of dependencies.
    Text,
}

#[derive(Debug)]
pub struct Invocation {
    pub product: Product,
    /// Where it ran.
    pub folder: PathBuf,
    pub output: Option<PathBuf>,
    pub units: Vec<Unit>,
    /// Objects and static libraries.
    pub inputs: Vec<PathBuf>,
    pub link_flags: Vec<OsString>,
}

impl Invocation {
    /// Reads what the script of `dry_run` printed. Flags are rewritten for a compiler that runs in `home`.
    pub fn parse_all(recorded: &[u8], home: &Path) -> Vec<Self> {
        let words: Vec<_> = recorded.split(|&byte| byte == 0).map(OsStr::from_bytes).collect();
        let mut invocations = Vec::new();
        let mut rest = &words[..];
        while let [folder, count, after @ ..] = rest {
            let count = count.to_str().and_then(|count| count.parse().ok());
            let Some((command, after)) = count.and_then(|count| after.split_at_checked(count)) else { break };
            if let (Some(folder), [compiler, arguments @ ..]) = (in_stage(Path::new(""), folder), command) {
                invocations.push(Self::parse(folder, compiler, arguments, home));
            }
            rest = after;
        }
        invocations
    }

    /// Of a source that is compiled both with optimisation and without, the first is the build that is handed in.
    pub fn drop_debug_builds(calls: &mut [Self]) {
        let units = calls.iter().flat_map(|call| &call.units);
        let optimised: Vec<_> = units.filter(|unit| unit.is_optimised()).map(|unit| unit.source.clone()).collect();
        for call in calls {
            call.units.retain(|unit| unit.is_optimised() || !optimised.contains(&unit.source));
        }
    }

    fn parse(folder: PathBuf, compiler: &OsStr, arguments: &[&OsStr], home: &Path) -> Self {
        let mut call = Self {
            product: Product::Program,
            folder,
            output: None,
            units: Vec::new(),
            inputs: Vec::new(),
            link_flags: Vec::new(),
        };
        let is_cpp_driver = name_of(compiler.as_ref()).as_bytes().contains(&b'+');
        let mut stated_language = None;
        let mut flags = Vec::new();
        let mut words = arguments.iter().copied();
        while let Some(word) = words.next() {
            match option_and_value(word, &mut words) {
                Some(("-o", value)) => call.output = in_stage(&call.folder, value),
                Some(("-x", value)) => stated_language = language_named(value),
                Some((option, value)) => flags.extend(call.valued_flag(option, value, home)),
                None if word.as_bytes().starts_with(b"-") => flags.extend(call.plain_flag(word)),
                None => {
                    let by_name =
                        Language::of(word).map(|language| if is_cpp_driver { Language::Cpp } else { language });
                    call.add_file(word, stated_language.or(by_name));
                }
            }
        }
        for unit in &mut call.units {
            unit.flags = flags.clone();
        }
        call
    }

    fn add_file(&mut self, name: &OsStr, language: Option<Language>) {
        let Some(path) = in_stage(&self.folder, name) else { return };
        let is_assembly = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("s"));
        if language.is_some() || is_assembly {
            self.units.push(Unit { source: path, language, flags: Vec::new() });
        } else {
            self.inputs.push(path);
        }
    }

    /// Gives the words for the compiler, if the option is kept.
    fn valued_flag(&mut self, option: &str, value: &OsStr, home: &Path) -> Vec<OsString> {
        let joined = |value: &OsStr| OsString::from_iter([option.as_ref(), value]);
        let from_home = |path: PathBuf| paths::relative(home, &path).into_os_string();
        let path = in_stage(&self.folder, value).map_or(value.into(), from_home);
        if option == "-l" && KEPT_LIBRARIES.iter().any(|library| value == *library) {
            self.link_flags.push(joined(value));
        }
        match option {
            // Alone, the option would take the next word of ours.
            _ if value.is_empty() => Vec::new(),
            "-D" | "-U" => vec![joined(value)],
            _ if SEARCH.contains(&option) => vec![joined(&path)],
            // A bare name is also looked for along the search path, which the Makefile's folder heads.
            _ if PRELUDE.contains(&option) && Path::new(value).is_relative() && !value.as_bytes().starts_with(b"@") => {
                let own_folder = OsString::from_iter(["-iquote".into(), from_home(self.folder.clone())]);
                vec![own_folder, option.into(), value.into()]
            }
            _ if PRELUDE.contains(&option) => vec![option.into(), path],
            _ => Vec::new(),
        }
    }

    fn plain_flag(&mut self, word: &OsStr) -> Option<OsString> {
        let flag = word.to_str()?;
        match flag {
            "-E" | "-S" | "-M" | "-MM" | "-fsyntax-only" => self.product = Product::Text,
            "-c" if self.product != Product::Text => self.product = Product::Objects,
            "-shared" | "--shared" if self.product == Product::Program => self.product = Product::Library,
            _ if KEPT_LINK_STARTS.iter().any(|start| flag.starts_with(start)) => self.link_flags.push(flag.into()),
            _ => {}
        }
        let feature = flag.strip_prefix("-fno-").or(flag.strip_prefix("-f")).unwrap_or("");
        let is_kept = KEPT_STARTS.iter().any(|start| flag.starts_with(start))
            || KEPT_FEATURES.iter().any(|kept| feature.starts_with(kept));
        // After -Wp, a comma starts another option of any kind.
        let smuggles = flag.matches(',').count() > 1;
        (is_kept && !smuggles).then(|| flag.replacen("--std", "-std", 1).into())
    }
}

/// Whether a kept flag is one that another compiler, or another version, may not know.
pub fn is_dialect(flag: &OsStr) -> bool {
    ["-std=", "-O", "-f", "-m"].iter().any(|start| flag.as_bytes().starts_with(start.as_bytes()))
}

/// Whether a flag names a standard later than the ones that `dialect` pins.
pub fn is_newer_standard(flag: &OsStr) -> bool {
    let Some(standard) = flag.to_str().and_then(|flag| flag.strip_prefix("-std=")) else { return false };
    standard.trim_start_matches(|letter: char| !letter.is_ascii_digit()).starts_with('2')
}

fn option_and_value<'a>(
    word: &'a OsStr,
    next: &mut impl Iterator<Item = &'a OsStr>,
) -> Option<(&'static str, &'a OsStr)> {
    let mut options = SEARCH.into_iter().chain(PRELUDE).chain(WITH_VALUE);
    let option = options.find(|option| word.as_bytes().starts_with(option.as_bytes()))?;
    match &word.as_bytes()[option.len()..] {
        [] => Some((option, next.next().unwrap_or_default())),
        attached => Some((option, OsStr::from_bytes(attached))),
    }
}

fn language_named(name: &OsStr) -> Option<Language> {
    match name.as_bytes() {
        b"c" => Some(Language::C),
        b"c++" => Some(Language::Cpp),
        _ => None,
    }
}

/// A path that was given in `folder`, as a path in the stage, unless it leads elsewhere.
fn in_stage(folder: &Path, path: &OsStr) -> Option<PathBuf> {
    let path = match Path::new(path).strip_prefix(TOP) {
        Ok(from_top) => paths::unpadded(&paths::join(Path::new(""), from_top)),
        Err(_) => paths::join(folder, path),
    };
    paths::stays_inside(&path).then_some(path)
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Each command with the folder that it ran in, for a main source in `src`.
    pub fn parsed(commands: &[(&str, &str)]) -> Vec<Invocation> {
        let mut recorded = String::new();
        for (folder, command) in commands {
            let words: Vec<_> = command.split(' ').collect();
            recorded += &format!("{TOP}/a/b/c/{folder}\0{}\0{}\0", words.len(), words.join("\0"));
        }
        Invocation::parse_all(recorded.as_bytes(), Path::new("src"))
    }

    fn flags(folder: &str, command: &str) -> OsString {
        parsed(&[(folder, command)])[0].units[0].flags.join(" ".as_ref())
    }

    #[test]
    fn flags_that_decide_a_sources_meaning_are_kept_in_order() {
        let command = "gcc -Werror -D A=\"x\" -UA -std=c11 -O2 -fno-builtin -fsanitize=address -MF a.d -c a.c -o a.o";
        assert_eq!(flags("src", command), "-DA=\"x\" -UA -std=c11 -O2 -fno-builtin");
    }

    #[test]
    fn no_flag_can_have_the_compiler_run_or_write_anything() {
        let command = "gcc -fplugin=x.so -B. -specs=s @more -wrapper w -Wp,-DA,-MD,out -Wa,-a=out -save-temps a.c -D";
        assert_eq!(flags("src", command), "");
    }

    #[test]
    fn paths_are_rewritten_for_the_main_sources_folder() {
        let command = format!("cc -Iinclude -I {TOP}/a/b/c/src -I/usr/include/x -include conf.h -c src/a.c");
        assert_eq!(flags("", &command), "-I../include -I. -I/usr/include/x -iquote.. -include conf.h");
        let [call] = &parsed(&[("src", "g++ -shared ../lib/a.c b.o /etc/c.c -o out/x.so")])[..] else { panic!() };
        assert_eq!(call.units, [Unit { source: "lib/a.c".into(), language: Some(Language::Cpp), flags: Vec::new() }]);
        assert_eq!((call.product, &call.inputs[..]), (Product::Library, &["src/b.o".into()][..]));
    }
}
