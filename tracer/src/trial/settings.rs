//! The driver's arguments.

use crate::calls::Role;
use crate::elf::Library;
use crate::results::Rule;
use crate::spec::{Spec, Supplier};
use std::ffi::OsString;

/// The numbers that the recorder and the snippets ask for, and where the library has each function.
pub fn driver_settings(spec: &Spec, library: &Library, measured_header: Option<u64>) -> Vec<OsString> {
    let mut settings = Vec::new();
    for (name, is_on) in [
        ("zero_frees", spec.contract.realloc_zero_frees),
        ("pins_freed_memory", !spec.waived.rules.has(Rule::FreedMemory)),
        ("statistics", spec.has_statistics()),
        ("int_arguments", spec.signatures.int_arguments),
        ("allow_libc_malloc", spec.contract.allow_libc_malloc),
        ("zero_fill", spec.contract.zero_fill),
        ("unmaps_when_freed", !spec.contract.keeps_mappings && !spec.contract.has_region()),
        ("drop_in", spec.contract.replaces_libc),
        ("rewinds", !library.may_change_process()),
        ("acts_at_exit", library.may_act_at_exit()),
    ] {
        settings.push(format!("{name}={}", u8::from(is_on)));
    }
    for (name, value) in supply(spec, library) {
        settings.push(format!("{name}={value}"));
    }
    if let Some(header) = measured_header {
        settings.push(format!("measured_header={header}"));
    }
    for (name, value) in spec.numbers() {
        settings.push(format!("{name}={value}"));
    }
    for (&role, &offset) in &library.functions {
        let mark = if library.symbols.resolvers.contains(&offset) { "*" } else { "" };
        settings.push(format!("{}{mark}={offset}", role as u64));
    }
    settings.into_iter().map(OsString::from).collect()
}

fn supply(spec: &Spec, library: &Library) -> [(&'static str, u64); 10] {
    let source = spec.memory.source;
    let has_init = if library.is_reference { spec.memory.is_supplied() } else { spec.signatures.has(Role::Init) };
    [
        ("heap_limit", spec.contract.capacity.unwrap_or(0)),
        ("heap_page", spec.memory.page.into()),
        ("heap_grows", (source == Supplier::Grow).into()),
        ("heap_is_region", (source == Supplier::Region).into()),
        ("narrow", library.is_narrow().into()),
        ("has_init", has_init.into()),
        ("inits_again", spec.init.again.into()),
        ("init_arguments", spec.init.arguments as u64),
        ("init_success", spec.init.success as u64),
        ("check_success", spec.checker.success as u64),
    ]
}
