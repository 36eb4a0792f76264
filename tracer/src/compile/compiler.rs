//! Runs the compiler on staged files, through the cache.

use super::Cache;
use super::stage::{Stage, relative};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::{assets, files, text};
use crate::report::words;
use crate::results::BuildFailure;
use crate::submission::Language;
use crate::sys::{Tool, parallel};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const COMMON_FLAGS: &str = "-fPIC -g -Wall -Wextra -pipe -fdiagnostics-color=never";
/// Newer compilers reject what the courses' compilers only warned about.
const LENIENT_C: &str = "-std=gnu17 -fcommon -Wno-error=incompatible-pointer-types -Wno-error=int-conversion \
                         -Wno-error=implicit-function-declaration -Wno-error=implicit-int -Wno-error=return-type";
/// A library's calls to its own functions stay inside it, even if libc has one of that name.
const LINK_FLAGS: &str = "-shared -pthread -Wl,-Bsymbolic-functions -Wl,--as-needed";
const ERROR_LINES: usize = 16;

pub struct Compiler {
    pub limits: Limits,
    pub threads: usize,
    /// For the allocator's sources, after ours.
    pub more_flags: Vec<String>,
    cache: Cache,
}

/// A product and the warnings about it, or why there is none.
pub(super) type Made = std::result::Result<(String, Vec<u8>), BuildFailure>;

/// A stage, written out only once the cache fails to answer.
struct Workshop<'a> {
    stage: &'a Stage,
    written: OnceLock<Result<(tempfile::TempDir, PathBuf)>>,
}

impl Language {
    pub fn compiler(self) -> Result<Tool> {
        let (variable, usual, package) = match self {
            Self::C => ("CC", ["gcc", "cc", "clang"], "gcc"),
            Self::Cpp => ("CXX", ["g++", "c++", "clang++"], "g++"),
        };
        let named = std::env::var(variable).ok().filter(|command| !command.trim().is_empty());
        named.as_deref().map_or_else(|| usual.into_iter().find_map(Tool::find), Tool::find).ok_or_else(|| {
            let problem = named.map_or(format!("there is no {package} or other compiler on PATH"), |name| {
                format!("the compiler `{name}`, from {variable}, is not there")
            });
            Error::host(
                problem,
                format!(
                    "install one (Debian, Ubuntu: apt install {package}), or set {variable}; a built .so needs none"
                ),
            )
        })
    }
}

pub(super) fn words(flags: &str) -> impl Iterator<Item = String> {
    flags.split_whitespace().map(str::to_owned)
}

impl Workshop<'_> {
    fn folders(&self) -> Result<(&Path, &Path)> {
        let write =
            || files::temporary_folder().and_then(|root| self.stage.write(root.path()).map(|home| (root, home)));
        self.written.get_or_init(write).as_ref().map(|(root, home)| (root.path(), home.as_path())).map_err(Error::clone)
    }
}

impl Compiler {
    pub fn new(limits: Limits, threads: usize) -> Self {
        Self {
            limits,
            threads,
            more_flags: words(&std::env::var("CFLAGS").unwrap_or_default()).collect(),
            cache: Cache::open(),
        }
    }

    pub fn with_threads(&self, threads: usize) -> Self {
        Self { more_flags: self.more_flags.clone(), ..Self::new(self.limits, threads) }
    }

    /// Changes when a build's result could.
    pub fn identity(&self) -> String {
        let tools = [Language::C, Language::Cpp].map(|language| language.compiler().map(|tool| tool.identity()).ok());
        format!("{tools:?} {:?}", self.more_flags)
    }

    /// Links an object with the C compiler.
    pub(super) fn link_object(&self, object: &[u8], flags: &[String]) -> Result<Vec<u8>> {
        let stage = Stage::default();
        let workshop = Workshop { stage: &stage, written: OnceLock::new() };
        let linked = self.link(&workshop, Language::C, &[object], flags)?;
        linked
            .map(|(_, bytes)| bytes)
            .map_err(|failure| Error::system("link the reference library", words::build_output(&failure)))
    }

