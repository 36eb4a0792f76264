//! The files that a traced program loads, and the allocator functions in each.

use super::functions::{Functions, Known};
use crate::elf::{Binding, Export, Linkage};
use crate::submission::file_name;
use crate::sys::arch;
use object::ReadCache;
use rustc_hash::FxHashMap;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;

/// A program or a library.
pub struct LoadedFile {
    pub name: String,
    pub linkage: Linkage<Known>,
}

/// Reads each file once, however many processes load it.
pub struct Catalogue<'a> {
    pub functions: &'a Functions,
    /// By device, inode and time of change.
    files: FxHashMap<(u64, u64, i64, i64), Rc<LoadedFile>>,
}

/// The name of the file behind a link in `/proc`.
pub fn linked_name(path: &str) -> Option<String> {
    Some(std::fs::read_link(path).ok()?.file_name()?.to_string_lossy().into_owned())
}

impl LoadedFile {
    /// The followed functions that can be redirected, each with its number.
    pub fn exports(&self) -> impl Iterator<Item = (usize, Export)> {
        self.linkage.functions.iter().filter_map(|function| match *function {
            (Known::Followed(number), Binding::Exported(export)) => Some((number, export)),
            _ => None,
        })
    }

    pub fn is_allocator(&self) -> bool {
        self.exports().next().is_some()
    }
}

impl<'a> Catalogue<'a> {
    pub fn new(functions: &'a Functions) -> Self {
        Self { functions, files: FxHashMap::default() }
    }

    /// Gives `None` for a file that cannot be read, or that is not for this machine.
    pub fn file(&mut self, path: &str) -> Option<Rc<LoadedFile>> {
        let about = std::fs::metadata(path).ok().filter(|about| about.is_file())?;
        let identity = (about.dev(), about.ino(), about.mtime(), about.mtime_nsec());
        if let Some(known) = self.files.get(&identity) {
            return Some(Rc::clone(known));
        }
        let data = ReadCache::new(std::fs::File::open(path).ok()?);
        let linkage = Linkage::read(&data, |symbol| self.functions.recognise(symbol))?;
        if linkage.architecture != arch::ELF_MACHINE {
            return None;
        }
        let name = linked_name(path).unwrap_or_else(|| file_name(path).into());
        let file = Rc::new(LoadedFile { name, linkage });
        self.files.insert(identity, Rc::clone(&file));
        Some(file)
    }
}
