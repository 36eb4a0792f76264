//! A built allocator: checked to be loadable, with its functions found.

use crate::base::error::{Error, Result};
use crate::calls::{Role, Signatures};
use crate::sys::arch;
use object::elf;
use object::read::elf::{Dyn, ElfFile64, FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

pub struct Symbols {
    /// With each one's offset from the library's base.
    pub defined: BTreeMap<String, u64>,
    /// The offsets of resolvers: code that returns a function's address (`STT_GNU_IFUNC`).
    pub resolvers: BTreeSet<u64>,
    /// With whether a versioned library such as libc provided it at link time.
    pub imported: Vec<(String, bool)>,
    code: Range<u64>,
    /// Where the code starts in the file.
    code_in_file: u64,
}

pub struct Library {
    pub bytes: Vec<u8>,
    /// The offset of each function that it has, or of its resolver.
    pub functions: BTreeMap<Role, u64>,
    pub symbols: Symbols,
    /// The offsets that hold instructions.
    pub code: Range<u64>,
}

/// Where a section lies in an ELF file.
pub fn section(bytes: &[u8], name: &str) -> Option<Range<usize>> {
    let (start, length) = object::File::parse(bytes).ok()?.section_by_name(name)?.file_range()?;
    Some(start as usize..start.checked_add(length)? as usize).filter(|range| range.end <= bytes.len())
}

impl Symbols {
    /// The loader only warns about a library that it cannot load, so that is found out here.
    pub fn read(bytes: &[u8], label: &str) -> Result<Self> {
        let unusable = |why: &str| {
            Error::input(
                format!("{label} is not a shared library: {why}"),
                "build it with `gcc -shared -fPIC`, or give its source",
            )
        };
        let damaged = |cause: object::Error| unusable(&format!("it is damaged or cut short ({cause})"));
        let foreign = |what: &str| {
            Error::host(
                format!("{label} is built for another architecture ({what}), and this machine is {}", arch::NAME),
                "give its source, or build it on this machine",
            )
        };
        match bytes {
            [0x7f, b'E', b'L', b'F', class, order, ..] if (*class, *order) != (2, 1) => {
                return Err(foreign("32-bit or big-endian"));
            }
            [0x7f, b'E', b'L', b'F', ..] => {}
            [0xcf, 0xfa, 0xed, 0xfe, ..] => return Err(foreign("macOS")),
            _ => return Err(unusable("it is not an ELF file")),
        }
        let file = ElfFile64::<LittleEndian>::parse(bytes).map_err(damaged)?;
        if file.architecture() != arch::ELF_MACHINE {
            return Err(foreign(&format!("{:?}", file.architecture())));
        }
        let segments = file.elf_program_headers();
        let dynamic =
            segments.iter().find_map(|segment| segment.dynamic(LittleEndian, bytes).ok().flatten()).unwrap_or(&[]);
        let is_program = dynamic.iter().any(|entry| {
            entry.d_tag(LittleEndian) == elf::DT_FLAGS_1 && entry.d_val(LittleEndian) & elf::DF_1_PIE.0 != 0
        });
        if file.elf_header().e_type(LittleEndian) != elf::ET_DYN || is_program {
            return Err(unusable("it is a program or an object file"));
        }
        let is_code = |segment: &&elf::ProgramHeader64<_>| {
            segment.p_type(LittleEndian) == elf::PT_LOAD && segment.p_flags(LittleEndian).contains(elf::PF_X)
        };
        let place = |segment: &elf::ProgramHeader64<_>| {
            let start: u64 = segment.p_vaddr(LittleEndian);
            (start..start.saturating_add(segment.p_filesz(LittleEndian)), segment.p_offset(LittleEndian))
        };
        let (code, code_in_file) = segments.iter().find(is_code).map(place).unwrap_or_default();
        let mut symbols =
            Self { defined: BTreeMap::new(), resolvers: BTreeSet::new(), imported: Vec::new(), code, code_in_file };
        for symbol in file.dynamic_symbols() {
            let name = symbol.name().unwrap_or("").to_owned();
            if !symbol.is_undefined() {
                symbols.defined.insert(name, symbol.address());
                if symbol.elf_symbol().st_type() == elf::STT_GNU_IFUNC {
                    symbols.resolvers.insert(symbol.address());
                }
            } else if !symbol.is_weak() {
                symbols.imported.push((name, symbol.kind() != object::SymbolKind::Unknown));
            }
        }
        Ok(symbols)
    }
}

impl Library {
    pub fn new(bytes: Vec<u8>, signatures: &Signatures, label: &str) -> Result<Self> {
        let symbols = Symbols::read(&bytes, label)?;
        let offset = |role| signatures.symbols(role).iter().find_map(|name| symbols.defined.get(name).copied());
        let functions = signatures.names.keys().filter_map(|&role| Some((role, offset(role)?))).collect();
        Ok(Self { functions, code: symbols.code.clone(), symbols, bytes })
    }

    /// What it uses that the linker did not find.
    pub fn unresolved(&self) -> impl Iterator<Item = &str> {
        self.symbols.imported.iter().filter(|(_, found)| !found).map(|(name, _)| name.as_str())
    }

    /// Whether it names libm among the libraries that it loads.
    pub fn needs_maths(&self) -> bool {
        let names = section(&self.bytes, ".dynstr").map_or(&[][..], |place| &self.bytes[place]);
        names.split(|&byte| byte == 0).any(|name| name.starts_with(b"libm.so"))
    }

    /// Whether an offset could be a return address: it follows a direct or an indirect call.
    pub fn follows_call(&self, offset: u64) -> bool {
        let end = (offset - self.code.start).saturating_add(self.symbols.code_in_file) as usize;
        matches!(
            self.bytes.get(end.saturating_sub(6)..end),
            Some([_, 0xe8, ..] | [0xff, 0x15, ..] | [.., 0xff, 0xd0..=0xd7])
        )
    }
}
