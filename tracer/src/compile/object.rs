//! Compiles one source, through the cache.
//!
//! A first entry keeps the list of files that the source read last time. Their contents then give the key of the
//! object. So an edit recompiles only what it touches, and a class compiles a shared `printf.c` once.

use super::compiler::{Made, words};
use super::workshop::Workshop;
use super::{Cache, Compiler, Stage, blame, dependencies, headers};
use crate::base::error::Result;
use crate::submission::Language;
use crate::sys::arch;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const COMMON_FLAGS: &str = "-fPIC -g -Wall -Wextra -pipe -fdiagnostics-color=never";
/// Has a division by zero call `recorder/linked/division.c`.
const CHECKED_DIVISION: &str = "-fsanitize=integer-divide-by-zero -fno-sanitize-recover=integer-divide-by-zero";

/// A source, and how its own build compiles it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    pub source: PathBuf,
    /// `None` for assembly.
    pub language: Option<Language>,
    /// For a compiler that runs in the stage's home.
    pub flags: Vec<OsString>,
}

#[derive(Clone)]
pub struct Object {
    pub bytes: Vec<u8>,
    pub warnings: String,
    /// The staged files that its source included.
    pub included: Vec<PathBuf>,
}

impl Unit {
    pub fn new(source: &Path, flags: Vec<OsString>) -> Self {
        Self { source: source.into(), language: Language::of(source).or(Some(Language::C)), flags }
    }

    pub fn driver(&self) -> Language {
        self.language.unwrap_or(Language::C)
    }

    pub fn is_optimised(&self) -> bool {
        self.flags.iter().any(|flag| flag.as_bytes().starts_with(b"-O") && flag != "-O0" && flag != "-Og")
    }
}

impl Compiler {
    pub(super) fn object(&self, workshop: &Workshop, unit: &Unit) -> Result<Made<Object>> {
        let stage = &workshop.stage;
        let tool = self.tool(unit.driver())?;
        let mut arguments = self.arguments(unit, stage)?;
        let command = format!("{} {arguments:?}", tool.identity());
        let source = stage.files.get(&unit.source).map_or(&[][..], |file| &file.contents);
        let list_key = Cache::key([b"dependencies", command.as_bytes(), source]);
        let object_key =
            |read: &[PathBuf]| Cache::key([list_key.as_bytes(), dependencies::fingerprint(read, stage).as_bytes()]);
        let object = |bytes, warnings, read: &[PathBuf]| {
            let included = dependencies::in_stage(read, stage).filter(|path| *path != unit.source).collect();
            Object { bytes, warnings, included }
        };

        if let Some(list) = self.cache.get(list_key) {
            let read: Vec<_> = list.iter().map(|path| OsStr::from_bytes(path).into()).collect();
            if let Some(Ok([warnings, bytes])) = self.cache.get(object_key(&read)).map(<[_; 2]>::try_from) {
                return Ok(Ok(object(bytes, String::from_utf8_lossy(&warnings).into_owned(), &read)));
            }
        }
        let copy = workshop.copy()?;
        let rule = copy.root.join(format!("{}.d", list_key.to_hex()));
        arguments.extend(words("-c -MD -MT object -MF"));
        arguments.push(rule.clone().into());
        arguments.push(OsString::from_iter(["-fdebug-prefix-map=".as_ref(), copy.home.as_os_str(), "=.".as_ref()]));
        let product = match self.produce(&tool, arguments, copy)? {
            Ok(product) => product,
            Err(failed) => return Ok(Err(blame::compile_failure(failed))),
        };
        let read = dependencies::parse(&std::fs::read(rule).unwrap_or_default());
        self.cache.put(object_key(&read), [product.warnings.as_bytes(), &product.bytes]);
        self.cache.put(list_key, read.iter().map(|path| path.as_os_str().as_bytes()));
        Ok(Ok(object(product.bytes, product.warnings, &read)))
    }

    /// The names in a source's `#include` lines that lead to no file, as the compiler works them out.
    pub(super) fn missing_includes(&self, workshop: &Workshop, unit: &Unit) -> Result<Vec<PathBuf>> {
        let stage = &workshop.stage;
        let copy = workshop.copy()?;
        let arguments = self.arguments(unit, stage)?.into_iter().chain(words("-M -MG -MT object"));
        let finished = self.tool(unit.driver())?.run(arguments, &copy.root, &copy.home, &self.limits)?;
        let mut names = dependencies::parse(&finished.stdout);
        names.retain(|name| name.is_relative() && !stage.files.contains_key(&super::paths::join(&stage.home, name)));
        Ok(names)
    }

    pub(super) fn arguments(&self, unit: &Unit, stage: &Stage) -> Result<Vec<OsString>> {
        let mut arguments: Vec<_> = words(COMMON_FLAGS).collect();
        if !arch::TRAPS_DIVISION_BY_ZERO {
            arguments.extend(words(CHECKED_DIVISION));
        }
        let version = self.toolchain(unit.driver())?.version;
        if let Some(language) = unit.language {
            arguments.extend(words(&version.flags(language)));
        }
        arguments.extend(unit.flags.iter().filter(|flag| suits(flag, unit.driver()) && version.takes(flag)).cloned());
        arguments.extend(headers::last_resorts(&unit.flags));
        arguments.extend(self.added_flags().filter(|flag| suits(flag, unit.driver())));
        arguments.extend(self.instruments.compile_flags());
        match unit.language {
            Some(Language::C) => arguments.extend(words("-x c")),
            Some(Language::Cpp) => arguments.extend(words("-x c++")),
            None => {}
        }
        arguments.push(stage.argument(&unit.source).into());
        Ok(arguments)
    }
}

/// Not a flag for the linker, or the standard of another language.
fn suits(flag: &OsStr, language: Language) -> bool {
    match flag.as_bytes().strip_prefix(b"-std=") {
        Some(standard) => standard.contains(&b'+') == (language == Language::Cpp),
        None => !flag.as_bytes().starts_with(b"-Wl,"),
    }
}
