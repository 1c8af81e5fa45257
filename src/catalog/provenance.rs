//! What a plugin's library is, and whether its sources have changed since it was built.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::plugin_name;
use crate::output::write_whole;

/// What `plugin install` notes beside a library.
#[derive(Deserialize, Serialize)]
struct Provenance {
    /// Of the library, since one that is put there by other means has other sources.
    sha256: String,
    /// The crate.
    folder: PathBuf,
    /// Each file's SHA-256.
    sources: BTreeMap<PathBuf, String>,
}

/// In hexadecimal, as `sha256sum` prints it.
pub(crate) fn sha256(file: &Path) -> io::Result<String> {
    Ok(Sha256::digest(fs::read(file)?).iter().map(|byte| format!("{byte:02x}")).collect())
}

fn path_beside(library: &Path) -> PathBuf {
    library.with_added_extension("sources.json")
}

/// Notes that `library` was built in `folder` from `sources`.
pub(crate) fn record(library: &Path, folder: &Path, sources: Vec<PathBuf>) -> Result<()> {
    let hashed = sources.into_iter().filter_map(|file| Some((sha256(&file).ok()?, file)));
    let sources = hashed.map(|(hash, file)| (file, hash)).collect();
    let provenance = Provenance { sha256: sha256(library)?, folder: folder.into(), sources };
    // JSON cannot hold a path that is not Unicode, and such a plugin goes without the note.
    let json = serde_json::to_string_pretty(&provenance);
    json.map_or(Ok(()), |json| write_whole(&path_beside(library), &json))
}

/// A note if the file is a plugin whose sources have been edited since it was built. Sources that
/// are gone tell nothing.
pub(crate) fn stale_note(library: &Path) -> Option<String> {
    let name = plugin_name(library)?;
    let (source, remedy) = changed_in_crate(library).or_else(|| changed_in_c(library, &name))?;
    Some(format!("the plugin `{name}` was built before {} changed; {remedy}", source.display()))
}

fn changed_in_crate(library: &Path) -> Option<(PathBuf, String)> {
    let noted: Provenance = serde_json::from_slice(&fs::read(path_beside(library)).ok()?).ok()?;
    let is_changed = |(file, hash): &(PathBuf, String)| sha256(file).is_ok_and(|now| now != *hash);
    let (source, _) = noted.sources.into_iter().find(is_changed)?;
    let remedy = format!("`lockloom plugin install {}` takes that in", noted.folder.display());
    (sha256(library).ok()? == noted.sha256).then_some((source, remedy))
}

/// Of a library that was compiled by hand, only a C file of its name beside it is known.
fn changed_in_c(library: &Path, name: &str) -> Option<(PathBuf, String)> {
    let modified = |file: &Path| file.metadata().and_then(|metadata| metadata.modified()).ok();
    let built = modified(library)?;
    let sources =
        [name, &name.replace('-', "_")].map(|it| library.with_file_name(format!("{it}.c")));
    let source = sources.into_iter().find(|source| modified(source) > Some(built))?;
    Some((source, "compile it again".into()))
}
