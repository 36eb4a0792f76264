//! What lies behind a compiler's command: which compiler, the files that it needs, and its runtime libraries.
//!
//! Debian's own gcc is known by its file name. Any other is asked: it builds a source of ours with `-v`, outside the
//! sandbox, and once more while we note what it opens. The cache keeps the answer until one of those files changes.

use super::Cache;
use super::blame::{PROBE, unable};
use super::compiler::words;
use super::dialect::{Family, Version};
use super::stage::scratch_error;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::base::{files, text};
use crate::submission::Language;
use crate::submission::tree::{folder_of, name_of};
use crate::sys::Tool;
use crate::sys::parallel::locked;
use regex::Regex;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The libraries that come with a compiler and not with the system.
const RUNTIME: [&str; 6] =
    ["libstdc++.so.6", "libgcc_s.so.1", "libatomic.so.1", "libc++.so.1", "libc++abi.so.1", "libunwind.so.1"];
/// A folder that a compiler searches is opened to it only under one of these. `CPATH` may name a home.
const TOOL_FOLDERS: [&str; 5] = ["include", "lib", "lib32", "lib64", "libexec"];
/// Variables that differ from one command to the next, or that would change what a compiler writes.
const NOT_PASSED: [&str; 8] =
    ["_", "PWD", "OLDPWD", "SHLVL", "TMPDIR", "LD_PRELOAD", "DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"];

pub struct Toolchain {
    pub version: Version,
    /// Whether it is Debian's own gcc, which needs none of what follows.
    pub is_stock: bool,
    /// The real paths of its runtime libraries, which a test must load in place of the system's.
    pub runtime: Vec<PathBuf>,
    installation: Vec<PathBuf>,
    environment: Vec<(OsString, OsString)>,
    fingerprint: String,
}

struct Answer {
    /// What `-v` printed.
    said: String,
    /// Empty where ptrace does not work.
    opened: Vec<PathBuf>,
}

impl Toolchain {
    /// Fails if the compiler cannot build a library.
    pub fn of(tool: &Tool, language: Language, cache: &Cache) -> Result<Arc<Self>> {
        static KNOWN: Mutex<Vec<(String, Arc<Toolchain>)>> = Mutex::new(Vec::new());
        let name = format!("{} {language:?}", tool.identity());
        let mut known = locked(&KNOWN);
        if let Some((_, toolchain)) = known.iter().find(|(other, _)| *other == name) {
            return Ok(toolchain.clone());
        }
        let toolchain = Arc::new(match stock_version(tool) {
            Some(version) => Self::stock(version),
            None => Self::examine(tool, language, &name, cache)?,
        });
        known.push((name, toolchain.clone()));
        Ok(toolchain)
    }

    fn stock(version: Version) -> Self {
        Self {
            version,
            is_stock: true,
            runtime: Vec::new(),
            installation: Vec::new(),
            environment: Vec::new(),
            fingerprint: String::new(),
        }
    }

    fn examine(tool: &Tool, language: Language, name: &str, cache: &Cache) -> Result<Self> {
        // A wrapper may need any variable to find the real compiler.
        let mut environment = Vec::from_iter(std::env::vars_os());
        environment.retain(|(variable, _)| NOT_PASSED.iter().all(|other| variable != other));
        environment.sort();
        let key = Cache::key(["toolchain", name, &format!("{environment:?}")]);
        let answer = match Answer::recall(cache, key) {
            Some(answer) => answer,
            None => {
                let free = Tool { environment: environment.clone(), is_fenced: false, ..tool.clone() };
                let answer = Answer::ask(&free, language)?;
                answer.keep(cache, key);
                answer
            }
        };

        let version = answer.version();
        let folders = answer.folders();
        let fingerprint = format!("{version} {folders:?} {}", answer.stamps());
        let mut installation = if answer.opened.is_empty() { tool.guess_installation() } else { answer.opened };
        installation.retain(|file| !folders.iter().any(|folder| file.starts_with(folder)));
        let runtime = runtime_in(&folders);
        installation.extend(folders);
        Ok(Self { version, is_stock: false, runtime, installation, environment, fingerprint })
    }

    /// Gives the compiler's command what it needs in the sandbox.
    pub fn equip(&self, tool: Tool) -> Tool {
        Tool {
            installation: self.installation.clone(),
            environment: self.environment.clone(),
            fingerprint: self.fingerprint.clone(),
            ..tool
        }
    }

    /// They lead the loader to the runtime libraries, also from one of those to another.
    pub fn link_flags(&self) -> Vec<OsString> {
        let mut flags = Vec::new();
        for library in &self.runtime {
            flags.extend(words("-Wl,--disable-new-dtags,-rpath -Xlinker"));
            flags.push(folder_of(library).into());
        }
        flags
    }
}

/// From a name such as `/usr/bin/x86_64-linux-gnu-g++-12`.
fn stock_version(tool: &Tool) -> Option<Version> {
    let real = tool.program.canonicalize().ok()?;
    if !tool.arguments.is_empty() || folder_of(&real) != Path::new("/usr/bin") {
        return None;
    }
    let (name, major) = name_of(&real).to_str()?.rsplit_once('-')?;
    if !name.ends_with("-linux-gnu-gcc") && !name.ends_with("-linux-gnu-g++") {
        return None;
    }
    Some(Version { family: Family::Gcc, major: major.parse().ok()? })
}

