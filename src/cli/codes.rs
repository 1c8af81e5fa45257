//! `lockloom codes`.

use std::path::PathBuf;

use anyhow::Result;
use lockloom::ImportCodes;

use super::console::print;
use super::{Outcome, With};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Find Galileo's E1 codes, check their SHA-256, and store them beside the installed plugins
    Import {
        /// The Galileo OS SIS ICD or its attachments, another receiver's source, or the program
        /// gnss-sdr: files, archives or folders
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
    },
}

impl Command {
    pub(super) fn run(self) -> Result<Outcome> {
        let Self::Import { files } = self;
        let imported = ImportCodes::default().with(files, ImportCodes::also).execute()?;
        print(&format!("{imported}\n"))?;
        Ok(if imported.missing.is_some() { Outcome::Unmet } else { Outcome::Done })
    }
}
