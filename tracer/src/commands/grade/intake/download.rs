//! A class that came as one archive, unpacked into a temporary folder.

use crate::base::error::{Error, Result};
use crate::base::{files, text};
use crate::commands::grade::names::shown;
use crate::submission::Tree;
use crate::submission::archive::{self, Bounds, Dropped, Member, Reason, SUBMISSION};
use crate::sys;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

const DOWNLOAD: Bounds = Bounds { entries: 1_000_000, bytes: 16 << 30 };
const UNPACK_IT: &str = "unpack the download yourself, and grade the folder";

pub struct Download {
    folder: TempDir,
    /// The entries that gave no file, each with the reason.
    pub unused: Vec<String>,
    /// Those of them that a build could have needed, where the fault may be ours.
    missing: Vec<(PathBuf, Error)>,
    /// The name of each link, and of the file that it stands for.
    links: Vec<(PathBuf, PathBuf)>,
}

impl Download {
    pub fn unpack(path: &Path) -> Result<Self> {
        let file = files::open(path).map_err(|cause| Error::reading(path, &cause))?;
        let mut download =
            Self { folder: files::temporary_folder()?, unused: Vec::new(), missing: Vec::new(), links: Vec::new() };
        let mut stop = None;
        let read = archive::read(BufReader::new(file), DOWNLOAD, |name, member| {
            stop = download.take(name, member).err();
            if stop.is_some() { Err(io::ErrorKind::Other.into()) } else { Ok(()) }
        });
        if let Some(error) = stop {
            return Err(error);
        }
        let listing = read.map_err(|cause| {
            let problem = format!("cannot use {}: {cause}", path.display());
            Error::input(problem, "download it again, or unpack it and give the folder")
        })?;
        // A student whose folder has nothing usable still needs a status.
        for name in listing.folders {
            if let Err(cause) = fs::create_dir_all(download.folder().join(&name)) {
                download.lose(&name, cause);
            }
        }
        for Dropped { name, reason } in listing.dropped {
            match reason {
                Reason::Litter => {}
                Reason::NameTooLong | Reason::Clash => download.lose(&name, reason),
                Reason::LeadsOut | Reason::BrokenLink | Reason::Special | Reason::Replaced => {
                    download.leave_out(&name, reason);
                }
            }
        }
        Ok(download)
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Why an unpacked file or folder is not what its student handed in.
    pub fn trouble_with(&self, entry: &Path) -> Option<Error> {
        let entry = entry.strip_prefix(self.folder()).ok()?;
        if let Some((_, error)) = self.missing.iter().find(|(name, _)| name.starts_with(entry)) {
            return Some(error.clone());
        }
        let leads_out =
            |(link, original): &&(PathBuf, PathBuf)| link.starts_with(entry) && !original.starts_with(entry);
        let (link, original) = self.links.iter().find(leads_out)?;
        let problem = format!("{} is a link to {}, which may be another's work", link.display(), original.display());
        Some(Error::input(problem, UNPACK_IT))
    }

    /// Trouble with one file is its student's alone, unless it is the machine's.
    fn take(&mut self, name: &Path, member: Member) -> Result<()> {
        sys::check_interrupt()?;
        if let Member::CopyOf(original) = member
            && Tree::wants(name)
        {
            self.links.push((name.into(), original.into()));
        }
        let Err(cause) = self.write(name, member) else { return Ok(()) };
        if let full @ Error::Host { .. } = Error::writing(self.folder(), &cause) {
            return Err(full);
        }
        self.lose(name, cause);
        Ok(())
    }

    fn write(&self, name: &Path, member: Member) -> io::Result<()> {
        let target = self.folder().join(name);
        if let Some(folder) = target.parent() {
            fs::create_dir_all(folder)?;
        }
        // An earlier entry of this name may have a link to it, which keeps what it held.
        if target.exists() {
            fs::remove_file(&target)?;
        }
        let data = match member {
            Member::Data(data) => data,
            Member::CopyOf(original) => return fs::hard_link(self.folder().join(original), target),
        };
        if io::copy(&mut data.take(SUBMISSION.bytes + 1), &mut File::create(target)?)? > SUBMISSION.bytes {
            return Err(io::Error::other(format!("it is over the limit of {}", text::bytes(SUBMISSION.bytes))));
        }
        Ok(())
    }

    fn leave_out(&mut self, name: &Path, reason: impl Display) {
        self.unused.push(format!("{} ({reason})", shown(name.as_os_str().as_bytes())));
    }

    fn lose(&mut self, name: &Path, reason: impl Display) {
        self.leave_out(name, &reason);
        if Tree::wants(name) {
            let problem = format!("cannot unpack {}: {reason}", text::shorten(&name.to_string_lossy(), 100));
            let error = Error::input(problem, UNPACK_IT);
            self.missing.push((name.into(), error));
        }
    }
}
