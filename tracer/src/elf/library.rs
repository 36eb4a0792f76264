//! A built allocator: checked to be loadable, with its functions found.

use crate::base::error::{Error, Result};
use crate::calls::{Role, Signatures};
use crate::sys::arch;
use object::elf;
use object::read::elf::{Dyn, ElfFile64, FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSection, ObjectSymbol, ReadRef};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

const MACH_O_MARK: &[u8] = &[0xcf, 0xfa, 0xed, 0xfe];

pub struct Symbols {
    /// With each one's offset from the library's base.
    pub defined: BTreeMap<String, u64>,
    /// The offsets of resolvers: code that returns a function's address (`STT_GNU_IFUNC`).
    pub resolvers: BTreeSet<u64>,
    /// With whether a versioned library such as libc provided it at link time.
    pub imported: Vec<(String, bool)>,
    code: Range<u64>,
}

pub struct Library {
    pub bytes: Vec<u8>,
    /// The offset of each function that it has, or of its resolver.
    pub functions: BTreeMap<Role, u64>,
    pub symbols: Symbols,
    /// The offsets that hold instructions.
    pub code: Range<u64>,
    /// It is brkcheck's own, and is started in its own way whatever the spec says.
    pub is_reference: bool,
    /// The runtime libraries of the compiler that made it, which a test must be able to read.
    pub runtime: Vec<std::path::PathBuf>,
}

/// Where a section lies in an ELF file.
pub fn section(bytes: &[u8], name: &str) -> Option<Range<usize>> {
    let (start, length) = object::File::parse(bytes).ok()?.section_by_name(name)?.file_range()?;
    Some(start as usize..start.checked_add(length)? as usize).filter(|range| range.end <= bytes.len())
}

/// The loader only warns about a library that it cannot load, so that is found out here.
fn parse_loadable<'a>(bytes: &'a [u8], label: &str) -> Result<ElfFile64<'a, LittleEndian>> {
    let unusable = |why: &str| {
        let problem = format!("{label} is not a shared library: {why}");
        Error::input(problem, "build it with `gcc -shared -fPIC`, or give its source")
    };
    let foreign = |what: &str| {
        let problem = format!("{label} is built for another architecture ({what}), and this machine is {}", arch::NAME);
        Error::host(problem, "give its source, or build it on this machine")
    };
    if bytes.starts_with(MACH_O_MARK) {
        return Err(foreign("macOS"));
    }
    let Some([class, order, ..]) = bytes.strip_prefix(&elf::ELFMAG) else {
        return Err(unusable("it is not an ELF file"));
    };
    if *class != elf::ELFCLASS64.0 || *order != elf::ELFDATA2LSB.0 {
        return Err(foreign("32-bit or big-endian"));
    }
    let file = ElfFile64::parse(bytes).map_err(|cause| unusable(&format!("it is damaged or cut short ({cause})")))?;
    if file.architecture() != arch::ELF_MACHINE {
        return Err(foreign(&format!("{:?}", file.architecture())));
    }
    if !is_library(&file) {
        return Err(unusable("it is a program or an object file"));
    }
    Ok(file)
}

/// A position-independent program has a library's type, and only a flag tells them apart.
pub(super) fn is_library<'a>(file: &ElfFile64<'a, LittleEndian, impl ReadRef<'a>>) -> bool {
    let segments = file.elf_program_headers();
    let dynamic = segments.iter().find_map(|segment| segment.dynamic(LittleEndian, file.data()).ok().flatten());
    let is_program = dynamic
        .unwrap_or(&[])
        .iter()
        .any(|entry| entry.d_tag(LittleEndian) == elf::DT_FLAGS_1 && entry.d_val(LittleEndian) & elf::DF_1_PIE.0 != 0);
    file.elf_header().e_type(LittleEndian) == elf::ET_DYN && !is_program
}

fn code_offsets(file: &ElfFile64<LittleEndian>) -> Range<u64> {
    for segment in file.elf_program_headers() {
        if segment.p_type(LittleEndian) == elf::PT_LOAD && segment.p_flags(LittleEndian).contains(elf::PF_X) {
            let start = segment.p_vaddr(LittleEndian);
            return start..start.saturating_add(segment.p_filesz(LittleEndian));
        }
    }
    0..0
}

