//! `lockloom simulate` and `lockloom scenarios`.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use lockloom::Simulate;
use lockloom::simulate::{self, Simulated};

use super::console::{print, remark};
use super::{Outcome, Threads, With};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A built-in scenario or a file
    scenario: PathBuf,
    /// Where recording.sdrx, the samples, truth.csv, nav.rnx and scenario.toml go
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Override a key, such as front_end.format=sx3; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Write only this many seconds
    #[arg(long, value_name = "S")]
    duration: Option<f64>,
    #[command(flatten)]
    threads: Threads,
}

impl Args {
    pub(super) fn task(&self) -> Simulate {
        Simulate::new(&self.scenario)
            .with(self.seed, Simulate::seed)
            .with(&self.set, Simulate::set)
            .with(self.duration, Simulate::duration_s)
            .with(self.threads.count(), Simulate::threads)
    }

    pub(super) fn run(self) -> Result<Outcome> {
        let bar =
            ProgressBar::new(100).with_style(ProgressStyle::with_template("{bar:30} {pos} %")?);
        let simulated = self
            .task()
            .execute_with(&self.output, |share| bar.set_position((100.0 * share) as u64));
        bar.finish_and_clear();
        let Simulated { recording, truth, imu, duration_s, satellites, bytes, notes, .. } =
            simulated?;
        notes.iter().for_each(|note| remark(&format!("{note}\n")));
        remark(&format!(
            "Wrote {duration_s} s of {satellites} satellites ({:.0} MB). Receive them with\n  \
             lockloom run {} --truth {}{}\n",
            bytes as f64 / 1e6,
            recording.display(),
            truth.display(),
            imu.map(|log| format!(" --imu {}", log.display())).unwrap_or_default(),
        ));
        Ok(Outcome::Done)
    }
}

#[derive(clap::Args)]
pub(super) struct ScenariosArgs {
    /// A built-in scenario or a file
    scenario: Option<PathBuf>,
    /// Print every key, with the defaults, all that it extends and the faults that its seed draws
    #[arg(long, requires = "scenario")]
    resolved: bool,
    /// Replace the scenario's seed; implies --resolved
    #[arg(long, value_name = "N", requires = "scenario")]
    seed: Option<u64>,
    /// Override a key, such as random_faults.jamming=1; implies --resolved, and may repeat
    #[arg(long, value_name = "KEY=VALUE", requires = "scenario")]
    set: Vec<String>,
}

impl ScenariosArgs {
    pub(super) fn run(self) -> Result<Outcome> {
        let Some(scenario) = self.scenario else { return print(&simulate::list()?) };
        let scenario =
            Simulate::new(scenario).with(self.seed, Simulate::seed).with(self.set, Simulate::set);
        print(&scenario.describe(self.resolved)?)
    }
}
