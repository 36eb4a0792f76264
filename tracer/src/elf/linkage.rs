//! How a program or a library is linked to some functions: which it defines, exports and imports.

use super::library::is_library;
use object::elf::{self, FileHeader64, Sym64};
use object::read::elf::{ElfFile64, ProgramHeader, SectionHeader, Sym, SymbolTable};
use object::{Architecture, LittleEndian, Object, ReadRef};

pub struct Linkage<T> {
    pub architecture: Architecture,
    /// No loader binds its calls.
    pub is_static: bool,
    /// It has section headers, without which no symbol is found.
    pub has_sections: bool,
    /// It has no symbols but those for the loader.
    pub is_stripped: bool,
    /// A function comes once for each symbol that names it.
    pub functions: Vec<(T, Binding)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Imported,
    Exported(Export),
    /// Exported as a resolver: code that returns the function's address (`STT_GNU_IFUNC`).
    Indirect,
    /// Defined, by a symbol that the loader does not read.
    Private,
}

/// A function's address, and where the loader reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Export {
    /// Addresses are those before relocation.
    pub address: u64,
    /// The segment that holds the symbol: where it starts in the file, and in memory.
    pub segment_offset: u64,
    pub segment_address: u64,
    /// Where the symbol's value lies in the file.
    pub value_offset: u64,
}

type File<'a, R> = ElfFile64<'a, LittleEndian, R>;

impl<T> Linkage<T> {
    /// `recognise` picks the symbols that matter, by name. Gives `None` for what is not a 64-bit ELF file.
    pub fn read<'a, R: ReadRef<'a>>(data: R, recognise: impl Fn(&[u8]) -> Option<T>) -> Option<Self> {
        let file = File::parse(data).ok()?;
        let mut functions = Vec::new();
        let for_loader = file.elf_dynamic_symbol_table();
        for (index, symbol, function) in recognised(&file, for_loader, &recognise)? {
            let binding = if symbol.is_undefined(LittleEndian) {
                Binding::Imported
            } else if symbol.st_type() == elf::STT_GNU_IFUNC {
                Binding::Indirect
            } else {
                Binding::Exported(export(&file, index, symbol)?)
            };
            functions.push((function, binding));
        }
        for (_, symbol, function) in recognised(&file, file.elf_symbol_table(), &recognise)? {
            if !symbol.is_undefined(LittleEndian) {
                functions.push((function, Binding::Private));
            }
        }
        let names_loader =
            file.elf_program_headers().iter().any(|segment| segment.p_type(LittleEndian) == elf::PT_INTERP);
        Some(Self {
            architecture: file.architecture(),
            // The loader itself can be run, and names none.
            is_static: !names_loader && !is_library(&file),
            has_sections: !file.elf_section_table().is_empty(),
            is_stripped: file.elf_symbol_table().is_empty(),
            functions,
        })
    }
}

/// The functions and the imports of a table that `recognise` knows, each with its index.
fn recognised<'a, R: ReadRef<'a>, T>(
    file: &File<'a, R>,
    table: &SymbolTable<'a, FileHeader64<LittleEndian>, R>,
    recognise: impl Fn(&[u8]) -> Option<T>,
) -> Option<Vec<(usize, &'a Sym64<LittleEndian>, T)>> {
    let mut found = Vec::new();
    if table.is_empty() {
        return Some(found);
    }
    // Asking the table for each name would read the file once for each.
    let names = file.elf_section_table().section(table.string_section()).ok()?.data(LittleEndian, file.data()).ok()?;
    for (index, symbol) in table.symbols().iter().enumerate() {
        let is_function = [elf::STT_FUNC, elf::STT_GNU_IFUNC].contains(&symbol.st_type());
        if !is_function && !symbol.is_undefined(LittleEndian) {
            continue;
        }
        let from_name = names.get(symbol.st_name(LittleEndian) as usize..).unwrap_or(&[]);
        if let Some(function) = from_name.split(|&byte| byte == 0).next().and_then(&recognise) {
            found.push((index, symbol, function));
        }
    }
    Some(found)
}

fn export<'a>(file: &File<'a, impl ReadRef<'a>>, index: usize, symbol: &Sym64<LittleEndian>) -> Option<Export> {
    let table = file.elf_section_table().section(file.elf_dynamic_symbol_table().section()).ok()?;
    let in_table = index * size_of_val(symbol) + std::mem::offset_of!(Sym64<LittleEndian>, st_value);
    let value_offset = table.sh_offset(LittleEndian).checked_add(in_table as u64)?;
    let segment = file.elf_program_headers().iter().find(|segment| {
        let (start, length) = segment.file_range(LittleEndian);
        segment.p_type(LittleEndian) == elf::PT_LOAD && (start..start.saturating_add(length)).contains(&value_offset)
    })?;
    Some(Export {
        address: symbol.st_value(LittleEndian),
        segment_offset: segment.p_offset(LittleEndian),
        segment_address: segment.p_vaddr(LittleEndian),
        value_offset,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::DRIVER;
    use crate::testing::{damaged, seeded};
    use proptest::prelude::*;

    fn bindings(bytes: &[u8], wanted: &str) -> Option<Vec<Binding>> {
        let linkage = Linkage::read(bytes, |name| (name == wanted.as_bytes()).then_some(()))?;
        Some(linkage.functions.into_iter().map(|((), binding)| binding).collect())
    }

    fn holds_its_address(bytes: &[u8], export: Export) -> bool {
        bytes[export.value_offset as usize..].starts_with(&export.address.to_le_bytes())
    }

    #[test]
    fn exported_imported_and_private_functions_are_told_apart() {
        let Binding::Exported(export) = bindings(DRIVER, "malloc").unwrap()[0] else { panic!("malloc is exported") };
        assert!(export.address > 0 && holds_its_address(DRIVER, export));
        assert_eq!(bindings(DRIVER, "__libc_start_main").unwrap(), [Binding::Imported]);
        assert_eq!(bindings(DRIVER, "snippet_0").unwrap(), [Binding::Private]);
        assert_eq!(bindings(b"#!/bin/sh\n", "malloc"), None);
        let linkage = Linkage::<()>::read(DRIVER, |_| None).unwrap();
        assert!(linkage.has_sections && !linkage.is_static && !linkage.is_stripped);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn an_export_of_a_damaged_file_still_points_at_its_own_value(start in damaged(DRIVER[..1024].to_vec())) {
            let bytes = [&start, &DRIVER[1024..]].concat();
            for binding in bindings(&bytes, "malloc").unwrap_or_default() {
                if let Binding::Exported(export) = binding {
                    prop_assert!(holds_its_address(&bytes, export));
                }
            }
        }
    }
}
