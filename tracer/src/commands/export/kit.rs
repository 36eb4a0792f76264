//! The starter kit, and the reference library with its headers.

use super::{File, edition_file, folder_of, project, source_in_kit, spec_file, trace_files};
use crate::base::error::Result;
use crate::base::{assets, files, text};
use crate::calls::Role;
use crate::commands::check::{Plan, Section};
use crate::compile::{Compiler, exportable_reference, prototype, support_file};
use crate::spec::{Edition, Folders, Part, Spec, Suite, Test};
use crate::submission::file_name;
use std::path::{Path, PathBuf};

const FILE_LIMIT: u64 = 16 << 20;

/// Built-in files by their names, fitted to the spec and put in a folder.
fn fitted<N: AsRef<str>>(spec: &Spec, folder: &str, names: impl IntoIterator<Item = N>) -> Vec<File> {
    let file = |name: &str| Some(File::new(format!("{folder}{name}"), support_file(spec, name)?));
    names.into_iter().filter_map(|name| file(name.as_ref())).collect()
}

/// All that the handout gives students.
fn handout_files(spec: &Spec, folder: &str) -> Vec<File> {
    fitted(spec, folder, spec.interface.headers.iter().chain(spec.headers.keys()).chain(&spec.interface.support_files))
}

fn bool_header(spec: &Spec) -> &'static str {
    if spec.signatures.has(Role::Init) || spec.signatures.has(Role::Check) { "#include <stdbool.h>\n" } else { "" }
}

pub fn libraries(plan: &Plan, compiler: &Compiler) -> Result<Vec<File>> {
    let mut exported = Vec::new();
    for section in &plan.sections {
        let folder = folder_of(section);
        exported.extend(library(&section.spec, compiler)?.into_iter().map(|file| file.within(&folder)));
    }
    Ok(exported)
}

fn library(spec: &Spec, compiler: &Compiler) -> Result<Vec<File>> {
    let mut exported =
        vec![File::new(format!("lib{}.so", spec.name), exportable_reference(spec, compiler)?).runnable()];
    exported.extend(handout_files(spec, ""));
    if spec.interface.headers.is_empty() && spec.headers.is_empty() && !spec.contract.replaces_libc {
        let prototypes: String =
            spec.signatures.names.keys().map(|&role| format!("{};\n", prototype(spec, role))).collect();
        let header = format!("#pragma once\n\n{}#include <stddef.h>\n\n{prototypes}", bool_header(spec));
        exported.push(File::new(format!("{}.h", spec.interface.name), header));
    }
    Ok(exported)
}

/// Students write under `src/`, which is laid out as the archive that they hand in. `make check` gets the `flags`.
pub fn starter_kit(plan: &Plan, flags: &[String]) -> Result<Vec<File>> {
    let mut kit = Vec::new();
    for section in &plan.sections {
        kit.push(File::new(source_in_kit(section), stubs(section)));
        let folder = folder_of(section);
        kit.extend(headers_and_tests(&section.spec)?.into_iter().map(|file| file.within(&folder)));
    }
    let named = match plan.edition.as_ref().filter(|edition| edition.parts.len() > 1 || !edition.is_built_in()) {
        Some(edition) => {
            for section in &plan.sections {
                if let Some(file) = students_spec_file(&section.spec)? {
                    kit.push(file.within(&folder_of(section)));
                }
            }
            kit.extend(other_files(edition, plan));
            kit.push(students_edition_file(edition, &plan.sections)?);
            "--edition edition.toml"
        }
        None => {
            let spec = &plan.sections[0].spec;
            let mut extension = format!("version = 1\nextends = \"{}\"\n", spec.name);
            // The kit's Makefile builds 64-bit code.
            if spec.fits_submissions() {
                extension += "bits = 64\n";
            }
            let contents = students_spec_file(spec)?.map_or(extension.into_bytes(), |file| file.contents);
            kit.push(File::new("spec.toml", contents));
            "--spec spec.toml"
        }
    };
    kit.push(project::makefile(plan, named, flags));
    kit.extend(project::editor_settings(plan)?);
    Ok(kit)
}

/// The name and the text of each stub and header of a kit.
pub fn starter_code(plan: &Plan) -> Vec<(String, String)> {
    let mut code = Vec::new();
    for section in &plan.sections {
        code.push((source_in_kit(section), stubs(section)));
        let headers = handout_files(&section.spec, &folder_of(section)).into_iter();
        code.extend(headers.map(|file| (file.path, text::decode(&file.contents))));
    }
    code
}

fn students_spec_file(spec: &Spec) -> Result<Option<File>> {
    let Some(mut file) = spec_file(spec)? else { return Ok(None) };
    if let Some(text) = spec.text_for_students()? {
        file.contents = text.into_bytes();
    }
    Ok(Some(file))
}

fn students_edition_file(edition: &Edition, sections: &[Section]) -> Result<File> {
    let file = edition_file(edition, sections)?;
    let specs = Vec::from_iter(sections.iter().map(|section| &section.spec));
    Ok(File::new(file.path, Edition::text_for_students(&text::decode(&file.contents), &specs)))
}

fn headers_and_tests(spec: &Spec) -> Result<Vec<File>> {
    let suite = Suite::for_students(spec)?;
    let mut kit = handout_files(spec, "utils/");
    kit.extend(staff_tests(spec, &suite)?);
    if !spec.hides_traces() {
        kit.extend(trace_files(spec)?);
    }
    for file in builtin_tests(spec, &suite) {
        if kit.iter().all(|known| known.path != file.path) {
            kit.push(file);
        }
    }
    Ok(kit)
}

