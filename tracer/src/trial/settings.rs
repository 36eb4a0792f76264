//! The driver's arguments.

use crate::elf::Library;
use crate::spec::Spec;
use std::ffi::OsString;

/// The driver's arguments: the spec's rules, and where the library has each function.
pub fn driver_settings(spec: &Spec, library: &Library) -> Vec<OsString> {
    let policy = &spec.policy;
    let rules = serde_json::to_value(policy).ok().and_then(|rules| rules.as_object().cloned()).unwrap_or_default();
    let numbers =
        rules.into_iter().filter_map(|(name, value)| Some((name, value.as_u64().or(value.as_bool().map(u64::from))?)));
    let switches = [
        ("zero_frees", policy.zero_frees()),
        ("statistics", spec.has_statistics()),
        ("int_arguments", spec.signatures.int_arguments),
        ("allow_libc_malloc", spec.checks.allow_libc_malloc),
    ];
    let functions = library.functions.iter().map(|(&role, &offset)| {
        let mark = if library.symbols.resolvers.contains(&offset) { "*" } else { "" };
        (format!("{}{mark}", role as u64), offset)
    });
    let all = switches.map(|(name, on)| (name.to_owned(), on.into())).into_iter().chain(numbers).chain(functions);
    all.map(|(name, value)| format!("{name}={value}").into()).collect()
}
