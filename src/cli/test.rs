//! `lockloom test`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lockloom::Test;
use lockloom::snapshot::Outcome as Pinned;

use super::console::{print, remark};
use super::{Outcome, PluginPath, Threads, With};

/// Run every *.test.toml, and compare each with the snapshot beside it
#[derive(clap::Args)]
pub(super) struct Args {
    /// Test files, or folders to search
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Write the snapshots that are missing or differ
    #[arg(long)]
    bless: bool,
    #[command(flatten)]
    plugins: PluginPath,
    #[command(flatten)]
    threads: Threads,
}

impl Args {
    pub(super) fn run(self) -> Result<Outcome> {
        let tests = self.paths.iter().map(Test::find).collect::<Result<Vec<_>>>()?.concat();
        let (count, mut failed, mut faulty, mut is_stale) = (tests.len(), 0, 0, false);
        for test in tests {
            let test = test.bless(self.bless).with(&self.plugins.plugin_path, Test::plugin_path);
            let test = test.with(self.threads.count(), Test::threads);
            match test.execute() {
                Ok(tested) => {
                    print(&test.describe(&tested))?;
                    failed += usize::from(!tested.has_passed());
                    is_stale |= matches!(tested.outcome, Pinned::Differs(_) | Pinned::Missing);
                }
                Err(error) => {
                    remark(&format!("error: {error:#}\n"));
                    faulty += 1;
                }
            }
        }
        let hint =
            if is_stale { " If the change is meant, `--bless` writes the snapshots." } else { "" };
        print(&format!("{} of {count} passed.{hint}\n", count - failed - faulty))?;
        ensure!(faulty == 0, "{faulty} of the tests could not be run");
        Ok(if failed == 0 { Outcome::Done } else { Outcome::Unmet })
    }
}
