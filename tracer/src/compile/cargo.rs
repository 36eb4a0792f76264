//! Builds a Rust crate's cdylib, in a copy.
//!
//! One run of cargo copies the dependencies in, and runs no submitted code. A second builds in the sandbox of a
//! Makefile, with no network and with a cargo home of its own.

use super::stage::scratch_error;
use super::workshop::{Copy, Workshop};
use super::{Built, Cache, Compiler, Stage};
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;
use crate::base::{files, text};
use crate::calls::Role;
use crate::elf::Library;
use crate::results::BuildFailure;
use crate::spec::Spec;
use crate::submission::tree::folder_of;
use crate::submission::{Contents, Submission, Tree, locate};
use crate::sys::{Excess, Tool};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// A crate is built with its dependencies, so it may take this many times a C build's time and output.
const ALLOWANCE: u32 = 8;
const ERROR_LINES: usize = 20;
/// With these, a manifest would have cargo reach a host of its own choice.
const OTHER_SOURCES: [&str; 3] = ["git", "registry", "registry-index"];

struct Cargo<'a> {
    tool: Tool,
    copy: &'a Copy,
    manifest: PathBuf,
    limits: Limits,
}

/// The manifest of the crate that is the allocator, unless a C or C++ source is.
pub(super) fn allocator_crate<'a>(tree: &'a Tree, spec: &Spec) -> Option<&'a Path> {
    let malloc = spec.signatures.name(Role::Malloc);
    let manifest = tree.cdylib(malloc)?;
    let has_source = || locate::main_source(tree, spec, false, &mut Vec::new()).is_some();
    (tree.crate_defines(manifest, malloc) || !has_source()).then_some(manifest)
}

impl Submission {
    pub(super) fn is_rust_crate(&self, spec: &Spec) -> bool {
        matches!(&self.contents, Contents::Sources(tree) if allocator_crate(tree, spec).is_some())
    }
}

impl Compiler {
    pub(super) fn cdylib(&self, tree: &Tree, manifest: &Path, spec: &Spec) -> Result<Built> {
        if !self.trusts_makefiles
            && let Some(layer) = Tool::missing_layer()
        {
            let problem = format!("this machine has no {layer} to run cargo safely");
            return Err(Error::host(problem, "run cargo build yourself, and give its library to --allocator"));
        }
        let workshop = Workshop::new(Stage::new(tree, folder_of(manifest)));
        let copy = workshop.copy()?;
        let mut limits = self.limits;
        limits.build_time = limits.build_time.saturating_mul(ALLOWANCE);
        limits.build_output = limits.build_output.saturating_mul(ALLOWANCE.into());
        let cargo = Cargo { tool: toolchain(copy, &limits)?, copy, manifest: copy.place_of(manifest), limits };

        let sources = workshop.stage.hash_of(|_| true);
        let key = Cache::key([cargo.tool.identity().as_bytes(), sources.as_bytes()]);
        let made = match self.cache.get(key).and_then(|mut parts| parts.pop()) {
            Some(bytes) => Ok(bytes),
            None => cargo.build(tree)?.inspect(|bytes| self.cache.put(key, [bytes])),
        };
        let loadable = |bytes| Library::new(bytes, &spec.signatures, "the built library");
        let library =
            made.and_then(|bytes| loadable(bytes).map_err(|error| BuildFailure::Unusable(error.problem().into())));
        let source = Some(manifest.display().to_string());
        Ok(Built { source, pick: self.pick, ..Built::of(library, tree.all_notes()) })
    }
}

/// The real cargo, and not rustup's stand-in, which a submission could have install another toolchain.
fn toolchain(copy: &Copy, limits: &Limits) -> Result<Tool> {
    let absent = || Error::host("there is no cargo and rustc on PATH", "install Rust, or give a built .so");
    let rustc = as_user(Tool::find("rustc").ok_or_else(absent)?);
    let answer = rustc.run(["--print", "sysroot"], &copy.root, &copy.root, limits)?;
    let programs = Path::new(String::from_utf8_lossy(&answer.stdout).trim()).join("bin");
    let beside = |name: &str| Tool::find(programs.join(name).to_str()?).or_else(|| Tool::find(name));
    let (Some(mut cargo), Some(rustc), true) = (beside("cargo"), beside("rustc"), answer.succeeded) else {
        return Err(absent());
    };
    cargo.environment.push(("RUSTC".into(), rustc.program.into()));
    Ok(cargo)
}

/// With the user's settings, such as a registry's mirror.
fn as_user(mut tool: Tool) -> Tool {
    tool.environment.splice(..0, std::env::vars_os());
    Tool { reads_anywhere: true, ..tool }
}

fn names_other_source(value: &toml::Value) -> bool {
    let Some(table) = value.as_table() else { return false };
    table
        .iter()
        .any(|(key, value)| (OTHER_SOURCES.contains(&key.as_str()) && value.is_str()) || names_other_source(value))
}

