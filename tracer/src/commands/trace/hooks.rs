//! Which functions to follow, and where a file defines them.

use crate::base::error::Result;
use crate::base::text;
use crate::calls::{Role, Signatures};
use crate::spec::Spec;
use object::elf::{self, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader, Sym};
use object::{LittleEndian, ReadCache};
use rustc_hash::FxHashMap;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;

const LIBC: [(&str, Role); 9] = [
    ("malloc", Role::Malloc),
    ("calloc", Role::Calloc),
    ("realloc", Role::Realloc),
    ("free", Role::Free),
    ("aligned_alloc", Role::Memalign),
    ("memalign", Role::Memalign),
    ("posix_memalign", Role::PosixMemalign),
    ("valloc", Role::Malloc),
    ("pvalloc", Role::Malloc),
];
const SYMBOL_BYTES: u64 = size_of::<elf::Sym64<LittleEndian>>() as u64;
/// Where a symbol's value lies in its entry.
const VALUE_FIELD: u64 = 8;

pub struct Function {
    pub role: Role,
    /// With this one function in it.
    pub signatures: Signatures,
}

/// libc's functions and every spec's.
pub struct Functions {
    pub all: Vec<Function>,
    by_symbol: FxHashMap<Vec<u8>, usize>,
}

/// One symbol to redirect. Places are offsets from the start of the segment that holds its entry.
#[derive(Clone, Copy)]
pub struct Hook {
    /// The role, and above it the function's number.
    pub tag: u64,
    /// The segment's page in the file, and its address before relocation.
    segment_offset: u64,
    pub segment_address: u64,
    pub value_field: u64,
    pub value: u64,
}

#[derive(Default)]
struct Contents {
    hooks: Vec<Hook>,
    is_dynamic: bool,
    /// Followed functions that the file defines, exported or not.
    defined: Vec<usize>,
    /// Those that it exports as a resolver, which cannot be redirected like a function.
    indirect: Vec<usize>,
}

/// Reads each file once, however many processes load it.
pub struct Catalogue<'a> {
    functions: &'a Functions,
    files: FxHashMap<(u64, u64, i64, i64), Rc<Contents>>,
}

/// The name of the file behind a link in `/proc`.
fn linked_name(path: &str) -> Option<String> {
    Some(std::fs::read_link(path).ok()?.file_name()?.to_string_lossy().into_owned())
}

impl Function {
    pub fn name(&self) -> &str {
        self.signatures.name(self.role)
    }
}

impl Functions {
    /// `preferred` decides between specs that share a name.
    pub fn new(preferred: Option<&Spec>) -> Result<Self> {
        let mut functions = Self { all: Vec::new(), by_symbol: FxHashMap::default() };
        let builtin = Vec::from_iter(crate::spec::Interface::all().iter().map(|interface| interface.signatures()));
        for signatures in preferred.map(|spec| &spec.signatures).into_iter().chain(&builtin) {
            signatures
                .names
                .keys()
                .filter(|role| **role <= Role::Setup)
                .for_each(|&role| functions.add(role, signatures));
        }
        for (name, role) in LIBC {
            functions.add(role, &Signatures { names: [(role, name.into())].into(), ..Signatures::default() });
        }
        Ok(functions)
    }

    fn add(&mut self, role: Role, signatures: &Signatures) {
        if self.all.iter().all(|known| known.name() != signatures.name(role)) {
            self.by_symbol.extend(signatures.symbols(role).map(|symbol| (symbol.into_bytes(), self.all.len())));
            self.all.push(Function { role, signatures: signatures.clone() });
        }
    }
}

impl<'a> Catalogue<'a> {
    pub fn new(functions: &'a Functions) -> Self {
        Self { functions, files: FxHashMap::default() }
    }

    /// The hooks whose entries a mapping of a library from this offset holds, and which of its calls cannot be seen.
    pub fn hooks(&mut self, path: &str, offset: u64) -> (Vec<Hook>, Option<String>) {
        let Some(contents) = self.contents(path) else { return Default::default() };
        let hidden = Some(self.names(&contents.indirect)).filter(|names| !names.is_empty()).and_then(|names| {
            Some(format!(
                "calls to {names}, which {} picks at run time; their syscalls count as outside",
                linked_name(path)?
            ))
        });
        (contents.hooks.iter().filter(|hook| hook.segment_offset == offset).copied().collect(), hidden)
    }

