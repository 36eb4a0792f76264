//! From an offset in a library to its file, line and function.

use addr2line::Context;
use addr2line::gimli::{Dwarf, EndianSlice, LittleEndian};
use object::{Object, ObjectSection, ObjectSymbol};

pub struct Lines<'a> {
    file: object::File<'a>,
    context: Option<Context<EndianSlice<'a, LittleEndian>>>,
}

impl<'a> Lines<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let file = object::File::parse(bytes).ok()?;
        let section = |name| file.section_by_name(name).and_then(|section| section.data().ok()).unwrap_or(&[]);
        let dwarf = Dwarf::load(|id| Ok::<_, ()>(EndianSlice::new(section(id.name()), LittleEndian))).ok();
        Some(Self { context: dwarf.and_then(|dwarf| Context::from_dwarf(dwarf).ok()), file })
    }

    pub fn line(&self, offset: u64) -> Option<(String, usize)> {
        let place = self.context.as_ref()?.find_location(offset).ok()??;
        Some((place.file?.trim_start_matches("./").into(), place.line? as usize))
    }

    /// "osmem.c:42, in split_block", or as much of that as the library knows.
    pub fn describe(&self, offset: u64) -> Option<String> {
        let mut symbols = self.file.symbols().chain(self.file.dynamic_symbols());
        let holder =
            symbols.find(|symbol| offset.checked_sub(symbol.address()).is_some_and(|inside| inside < symbol.size()));
        let function = holder.and_then(|symbol| symbol.name().ok()).map(|name| format!("in {}", plain_name(name)));
        let line = self.line(offset).map(|(file, line)| format!("{file}:{line}"));
        let known: Vec<_> = line.into_iter().chain(function).collect();
        (!known.is_empty()).then(|| crate::base::text::printable(&known.join(", ")).into_owned())
    }
}

/// A function's name as the source has it: without C++'s scope and parameters,
/// and without the `.part.0` or `.localalias` that a compiler gives its copies.
fn plain_name(symbol: &str) -> &str {
    let mut name = symbol.split('.').next().unwrap_or(symbol);
    let mut rest = symbol.strip_prefix("_Z").unwrap_or("").trim_start_matches(['L', 'N', 'K']);
    loop {
        let after = rest.trim_start_matches(|letter: char| letter.is_ascii_digit());
        let Some(parts) =
            rest[..rest.len() - after.len()].parse().ok().and_then(|length| after.split_at_checked(length))
        else {
            return name;
        };
        (name, rest) = parts;
        if !symbol.starts_with("_ZN") {
            return name;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn symbols_are_named_as_in_the_source() {
        let symbols = ["split", "split.localalias", "_Z5splitPv", "_ZL5splitPv.part.0", "_ZN4List5splitEPv"];
        assert_eq!(symbols.map(super::plain_name), ["split"; 5]);
    }
}
