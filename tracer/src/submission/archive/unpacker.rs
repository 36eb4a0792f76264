//! Decides what becomes of each entry, whatever the format: a file, a folder, a copy for a link, or nothing.

use super::meter::Meter;
use super::{Bounds, Dropped, Listing, Member, Reason, Unreadable, names};
use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

/// As many as Linux follows in one path.
const MOST_HOPS: u32 = 40;

pub enum Entry<'a> {
    File(&'a mut dyn Read),
    Folder,
    /// To an earlier entry, by its name in the archive.
    HardLink(PathBuf),
    /// To a path from the link's own folder.
    Symlink(PathBuf),
    Special,
}

type Take<'a> = &'a mut dyn FnMut(&Path, Member) -> io::Result<()>;

pub struct Unpacker<'a> {
    pub bounds: Bounds,
    take: Take<'a>,
    meter: Meter,
    entries: usize,
    /// With the bytes that were read of each, which a copy costs again.
    files: BTreeMap<PathBuf, u64>,
    /// They wait for the end, since a target may come after its link.
    symlinks: BTreeMap<PathBuf, PathBuf>,
    listing: Listing,
}

impl<'a> Unpacker<'a> {
    pub fn new(bounds: Bounds, take: Take<'a>) -> Self {
        Self {
            bounds,
            take,
            meter: Meter::new(bounds.bytes),
            entries: 0,
            files: BTreeMap::new(),
            symlinks: BTreeMap::new(),
            listing: Listing::default(),
        }
    }

    pub fn add(&mut self, name: &Path, entry: Entry) -> Result<(), Unreadable> {
        self.count_entry()?;
        let name = match self.admit(name, matches!(entry, Entry::Folder)) {
            Ok(name) => name,
            Err(reason) => {
                self.drop_entry(name, reason);
                return Ok(());
            }
        };
        match entry {
            Entry::Folder => {}
            Entry::Special => self.drop_entry(&name, Reason::Special),
            Entry::File(data) => {
                let size = self.meter.pass(data, |data| (self.take)(&name, Member::Data(data)))?;
                self.vacate(&name);
                self.files.insert(name, size);
            }
            Entry::Symlink(target) => {
                self.vacate(&name);
                self.symlinks.insert(name, target);
            }
            Entry::HardLink(target) => match names::tidy(&target) {
                // tar writes this for a file that it was given twice.
                Ok(target) if target == name => {}
                Ok(target) if self.files.contains_key(&target) => self.copy(&target, name)?,
                _ => self.drop_entry(&name, Reason::BrokenLink),
            },
        }
        Ok(())
    }

    pub fn drop_entry(&mut self, name: &Path, reason: Reason) {
        self.listing.dropped.push(Dropped { name: name.into(), reason });
    }

    /// Reads what is left of an entry, for a format that cannot skip it.
    pub fn drain(&mut self, data: &mut dyn Read) -> Result<(), Unreadable> {
        self.meter.pass(data, |data| io::copy(data, &mut io::sink()).map(drop))?;
        Ok(())
    }

    /// Turns each symbolic link into copies of the file or the files that it leads to.
    pub fn finish(mut self) -> Result<Listing, Unreadable> {
        let mut copies = Vec::new();
        for link in self.symlinks.keys().cloned().collect::<Vec<_>>() {
            let behind = self.files_behind(&link);
            if behind.is_empty() {
                self.drop_entry(&link, Reason::BrokenLink);
            }
            for pair in behind {
                self.count_entry()?;
                copies.push(pair);
            }
        }
        self.symlinks.clear();
        for (original, name) in copies {
            match self.admit(&name, false) {
                Ok(name) => self.copy(&original, name)?,
                Err(reason) => self.drop_entry(&name, reason),
            }
        }
        Ok(self.listing)
    }

    fn count_entry(&mut self) -> Result<(), Unreadable> {
        self.entries += 1;
        if self.entries > self.bounds.entries { Err(Unreadable::TooManyEntries(self.bounds.entries)) } else { Ok(()) }
    }

    /// Gives the tidied name, and lists the usable folders on its way even if it is refused.
    fn admit(&mut self, name: &Path, is_folder: bool) -> Result<PathBuf, Reason> {
        let name = names::tidy(name)?;
        let mut folder = PathBuf::new();
        for part in if is_folder { &name } else { name.parent().ok_or(Reason::Clash)? } {
            folder.push(part);
            if let Some(reason) = names::objection(&folder) {
                return Err(reason);
            }
            if self.files.contains_key(&folder) || self.symlinks.contains_key(&folder) {
                return Err(Reason::Clash);
            }
            self.listing.folders.insert(folder.clone());
        }
        if !is_folder && self.listing.folders.contains(&name) {
            return Err(Reason::Clash);
        }
        names::objection(&name).map_or(Ok(name), Err)
    }

    /// Makes way for a later entry of the same name.
    fn vacate(&mut self, name: &Path) {
        if self.files.remove(name).is_some() || self.symlinks.remove(name).is_some() {
            self.drop_entry(name, Reason::Replaced);
        }
    }

    fn copy(&mut self, original: &Path, name: PathBuf) -> Result<(), Unreadable> {
        let size = self.files[original];
        self.meter.charge(size)?;
        (self.take)(&name, Member::CopyOf(original)).map_err(Unreadable::NotStored)?;
        self.vacate(&name);
        self.files.insert(name, size);
        Ok(())
    }

    /// Each file that a link leads to, with the name that it has through the link.
    fn files_behind(&self, link: &Path) -> Vec<(PathBuf, PathBuf)> {
        let mut hops = 0;
        let Some(target) = self.resolve(PathBuf::new(), link, &mut hops) else { return Vec::new() };
        // A link to a folder above itself has no end.
        if link.starts_with(&target) {
            return Vec::new();
        }
        let mut pairs = Vec::new();
        for (file, _) in self.files.range(target.clone()..) {
            let Ok(below) = file.strip_prefix(&target) else { break };
            pairs.push((file.clone(), link.iter().chain(below).collect()));
        }
        pairs
    }

    /// Follows a path from a folder as the kernel would. Gives `None` if it leaves the archive or goes in a circle.
    fn resolve(&self, mut place: PathBuf, path: &Path, hops: &mut u32) -> Option<PathBuf> {
        for part in path.components() {
            match part {
                Component::CurDir => {}
                Component::ParentDir => place = place.parent()?.into(),
                Component::RootDir | Component::Prefix(_) => return None,
                Component::Normal(part) => match self.symlinks.get(&place.join(part)) {
                    None => place.push(part),
                    Some(_) if *hops == MOST_HOPS => return None,
                    Some(target) => {
                        *hops += 1;
                        place = self.resolve(place, target, hops)?;
                    }
                },
            }
        }
        Some(place)
    }
}