    /// Says which of a program's calls cannot be seen, if there are any.
    pub fn hidden_calls(&mut self, path: &str) -> Option<String> {
        let (contents, name) = (self.contents(path), linked_name(path)?);
        let defined = self.names(contents.as_ref().map_or(&[], |contents| &contents.defined));
        match (contents.as_ref().map(|contents| contents.is_dynamic), defined) {
            (None, _) => Some(format!("the calls and syscalls of {name}, which is not a readable x86-64 program")),
            (Some(false), _) => {
                Some(format!("the calls of {name}, which is linked statically; its syscalls count as outside"))
            }
            (_, names) if !names.is_empty() => {
                Some(format!("calls to {names}, compiled into {name}; their syscalls count as outside"))
            }
            _ => None,
        }
    }

    fn names(&self, numbers: &[usize]) -> String {
        text::listing(numbers.iter().map(|&number| self.functions.all[number].name()), "and")
    }

    fn contents(&mut self, path: &str) -> Option<Rc<Contents>> {
        let about = std::fs::metadata(path).ok().filter(|about| about.is_file())?;
        let identity = (about.dev(), about.ino(), about.mtime(), about.mtime_nsec());
        if !self.files.contains_key(&identity) {
            let contents = self.read(&ReadCache::new(std::fs::File::open(path).ok()?))?;
            self.files.insert(identity, contents.into());
        }
        self.files.get(&identity).cloned()
    }

    fn read(&self, file: &ReadCache<std::fs::File>) -> Option<Contents> {
        use object::ReadRef;
        let header = FileHeader64::<LittleEndian>::parse(file).ok()?;
        let (segments, sections) =
            (header.program_headers(LittleEndian, file).ok()?, header.sections(LittleEndian, file).ok()?);
        let mut contents = Contents {
            is_dynamic: segments.iter().any(|segment| segment.p_type(LittleEndian) == elf::PT_INTERP),
            ..Contents::default()
        };
        for table in sections
            .iter()
            .filter(|section| [elf::SHT_DYNSYM, elf::SHT_SYMTAB].contains(&section.sh_type(LittleEndian)))
        {
            let symbols: &[elf::Sym64<LittleEndian>] = table.data_as_array(LittleEndian, file).ok()?;
            let (start, length) = sections.section(table.link(LittleEndian)).ok()?.file_range(LittleEndian)?;
            let names = file.read_bytes_at(start, length).ok()?;
            let is_function = |symbol: &elf::Sym64<_>| {
                [elf::STT_FUNC, elf::STT_GNU_IFUNC].contains(&symbol.st_type()) && !symbol.is_undefined(LittleEndian)
            };
            for (symbol, index) in symbols.iter().zip(0..).filter(|(symbol, _)| is_function(symbol)) {
                let name = names
                    .get(symbol.st_name(LittleEndian) as usize..)
                    .and_then(|rest| rest.split(|&byte| byte == 0).next());
                let Some(&number) = name.and_then(|name| self.functions.by_symbol.get(name)) else { continue };
                contents.defined.extend((!contents.defined.contains(&number)).then_some(number));
                if symbol.st_type() == elf::STT_GNU_IFUNC {
                    contents.indirect.extend((table.sh_type(LittleEndian) == elf::SHT_DYNSYM).then_some(number));
                    continue;
                }
                let field = table.sh_offset(LittleEndian).saturating_add(index * SYMBOL_BYTES + VALUE_FIELD);
                let holds = |segment: &&elf::ProgramHeader64<_>| {
                    let (start, length) = segment.file_range(LittleEndian);
                    segment.p_type(LittleEndian) == elf::PT_LOAD
                        && field.checked_sub(start).is_some_and(|inside| inside < length)
                };
                contents.hooks.extend(
                    segments.iter().find(holds).filter(|_| table.sh_type(LittleEndian) == elf::SHT_DYNSYM).map(
                        |segment| {
                            let [segment_offset, segment_address] =
                                [segment.p_offset(LittleEndian), segment.p_vaddr(LittleEndian)]
                                    .map(|place| place / osmem::PAGE * osmem::PAGE);
                            let tag = self.functions.all[number].role as u64 | (number as u64) << 8;
                            Hook {
                                tag,
                                segment_offset,
                                segment_address,
                                value_field: field - segment_offset,
                                value: symbol.st_value(LittleEndian),
                            }
                        },
                    ),
                );
            }
        }
        Some(contents)
    }
}
