//! The sources of the SDK and of the bundled plugins, which the binary carries so that plugins
//! can be built with no checkout and no published crate.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use toml::{Table, Value};

use super::embedded::SOURCES;

/// Whether the binary has the sources. One built from a published package does not.
pub(crate) fn are_embedded() -> bool {
    get("core/sdk/Cargo.toml").is_some()
}

/// The text of a file, by its path in the workspace.
pub(crate) fn get(path: &str) -> Option<&'static str> {
    SOURCES.iter().find(|(known, _)| *known == path).map(|&(_, text)| text)
}

/// The names of the bundled plugins.
pub(crate) fn bundled<'a>() -> impl Iterator<Item = &'a str> {
    SOURCES
        .iter()
        .filter_map(|(path, _)| path.strip_prefix("plugins/")?.strip_suffix("/Cargo.toml"))
}

/// Writes a workspace that holds the SDK, in `core/sdk`, and if wanted the bundled plugins.
pub(crate) fn unpack(folder: &Path, with_plugins: bool) -> Result<()> {
    let wanted = SOURCES.iter().filter(|(path, _)| with_plugins || !path.starts_with("plugins/"));
    let members: Vec<_> = wanted.clone().filter_map(|f| f.0.strip_suffix("/Cargo.toml")).collect();
    for &(path, text) in wanted {
        let text = match path {
            "Cargo.toml" => workspace_manifest(text, &members)?,
            _ if path.ends_with("/Cargo.toml") => without_tests(text)?,
            _ => text.into(),
        };
        write(&folder.join(path), &text)?;
    }
    Ok(())
}

/// Writes a file, and the folders that it needs.
pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    let written =
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, text));
    written.with_context(|| format!("cannot write `{}`", path.display()))
}

/// Lockloom's own manifest, without its package and with only these members.
fn workspace_manifest(text: &str, members: &[&str]) -> Result<String> {
    let mut manifest: Table = text.parse()?;
    manifest.retain(|key, _| matches!(key, "workspace" | "profile"));
    if let Some(Value::Table(workspace)) = manifest.get_mut("workspace") {
        workspace.retain(|key, _| !matches!(key, "default-members" | "exclude"));
        workspace.insert("members".into(), members.to_vec().into());
    }
    if let Some(Value::Table(profiles)) = manifest.get_mut("profile") {
        profiles.retain(|name, _| name == "release");
    }
    Ok(manifest.to_string())
}

fn without_tests(text: &str) -> Result<String> {
    let mut manifest: Table = text.parse()?;
    manifest.retain(|key, _| !matches!(key, "dev-dependencies" | "test" | "bench" | "example"));
    Ok(manifest.to_string())
}
