//! `debug`: lays out a test so that gdb can run it. A process has one tracer,
//! so the driver runs without ours, and without the sandbox.

use crate::backend::{Job, LOAD_WHERE_LINKED, Program, load_job};
use crate::base::error::{Error, Result};
use crate::base::{assets, files};
use crate::calls::Role;
use crate::calls::protocol::{FD_RING, FLAG_IN_PLACE, FLAG_UNTRACED, RING_BYTES, WORD_PAUSE_AT};
use crate::compile::Stage;
use crate::elf::Library;
use crate::results::Suspect;
use crate::spec::{Source, Spec};
use crate::submission::file_name;
use crate::trial::driver_settings;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

/// One run of one test, to be opened in gdb.
pub struct Debuggee<'a> {
    pub spec: &'a Spec,
    pub library: &'a Library,
    /// The allocator's sources and the snippet's, where there are any.
    pub stage: Option<&'a Stage>,
    pub source: Option<&'a Source>,
    pub job: Job<'a>,
    /// The header size that the test was run with.
    pub header: Option<u64>,
    /// The call to stop at: its place in the test, from 0, and its role.
    pub stop: Option<(usize, Role)>,
    /// Gets a breakpoint once that call is reached.
    pub suspect: Option<&'a Suspect>,
}

impl Debuggee<'_> {
    /// Fills `folder` with all that gdb needs, and gives gdb's arguments for running there.
    pub fn lay_out(&self, folder: &Path) -> Result<Vec<String>> {
        files::write_with_mode(&folder.join("brkcheck-test"), assets::DRIVER, 0o755)?;
        files::write(&folder.join("allocator.so"), &self.library.bytes)?;
        if let Program::Snippet(object) = self.job.program {
            files::write(&folder.join("snippet.so"), object)?;
        }
        if let Some(source) = self.source {
            files::write(&folder.join(file_name(&source.path)), &source.text)?;
        }
        let ring = folder.join("ring");
        self.write_ring(&ring).map_err(|cause| Error::writing(&ring, &cause))?;

        let settings = driver_settings(self.spec, self.library, self.header).join(" ".as_ref());
        let mut commands = vec![
            "set confirm off".to_owned(),
            "set breakpoint pending on".into(),
            format!("set exec-wrapper env LD_PRELOAD=./allocator.so {LOAD_WHERE_LINKED}"),
            format!("set args start_break={} {} {FD_RING}<>ring", self.job.start_break, settings.display()),
        ];
        if let Some(stage) = self.stage {
            let home = stage.write(folder)?;
            let home = home.strip_prefix(folder).unwrap_or(&home).display().to_string();
            commands.push(format!("directory \"{}\"", home.replace(['"', '\n'], "")));
        }
        commands.extend(self.run_commands());
        if let Some(suspect) = self.suspect {
            let path = Path::new(&suspect.file);
            let as_compiled = self.stage.map_or(path.into(), |stage| stage.argument(path));
            let file = as_compiled.display().to_string().replace(['"', '\n'], "");
            commands.push(format!("break -source \"{file}\" -line {}", suspect.line));
        }
        let mut arguments = vec!["-q".into(), "./brkcheck-test".into()];
        for command in commands {
            arguments.extend(["-ex".into(), command]);
        }
        Ok(arguments)
    }

    fn write_ring(&self, path: &Path) -> io::Result<()> {
        let mut words = Vec::new();
        load_job(&Job { flags: FLAG_IN_PLACE | FLAG_UNTRACED, ..self.job }, |word, value| words.push((word, value)));
        if let Some((call, _)) = self.stop {
            words.push((WORD_PAUSE_AT, call as u64 + 1));
        }
        let file = File::create(path)?;
        file.set_len(RING_BYTES)?;
        for (word, value) in words {
            file.write_all_at(&value.to_le_bytes(), word * 8)?;
        }
        Ok(())
    }

    fn run_commands(&self) -> Vec<String> {
        match self.stop {
            // The detector's flag is a variable, where no breakpoint can go.
            Some((_, role)) if role != Role::DetectorFlag && self.library.functions.contains_key(&role) => {
                let function = format!("tbreak {}", self.library.symbol_for(&self.spec.signatures, role));
                ["tbreak recorder_pause", "run", &function, "continue", "backtrace"].map(String::from).into()
            }
            _ => vec!["run".into()],
        }
    }
}
