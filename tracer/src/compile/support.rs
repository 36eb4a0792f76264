//! brkcheck's own headers and snippets, fitted to a spec's names and numbers.

use crate::base::assets;
use crate::calls::protocol::Success;
use crate::calls::{Role, Signatures};
use crate::spec::{BadFree, InitArguments, Spec};
use std::fmt;

/// What follows the size and status in a header of 32 bytes.
const LINKS: &str = "\tstruct block_meta *prev;\n\tstruct block_meta *next;\n";
/// A header that has this line is told the shape of the spec's functions after it.
const SHAPE_MARK: &str = "/* The spec's shape: */\n";

/// A function's declaration. It prints without the semicolon.
pub struct Prototype<'a> {
    /// Each type ends with its space or its star.
    pub result: &'static str,
    pub name: &'a str,
    /// Each with its type first.
    pub parameters: Vec<(&'static str, &'static str)>,
    is_variable: bool,
}

pub fn support_file(spec: &Spec, name: &str) -> Option<String> {
    if let Some(text) = spec.headers.get(name) {
        return Some(text.clone());
    }
    let family = spec.interface.name;
    let places = [format!("support/{family}/{name}"), format!("snippets/{family}/{name}"), format!("snippets/{name}")];
    let mut text = places.iter().find_map(|path| assets::file(path))?.to_owned();
    if spec.path.is_some() {
        text = with_names(&text, spec);
    }
    if name.ends_with(".h") {
        text = with_rules(&text, spec);
        text = text.replace(LINKS, &links(spec.reference_policy().header));
        text = text.replace(SHAPE_MARK, &shape(spec));
    }
    Some(text)
}

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// Gives each function the name that the spec has for it.
fn with_names(text: &str, spec: &Spec) -> String {
    let stock = spec.reference_signatures();
    let mut renamed = String::new();
    for word in text.split_inclusive(|letter| !is_in_name(letter)) {
        let name = word.trim_end_matches(|letter| !is_in_name(letter));
        renamed += stock.role(name).map_or(name, |role| spec.signatures.name(role));
        renamed += &word[name.len()..];
    }
    renamed
}

fn links(header: u64) -> String {
    match header {
        ..24 => String::new(),
        24..32 => "\tstruct block_meta *next;\n".into(),
        32 => LINKS.into(),
        _ => format!("{LINKS}\tchar padding[{}];\n", header - 32),
    }
}

fn shape(spec: &Spec) -> String {
    let mut macros = String::new();
    if spec.signatures.sized_free {
        macros += "#define MMALLOC_BUDDY\n";
    }
    if spec.signatures.bounded {
        macros += "#define MMALLOC_BOUNDED\n";
    }
    macros
}

/// Makes each `RULE(name, number)` hold the spec's number, for a snippet that runs alone.
fn with_rules(text: &str, spec: &Spec) -> String {
    let mut text = text.to_owned();
    for (name, value) in spec.numbers() {
        let opening = format!("RULE({name}, ");
        let Some(start) = text.find(&opening).map(|place| place + opening.len()) else { continue };
        if text[start..].starts_with(|first: char| first.is_ascii_digit())
            && let Some(length) = text[start..].find(')')
        {
            text.replace_range(start..start + length, &value.to_string());
        }
    }
    text
}

fn result_type(success: Success) -> &'static str {
    match success {
        Success::Any => "void ",
        Success::True => "bool ",
        Success::Zero | Success::NonNegative => "int ",
    }
}

pub fn prototype(spec: &Spec, role: Role) -> Prototype<'_> {
    let size = match spec.signatures {
        Signatures { int_arguments: true, .. } => "int ",
        Signatures { narrow_sizes: true, .. } if !spec.is_narrow => "unsigned ",
        _ => "size_t ",
    };
    let block = ("void *", "block");
    let (result, mut parameters) = match role {
        Role::Malloc => ("void *", vec![(size, "size")]),
        Role::Calloc => ("void *", vec![(size, "count"), (size, "size")]),
        Role::Realloc => ("void *", vec![block, (size, "size")]),
        Role::Free if spec.contract.bad_free == BadFree::Error => ("int ", vec![block]),
        Role::Free => ("void ", vec![block, (size, "size")]),
        Role::Memalign | Role::AlignedAlloc => ("void *", vec![(size, "alignment"), (size, "size")]),
        Role::PosixMemalign => ("int ", vec![("void **", "block"), (size, "alignment"), (size, "size")]),
        Role::Valloc | Role::Pvalloc => ("void *", vec![(size, "size")]),
        Role::UsableSize => ("size_t ", vec![block]),
        Role::Setup => ("int ", vec![(size, "size"), (size, "min"), (size, "max")]),
        Role::Init => match spec.init.arguments {
            InitArguments::Nothing => (result_type(spec.init.success), Vec::new()),
            InitArguments::Size => (result_type(spec.init.success), vec![(size, "size")]),
            InitArguments::StartAndSize => {
                (result_type(spec.init.success), vec![("void *", "start"), ("size_t ", "size")])
            }
        },
        Role::Check if spec.checker.takes_line => (result_type(spec.checker.success), vec![("int ", "line")]),
        Role::Check => (result_type(spec.checker.success), Vec::new()),
        Role::DetectorFlag => ("extern int ", Vec::new()),
        _ if role.is_statistic() => ("size_t ", Vec::new()),
        _ => ("void ", Vec::new()),
    };
    if role != Role::Init && role != Role::Check {
        parameters.truncate(spec.signatures.arity(role));
    }
    Prototype { result, name: spec.signatures.name(role), parameters, is_variable: role == Role::DetectorFlag }
}

impl fmt::Display for Prototype<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.result, self.name)?;
        if self.is_variable {
            return Ok(());
        }
        let parameters: Vec<_> = self.parameters.iter().map(|(kind, name)| format!("{kind}{name}")).collect();
        write!(out, "({})", if parameters.is_empty() { "void".into() } else { parameters.join(", ") })
    }
}
