//! Reads a submission's Makefile for hints. It is never run.

use super::tree::{Tree, join};

#[derive(Default)]
pub struct Hints {
    /// The C files that it names, as paths in the tree.
    pub sources: Vec<String>,
    /// Include folders, as paths in the tree.
    pub includes: Vec<String>,
    /// Macros and the language standard. No other flag is trusted.
    pub flags: Vec<String>,
}

impl Hints {
    pub fn read(tree: &Tree, folder: &str) -> Self {
        let text = ["Makefile", "makefile", "GNUmakefile"]
            .iter()
            .find_map(|name| tree.text(&join(folder, name)))
            .unwrap_or_default();
        let text = text.replace("\\\n", " ");
        let lines: Vec<_> = text.lines().map(|line| line.split('#').next().unwrap_or("")).take(500).collect();
        let assignments = lines.iter().filter(|line| !line.starts_with('\t')).filter_map(|line| line.split_once('='));
        let variables: Vec<_> =
            assignments.map(|(name, value)| (name.trim_end_matches(['?', ':', '+']).trim(), value.trim())).collect();
        let expand = |word: &str| {
            let simple =
                variables.iter().filter(|(_, value)| !value.contains([' ', '$']) && value.len() < 200).take(30);
            simple.fold(word.to_owned(), |word, (name, value)| {
                word.replace(&format!("$({name})"), value).replace(&format!("${{{name}}}"), value)
            })
        };

        let mut hints = Self::default();
        for word in
            lines.iter().flat_map(|line| line.split([' ', '\t', '=', ':'])).filter(|word| word.len() < 200).map(expand)
        {
            let source =
                word.strip_suffix(".c").or(word.strip_suffix(".o")).filter(|stem| !stem.contains(['$', '%', '*']));
            hints.sources.extend(source.map(|stem| join(folder, &format!("{stem}.c"))));
            hints.includes.extend(
                word.strip_prefix("-I")
                    .filter(|path| !path.starts_with('/') && !path.contains('$'))
                    .map(|path| join(folder, path)),
            );
        }
        // The flags of the library's build, and not those of a target for debugging.
        let flags = variables.iter().filter(|(name, _)| ["CFLAGS", "CPPFLAGS", "CXXFLAGS"].contains(name));
        let is_plain =
            |flag: &&str| flag.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_=+".contains(letter));
        let trusted =
            |flag: &&str| (flag.starts_with("-D") && flag.len() > 2 && *flag != "-DDEBUG") || flag.starts_with("-std=");
        hints.flags.extend(
            flags.flat_map(|(_, value)| value.split_whitespace()).filter(is_plain).filter(trusted).map(str::to_owned),
        );
        hints
    }
}
