//! Copies of a submission's library that tell what they do. `recorder/coverage.c` takes the calls of the one that
//! steers `fuzz`, and `recorder/rerun.c` those of the one that diagnosis reruns.

use super::compiler::words;
use super::{Built, Compiler};
use crate::base::assets;
use crate::base::error::{Error, Result};
use crate::elf::{self, Library};
use crate::spec::Spec;
use crate::submission::{Contents, Submission};
use std::ffi::OsString;

/// gcc and clang both know it.
const STEERING_FLAG: &str = "-fsanitize-coverage=trace-pc,trace-cmp";
/// Unoptimised, so that each line keeps its own code. The thread sanitizer's hooks come before every store, where the
/// address sanitizer leaves out one that follows a load.
const RERUN_FLAGS: &str = "-O0 -g -w -fno-omit-frame-pointer -fsanitize=thread -fsanitize-coverage=trace-pc \
                           -U_FORTIFY_SOURCE -fno-builtin-memset -fno-builtin-memcpy -fno-builtin-memmove";
/// Left to itself, clang passes over the basic blocks that follow from others.
const EVERY_BLOCK_FLAG: &str = "-fsanitize-coverage=bb,no-prune";
/// `recorder/rerun.c` has a wrapper for each.
const WRAPPED: &str = "memset memcpy memmove sbrk mem_sbrk brk mmap mmap64 munmap mremap syscall malloc calloc \
                       realloc free _Znwm _Znam sem_wait sem_post pthread_mutex_lock pthread_mutex_unlock";

/// What a library is built to tell.
#[derive(Clone, Copy)]
pub(super) enum Instruments {
    None,
    Steering,
    Rerun {
        is_clang: bool,
        /// A function that C99 declares `inline` gets code of its own.
        defines_inlines: bool,
    },
}

pub enum Instrumented {
    Library(Library),
    NoSources,
    /// The compiler does not know the flag, or the sources do not build with it.
    Failed,
}

impl Instruments {
    pub fn compile_flags(self) -> Vec<OsString> {
        match self {
            Self::None => Vec::new(),
            Self::Steering => vec![STEERING_FLAG.into()],
            Self::Rerun { is_clang, defines_inlines } => {
                let mut flags: Vec<_> = words(RERUN_FLAGS).collect();
                if is_clang {
                    flags.push(EVERY_BLOCK_FLAG.into());
                }
                if defines_inlines {
                    flags.push("-fgnu89-inline".into());
                }
                flags
            }
        }
    }

    pub fn object(self) -> Option<&'static [u8]> {
        match self {
            Self::None => None,
            Self::Steering => Some(assets::COVERAGE_OBJECT),
            Self::Rerun { .. } => Some(assets::RERUN_OBJECT),
        }
    }

    pub fn link_flags(self) -> Vec<OsString> {
        let Self::Rerun { .. } = self else { return Vec::new() };
        WRAPPED.split_whitespace().map(|name| format!("-Wl,--wrap={name}").into()).collect()
    }
}

impl Submission {
    /// For a submission whose plain build has worked.
    pub fn build_instrumented(&self, spec: &Spec, compiler: &Compiler) -> Result<Instrumented> {
        if !matches!(self.contents, Contents::Sources(_)) || self.is_rust_crate(spec) {
            return Ok(Instrumented::NoSources);
        }
        let built = self.build_with(Instruments::Steering, spec, compiler, false)?;
        Ok(built.and_then(|built| built.library.ok()).map_or(Instrumented::Failed, Instrumented::Library))
    }

    /// Gives `None` without sources, or if they do not build in this way. `plain` is their ordinary build.
    pub fn build_for_rerun(
        &self,
        spec: &Spec,
        compiler: &Compiler,
        by_name_only: bool,
        plain: &Library,
    ) -> Result<Option<Built>> {
        if !matches!(self.contents, Contents::Sources(_)) {
            return Ok(None);
        }
        let makers = elf::section(&plain.bytes, ".comment").map_or(&[][..], |place| &plain.bytes[place]);
        let is_clang = String::from_utf8_lossy(makers).contains("clang");
        for defines_inlines in [false, true] {
            let instruments = Instruments::Rerun { is_clang, defines_inlines };
            let Some(built) = self.build_with(instruments, spec, compiler, by_name_only)? else { break };
            let Ok(library) = &built.library else { break };
            if library.unresolved().count() <= plain.unresolved().count() {
                return Ok(Some(built));
            }
        }
        Ok(None)
    }

    fn build_with(
        &self,
        instruments: Instruments,
        spec: &Spec,
        compiler: &Compiler,
        by_name_only: bool,
    ) -> Result<Option<Built>> {
        if self.is_rust_crate(spec) {
            return Ok(None);
        }
        match self.build(spec, &Compiler { instruments, ..compiler.clone() }, by_name_only) {
            Ok(built) => Ok(Some(built)),
            Err(Error::Interrupted) => Err(Error::Interrupted),
            // A flag that the compiler refuses blames no line, and so counts as a fault of the machine.
            Err(_) => Ok(None),
        }
    }
}
