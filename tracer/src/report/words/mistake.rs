//! The name of a mistake, which is the same in every test that shows it.

use super::{guess, place, sandbox};
use crate::base::text;
use crate::results::{Culprit, Mistake};

pub fn name(mistake: &Mistake) -> String {
    match mistake {
        Mistake::Of(kind) => kind.name().into(),
        Mistake::In(kind, whose) => format!("{} in {}", kind.name(), culprit(whose)),
        Mistake::CrashAt(site) => format!("crash at {}", place(site)),
        Mistake::NoSource => "no source file".into(),
        Mistake::Missing(function) => format!("{function} is missing"),
        Mistake::Attempt(attempt) => format!("tries to {}", sandbox::attempt(attempt)),
        Mistake::OtherAllocator(function) => format!("calls {}", sandbox::forbidden(*function)),
        Mistake::BannedImport => "forbidden import".into(),
        Mistake::OtherLock => "a lock that is not a semaphore".into(),
        Mistake::HugeReleaseNotRounded => "huge munmap not rounded".into(),
        Mistake::OverBudget => "over the syscall budget".into(),
        Mistake::VerySlow => "very slow".into(),
        Mistake::HugeRequest => "sizes that overflow are not refused".into(),
        Mistake::UncheckedFailure(sys) => format!("failed {} not handled", sys.name()),
        Mistake::HeaderNotAllowed => "header of a size that is not allowed".into(),
        Mistake::OtherCalls => "the test's calls differ".into(),
        Mistake::DiffersFromLog(function) => format!("{function} differs from the log"),
        Mistake::Guessed(kind) => guess::name(*kind).into(),
        Mistake::WrongStatistics(functions) => format!("wrong {}", text::listing(functions, "and")),
        Mistake::Miscount => "blocks in use miscounted".into(),
        Mistake::WrongPrintout(function) => format!("{function} prints something else"),
    }
}

fn culprit(culprit: &Culprit) -> &str {
    match culprit {
        Culprit::Function(name) => name,
        Culprit::Constructor => "a constructor",
        Culprit::Destructor => "a destructor",
        Culprit::Test => "the test",
    }
}
