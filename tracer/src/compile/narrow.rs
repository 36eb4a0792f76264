//! 32-bit builds. They are x32 code, which has 32-bit pointers and x86-64's instructions, in an ordinary 64-bit library
//! that loads below 4 GiB. So they need no driver, sandbox or debugger of their own.

use super::Compiler;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::elf::Library;
use crate::submission::Language;
use crate::sys::arch::{self, NARROW, NARROW_LIBRARY_ADDRESS};
use object::read::elf::{ElfFile64, SectionHeader};
use object::{LittleEndian, elf};
use std::ffi::OsString;

/// What `recorder/linked/narrow.c` stands in for.
const WRAPPED: &str = "memcpy memmove memset memcmp __errno_location strerror stdout stderr fflush fputc putc fputs \
                       fwrite fprintf vfprintf vprintf";
/// What 32-bit code can call as it is, besides the functions for strings.
const DIRECT: &str = "printf sprintf snprintf puts putchar perror write exit _exit abort raise __assert_fail abs ffs \
                      getpagesize sysconf rand srand malloc calloc realloc free sbrk mmap munmap log log2 pow ceil \
                      floor sqrt";
/// Keeps the constructor of an instrumented build from running, which it would do on a stack that lies too high.
const NO_SANITIZER_START: &str = "-Wl,--unique=.init_array.00099";
const RELOCATION_BYTES: usize = 24;
const RELOCATION_TYPE_AT: usize = 8;

/// Fails on a processor that has no such code.
pub(super) fn check_processor() -> Result<()> {
    if NARROW.is_some() {
        return Ok(());
    }
    Err(Error::host(
        format!("this is a 32-bit build, which brkcheck can run only on x86-64, and this machine is {}", arch::NAME),
        "check it on x86-64, or in an x86-64 container; if your course builds 64-bit code, give a Makefile without -m32",
    ))
}

pub(super) fn compile_flags() -> impl Iterator<Item = OsString> {
    super::compiler::words(NARROW.map_or("", |narrow| narrow.flags))
}

pub(super) fn link_flags() -> Vec<OsString> {
    let place = format!("-Wl,-Bsymbolic,-z,noreloc-overflow,-z,nocombreloc,-Ttext-segment={NARROW_LIBRARY_ADDRESS:#x}");
    let wraps = WRAPPED.split_whitespace().map(|name| format!("-Wl,--wrap={name}"));
    wraps.chain([place, NO_SANITIZER_START.into()]).map(OsString::from).collect()
}

/// The linker has the loader write each pointer in the data as 8 bytes, over whatever follows a 32-bit one.
pub(super) fn narrow_relocations(library: &mut [u8]) {
    let Some(narrow) = NARROW else { return };
    let Ok(file) = ElfFile64::<LittleEndian>::parse(&*library) else { return };
    let sections = file.elf_section_table().iter().filter(|section| section.sh_type(LittleEndian) == elf::SHT_RELA);
    let tables: Vec<_> = sections.filter_map(|section| section.file_range(LittleEndian)).collect();
    for (start, length) in tables {
        let table = library.get_mut(start as usize..start.saturating_add(length) as usize).unwrap_or_default();
        for relocation in table.chunks_exact_mut(RELOCATION_BYTES) {
            if relocation[RELOCATION_TYPE_AT] == narrow.wide_relocation {
                relocation[RELOCATION_TYPE_AT] = narrow.narrow_relocation;
            }
        }
    }
}

/// Names the functions of libc's that may not work when 32-bit code calls them.
pub(super) fn note_on_imports(library: &Library) -> Option<String> {
    let works =
        |name: &str| name.starts_with("str") || WRAPPED.split(' ').chain(DIRECT.split(' ')).any(|known| known == name);
    let doubtful: Vec<_> = library.imports().filter(|name| !works(name)).collect();
    if doubtful.is_empty() {
        return None;
    }
    let names = text::listing(doubtful, "and");
    Some(format!("32-bit code may not be able to call {names} here, so a crash in such a call need not be its fault"))
}

impl Compiler {
    /// Fails if this machine cannot compile 32-bit code.
    pub(super) fn prove_narrow(&self) -> Result<()> {
        self.prove(Language::C)?;
        let with_header = compile_flags().chain(super::compiler::words("-include errno.h -include stdio.h"));
        match self.probe(Language::C, with_header.collect())? {
            None => Ok(()),
            Some(_) => Err(Error::host(
                "this is a 32-bit build, and the compiler cannot make 32-bit code",
                "install gcc-multilib (Debian, Ubuntu: apt install gcc-multilib; Fedora: glibc-devel.i686), and use gcc",
            )),
        }
    }
}
