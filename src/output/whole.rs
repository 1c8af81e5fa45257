//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// Where a file lies until it is whole.
pub(super) fn draft_of(path: &Path) -> PathBuf {
    path.with_added_extension("partial")
}

/// Writes all of a file or none of it.
pub(crate) fn write_whole(path: &Path, text: &str) -> Result<()> {
    write_whole_with(path, |file| file.write_all(text.as_bytes()))
}

/// The same for a file that is too long to be held in memory.
pub(crate) fn write_whole_with(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let draft = draft_of(path);
    let written = File::create(&draft).map(BufWriter::new).and_then(|mut file| {
        write(&mut file)?;
        drop(file.into_inner()?);
        fs::rename(&draft, path)
    });
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written.with_context(|| format!("cannot write {}", path.display()))
}
