//! `lockloom acquire` and `lockloom probe`.

use anyhow::Result;
use lockloom::{Acquire, Probe};
use lockloom_formats::recording::parse_hz;

use super::console::{print, remark};
use super::{Outcome, Systems, Threads, With, input};

#[derive(clap::Args)]
pub(super) struct AcquireArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    systems: Systems,
    /// How far to search in Doppler on either side, before trying a wide search [default: 15k]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    span: Option<f64>,
    /// Override a setting of `search`, `source` or `scenario`, such as search.coherent_ms=10
    #[arg(long = "set", value_name = "BLOCK.KEY=VALUE")]
    overrides: Vec<String>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    input: input::Args,
}

impl AcquireArgs {
    pub(super) fn task(self) -> Acquire {
        Acquire::new(self.input.into_input())
            .with(self.systems.systems, Acquire::system)
            .with(self.span, Acquire::span_hz)
            .with(self.overrides, Acquire::set)
            .with(self.threads.count(), Acquire::threads)
    }

    pub(super) fn run(self) -> Result<Outcome> {
        let (is_json, acquired) = (self.json, self.task().execute()?);
        acquired.notes.iter().for_each(|note| remark(&format!("note: {note}\n")));
        if is_json {
            print(&format!("{:#}\n", serde_json::json!({ "satellites": acquired.satellites })))?;
        } else if !acquired.satellites.is_empty() {
            print(&acquired.to_string())?;
        }
        acquired.warnings.iter().for_each(|warning| remark(&format!("warning: {warning}\n")));
        acquired.advice.iter().for_each(|line| remark(&format!("{line}\n")));
        Ok(if acquired.satellites.is_empty() { Outcome::Unmet } else { Outcome::Done })
    }
}

#[derive(clap::Args)]
#[command(mut_arg("input", |arg| arg.value_name("FILE").help("Samples, described or not, or their metadata")))]
pub(super) struct ProbeArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    input: input::Args,
}

impl ProbeArgs {
    pub(super) fn task(self) -> Probe {
        Probe::new(self.input.into_input()).with(self.threads.count(), Probe::threads)
    }

    pub(super) fn run(self) -> Result<Outcome> {
        let (is_json, probed) = (self.json, self.task().execute()?);
        print(&if is_json { format!("{:#}\n", probed.to_json()) } else { probed.to_string() })?;
        Ok(if probed.is_confirmed() { Outcome::Done } else { Outcome::Unmet })
    }
}