/// The headers that students must hand in beside a part. The other files that an edition asks for are theirs to write.
fn other_files(edition: &Edition, plan: &Plan) -> Vec<File> {
    let mut headers = Vec::new();
    for path in &edition.also {
        let in_kit = format!("src/{path}");
        let is_beside = |section: &&Section| Path::new(&source_in_kit(section)).parent() == Path::new(&in_kit).parent();
        if let Some(section) = plan.sections.iter().find(is_beside)
            && section.spec.interface.headers.iter().any(|header| header == file_name(path))
            && let Some(text) = support_file(&section.spec, file_name(path))
        {
            headers.push(File::new(in_kit, text));
        }
    }
    headers
}

fn is_builtin(test: &Test) -> bool {
    test.source().is_some_and(|source| source.builtin.is_some())
}

fn builtin_tests(spec: &Spec, suite: &Suite) -> Vec<File> {
    let snippets = suite.tests.iter().filter(|test| is_builtin(test)).map(|test| format!("{}.c", test.name));
    let folder = format!("snippets/{}", spec.interface.name);
    let headers = assets::folder(&folder).map(|(name, _)| name).filter(|name| name.ends_with(".h"));
    let mut tests = fitted(spec, "tests/snippets/", snippets);
    tests.extend(fitted(spec, "tests/snippets/", headers));
    tests.extend(fitted(spec, "tests/", ["common.h"]));
    tests
}

/// The tests that lie beside the spec's file. They go beside the kit's, where `check` finds them, and each snippet
/// also joins the built-in ones that students read and build.
fn staff_tests(spec: &Spec, suite: &Suite) -> Result<Vec<File>> {
    let Some(folders) = Folders::beside(spec) else { return Ok(Vec::new()) };
    let mut kit = Vec::new();
    let mut sources = Vec::new();
    for test in suite.tests.iter().filter(|test| !is_builtin(test)) {
        if let Some(log) = test.log_text() {
            kit.push(File::new(format!("ref/{}.ref", test.name), log));
        }
        if test.source().is_some() {
            sources.push((format!("{}.c", test.name), folders.snippet(&test.name)));
        }
    }
    if !sources.is_empty() {
        let headers = folders.headers();
        sources.extend(if spec.has_hidden_tests() { included_by(suite, headers)? } else { headers });
    }
    for (name, path) in sources {
        let contents = files::read(&path, "snippet", FILE_LIMIT)?;
        kit.push(File::new(format!("tests/snippets/{name}"), contents.clone()));
        kit.push(File::new(format!("snippets/{name}"), contents));
    }
    Ok(kit)
}

/// The headers that these tests include, directly or not. Any other may be a hidden test's.
fn included_by(suite: &Suite, mut headers: Vec<(String, PathBuf)>) -> Result<Vec<(String, PathBuf)>> {
    let mut unread = Vec::from_iter(suite.tests.iter().filter_map(Test::source).map(|source| source.text.clone()));
    let mut included = Vec::new();
    while let Some(text) = unread.pop() {
        let directives = text.lines().filter(|line| line.trim_start().starts_with('#') && line.contains("include"));
        for name in directives.filter_map(|line| line.split(['"', '<', '>']).nth(1)).map(file_name) {
            if let Some(place) = headers.iter().position(|(header, _)| header.eq_ignore_ascii_case(name)) {
                let (header, path) = headers.remove(place);
                unread.push(files::read_text(&path, "snippet", FILE_LIMIT)?);
                included.push((header, path));
            }
        }
    }
    Ok(included)
}

fn stubs(section: &Section) -> String {
    let spec = &section.spec;
    let mut text = format!("/* {}: {} */\n", spec.name, spec.summary.replace("*/", ""));
    if section.part.as_ref().is_some_and(Part::is_optional) {
        text += "/* An archive is complete without this part. If it is there, it is checked. */\n";
    }
    text += bool_header(spec);
    text += "#include <stdio.h>\n#include <string.h>\n#include <sys/mman.h>\n#include <unistd.h>\n\n";
    for header in spec.interface.headers.iter().chain(spec.headers.keys()) {
        text += &format!("#include \"{header}\"\n");
    }
    if spec.signatures.has(Role::HeaderSize) {
        text += "\nstruct Header {\n\tsize_t size;\n\tbool is_free;\n\tstruct Header *next, *prev;\n};\n";
    }
    for &role in spec.signatures.names.keys() {
        text += &stub(spec, role);
    }
    text
}

fn stub(spec: &Spec, role: Role) -> String {
    let prototype = prototype(spec, role);
    if role == Role::DetectorFlag {
        return format!("\nint {} = 1;\n", prototype.name);
    }
    let unused: String = prototype.parameters.iter().map(|(_, name)| format!("\t(void){name};\n")).collect();
    let result = match role {
        Role::HeaderSize => "\treturn sizeof(struct Header);\n",
        _ if prototype.result == "void *" => "\treturn NULL;\n",
        _ if prototype.result == "void " => "",
        _ if prototype.result == "bool " => "\treturn true;\n",
        _ => "\treturn 0;\n",
    };
    format!("\n{prototype}\n{{\n\t/* TODO */\n{unused}{result}}}\n")
}
