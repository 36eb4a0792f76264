//! The starter kit, and the reference library with its headers.

use super::File;
use crate::base::error::Result;
use crate::base::{assets, files, template};
use crate::calls::Role;
use crate::compile::{Compiler, Prototype, exportable_reference, prototype, support_file};
use crate::spec::{Folders, Spec, Suite, Test};
use crate::submission::Language;
use serde_json::json;

const FILE_LIMIT: u64 = 16 << 20;

/// Built-in files by their names, fitted to the spec and put in a folder.
fn fitted<N: AsRef<str>>(spec: &Spec, folder: &str, names: impl IntoIterator<Item = N>) -> Vec<File> {
    let file = |name: &str| Some(File::new(format!("{folder}{name}"), support_file(spec, name)?));
    names.into_iter().filter_map(|name| file(name.as_ref())).collect()
}

/// All that the handout gives students.
fn handout_files(spec: &Spec, folder: &str) -> Vec<File> {
    fitted(spec, folder, spec.interface.headers.iter().chain(&spec.interface.support_files))
}

pub fn library(spec: &Spec, compiler: &Compiler) -> Result<Vec<File>> {
    let mut exported =
        vec![File::new(format!("lib{}.so", spec.name), exportable_reference(spec, compiler)?).runnable()];
    exported.extend(handout_files(spec, ""));
    if spec.interface.headers.is_empty() {
        let prototypes: String =
            spec.signatures.names.keys().map(|&role| format!("{};\n", prototype(spec, role))).collect();
        let header = format!("#pragma once\n\n#include <stddef.h>\n\n{prototypes}");
        exported.push(File::new(format!("{}.h", spec.interface.name), header));
    }
    Ok(exported)
}

pub fn starter_kit(spec: &Spec) -> Result<Vec<File>> {
    let suite = Suite::of_spec(spec)?;
    let mut kit = vec![File::new(format!("src/{}", spec.source), stubs(spec))];
    kit.extend(handout_files(spec, "utils/"));
    kit.extend(staff_tests(spec, &suite)?);
    for file in builtin_tests(spec, &suite) {
        if kit.iter().all(|known| known.path != file.path) {
            kit.push(file);
        }
    }
    kit.push(makefile(spec));
    kit.push(match &spec.path {
        Some(path) => File::new("spec.toml", files::read(path, "spec", FILE_LIMIT)?),
        None => File::new("spec.toml", format!("version = 1\nextends = \"{}\"\n", spec.name)),
    });
    kit.extend(editor_settings(&suite));
    Ok(kit)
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
        sources.extend(folders.headers());
    }
    for (name, path) in sources {
        let contents = files::read(&path, "snippet", FILE_LIMIT)?;
        kit.push(File::new(format!("tests/snippets/{name}"), contents.clone()));
        kit.push(File::new(format!("snippets/{name}"), contents));
    }
    Ok(kit)
}

fn stubs(spec: &Spec) -> String {
    let mut text = format!("/* {}: {} */\n", spec.name, spec.summary.replace("*/", ""));
    text += "#include <stdio.h>\n#include <string.h>\n#include <sys/mman.h>\n#include <unistd.h>\n\n";
    for header in &spec.interface.headers {
        text += &format!("#include \"{header}\"\n");
    }
    if spec.signatures.has(Role::HeaderSize) {
        text += "\nstruct Header {\n\tsize_t size;\n\tbool is_free;\n\tstruct Header *next, *prev;\n};\n";
    }
    for &role in spec.signatures.names.keys() {
        text += &stub(role, &prototype(spec, role));
    }
    text
}

fn stub(role: Role, prototype: &Prototype) -> String {
    if role == Role::DetectorFlag {
        return format!("\nint {} = 1;\n", prototype.name);
    }
    let unused: String = prototype.parameters.iter().map(|(_, name)| format!("\t(void){name};\n")).collect();
    let result = match role {
        Role::HeaderSize => "\treturn sizeof(struct Header);\n",
        _ if role.gives_block() => "\treturn NULL;\n",
        _ if role == Role::Setup || role.is_statistic() => "\treturn 0;\n",
        _ => "",
    };
    format!("\n{prototype}\n{{\n\t/* TODO */\n{unused}{result}}}\n")
}

fn makefile(spec: &Spec) -> File {
    let is_cpp = Language::of(&spec.source) == Some(Language::Cpp);
    let mut renames = String::new();
    if is_cpp {
        // The snippets are C, so they reach a C++ allocator by its mangled names.
        for (&role, name) in &spec.signatures.names {
            renames += &format!("-D{name}={} ", spec.signatures.symbols(role)[0]);
        }
    }
    let mut sources =
        if spec.interface.several_sources { "$(wildcard src/*.c)".into() } else { format!("src/{}", spec.source) };
    for source in spec.interface.support_sources() {
        sources += &format!(" utils/{source}");
    }
    let compiler = if is_cpp { "$(CXX)" } else { "$(CC)" };
    let values = json!({"name": spec.name, "sources": sources, "renames": renames, "compiler": compiler});
    File::new("Makefile", template::render("Makefile.in", values))
}

fn editor_settings(suite: &Suite) -> [File; 2] {
    let tests: Vec<_> = suite.tests.iter().filter(|test| test.source().is_some()).map(|test| &test.name).collect();
    // A process has one tracer, so the debugger runs the snippet itself.
    let launch = json!({
        "version": "0.2.0",
        "configurations": [{
            "name": "Run test", "type": "cppdbg", "request": "launch", "MIMode": "gdb", "preLaunchTask": "build tests",
            "program": "${workspaceFolder}/tests/snippets/${input:test}", "cwd": "${workspaceFolder}",
            "environment": [{"name": "LD_LIBRARY_PATH", "value": "${workspaceFolder}/src"}],
        }],
        "inputs": [{
            "id": "test", "type": "pickString", "description": "Which test?",
            "options": tests, "default": tests.first(),
        }],
    });
    let build = "make $(ls tests/snippets/*.c | sed 's/[.]c$//')";
    let task = json!({"label": "build tests", "type": "shell", "command": build, "problemMatcher": "$gcc"});
    let tasks = json!({"version": "2.0.0", "tasks": [task]});
    [File::new(".vscode/launch.json", format!("{launch:#}\n")), File::new(".vscode/tasks.json", format!("{tasks:#}\n"))]
}
