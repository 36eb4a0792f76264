//! What a library was made from, and by which compiler, for a report to say.

use super::{Built, Cache, Compiler};
use crate::base::{files, text};
use crate::results::BuiltFrom;
use crate::submission::Language;
use crate::submission::tree::name_of;
use crate::sys::Tool;
use std::path::PathBuf;

impl Built {
    pub fn built_from(&self) -> BuiltFrom {
        let own = |stage: &super::Stage| {
            stage.files.iter().filter(|(_, file)| file.is_own()).map(|(path, _)| path.clone()).collect()
        };
        BuiltFrom { main: self.source.as_ref().map(PathBuf::from), files: self.stage.as_ref().map(own) }
    }
}

impl Compiler {
    /// The compiler's name and version, and the user's flags.
    pub fn description(&self, language: Language) -> String {
        let Ok(tool) = self.tool(language) else { return "none".into() };
        let name = self.full_version(&tool).unwrap_or_else(|| name_of(&tool.program).display().to_string());
        let settings = self.settings(language).unwrap_or_default().join(" ".as_ref());
        if settings.is_empty() { name } else { format!("{name}, with {}", settings.display()) }
    }

    /// Each compiler is asked once, and the cache has its answer from then on.
    fn full_version(&self, tool: &Tool) -> Option<String> {
        let key = Cache::key(["version", &tool.identity()]);
        if let Some(line) = self.cache.get(key).and_then(|mut parts| parts.pop()) {
            return String::from_utf8(line).ok();
        }
        let folder = files::temporary_folder().ok()?;
        let answer = tool.run(["--version"], folder.path(), folder.path(), &self.limits).ok()?;
        let line = text::shorten(String::from_utf8_lossy(&answer.stdout).lines().next()?, 200);
        if !answer.succeeded {
            return None;
        }
        self.cache.put(key, [&line]);
        Some(line)
    }
}