impl Symbols {
    /// Refuses what is not a library that this machine can load.
    pub fn read(bytes: &[u8], label: &str) -> Result<Self> {
        let file = parse_loadable(bytes, label)?;
        let code = code_offsets(&file);
        let mut symbols = Self { defined: BTreeMap::new(), resolvers: BTreeSet::new(), imported: Vec::new(), code };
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
        Ok(Self { functions, code: symbols.code.clone(), symbols, bytes, is_reference: false, runtime: Vec::new() })
    }

    /// The symbol under which it has a function, or else the function's plain name.
    pub fn symbol_for(&self, signatures: &Signatures, role: Role) -> String {
        let [mangled, plain] = signatures.symbols(role);
        if self.symbols.defined.contains_key(&mangled) { mangled } else { plain }
    }

    /// Whether it is 32-bit code. Such a library loads at the addresses that it was linked for, so its base is 0.
    pub fn is_narrow(&self) -> bool {
        self.symbols.defined.contains_key("brkcheck_narrow")
    }

    /// Whether it is the copy that diagnosis reruns, which has code of ours in it and gets no verdict.
    pub fn is_for_reruns(&self) -> bool {
        self.symbols.defined.contains_key("brkcheck_rerun")
    }

    pub fn imports(&self) -> impl Iterator<Item = &str> {
        self.symbols.imported.iter().map(|(name, _)| name.as_str())
    }

    /// What it uses that the linker did not find.
    pub fn unresolved(&self) -> impl Iterator<Item = &str> {
        self.symbols.imported.iter().filter(|(_, found)| !found).map(|(name, _)| name.as_str())
    }

    /// Whether `exit` could run code of its own, or write out a stream that it has opened. Errs towards yes.
    pub fn may_act_at_exit(&self) -> bool {
        // The compiler's own entry only runs what was registered through an import.
        let has_destructor = section(&self.bytes, ".fini_array").is_none_or(|entries| entries.len() > 8);
        let ways = ["atexit", "on_exit", "open", "tmpfile", "buf", "_Z"];
        has_destructor || self.imports().any(|name| ways.iter().any(|way| name.contains(way)))
    }

    /// Whether it could change the signals or descriptors of its process, which no tracer sees. Errs towards yes.
    pub fn may_change_process(&self) -> bool {
        let ways = ["sig", "dup", "pipe", "close", "fcntl", "syscall", "dl"];
        self.imports().any(|name| ways.iter().any(|way| name.contains(way)))
    }

    /// Whether it names libm among the libraries that it loads.
    pub fn needs_maths(&self) -> bool {
        let names = section(&self.bytes, ".dynstr").map_or(&[][..], |place| &self.bytes[place]);
        names.split(|&byte| byte == 0).any(|name| name.starts_with(b"libm.so"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::assets::{DRIVER, PROBE_OBJECT};

    fn problem(bytes: &[u8]) -> String {
        Symbols::read(bytes, "a.so").err().unwrap().problem().replace(arch::NAME, "ours")
    }

    #[test]
    fn what_the_loader_would_refuse_is_refused_with_the_reason() {
        let changed = |place: usize, byte: u8| [&DRIVER[..place], &[byte], &DRIVER[place + 1..]].concat();
        let thirty_two_bit = changed(4, 1);
        let risc_v = changed(18, 243);
        let files = [b"int x;", MACH_O_MARK, &thirty_two_bit, &risc_v, DRIVER, PROBE_OBJECT];
        insta::assert_snapshot!(files.map(problem).join("\n"), @r"
        a.so is not a shared library: it is not an ELF file
        a.so is built for another architecture (macOS), and this machine is ours
        a.so is built for another architecture (32-bit or big-endian), and this machine is ours
        a.so is built for another architecture (Riscv64), and this machine is ours
        a.so is not a shared library: it is a program or an object file
        a.so is not a shared library: it is a program or an object file
        ");
        assert!(problem(&DRIVER[..100]).contains("damaged or cut short"));
    }
}
