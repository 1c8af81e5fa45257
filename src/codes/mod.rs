//! Takes Galileo's code tables from the user's files: the library call behind `lockloom codes import`.

mod containers;

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lockloom_blocks::code_tables::{Table, store};
use lockloom_gnss::signal::galileo_codes::PRNS;

use crate::output::{FolderLock, write_whole};

/// A larger file is a recording, or something else that holds no codes.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// An import of Galileo's E1 codes that is still to be made. A process looks for the stored tables
/// once, so it must come before the first run that needs them.
///
/// ```no_run
/// println!("{}", lockloom::ImportCodes::new("/usr/bin/gnss-sdr").execute()?);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ImportCodes {
    paths: Vec<PathBuf>,
}

/// What an import stored. It displays as a sentence or two.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImportedCodes {
    /// Where the tables are.
    pub folder: PathBuf,
    /// Those that were found and stored: `E1-B`, `E1-C` or both.
    pub stored: Vec<&'static str>,
    /// One that is not there from an earlier import either, and that Galileo still needs.
    pub missing: Option<&'static str>,
}

impl ImportCodes {
    /// From a file or a folder.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::default().also(path)
    }

    /// Looks in a further one.
    pub fn also(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push(path.into());
        self
    }

    /// Stores each table that is found whole. It is an error if neither is.
    pub fn execute(&self) -> Result<ImportedCodes> {
        let folder =
            store().context("there is no home to store the codes in; set XDG_DATA_HOME")?;
        let mut tables = Table::both();
        for path in &self.paths {
            scan(path, &mut tables).with_context(|| format!("cannot read {}", path.display()))?;
        }
        if !tables.iter().any(Table::is_whole) {
            let counts = tables.map(|table| format!("{} of {}'s", table.found(), table.name()));
            bail!(
                "found {} {PRNS} codes, and stored nothing; give the Galileo OS SIS ICD or its \
                 attachments, the source of Pocket SDR, GNSS-SDR or GNSS-DSP-tools, or the program \
                 gnss-sdr",
                counts.join(" and ")
            );
        }
        let _lock = FolderLock::exclusive(&folder)?;
        let mut imported = ImportedCodes { folder, stored: Vec::new(), missing: None };
        for table in tables {
            let path = imported.folder.join(table.file_name());
            if table.is_whole() {
                write_whole(&path, &table.text()?)?;
                imported.stored.push(table.name());
            } else if table.read(&path).is_err() {
                imported.missing = Some(table.name());
            }
        }
        Ok(imported)
    }
}

impl fmt::Display for ImportedCodes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (stored, folder) = (self.stored.join(" and "), self.folder.display());
        write!(out, "Stored Galileo's {stored} codes, with the right SHA-256, in {folder}.")?;
        match self.missing {
            Some(name) => write!(out, " Galileo also needs those of {name}; import them next."),
            None => write!(out, " They are (c) European Union, under the terms of its OS SIS ICD."),
        }
    }
}

fn scan(path: &Path, tables: &mut [Table; 2]) -> Result<()> {
    let is_done = |tables: &[Table; 2]| tables.iter().all(Table::is_whole);
    let metadata = fs::metadata(path)?;
    if is_done(tables) {
        return Ok(());
    }
    if metadata.is_dir() {
        let mut entries: Vec<_> = fs::read_dir(path)?.flatten().collect();
        entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        // Links are not followed, and pipes and devices are not opened.
        entries.retain(|entry| entry.file_type().is_ok_and(|it| it.is_file() || it.is_dir()));
        entries.sort_by_key(fs::DirEntry::file_name);
        // What cannot be read in a folder was not asked for by name.
        entries.iter().for_each(|entry| drop(scan(&entry.path(), tables)));
        return Ok(());
    }
    ensure!(metadata.len() <= MAX_FILE_BYTES, "it is over {} MB", MAX_FILE_BYTES >> 20);
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    containers::open(&bytes, &mut |content| {
        tables.iter_mut().filter(|table| !table.is_whole()).for_each(|table| table.scan(content));
        is_done(tables)
    });
    Ok(())
}
