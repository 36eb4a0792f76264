//! A second copy of a submission's library, which tells where it goes. `recorder/coverage.c` takes its calls.

use super::Compiler;
use crate::base::error::{Error, Result};
use crate::elf::Library;
use crate::spec::Spec;
use crate::submission::{Contents, Submission};

/// gcc and clang both know it.
pub(super) const COVERAGE_FLAG: &str = "-fsanitize-coverage=trace-pc,trace-cmp";

pub enum Instrumented {
    Library(Library),
    NoSources,
    /// The compiler does not know the flag, or the sources do not build with it.
    Failed,
}

impl Submission {
    /// For a submission whose plain build has worked.
    pub fn build_instrumented(&self, spec: &Spec, compiler: &Compiler) -> Result<Instrumented> {
        if !matches!(self.contents, Contents::Sources(_)) {
            return Ok(Instrumented::NoSources);
        }
        let compiler = Compiler { instruments: true, ..compiler.clone() };
        match self.build(spec, &compiler, false) {
            Ok(built) => Ok(built.library.map_or(Instrumented::Failed, Instrumented::Library)),
            Err(Error::Interrupted) => Err(Error::Interrupted),
            // A flag that the compiler refuses blames no line, and so counts as a fault of the machine.
            Err(_) => Ok(Instrumented::Failed),
        }
    }
}
