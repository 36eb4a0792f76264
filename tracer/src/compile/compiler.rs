//! The compiler that this machine offers, with the user's settings, and one run of it.

use super::Cache;
use super::blame::{self, Failure};
use super::coverage::Instruments;
use super::dry_run::WRAPPERS;
use super::stage::scratch_error;
use super::toolchain::Toolchain;
use super::workshop::{Copy, Workshop};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::base::limits::{Limit, Limits};
use crate::submission::{Language, file_name};
use crate::sys::{Excess, Tool};
use std::ffi::OsString;
use std::sync::Arc;

/// A library's calls to its own functions stay inside it, even if libc has one of that name. A name that is defined
/// nowhere fails only the tests that reach it.
const LINK_FLAGS: &str = "-shared -pthread -Wl,-Bsymbolic-functions -Wl,--as-needed -Wl,-z,lazy";

#[derive(Clone)]
pub struct Compiler {
    pub limits: Limits,
    pub threads: usize,
    /// A command's own flags for the allocator's sources, after all others.
    pub more_flags: Vec<String>,
    /// A Makefile runs even without its sandbox, since the allocator will have none either.
    pub trusts_makefiles: bool,
    /// Whether `CFLAGS`, and any flags in `CC` and `CXX`, are used.
    pub(super) heeds_settings: bool,
    /// Whether the library is to tell where it goes.
    pub(super) instruments: Instruments,
    pub(super) cache: Cache,
    pub(super) pick: Pick,
    /// Only a source of our own may be compiled without the sandbox.
    pub(super) is_fenced: bool,
}

/// Which of the machine's compilers is run.
#[derive(Clone, Copy)]
pub(super) enum Pick {
    /// The one in `CC` or `CXX`, or else the first that is there.
    Named,
    /// The system's gcc or g++, as a second opinion.
    Gcc,
}

pub(super) type Made<T> = std::result::Result<T, Failure>;

pub(super) struct Product {
    pub bytes: Vec<u8>,
    pub warnings: String,
}

/// A run that gave no product.
pub(super) struct Failed {
    pub output: String,
    pub exceeded: Option<Excess>,
}

impl Language {
    pub fn compiler(self) -> Result<Tool> {
        let (variable, usual, package) = match self {
            Self::C => ("CC", ["gcc", "cc", "clang"], "gcc"),
            Self::Cpp => ("CXX", ["g++", "c++", "clang++"], "g++"),
        };
        let absent = |problem: String| {
            let next = format!(
                "install one (Debian, Ubuntu: apt install {package}), or set {variable}; a built .so needs none"
            );
            Error::host(problem, next)
        };
        match std::env::var(variable) {
            Ok(command) if !command.trim().is_empty() => Tool::find(without_wrapper(&command))
                .ok_or_else(|| absent(format!("the compiler `{command}`, from {variable}, is not there"))),
            _ => {
                let found = usual.into_iter().find_map(Tool::find);
                found.ok_or_else(|| absent(format!("there is no {package} or other compiler on PATH")))
            }
        }
    }
}

/// A program such as `ccache` would need its own folders, or the network.
fn without_wrapper(command: &str) -> &str {
    match command.trim().split_once(' ') {
        Some((first, rest)) if WRAPPERS.contains(&file_name(first)) => rest,
        _ => command,
    }
}

pub(super) fn words(flags: &str) -> impl Iterator<Item = OsString> {
    flags.split_whitespace().map(OsString::from)
}

impl Compiler {
    pub fn new(limits: Limits, threads: usize) -> Self {
        Self {
            limits,
            threads,
            more_flags: Vec::new(),
            trusts_makefiles: false,
            heeds_settings: true,
            instruments: Instruments::None,
            cache: Cache::open(),
            pick: Pick::Named,
            is_fenced: true,
        }
    }

    pub fn with_threads(&self, threads: usize) -> Self {
        Self { threads, ..self.clone() }
    }

    /// Changes when a build's result could.
    pub fn identity(&self) -> String {
        let tools = [self.tool(Language::C).ok(), self.tool(Language::Cpp).ok(), Tool::find("make")];
        let flags: Vec<_> = self.added_flags().collect();
        format!("{:?} {flags:?} {:?}", tools.map(|tool| tool.map(|tool| tool.identity())), Tool::missing_layer())
    }

    /// Its name and version, as in `gcc 12`.
    pub fn version(&self, language: Language) -> Result<String> {
        Ok(self.toolchain(language)?.version.to_string())
    }

    /// Whether it is the distribution's own gcc, whose libraries are the system's.
    pub fn is_stock(&self, language: Language) -> Result<bool> {
        Ok(self.toolchain(language)?.is_stock)
    }

    /// The compiler's command, as the user gave it.
    pub(super) fn command(&self, language: Language) -> Result<Tool> {
        let path = match (self.pick, language) {
            (Pick::Named, _) => return language.compiler(),
            (Pick::Gcc, Language::C) => "/usr/bin/gcc",
            (Pick::Gcc, Language::Cpp) => "/usr/bin/g++",
        };
        Tool::find(path).map_or_else(|| language.compiler(), Ok)
    }

