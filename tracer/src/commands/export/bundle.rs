//! Autograders for Gradescope and Autolab. Each carries this very binary.

use super::{File, edition_file, folder_of, spec_file, trace_files};
use crate::base::error::{Error, Result};
use crate::base::{files, template, text};
use crate::commands::check::{Plan, Request};
use crate::spec::Spec;
use serde_json::json;
use std::io::{self, Cursor, Write};
use std::path::Path;
use walkdir::WalkDir;

const FILE_LIMIT: u64 = 256 << 20;

/// The endings of the files that a test can need.
const TEST_FILES: [&str; 4] = ["c", "h", "ref", "toml"];

/// The binary and what it is to grade with, and the arguments that name those.
fn contents(request: &Request, plan: &Plan, flags: &[String]) -> Result<(Vec<File>, String)> {
    let binary = files::read(Path::new("/proc/self/exe"), "program", FILE_LIMIT)?;
    let mut bundle = vec![File::new("brkcheck", binary).runnable()];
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

fn packed(pack: impl FnOnce() -> io::Result<Vec<u8>>) -> Result<Vec<u8>> {
    pack().map_err(|cause| Error::system("pack the bundle", cause))
}

/// The files, and `autograder.zip` with all of them at its top.
pub fn gradescope(request: &Request, plan: &Plan, flags: &[String]) -> Result<Vec<File>> {
    let (mut bundle, arguments) = contents(request, plan, flags)?;
    let may_be_narrow = plan.sections.iter().any(|section| section.spec.is_narrow || section.spec.fits_submissions());
    let values = json!({"arguments": arguments, "may_be_narrow": may_be_narrow.to_string()});
    let script = |name: &str| File::new(name, template::render(&format!("{name}.in"), values.clone())).runnable();
    bundle.extend(["setup.sh", "run_autograder"].map(script));
    let archive = packed(|| {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for file in &bundle {
            zip.start_file(&file.path, zip::write::SimpleFileOptions::default().unix_permissions(file.mode))?;
            zip.write_all(&file.contents)?;
        }
        Ok(zip.finish()?.into_inner())
    })?;
    bundle.push(File::new("autograder.zip", archive));
    Ok(bundle)
}

pub fn autolab(request: &Request, plan: &Plan, flags: &[String]) -> Result<Vec<File>> {
    let (bundle, arguments) = contents(request, plan, flags)?;
    let archive = packed(|| {
        let mut tar = tar::Builder::new(Vec::new());
        for file in &bundle {
            let mut header = tar::Header::new_gnu();
            header.set_size(file.contents.len() as u64);
            header.set_mode(file.mode);
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(86_400);
            tar.append_data(&mut header, &file.path, file.contents.as_slice())?;
        }
        tar.into_inner()
    })?;
    let makefile = template::render("autograde-Makefile.in", json!({"arguments": arguments.replace('$', "$$")}));
    Ok(vec![File::new("autograde.tar", archive), File::new("autograde-Makefile", makefile)])
}
