//! Why a submission gave no library.

use super::Words;
use crate::results::BuildFailure;

pub(super) fn failure(failure: &BuildFailure) -> Words {
    match failure {
        BuildFailure::NoSource(file) => Words::new(format!("there is no {file} in the submission"))
            .hint(format!("hand in the source, named {file}")),
        BuildFailure::Errors(errors) => with_errors(errors),
        BuildFailure::ErrorsThenLimit(errors, limit, limits) => {
            with_errors(&format!("{errors}\nThe compiler was then stopped at {}.", limits.describe(*limit)))
        }
        BuildFailure::OverLimit(limit, limits) => {
            Words::new(format!("the compiler passed {}", limits.describe(*limit)))
        }
        BuildFailure::Unusable(problem) => Words::new(problem),
    }
}

fn with_errors(errors: &str) -> Words {
    let first = errors.lines().next().unwrap_or("the compiler failed without a message");
    Words::new(format!("the allocator does not build: {first}")).output(errors)
}

/// What the compiler said, or else why it said nothing.
pub fn output(why: &BuildFailure) -> String {
    let words = failure(why);
    words.output.unwrap_or(words.message)
}