/// The first of each name, in the order of the folders.
fn runtime_in(folders: &[PathBuf]) -> Vec<PathBuf> {
    let mut wanted = RUNTIME.to_vec();
    let mut runtime = Vec::new();
    for folder in folders {
        for name in wanted.clone() {
            if let Ok(real) = folder.join(name).canonicalize() {
                wanted.retain(|other| *other != name);
                runtime.push(real);
            }
        }
    }
    runtime
}

impl Answer {
    fn ask(tool: &Tool, language: Language) -> Result<Self> {
        let scratch = files::temporary_folder()?;
        let folder = scratch.path();
        let source = if language == Language::C { "probe.c" } else { "probe.cpp" };
        std::fs::write(folder.join(source), PROBE).map_err(|cause| scratch_error(folder, cause))?;
        let arguments = ["-v", "-shared", "-fPIC", "-pthread", "-pipe", source, "-o", "probe.so"];
        let limits = Limits::default();
        let finished = tool.run(arguments, folder, folder, &limits)?;
        if !finished.succeeded {
            super::blame::check_disk(folder)?;
            let complaint = match finished.exceeded {
                Some(excess) => format!("it passed {}", excess.describe(&limits)),
                None => text::tail(finished.output().lines(), 4),
            };
            return Err(unable(tool, &complaint, &limits));
        }
        Ok(Self { said: finished.output(), opened: tool.files_opened(&arguments, folder, &limits)? })
    }

    fn recall(cache: &Cache, key: blake3::Hash) -> Option<Self> {
        let parts = cache.get(key)?;
        let [stamps, said, opened @ ..] = &parts[..] else { return None };
        let opened = opened.iter().map(|path| OsStr::from_bytes(path).into()).collect();
        let answer = Self { said: String::from_utf8_lossy(said).into_owned(), opened };
        (answer.stamps().as_bytes()[..] == stamps[..]).then_some(answer)
    }

    /// Without a list of files, nothing would tell that the answer has gone stale.
    fn keep(&self, cache: &Cache, key: blake3::Hash) {
        if self.opened.is_empty() {
            return;
        }
        let stamps = self.stamps();
        let mut parts = vec![&stamps.as_bytes()[..], self.said.as_bytes()];
        parts.extend(self.opened.iter().map(|path| path.as_os_str().as_bytes()));
        cache.put(key, parts);
    }

    fn stamps(&self) -> blake3::Hash {
        Cache::key(self.opened.iter().map(|path| format!("{path:?} {:?}", files::stamp(path))))
    }

    fn version(&self) -> Version {
        let pattern = Regex::new("(gcc|clang)(?: -cc1)? version ([0-9]+)").expect("the pattern is valid");
        let Some(found) = pattern.captures(&self.said) else { return Version::OLDEST };
        match (found[1].parse(), found[2].parse()) {
            (Ok(family), Ok(major)) => Version { family, major },
            _ => Version::OLDEST,
        }
    }

    /// Where it looks for libraries, in order, and then for its parts and for headers.
    fn named_folders(&self) -> Vec<&str> {
        let option = Regex::new(r#""-L([^"]+)"| -L ?([^ \n]+)"#).expect("the pattern is valid");
        let mut folders = Vec::new();
        for found in option.captures_iter(&self.said) {
            let (_, [folder]) = found.extract();
            folders.push(folder);
        }
        for line in self.said.lines() {
            if let Some(list) = line.strip_prefix("LIBRARY_PATH=").or(line.strip_prefix("COMPILER_PATH=")) {
                folders.extend(list.split(':'));
            }
        }
        let from_headers = self.said.lines().skip_while(|line| !line.ends_with("search starts here:"));
        let headers = from_headers.take_while(|line| *line != "End of search list.");
        folders.extend(headers.filter_map(|line| line.strip_prefix(' ')));
        folders
    }

    /// The real paths of those that are a toolchain's.
    fn folders(&self) -> Vec<PathBuf> {
        let mut folders = Vec::new();
        for named in self.named_folders().into_iter().filter(|named| named.starts_with('/')) {
            let Ok(real) = Path::new(named).canonicalize() else { continue };
            let is_toolchains = real.iter().any(|part| TOOL_FOLDERS.iter().any(|name| part == *name));
            if is_toolchains && !folders.contains(&real) {
                folders.push(real);
            }
        }
        folders
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(said: &str) -> Answer {
        Answer { said: said.into(), opened: Vec::new() }
    }

    #[test]
    fn a_compiler_is_known_by_what_it_says() {
        let version = |said| answer(said).version().to_string();
        assert_eq!(version("Thread model: posix\ngcc version 16.2.0 (conda-forge gcc 16.2.0-7)"), "gcc 16");
        assert_eq!(version("Debian clang version 14.0.6\nFound candidate GCC installation: /x/12"), "clang 14");
        assert_eq!(version("tcc version 0.9.27"), "gcc 7");
    }

    #[test]
    fn its_folders_are_read_with_their_spaces() {
        let said = "#include <...> search starts here:\n /my gcc/include\nEnd of search list.\n as -v\n\
                    LIBRARY_PATH=/a/lib:/b/lib\n ld -L/c/lib \"-L/my gcc/lib\" -L /d/lib\n";
        let expected = ["/c/lib", "/my gcc/lib", "/d/lib", "/a/lib", "/b/lib", "/my gcc/include"];
        assert_eq!(answer(said).named_folders(), expected);
    }
}
