//! Results in each format. No reporter computes a score.

pub mod csv;
mod diff;
mod explain;
pub mod html;
mod platforms;
mod text;
mod timeline;
pub mod usage;

pub use diff::unified;
pub use explain::{explain, mistakes};
pub use platforms::failure;
pub use text::{Console, Stream, changes};

use crate::results::CheckResult;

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
        Format::Json => Some(json(result)),
        Format::Tap => Some(platforms::tap(result)),
        Format::Junit => Some(platforms::junit(result)),
        Format::Gradescope => Some(platforms::gradescope(result)),
        Format::Autolab => Some(platforms::autolab(result)),
    }
}

pub fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only string keys") + "\n"
}

/// Colours text only where that is wanted: `colored` alone would decide for all streams at once.
#[derive(Clone, Copy)]
pub struct Paint(pub bool);

impl Paint {
    pub const PLAIN: Self = Self(false);

    /// The text is made safe for a terminal, too.
    pub fn with(self, text: &str, style: fn(colored::ColoredString) -> colored::ColoredString) -> String {
        let text = crate::base::text::printable(text);
        if self.0 { style(text.as_ref().into()).to_string() } else { text.into_owned() }
    }
}
