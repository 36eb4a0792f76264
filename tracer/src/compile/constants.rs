//! The values of the macros in one of a submission's headers, as its compiler works them out.

use super::object::Unit;
use super::stage::Origin;
use super::workshop::Workshop;
use super::{Compiler, Stage, narrow};
use crate::base::error::Result;
use crate::elf::section;
use crate::submission::tree::{folder_of, name_of};
use crate::submission::{Language, Tree};
use std::path::Path;

const SOURCE: &str = "brkcheck-constants.c";
/// For each text of a list.
const TEXT_BYTES: usize = 256;

/// An object file with a section for each macro that is defined.
#[derive(Default)]
pub struct Constants(Vec<u8>);

impl Constants {
    fn bytes(&self, name: &str) -> &[u8] {
        section(&self.0, name).map_or(&[], |place| &self.0[place])
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.bytes(name).try_into().ok().map(f64::from_le_bytes)
    }

    pub fn texts(&self, name: &str) -> Vec<String> {
        let text = |bytes| String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned();
        self.bytes(name).chunks(TEXT_BYTES).map(text).collect()
    }
}

impl Compiler {
    /// Each of `numbers` is a number, and each of `lists` one string or several. Gives `None` if they do not compile.
    pub fn constants(
        &self,
        tree: &Tree,
        header: &Path,
        [numbers, lists]: [&[&str]; 2],
        is_narrow: bool,
    ) -> Result<Option<Constants>> {
        let mut text = format!("#include <stddef.h>\n#include \"{}\"\n", name_of(header).display());
        let mut keep = |name: &str, declaration: String| {
            text +=
                &format!("#ifdef {name}\n__attribute__((section(\"{name}\"))) {declaration} = {{ {name} }};\n#endif\n");
        };
        for name in numbers {
            keep(name, format!("double value_of_{name}"));
        }
        for name in lists {
            keep(name, format!("char value_of_{name}[][{TEXT_BYTES}]"));
        }
        let mut stage = Stage::new(tree, folder_of(header));
        stage.files.retain(|path, _| path.extension() == header.extension());
        let source = stage.home.join(SOURCE);
        let mut workshop = Workshop::new(stage);
        workshop.add(source.clone(), text.as_bytes(), Origin::Supplied)?;
        let flags = if is_narrow { narrow::compile_flags().collect() } else { Vec::new() };
        let unit = Unit::new(&source, flags);
        let mut object = self.object(&workshop, &unit)?;
        if object.is_err()
            && let Some(gcc) = self.gcc_instead(Language::C)
        {
            object = gcc.object(&workshop, &unit)?;
        }
        Ok(object.ok().map(|object| Constants(object.bytes)))
    }
}
