//! The starter kit, and the reference library with its headers.

use super::File;
use crate::base::error::Result;
use crate::base::{assets, files, template};
use crate::calls::Role;
use crate::compile::{Compiler, exportable_reference, prototype, support_file};
use crate::spec::{Interface, Spec, Suite};
use crate::submission::Language;
use serde_json::json;

/// The headers that a solution includes, the main one first.
fn headers(spec: &Spec) -> &'static [&'static str] {
    match spec.interface {
        Interface::Osmem => &["osmem.h", "block_meta.h", "printf.h", "printf.c"],
        Interface::Mymalloc => &["mmalloc.h"],
        // Its handout allows no header.
        Interface::Smalloc => &[],
    }
}

fn support(spec: &Spec, folder: &str, name: &str) -> Option<File> {
    Some(File::new(format!("{folder}{name}"), support_file(spec, name)?))
}

pub fn library(spec: &Spec, compiler: &Compiler) -> Result<Vec<File>> {
    let mut exported =
        vec![File::new(format!("lib{}.so", spec.name), exportable_reference(spec, compiler)?).runnable()];
    exported.extend(headers(spec).iter().filter_map(|name| support(spec, "", name)));
    if headers(spec).is_empty() {
        let prototypes: String =
            spec.signatures.names.keys().map(|&role| format!("{};\n", prototype(spec, role))).collect();
        exported.push(File::new(
            format!("{}.h", spec.interface.name()),
            format!("#pragma once\n\n#include <stddef.h>\n\n{prototypes}"),
        ));
    }
    Ok(exported)
}

fn stubs(spec: &Spec) -> String {
    let includes: String = headers(spec).iter().take(2).map(|name| format!("#include \"{name}\"\n")).collect();
    let stub = |&role: &Role| {
        let head = prototype(spec, role);
        if role == Role::DetectorFlag {
            return format!("\n{} = 1;\n", head.trim_start_matches("extern "));
        }
        let parameters = head.split_once('(').map_or("", |(_, list)| list.trim_end_matches(')')).split(", ");
        let unused: String = parameters
            .filter_map(|one| one.rsplit_once([' ', '*']))
            .map(|(_, name)| format!("\t(void){name};\n"))
            .collect();
        let result = match role {
            Role::HeaderSize => "\treturn sizeof(struct Header);\n",
            _ if role.gives_block() => "\treturn NULL;\n",
            _ if head.starts_with("void ") => "",
            _ => "\treturn 0;\n",
        };
        format!("\n{head}\n{{\n\t/* TODO */\n{unused}{result}}}\n")
    };
    let header = "\nstruct Header {\n\tsize_t size;\n\tbool is_free;\n\tstruct Header *next, *prev;\n};\n";
    let header = if spec.signatures.has(Role::HeaderSize) { header } else { "" };
    let stubs: String = spec.signatures.names.keys().map(stub).collect();
    let system = "#include <stdio.h>\n#include <string.h>\n#include <sys/mman.h>\n#include <unistd.h>\n";
    format!("/* {}: {} */\n{system}\n{includes}{header}{stubs}", spec.name, spec.summary.replace("*/", ""))
}

pub fn starter_kit(spec: &Spec) -> Result<Vec<File>> {
    let is_cpp = Language::of(&spec.source) == Some(Language::Cpp);
    let mut kit = vec![File::new(format!("src/{}", spec.source), stubs(spec))];
    kit.extend(headers(spec).iter().filter_map(|name| support(spec, "utils/", name)));

    let suite = Suite::of_spec(spec)?;
    let tests: Vec<_> = suite
        .tests
        .iter()
        .filter(|test| test.source().is_some_and(|source| source.builtin.is_some()))
        .map(|test| &test.name)
        .collect();
    let family = format!("snippets/{}", spec.interface.name());
    let shared = assets::folder(&family).map(|(name, _)| name.to_owned()).filter(|name| name.ends_with(".h"));
    kit.extend(
        tests
            .iter()
            .map(|test| format!("{test}.c"))
            .chain(shared)
            .filter_map(|name| support(spec, "tests/snippets/", &name)),
    );
    kit.extend(support(spec, "tests/", "common.h"));

    // The snippets are C, so they reach a C++ allocator by its mangled names.
    let mangle = |(&role, name): (&Role, &String)| format!("-D{name}={} ", spec.signatures.symbols(role)[0]);
    let renames: String = spec.signatures.names.iter().filter(|_| is_cpp).map(mangle).collect();
    let sources = if spec.interface == Interface::Osmem {
        "$(wildcard src/*.c) utils/printf.c".into()
    } else {
        format!("src/{}", spec.source)
    };
    let compiler = if is_cpp { "$(CXX)" } else { "$(CC)" };
    let values = json!({"name": spec.name, "sources": sources, "renames": renames, "compiler": compiler});
    kit.push(File::new("Makefile", template::render("Makefile.in", values)));
    kit.push(File::new(
        "spec.toml",
        match &spec.path {
            Some(path) => files::read(path, "spec", 1 << 20)?,
            None => format!("version = 1\nextends = \"{}\"\n", spec.name).into_bytes(),
        },
    ));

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
    kit.extend(
        [("launch", launch), ("tasks", tasks)]
            .map(|(name, settings)| File::new(format!(".vscode/{name}.json"), format!("{settings:#}\n"))),
    );
    Ok(kit)
}
