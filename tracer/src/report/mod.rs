//! Results in each format. No reporter computes a score, and `words` has every sentence about a finding.

mod causes;
pub mod class;
mod console;
mod diff;
mod explain;
pub mod html;
pub mod json;
mod junit;
mod picture;
mod platforms;
pub mod replay;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod usage;
pub mod words;

pub use causes::CauseWriter;
pub use console::{Console, Stream, changes};
pub use diff::unified;
pub use explain::explain;
pub use json::document as json;
pub use platforms::no_score;

use crate::base::text::printable;
use crate::results::CheckResult;
use colored::ColoredString;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Tap,
    Junit,
    Gradescope,
    Autolab,
}

/// Gives `None` for text, which [`Console`] writes.
pub fn machine_readable(result: &CheckResult, format: Format) -> Option<String> {
    match format {
        Format::Text => None,
        Format::Json => Some(json::check(result)),
        Format::Tap => Some(platforms::tap(result)),
        Format::Junit => Some(junit::junit(result)),
        Format::Gradescope => Some(platforms::gradescope(result)),
        Format::Autolab => Some(platforms::autolab(result)),
    }
}

/// Colours text only where that is wanted: `colored` alone would decide for all streams at once.
#[derive(Clone, Copy)]
pub struct Paint(pub bool);

impl Paint {
    pub const PLAIN: Self = Self(false);

    /// The text is made safe for a terminal, too.
    pub fn with(self, text: &str, style: fn(ColoredString) -> ColoredString) -> String {
        let text = printable(text);
        if self.0 { style(text.as_ref().into()).to_string() } else { text.into_owned() }
    }
}
