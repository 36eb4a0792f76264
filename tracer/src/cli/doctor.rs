//! `brkcheck doctor`.

use super::arguments::Plain;
use super::terminal::Terminal;
use crate::backend;
use crate::base::error::Result;
use crate::base::text::printable;
use crate::commands::doctor;
use crate::commands::doctor::Health;
use crate::report;
use crate::report::Paint;
use crate::results::VERSION;
use colored::Colorize;
use serde_json::json;
use std::path::Path;
use std::process::ExitCode;

pub(super) fn run(allocator: Option<&Path>, format: Plain, terminal: &Terminal) -> Result<ExitCode> {
    let checks = doctor::examine(allocator);
    let status = checks.iter().map(|(_, health)| health.exit_status()).max().unwrap_or(0);
    let out = match format {
        Plain::Json => {
            let checks = checks.iter().map(
                |(subject, health)| json!({"subject": subject, "status": health.name(), "message": health.about()}),
            );
            report::json(&json!({
                "version": VERSION,
                "ready": status == 0,
                "backend": backend::chosen().ok(),
                "checks": checks.collect::<Vec<_>>(),
            }))
        }
        Plain::Text => {
            let lines: String = checks.iter().map(|(subject, health)| line(subject, health, terminal.out)).collect();
            let verdict = if status == 0 { "can run brkcheck" } else { "cannot do the job until that is fixed" };
            format!("{lines}\nThis machine {verdict}.\n")
        }
    };
    terminal.print(&out)?;
    Ok(ExitCode::from(status))
}

fn line(subject: &str, health: &Health, paint: Paint) -> String {
    let colour = match health {
        Health::Fine(_) => Colorize::green,
        Health::Lacking(_) => Colorize::yellow,
        Health::Broken(_) => Colorize::red,
    };
    format!("{} {subject}: {}\n", paint.with(&format!("{:7}", health.name()), colour), printable(&health.about()))
}
