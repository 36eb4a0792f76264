//! Lays out a test so that gdb can run it. A process has one tracer, so the
//! driver runs without ours, and without the sandbox.

use crate::backend::{Job, Program, load_job};
use crate::base::error::{Error, Result};
use crate::base::{assets, files};
use crate::calls::Role;
use crate::calls::protocol::{FD_RING, FLAG_IN_PLACE, FLAG_UNTRACED, RING_BYTES, WORD_PAUSE_AT};
use crate::compile::Built;
use crate::spec::Source;
use crate::trial::Harness;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// Where gdb should stop.
pub struct Stop {
    /// The call's place in the test, from 0.
    pub call: usize,
    pub role: Role,
}

/// Fills `folder` with all that gdb needs, and gives gdb's arguments for running there.
pub fn prepare(
    harness: &Harness,
    built: &Built,
    job: &Job,
    source: Option<&Source>,
    stop: Option<Stop>,
    folder: &Path,
) -> Result<Vec<String>> {
    files::write_with_mode(&folder.join("brkcheck-test"), assets::DRIVER, 0o755)?;
    files::write(&folder.join("allocator.so"), &harness.library.bytes)?;
    if let Program::Snippet(object) = job.program {
        files::write(&folder.join("snippet.so"), object)?;
    }
    if let Some(source) = source {
        files::write(&folder.join(crate::submission::file_name(&source.path)), &source.text)?;
    }
    let home = built.stage.as_ref().map(|stage| stage.write(folder)).transpose()?;

    let ring = folder.join("ring");
    let mut words = Vec::new();
    load_job(&Job { flags: FLAG_IN_PLACE | FLAG_UNTRACED, ..*job }, |word, value| words.push((word, value)));
    words.extend(stop.as_ref().map(|stop| (WORD_PAUSE_AT, stop.call as u64 + 1)));
    let written = std::fs::File::create(&ring).and_then(|file| {
        file.set_len(RING_BYTES)?;
        words.iter().try_for_each(|(word, value)| file.write_all_at(&value.to_le_bytes(), word * 8))
    });
    written.map_err(|cause| Error::writing(&ring, &cause))?;

    let settings: Vec<_> = crate::trial::driver_settings(harness.spec, harness.library)
        .iter()
        .map(|setting| setting.to_string_lossy().into_owned())
        .collect();
    let mut commands = vec![
        "set confirm off".to_owned(),
        "set breakpoint pending on".into(),
        "set exec-wrapper env LD_PRELOAD=./allocator.so".into(),
        format!("set args start_break={} {} {FD_RING}<>ring", job.start_break, settings.join(" ")),
    ];
    commands.extend(home.and_then(|home| {
        Some(format!(
            "directory \"{}\"",
            home.strip_prefix(folder).ok()?.display().to_string().replace(['"', '\n'], "")
        ))
    }));
    match stop.filter(|stop| stop.role != Role::DetectorFlag && harness.library.functions.contains_key(&stop.role)) {
        Some(stop) => {
            let own = harness.spec.signatures.symbols(stop.role);
            let symbol =
                own.iter().find(|symbol| harness.library.symbols.defined.contains_key(*symbol)).unwrap_or(&own[1]);
            commands.extend([
                "tbreak recorder_pause".into(),
                "run".into(),
                format!("tbreak {symbol}"),
                "continue".into(),
                "backtrace".into(),
            ]);
        }
        None => commands.push("run".into()),
    }
    let commands = commands.into_iter().flat_map(|command| ["-ex".into(), command]);
    Ok(["-q".into(), "./brkcheck-test".into()].into_iter().chain(commands).collect())
}