impl Cargo<'_> {
    fn build(&self, tree: &Tree) -> Result<std::result::Result<Vec<u8>, BuildFailure>> {
        let root = &self.copy.root;
        let home = root.join("cargo");
        let vendored = self.vendor(tree)?;
        std::fs::create_dir_all(&home).map_err(|cause| scratch_error(&home, cause))?;
        let settings = vendored.as_deref().unwrap_or_default();
        std::fs::write(home.join("config.toml"), settings).map_err(|cause| scratch_error(&home, cause))?;

        let mut tool = self.tool.clone();
        for (name, value) in [
            ("CARGO_HOME", home.as_os_str()),
            ("CARGO_TARGET_DIR", root.join("target").as_os_str()),
            ("CARGO_PROFILE_RELEASE_DEBUG", "line-tables-only".as_ref()),
            ("CARGO_PROFILE_RELEASE_STRIP", "false".as_ref()),
        ] {
            tool.environment.push((name.into(), value.into()));
        }
        let arguments =
            ["build", "--lib", "--release", "--offline", "--quiet", "--message-format=json-render-diagnostics"];
        let finished = tool.run_submitted(arguments, root, &self.copy.home, &self.limits)?;
        match finished.exceeded {
            Some(Excess::Limit(limit)) => return Ok(Err(BuildFailure::OverLimit(limit, self.limits))),
            Some(excess) => return Ok(Err(BuildFailure::Errors(excess.describe(&self.limits)))),
            None => {}
        }
        if !finished.succeeded {
            super::blame::check_disk(root)?;
            let errors = self.first_errors(&finished.stderr);
            if !errors.starts_with("error") {
                let problem = format!("cargo stopped without naming an error:\n{errors}");
                return Err(Error::host(problem, "run cargo build yourself, and give its library to --allocator"));
            }
            return Ok(Err(BuildFailure::Errors(errors)));
        }
        let Some(library) = self.product(&finished.stdout) else {
            return Ok(Err(BuildFailure::Unusable("the crate builds no cdylib".into())));
        };
        files::read(&library, "library", self.limits.build_output).map(Ok)
    }

    /// Gives the settings that lead cargo to the copies, or `None` if a manifest is malformed, as the build will say.
    /// It downloads only what is not on this machine, and only from the user's own registry.
    fn vendor(&self, tree: &Tree) -> Result<Option<Vec<u8>>> {
        let mut may_download = true;
        for manifest in tree.manifests() {
            match toml::from_str(&tree.text(manifest).unwrap_or_default()) {
                Ok(table) => may_download &= !names_other_source(&toml::Value::Table(table)),
                Err(_) if self.copy.place_of(manifest) == self.manifest => return Ok(None),
                Err(_) => may_download = false,
            }
        }
        let mut tool = as_user(self.tool.clone());
        let usual_home = || Some(Path::new(&std::env::var_os("HOME")?).join(".cargo"));
        tool.cache = std::env::var_os("CARGO_HOME").map(PathBuf::from).or_else(usual_home).filter(|home| home.is_dir());
        let root = &self.copy.root;
        let vendor = root.join("vendor");
        // It runs outside the crate, so that it reads none of the submission's settings.
        let run = |more: &[&str]| {
            let words = ["vendor", "--respect-source-config"].iter().chain(more).map(OsStr::new);
            let places = ["--manifest-path".as_ref(), self.manifest.as_os_str(), vendor.as_os_str()];
            tool.run(words.chain(places), root, root, &self.limits)
        };
        let mut finished = run(&["--offline"])?;
        if !finished.succeeded && may_download {
            finished = run(&[])?;
        }
        if !finished.succeeded {
            let problem = format!("cannot get the crate's dependencies:\n{}", self.first_errors(&finished.stderr));
            return Err(Error::host(problem, "run `cargo fetch` in the crate, or give the library that it builds"));
        }
        Ok(Some(finished.stdout))
    }

    fn first_errors(&self, stderr: &[u8]) -> String {
        let said = String::from_utf8_lossy(stderr).replace(&format!("{}/", self.copy.home.display()), "");
        let lines: Vec<_> = said.lines().skip_while(|line| !line.starts_with("error")).take(ERROR_LINES).collect();
        if lines.is_empty() { text::tail(said.lines(), ERROR_LINES) } else { lines.join("\n") }
    }

    /// The crate's library, from cargo's messages. A build script may have made it a link to any file.
    fn product(&self, messages: &[u8]) -> Option<PathBuf> {
        let messages = serde_json::Deserializer::from_slice(messages).into_iter::<serde_json::Value>();
        let is_own = |message: &serde_json::Value| message["manifest_path"].as_str() == self.manifest.to_str();
        let artifact = messages.map_while(std::result::Result::ok).filter(is_own).last()?;
        let library = artifact["filenames"]
            .as_array()?
            .iter()
            .filter_map(|name| name.as_str())
            .find(|name| name.ends_with(".so"))?;
        Path::new(library).canonicalize().ok().filter(|path| path.starts_with(&self.copy.root))
    }
}
