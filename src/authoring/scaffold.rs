//! A plugin's crate that builds, passes its test and runs as it is.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::catalog::sources;
use crate::output::FolderLock;

/// `{NAME}` stands for the plugin's name, and `{SDK}` for where Cargo finds the SDK.
const FILES: [(&str, &str); 5] = [
    ("Cargo.toml", include_str!("template/Cargo.toml.in")),
    ("src/lib.rs", include_str!("template/lib.rs.in")),
    ("pipeline.toml", include_str!("template/pipeline.toml.in")),
    ("compare.toml", include_str!("template/compare.toml.in")),
    (".gitignore", "/target\n"),
];

/// The package is `lockloom-NAME`, so these would clash with the SDK's own.
const TAKEN: [&str; 4] = ["flow", "gnss", "plain", "sdk"];

/// Starts a crate with a working estimator, its test and its pipeline, in a new or empty folder.
/// Gives the name of the plugin, which comes of the folder's.
pub fn new_plugin(dir: impl AsRef<Path>) -> Result<String> {
    let dir = dir.as_ref();
    let name = name_of(dir)?;
    let shown = dir.display();
    let is_empty = dir.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    ensure!(is_empty || !dir.exists(), "`{shown}` is there already; name a new or empty folder");
    let _lock = FolderLock::exclusive(dir)?;
    let sdk = if sources::are_embedded() {
        sources::unpack(&dir.join("sdk"), false)?;
        // The versions that Lockloom itself was built with. Cargo drops the ones not needed.
        sources::write(&dir.join("Cargo.lock"), sources::get("Cargo.lock").unwrap_or_default())?;
        r#"{ path = "sdk/core/sdk" }"#
    } else {
        concat!('"', env!("CARGO_PKG_VERSION"), '"')
    };
    for (file, text) in FILES {
        sources::write(&dir.join(file), &text.replace("{NAME}", &name).replace("{SDK}", sdk))?;
    }
    Ok(name)
}

/// The folder's name, in the letters that a package may have.
fn name_of(dir: &Path) -> Result<String> {
    let dir = std::path::absolute(dir)?;
    let folder = dir.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let words = folder.trim_start_matches("lockloom-").split(|c: char| !c.is_ascii_alphanumeric());
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    ensure!(!name.is_empty(), "a plugin is named after its folder; give that a letter from a to z");
    ensure!(
        !sources::bundled().chain(TAKEN).any(|taken| taken == name),
        "a plugin is named after its folder, and `{name}` is part of Lockloom; try `my-{name}`"
    );
    Ok(name)
}
