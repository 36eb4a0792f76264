//! brkcheck's own headers and snippets, fitted to a spec's names and numbers.

use crate::base::assets;
use crate::calls::Role;
use crate::spec::Spec;
use osmem::Engine;

const LINKS: &str = "\tstruct block_meta *prev;\n\tstruct block_meta *next;\n";

pub fn support_file(spec: &Spec, name: &str) -> Option<String> {
    let family = spec.interface.name();
    let places = [format!("support/{family}/{name}"), format!("snippets/{family}/{name}"), format!("snippets/{name}")];
    let mut text = places.iter().find_map(|path| assets::file(path))?.to_owned();
    if spec.path.is_some() {
        let stock = spec.reference_signatures().ok()?;
        let rename = |word: &str| {
            let name = word.trim_end_matches(|letter| !is_in_name(letter));
            stock
                .role(name)
                .map_or(word.into(), |role| format!("{}{}", spec.signatures.name(role), &word[name.len()..]))
        };
        text = text.split_inclusive(|letter| !is_in_name(letter)).map(rename).collect();
    }
    Some(match name {
        "block_meta.h" => text.replace(LINKS, &links(spec.policy.header)),
        "mmalloc.h" => {
            let shape = [
                (spec.policy.engine == Engine::Buddy, "#define MMALLOC_BUDDY\n"),
                (spec.policy.bounded, "#define MMALLOC_BOUNDED\n"),
            ];
            let macros: String = shape.into_iter().filter(|(on, _)| *on).map(|(_, line)| line).collect();
            text.replace("#pragma once\n", &format!("#pragma once\n{macros}"))
        }
        "snippet.h" => with_rules(&text, spec),
        _ => text,
    })
}

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// What follows a header's size and status.
fn links(header: u64) -> String {
    match header {
        ..24 => String::new(),
        24..32 => "\tstruct block_meta *next;\n".into(),
        32 => LINKS.into(),
        _ => format!("{LINKS}\tchar padding[{}];\n", header - 32),
    }
}

/// Makes each `RULE(name, number)` hold the spec's number, for a snippet that runs alone.
fn with_rules(text: &str, spec: &Spec) -> String {
    let rules = serde_json::to_value(spec.policy).unwrap_or_default();
    let mut pieces = text.split("RULE(");
    let first = pieces.next().unwrap_or("").to_owned();
    pieces.fold(first, |text, piece| {
        let constant =
            piece.split_once(", ").filter(|(_, rest)| rest.starts_with(|first: char| first.is_ascii_digit()));
        let fitted = constant
            .and_then(|(name, rest)| Some(format!("{name}, {}){}", rules[name].as_u64()?, rest.split_once(')')?.1)));
        format!("{text}RULE({}", fitted.as_deref().unwrap_or(piece))
    })
}

/// A function's declaration, without the semicolon.
pub fn prototype(spec: &Spec, role: Role) -> String {
    let (signatures, size) = (&spec.signatures, if spec.signatures.int_arguments { "int" } else { "size_t" });
    let (result, names): (_, &[_]) = match role {
        Role::Malloc => ("void *", &["size"]),
        Role::Calloc => ("void *", &["count", "size"]),
        Role::Realloc => ("void *", &["block", "size"]),
        Role::Free => ("void ", &["block", "size"]),
        Role::Setup => ("int ", &["size", "min", "max"]),
        Role::DetectorFlag => return format!("extern int {}", signatures.name(role)),
        _ if role >= Role::FreeBlocks => ("size_t ", &[]),
        _ => ("void ", &[]),
    };
    let parameter = |name: &&str| if *name == "block" { "void *block".into() } else { format!("{size} {name}") };
    let parameters: Vec<_> = names.iter().take(signatures.arity(role)).map(parameter).collect();
    format!(
        "{result}{}({})",
        signatures.name(role),
        if parameters.is_empty() { "void".into() } else { parameters.join(", ") }
    )
}
