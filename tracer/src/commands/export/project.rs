//! What makes a starter kit a project: its Makefile and its settings for VS Code.

use super::{File, folder_of};
use crate::base::error::Result;
use crate::base::{template, text};
use crate::commands::check::{Plan, Section};
use crate::spec::Suite;
use crate::submission::Language;
use serde_json::{Value, json};

/// The file in which a student writes a section's allocator.
pub fn source_in_kit(section: &Section) -> String {
    format!("src/{}", section.part.as_ref().map_or(&section.spec.source, |part| &part.path))
}

/// `named` is the option that names the kit's spec or edition.
pub(super) fn makefile(plan: &Plan, named: &str, flags: &[String]) -> File {
    let parts: Vec<_> = plan.sections.iter().map(recipe).collect();
    let hints = flags.iter().find(|flag| flag.starts_with("--hints")).map_or(String::new(), |flag| format!(" {flag}"));
    let flags: String = flags.iter().map(|flag| format!(" {}", flag.replace('$', "$$"))).collect();
    File::new(
        "Makefile",
        template::render("Makefile.in", json!({"parts": parts, "named": named, "flags": flags, "hints": hints})),
    )
}

fn recipe(section: &Section) -> Value {
    let spec = &section.spec;
    let folder = folder_of(section);
    let is_cpp = Language::of(&spec.source) == Some(Language::Cpp);
    let mut renames = String::new();
    if is_cpp {
        // The snippets are C, so they reach a C++ allocator by its mangled names.
        for (&role, name) in &spec.signatures.names {
            renames += &format!("-D{name}={} ", spec.signatures.symbols(role)[0]);
        }
    }
    let takes_all_sources = spec.interface.several_sources && section.part.is_none();
    let mut sources = if takes_all_sources { "$(wildcard src/*.c)".into() } else { source_in_kit(section) };
    for source in spec.interface.support_sources() {
        sources += &format!(" {folder}utils/{source}");
    }
    let defines: String =
        spec.defines.iter().map(|define| format!(" -D{}", text::quoted(define).replace('$', "$$"))).collect();
    json!({
        "defines": defines,
        "name": spec.name, "folder": folder, "to_top": "../".repeat(folder.matches('/').count()),
        "sources": sources, "renames": renames, "compiler": if is_cpp { "$(CXX)" } else { "$(CC)" },
    })
}

pub(super) fn editor_settings(plan: &Plan) -> Result<[File; 2]> {
    let has_parts = plan.sections.len() > 1;
    let mut tests = Vec::new();
    for section in &plan.sections {
        let folder = if has_parts { format!("{}tests/snippets/", folder_of(section)) } else { String::new() };
        for test in Suite::for_students(&section.spec)?.tests.iter().filter(|test| test.source().is_some()) {
            tests.push(format!("{folder}{}", test.name));
        }
    }
    let program = if has_parts { "${input:test}" } else { "tests/snippets/${input:test}" };
    // A process has one tracer, so the debugger runs the snippet itself.
    let launch = json!({
        "version": "0.2.0",
        "configurations": [{
            "name": "Run test", "type": "cppdbg", "request": "launch", "MIMode": "gdb", "preLaunchTask": "build tests",
            "program": format!("${{workspaceFolder}}/{program}"), "cwd": "${workspaceFolder}",
            "environment": [{"name": "LD_LIBRARY_PATH", "value": "${workspaceFolder}/src"}],
        }],
        "inputs": [{
            "id": "test", "type": "pickString", "description": "Which test?",
            "options": tests, "default": tests.first(),
        }],
    });
    let task = json!({"label": "build tests", "type": "shell", "command": "make programs", "problemMatcher": "$gcc"});
    let tasks = json!({"version": "2.0.0", "tasks": [task]});
    Ok([
        File::new(".vscode/launch.json", format!("{launch:#}\n")),
        File::new(".vscode/tasks.json", format!("{tasks:#}\n")),
    ])
}
