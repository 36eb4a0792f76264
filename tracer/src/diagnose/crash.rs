//! The suspect that costs nothing: the line on which the allocator crashed.

use crate::base::text;
use crate::compile::Stage;
use crate::results::{Clue, Finding, Kind, Origin, Place, Suspect, Why};

/// Gives a finding that crashed on a known line that line for its origin.
pub fn suspect_crash_site(finding: &mut Finding, stage: Option<&Stage>) {
    let direct = finding.fault.consequence().unwrap_or(finding);
    if direct.kind() != Kind::Crash || finding.kind() == Kind::Race {
        return;
    }
    let Some(Place { line: Some((file, line)), function }) = finding.site().cloned() else { return };
    let mut suspect = Suspect { file, line, function, text: None, why: Why::Crashed };
    if let Some(stage) = stage {
        let is_named = |path: &std::path::Path| stage.argument(path).as_os_str() == suspect.file.as_str();
        let Some((path, source)) = stage.files.iter().find(|(path, file)| file.is_own() && is_named(path)) else {
            return;
        };
        suspect.file = path.display().to_string();
        suspect.text = text::decode(&source.contents).lines().nth(line.saturating_sub(1)).map(String::from);
    }
    finding.clues.push(Clue::Origin(Origin { suspects: vec![suspect], ..Origin::default() }));
}
