//! Autograders for Gradescope and Autolab. Each carries brkcheck, the tests, and a script that sets up the image.

use super::{File, Program, edition_file, folder_of, spec_file, trace_files};
use crate::base::error::{Error, Result};
use crate::base::{files, template, text};
use crate::commands::check::{self, Options, Plan, Request};
use crate::compile::Compiler;
use crate::spec::Spec;
use crate::submission::Submission;
use serde_json::json;
use std::io::{self, Cursor, Write};
use std::path::Path;
use walkdir::WalkDir;

const FILE_LIMIT: u64 = 256 << 20;

/// The endings of the files that a test can need.
const TEST_FILES: [&str; 4] = ["c", "h", "ref", "toml"];

pub struct Bundle {
    /// The program and the course's own files.
    files: Vec<File>,
    /// For `brkcheck check`, as a shell takes them.
    arguments: String,
    may_be_narrow: bool,
    pub runs_linters: bool,
    /// If it does not, set-up only asks that the reference gets a score.
    pub reference_passes: bool,
}

impl Bundle {
    /// `flags` spell the options and the compiler's limits.
    pub fn new(
        program: Program,
        request: &Request,
        plan: &Plan,
        flags: &[String],
        options: Options,
        compiler: &Compiler,
    ) -> Result<Self> {
        let (mut files, arguments) = contents(request, plan, flags)?;
        let is_built_in = files.is_empty();
        files.insert(0, File::new("brkcheck", program.bytes).runnable());
        let sections = || plan.sections.iter();
        Ok(Self {
            files,
            arguments,
            may_be_narrow: sections().any(|section| section.spec.is_narrow || section.spec.fits_submissions()),
            runs_linters: options.style && sections().any(|section| section.part.is_none()),
            reference_passes: is_built_in || reference_passes(request, options, compiler)?,
        })
    }

    /// The files, and `autograder.zip` with all of them at its top.
    pub fn for_gradescope(mut self) -> Result<Vec<File>> {
        self.add_script("setup.sh", "gradescope");
        self.add_script("run_autograder", "gradescope");
        let archive = zip_of(&self.files).map_err(not_packed)?;
        self.files.push(File::new("autograder.zip", archive));
        Ok(self.files)
    }

    pub fn for_autolab(mut self) -> Result<Vec<File>> {
        self.add_script("setup.sh", "autolab");
        let values = json!({
            "arguments": self.arguments.replace('$', "$$"),
            "linters": if self.runs_linters { "cpplint checkpatch.pl" } else { "" },
        });
        Ok(vec![
            File::new("autograde.tar", tar_of(&self.files).map_err(not_packed)?),
            File::new("autograde-Makefile", template::render("autograde-Makefile.in", values)),
        ])
    }

    fn add_script(&mut self, name: &str, platform: &str) {
        let values = json!({
            "platform": platform,
            "arguments": self.arguments,
            "may_be_narrow": self.may_be_narrow.to_string(),
            "runs_linters": self.runs_linters.to_string(),
            "reference_passes": self.reference_passes.to_string(),
        });
        self.files.push(File::new(name, template::render(&format!("{name}.in"), values)).runnable());
    }
}

/// Whether it passes a course's own tests. A machine that cannot tell gives no reason to think otherwise.
fn reference_passes(request: &Request, options: Options, compiler: &Compiler) -> Result<bool> {
    let reference = Submission::reference();
    let plan = Plan::new(&Request { quick: options.quick, ..request.clone() }, &reference, compiler)?;
    match check::check(&plan, &reference, compiler, options) {
        Ok(result) => Ok(result.passed()),
        Err(Error::Host { .. }) => Ok(true),
        Err(error) => Err(error),
    }
}

/// The course's own files, and the arguments that name them.
fn contents(request: &Request, plan: &Plan, flags: &[String]) -> Result<(Vec<File>, String)> {
    let mut bundle = Vec::new();
    let mut arguments = flags.to_vec();
    if let Some(suite) = &request.suite {
        bundle.extend(test_files(suite, "course/tests")?);
        bundle.extend(test_files(&suite.join("../utils"), "course/utils")?);
        arguments.push("--suite course/tests".into());
    }
    match (&plan.edition, &plan.sections[..]) {
        (Some(edition), _) if edition.is_built_in() => arguments.push(format!("--edition {}", edition.name)),
        (Some(edition), sections) => {
            for section in sections {
                let folder = format!("spec/{}", folder_of(section));
                bundle.extend(spec_with_tests(&section.spec)?.into_iter().map(|file| file.within(&folder)));
            }
            bundle.push(edition_file(edition, sections)?.within("spec/"));
            arguments.push("--edition spec/edition.toml".into());
        }
        // The suite's copy has its spec.
        (None, [only]) if request.spec.is_none() && only.spec.path.is_some() => {}
        (None, sections) => {
            let spec = &sections[0].spec;
            let copies: Vec<_> = spec_with_tests(spec)?.into_iter().map(|file| file.within("spec/")).collect();
            let named = copies.first().map_or(&spec.name, |file| &file.path);
            arguments.push(format!("--spec {}", text::quoted(named)));
            bundle.extend(copies);
        }
    }
    Ok((bundle, arguments.join(" ")))
}

/// A spec's file and then the tests beside it, or nothing for a built-in one.
fn spec_with_tests(spec: &Spec) -> Result<Vec<File>> {
    let mut copies = Vec::from_iter(spec_file(spec)?);
    copies.extend(trace_files(spec)?);
    if let Some(path) = &spec.path {
        for folder in ["snippets", "ref"] {
            copies.extend(test_files(&path.with_file_name(folder), folder)?);
        }
    }
    Ok(copies)
}

/// Those under a folder, if it is there, with their paths under `to`.
fn test_files(from: &Path, to: &str) -> Result<Vec<File>> {
    let mut found = Vec::new();
    for entry in WalkDir::new(from).max_depth(3).sort_by_file_name().into_iter().flatten() {
        let path = entry.path();
        let ending = path.extension().unwrap_or_default();
        if path.is_file() && TEST_FILES.iter().any(|known| ending.eq_ignore_ascii_case(known)) {
            let inner = path.strip_prefix(from).unwrap_or(path);
            found.push(File::new(format!("{to}/{}", inner.display()), files::read(path, "test file", FILE_LIMIT)?));
        }
    }
    Ok(found)
}

fn not_packed(cause: io::Error) -> Error {
    Error::system("pack the bundle", cause)
}

fn zip_of(files: &[File]) -> io::Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for file in files {
        zip.start_file(&file.path, zip::write::SimpleFileOptions::default().unix_permissions(file.mode))?;
        zip.write_all(&file.contents)?;
    }
    Ok(zip.finish()?.into_inner())
}

fn tar_of(files: &[File]) -> io::Result<Vec<u8>> {
    let mut tar = tar::Builder::new(Vec::new());
    for file in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(file.contents.len() as u64);
        header.set_mode(file.mode);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(86_400);
        tar.append_data(&mut header, &file.path, file.contents.as_slice())?;
    }
    tar.into_inner()
}
