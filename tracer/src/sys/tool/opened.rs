//! Which files a tool reads and runs, seen by following one run of it. A wrapper's can lie anywhere.

use super::Tool;
use crate::base::error::Result;
use crate::base::limits::Limits;
use crate::calls::Exit;
use crate::sys::arch::syscalls::named;
use crate::sys::syscall::{Name, Operation};
use crate::sys::{Allowance, Command, Confinement, Deadline, Filter, PtraceSupport, Registers, Session};
use crate::sys::{Stop, Stopped, Wait, check_ptrace, machine, parallel, ptrace_support};
use nix::sys::resource::RLIM_INFINITY;
use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// What a path under these leads to depends on who asks.
const VIRTUAL: [&str; 3] = ["/proc", "/dev", "/sys"];

impl Tool {
    /// Runs it in `folder` with no sandbox, so never on submitted files. Gives no folder, nothing that it wrote, and
    /// nothing at all where ptrace does not work or the run fails.
    pub fn files_opened(&self, arguments: &[&str], folder: &Path, limits: &Limits) -> Result<Vec<PathBuf>> {
        if matches!(ptrace_support()?, PtraceSupport::Unusable(_)) {
            return Ok(Vec::new());
        }
        // On a thread of its own, since a session that ends reaps all of its thread's children.
        let mut followed = parallel::map(1, &[()], || (), |(), ()| self.follow(arguments, folder, limits))?;
        let mut files = followed.pop().unwrap_or_default();
        let own_folder = folder.canonicalize().unwrap_or_else(|_| folder.into());
        files.retain(|path| {
            let is_passing = path.starts_with(folder) || path.starts_with(&own_folder);
            path.is_file() && !is_passing && !VIRTUAL.iter().any(|top| path.starts_with(top))
        });
        Ok(files.into_iter().collect())
    }

    fn follow(&self, arguments: &[&str], folder: &Path, limits: &Limits) -> Result<BTreeSet<PathBuf>> {
        let plain = self.command(arguments, folder, folder);
        let nothing = File::options().read(true).write(true).open("/dev/null");
        let nothing = nothing.map_err(|cause| machine::refused("open /dev/null", cause))?;
        let setting = |(name, value): (&OsStr, Option<&OsStr>)| [name, value.unwrap_or_default()].join("=".as_ref());
        let command = Command {
            program: plain.get_program(),
            arguments: [plain.get_program()].into_iter().chain(plain.get_args()).map(OsString::from).collect(),
            environment: plain.get_envs().map(setting).collect(),
            confinement: Some(Confinement {
                descriptors: &[nothing.as_fd(); 3],
                folder,
                file_rules: None,
                address_space: RLIM_INFINITY,
                file_size: limits.build_output,
            }),
        };
        let of_interest = named().filter(|(_, name)| matches!(name, Name::Open | Name::OpenAt | Name::Execute));
        let filter = Filter::stop_only(&Vec::from_iter(of_interest.map(|(number, _)| number)));
        let mut session = Session::spawn(&command, Some(&filter))?;
        let deadline =
            Deadline::new(session.root, Allowance { total: limits.build_time, stall: None, may_sleep: false });

        let mut files = BTreeSet::new();
        while let Some(event) = session.wait(None) {
            match event {
                Wait::Ended(process, exit) => {
                    deadline.forget(process);
                    if process != session.root {
                        continue;
                    }
                    if exit != Exit::Status(0) {
                        files.clear();
                    }
                    break;
                }
                Wait::Stopped(tracee, Stop::Signal(signal)) => tracee.deliver(signal),
                Wait::Stopped(tracee, stop) => {
                    match stop {
                        Stop::SyscallEntry(registers) => files.extend(file_to_read(&tracee, &registers)),
                        // A script's interpreter, which the kernel opens.
                        Stop::Exec(_) => files.extend(link_of(&tracee, "exe")),
                        Stop::Spawned(process) => deadline.add(process),
                        _ => {}
                    }
                    tracee.resume();
                }
            }
        }
        deadline.kill_all();
        check_ptrace()?;
        Ok(files)
    }
}

fn file_to_read(tracee: &Stopped, registers: &Registers) -> Option<PathBuf> {
    let address = match Operation::of(registers.number(), registers.arguments()) {
        Operation::Open { path, flags } if flags & libc::O_ACCMODE == libc::O_RDONLY => path,
        Operation::Execute => registers.arguments()[0],
        _ => return None,
    };
    let bytes = tracee.read(address, libc::PATH_MAX as usize);
    let path = OsStr::from_bytes(bytes.split(|&byte| byte == 0).next()?);
    Some(link_of(tracee, "cwd")?.join(path))
}

fn link_of(tracee: &Stopped, name: &str) -> Option<PathBuf> {
    std::fs::read_link(format!("/proc/{}/{name}", tracee.pid)).ok()
}
