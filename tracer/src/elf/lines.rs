//! From an offset in a library to its file, line and function.

use addr2line::Context;
use addr2line::gimli::{Dwarf, EndianSlice, LittleEndian};
use cpp_demangle::{DemangleNodeType, DemangleOptions, DemangleWrite, Symbol};
use object::{Object, ObjectSection, ObjectSymbol};

pub struct Lines<'a> {
    pub(super) file: object::File<'a>,
    pub(super) context: Option<Context<EndianSlice<'a, LittleEndian>>>,
}

impl<'a> Lines<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let file = object::File::parse(bytes).ok()?;
        Some(Self { context: debugging_information(&file).and_then(|dwarf| Context::from_dwarf(dwarf).ok()), file })
    }

    /// The file and the line. Like a function's name, a file's is the student's text, and may hold anything.
    pub fn line(&self, offset: u64) -> Option<(String, usize)> {
        let place = self.context.as_ref()?.find_location(offset).ok()??;
        Some((place.file?.trim_start_matches("./").into(), place.line? as usize))
    }

    pub fn function(&self, offset: u64) -> Option<String> {
        let mut symbols = self.file.symbols().chain(self.file.dynamic_symbols());
        let holder =
            symbols.find(|symbol| offset.checked_sub(symbol.address()).is_some_and(|inside| inside < symbol.size()))?;
        holder.name().ok().map(plain_name)
    }
}

pub(super) fn debugging_information<'a>(file: &object::File<'a>) -> Option<Dwarf<EndianSlice<'a, LittleEndian>>> {
    let section = |name| file.section_by_name(name).and_then(|section| section.data().ok()).unwrap_or(&[]);
    Dwarf::load(|id| Ok::<_, ()>(EndianSlice::new(section(id.name()), LittleEndian))).ok()
}

/// A function's name as the source has it: without C++'s scope and parameters,
/// and without the `.part.0` or `.localalias` that a compiler gives its copies.
pub(super) fn plain_name(symbol: &str) -> String {
    let original = symbol.split('.').next().unwrap_or(symbol);
    demangled_name(original).unwrap_or_else(|| original.into())
}

fn demangled_name(symbol: &str) -> Option<String> {
    let mut last = LastName::default();
    let options = DemangleOptions::new().no_params().no_return_type();
    Symbol::new(symbol).ok()?.structured_demangle(&mut last, &options).ok()?;
    // A C name such as `f` also reads as a type, which has no name in it.
    (symbol.starts_with("_Z") && !last.name.is_empty()).then_some(last.name)
}

/// Keeps the `split` of `heap::List<Block>::split<int>`.
#[derive(Default)]
struct LastName {
    open_nodes: Vec<DemangleNodeType>,
    name: String,
}

impl LastName {
    fn is_in_name(&self) -> bool {
        self.open_nodes.last() == Some(&DemangleNodeType::UnqualifiedName)
            && !self.open_nodes.contains(&DemangleNodeType::TemplateArgs)
    }
}

impl DemangleWrite for LastName {
    fn push_demangle_node(&mut self, node: DemangleNodeType) {
        self.open_nodes.push(node);
        if self.is_in_name() {
            self.name.clear();
        }
    }

    fn write_string(&mut self, text: &str) -> std::fmt::Result {
        if self.is_in_name() {
            self.name += text;
        }
        Ok(())
    }

    fn pop_demangle_node(&mut self) {
        self.open_nodes.pop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::{self, DRIVER};

    #[test]
    fn symbols_are_named_as_in_the_source() {
        let symbols = [
            "split",
            "split.localalias",
            "_Z5splitPv",
            "_ZL5splitPv.part.0",
            "_ZN4List5splitEPv",
            "_ZN12_GLOBAL__N_15splitEPv",
            "_ZN4heap4ListI5BlockE5splitIS1_EEvPT_",
        ];
        assert_eq!(symbols.map(plain_name), ["split"; 7]);
        assert_eq!(
            ["_ZN4ListC2Ev", "_ZN4ListD2Ev", "_ZNK5BlockltERKS_", "f", "_Z9"].map(plain_name),
            ["List", "~List", "operator<", "f", "_Z9"]
        );
    }

    #[test]
    fn an_offset_has_its_line_and_its_function() {
        let path = "snippets/osmem/test-all.c";
        let name = format!("snippet_{}", assets::snippet_number(path).unwrap());
        let lines = Lines::new(DRIVER).unwrap();
        let offset = lines.file.symbol_by_name(&name).unwrap().address();
        assert_eq!(lines.function(offset + 1), Some(name));
        let (file, line) = lines.line(offset).unwrap();
        assert_eq!(file, path);
        let source: Vec<_> = assets::file(path).unwrap().lines().collect();
        assert!(source[line - 2].contains("main("), "line {line}");
        assert_eq!(lines.line(u64::MAX - 1), None);
        assert_eq!(lines.function(u64::MAX), None);
    }
}
