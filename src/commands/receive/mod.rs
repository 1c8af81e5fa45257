//! Commands that run a receiver.

pub(super) mod console;
mod demo;
mod run;

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Turn a recording, a scenario or RINEX observations into positions
    Run(Box<run::Args>),
    /// Simulate a jammed drive, and compare scalar and vector tracking on it
    Demo(demo::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Outcome> {
        match self {
            Self::Run(args) => args.run(),
            Self::Demo(args) => args.run(),
        }
    }
}