    pub(super) fn toolchain(&self, language: Language) -> Result<Arc<Toolchain>> {
        let mut command = self.command(language)?;
        command.arguments.retain(|word| !blame::is_setting(word));
        Toolchain::of(&command, language, &self.cache)
    }

    pub(super) fn tool(&self, language: Language) -> Result<Tool> {
        let mut tool = self.toolchain(language)?.equip(self.command(language)?);
        if !self.heeds_settings {
            tool.arguments.retain(|word| !blame::is_setting(word));
        }
        Ok(Tool { is_fenced: self.is_fenced, ..tool })
    }

    /// `CFLAGS`, and then the command's own.
    pub(super) fn added_flags(&self) -> impl Iterator<Item = OsString> {
        let setting = if self.heeds_settings { std::env::var("CFLAGS").unwrap_or_default() } else { String::new() };
        let flags: Vec<_> = words(&setting).chain(self.more_flags.iter().map(OsString::from)).collect();
        flags.into_iter()
    }

    /// Links an object with the C compiler.
    pub(super) fn link_object(&self, object: &[u8], flags: &[String]) -> Result<Vec<u8>> {
        let flags: Vec<_> = flags.iter().map(OsString::from).collect();
        let linked = self.without_settings().link(&Workshop::default(), Language::C, &[object], &flags)?;
        linked.map_err(|failure| Error::system("link the reference library", failure.describe(&self.limits)))
    }

    pub(super) fn link(
        &self,
        workshop: &Workshop,
        language: Language,
        objects: &[&[u8]],
        flags: &[OsString],
    ) -> Result<Made<Vec<u8>>> {
        let tool = self.tool(language)?;
        let is_for_linking = |flag: &OsString| {
            ["-Wl,", "-z", "-f", "-m"].iter().any(|start| flag.as_encoded_bytes().starts_with(start.as_bytes()))
        };
        let mut last_arguments: Vec<_> =
            flags.iter().cloned().chain(self.added_flags().filter(is_for_linking)).collect();
        last_arguments.extend(self.instruments.link_flags());
        last_arguments.extend(self.toolchain(language)?.link_flags());
        let command = format!("{} {LINK_FLAGS} {last_arguments:?}", tool.identity());
        let key = Cache::key([command.as_bytes()].iter().chain(objects));
        if let Some(Ok([bytes])) = self.cache.get(key).map(<[_; 1]>::try_from) {
            return Ok(Ok(bytes));
        }

        let copy = workshop.copy()?;
        let mut arguments: Vec<_> = words(LINK_FLAGS).collect();
        for (number, object) in objects.iter().enumerate() {
            let path = copy.root.join(format!("{number}.o"));
            std::fs::write(&path, object).map_err(|cause| scratch_error(&path, cause))?;
            arguments.push(path.into());
        }
        arguments.extend(last_arguments);
        let mut linked = self.produce(&tool, arguments.clone(), copy)?;
        // A linker's errors name no line, so only a second failure tells them from a passing lack of the machine's.
        if linked.as_ref().is_err_and(|failed| failed.exceeded.is_none()) {
            linked = self.produce(&tool, arguments, copy)?;
        }
        match linked {
            Ok(product) => {
                self.cache.put(key, [&product.bytes]);
                Ok(Ok(product.bytes))
            }
            Err(failed) => Ok(Err(blame::link_failure(failed))),
        }
    }

    /// Runs the compiler in the copy, for one output file.
    pub(super) fn produce(
        &self,
        tool: &Tool,
        mut arguments: Vec<OsString>,
        copy: &Copy,
    ) -> Result<std::result::Result<Product, Failed>> {
        // Held open, it still shows its size after the compiler has removed it.
        let output_file =
            tempfile::NamedTempFile::new_in(&copy.root).map_err(|cause| scratch_error(&copy.root, cause))?;
        let path = output_file.path();
        arguments.extend(["-o".into(), path.into()]);
        let finished = tool.run(arguments, &copy.root, &copy.home, &self.limits)?;
        let output = finished.output().replace(&*path.to_string_lossy(), "output");
        let output = output.replace(&format!("{}/", copy.root.display()), "");

        let sizes = [output_file.as_file().metadata(), path.metadata()];
        if sizes.iter().flatten().any(|about| about.len() > self.limits.build_output) {
            return Ok(Err(Failed { output, exceeded: Some(Excess::Limit(Limit::BuildOutput)) }));
        }
        if !finished.succeeded {
            blame::check_disk(&copy.root)?;
            return Ok(Err(Failed { output, exceeded: finished.exceeded }));
        }
        let bytes = files::read(path, "library", self.limits.build_output);
        Ok(Ok(Product { bytes: bytes.map_err(|error| Error::system("compile", error.problem()))?, warnings: output }))
    }
}