    pub(super) fn make(&self, stage: &Stage, units: &[&str], flags: &[String], with_printf: bool) -> Result<Made> {
        let workshop = Workshop { stage, written: OnceLock::new() };
        let objects = parallel::map(self.threads, units, || (), |(), unit| self.object(&workshop, unit, units, flags))?;
        let objects = match objects.into_iter().collect::<std::result::Result<Vec<_>, _>>() {
            Ok(objects) => objects,
            Err(finding) => return Ok(Err(finding)),
        };
        let is_cpp = units.iter().any(|unit| Language::of(unit) == Some(Language::Cpp));
        let inputs: Vec<_> =
            objects.iter().map(|(_, bytes)| &bytes[..]).chain(with_printf.then_some(assets::PRINTF_OBJECT)).collect();
        // A snippet's own globals must not give way to those of a library that includes the tests' header.
        let binding = flags.iter().any(|flag| flag == "-DBRKCHECK").then(|| "-Wl,-Bsymbolic".to_owned());
        let flags: Vec<_> = flags
            .iter()
            .filter(|flag| ["-Wl,", "-z", "-f"].iter().any(|start| flag.starts_with(start)))
            .cloned()
            .chain(binding)
            .collect();
        let linked = self.link(&workshop, if is_cpp { Language::Cpp } else { Language::C }, &inputs, &flags)?;
        Ok(linked.map(|(_, bytes)| (objects.iter().map(|(warnings, _)| warnings.as_str()).collect(), bytes)))
    }

    fn object(&self, workshop: &Workshop, unit: &str, units: &[&str], flags: &[String]) -> Result<Made> {
        let stage = workshop.stage;
        let language = Language::of(unit).unwrap_or(Language::C);
        let mut arguments: Vec<_> =
            words(COMMON_FLAGS).chain(words(if language == Language::C { LENIENT_C } else { "" })).collect();
        arguments.extend(stage.search.iter().map(|folder| format!("-I{}", relative(&stage.home, folder))));
        let suits = |flag: &&String| {
            !flag.starts_with("-Wl,")
                && (!flag.starts_with("-std=") || flag.contains("++") == (language == Language::Cpp))
        };
        arguments.extend(flags.iter().filter(suits).cloned());
        arguments.extend(
            ["-x", if language == Language::C { "c" } else { "c++" }, "-c", &relative(&stage.home, unit)]
                .map(str::to_owned),
        );
        // The other sources are left out, so that all who share a printf.c compile it once.
        let inputs = stage
            .files
            .iter()
            .filter(|(path, _)| *path == unit || stage.included.contains(*path) || !units.contains(&path.as_str()));
        let inputs: Vec<_> =
            inputs.flat_map(|(path, contents)| [relative(&stage.home, path).into_bytes(), contents.clone()]).collect();
        self.cached(workshop, language, arguments, &inputs, |_| Ok(Vec::new()))
    }

    fn link(&self, workshop: &Workshop, language: Language, objects: &[&[u8]], flags: &[String]) -> Result<Made> {
        self.cached(workshop, language, words(LINK_FLAGS).chain(flags.iter().cloned()).collect(), objects, |root| {
            let write = |(index, object)| {
                let path = root.join(format!("{index}.o"));
                std::fs::write(&path, object)
                    .map(|()| path.display().to_string())
                    .map_err(|cause| Error::writing(&path, &cause))
            };
            objects.iter().enumerate().map(write).chain([Ok("-lm".into())]).collect()
        })
    }

