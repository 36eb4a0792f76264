//! The dev container, in which a starter kit runs on macOS and Windows. It is the repository's own.

use super::File;
use std::path::Path;

const FOLDER: &str = ".devcontainer/";

const FILES: [(&str, &str); 4] = [
    (".gitattributes", include_str!("../../../../.devcontainer/.gitattributes")),
    ("Dockerfile", include_str!("../../../../.devcontainer/Dockerfile")),
    ("devcontainer.json", include_str!("../../../../.devcontainer/devcontainer.json")),
    ("install.sh", include_str!("../../../../.devcontainer/install.sh")),
];

/// The files for a kit in this folder. A course that has a container of its own keeps it.
pub fn dev_container(kit: &Path) -> Vec<File> {
    if kit.join(FOLDER).exists() {
        return Vec::new();
    }
    FILES.iter().map(|(name, text)| File::new(*name, *text).within(FOLDER)).collect()
}