    /// `prepare` writes any further inputs under the stage's root, and gives the arguments for them.
    fn cached<I: AsRef<[u8]>>(
        &self,
        workshop: &Workshop,
        language: Language,
        mut arguments: Vec<String>,
        inputs: &[I],
        prepare: impl FnOnce(&Path) -> Result<Vec<String>>,
    ) -> Result<Made> {
        let tool = language.compiler()?;
        let command = format!("{} {arguments:?}", tool.identity());
        let key = Cache::key([command.as_bytes()].into_iter().chain(inputs.iter().map(AsRef::as_ref)));
        if let Some(entry) = self.cache.get(key) {
            return Ok(Ok(entry));
        }
        let (root, home) = workshop.folders()?;
        let product = root.join(key.to_hex().as_str());
        arguments.extend(prepare(root)?);
        arguments.extend([
            format!("-fdebug-prefix-map={}=.", home.display()),
            "-o".into(),
            product.display().to_string(),
        ]);
        let finished = tool.run(arguments, root, home, &self.limits)?;
        let output =
            finished.output.replace(&format!("{}/", root.display()), "").replace(key.to_hex().as_str(), "output");
        if finished.succeeded {
            let bytes = files::read(&product, "library", self.limits.build_output)
                .map_err(|error| Error::system("compile", error.problem()))?;
            self.cache.put(key, &output, &bytes);
            return Ok(Ok((output, bytes)));
        }
        if let Some(limit) = finished.exceeded {
            return Ok(Err(BuildFailure::OverLimit(limit, self.limits)));
        }
        self.blame_machine(&tool, language, root, home, &output)?;
        Ok(Err(build_error(&output)))
    }

    /// Fails if the compiler cannot build a library.
    pub fn prove(&self, language: Language) -> Result<()> {
        let root = files::temporary_folder()?;
        self.blame_machine(&language.compiler()?, language, root.path(), root.path(), "")
    }

    /// A student gets no zero for a compiler that cannot build anything.
    fn blame_machine(&self, tool: &Tool, language: Language, root: &Path, home: &Path, output: &str) -> Result<()> {
        let probe =
            tempfile::Builder::new().suffix(if language == Language::C { ".c" } else { ".cpp" }).tempfile_in(root);
        let probe = probe
            .and_then(|file| std::fs::write(file.path(), "#include <stdlib.h>\nint probe;\n").map(|()| file))
            .map_err(|cause| Error::writing(root, &cause))?;
        let product = probe.path().with_extension("so");
        let finished = tool.run(
            ["-shared".as_ref(), probe.path().as_os_str(), "-o".as_ref(), product.as_os_str()],
            root,
            home,
            &self.limits,
        )?;
        let free =
            nix::sys::statvfs::statvfs(root).map_or(u64::MAX, |disk| disk.blocks_available() * disk.fragment_size());
        if [output, &finished.output].iter().any(|said| said.contains("No space left on device"))
            && free < 4 * self.limits.build_output
        {
            return Err(Error::writing(root.parent().unwrap_or(root), &std::io::ErrorKind::StorageFull.into()));
        }
        if finished.succeeded || finished.exceeded.is_some() {
            return Ok(());
        }
        let problem = format!(
            "{} cannot build even an empty library: {}",
            tool.program.display(),
            text::excerpt(finished.output.as_bytes(), 3)
        );
        Err(Error::host(
            problem,
            "install the compiler with its C library (Debian, Ubuntu: apt install build-essential), or set CC or CXX",
        ))
    }
}

/// The compiler's first errors, without the warnings that come before them.
fn build_error(output: &str) -> BuildFailure {
    let is_error = |line: &&str| {
        ["error:", "Error:", "multiple definition", "undefined reference"].iter().any(|sign| line.contains(sign))
    };
    let errors: Vec<_> = output.lines().skip_while(|line| !is_error(line)).take(ERROR_LINES + 1).collect();
    let shown =
        text::excerpt(if errors.is_empty() { output.into() } else { errors.join("\n") }.as_bytes(), ERROR_LINES);
    BuildFailure::Errors(shown)
}
