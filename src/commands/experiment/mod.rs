//! Commands that simulate and compare.

mod compare;
mod scenarios;
mod simulate;
mod simulation;

pub use simulation::Simulation;

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Simulate(simulate::Args),
    Scenarios(scenarios::Args),
    Compare(compare::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Outcome> {
        match self {
            Self::Simulate(args) => args.run().map(|()| Outcome::Done),
            Self::Compare(args) => args.run(),
            Self::Scenarios(args) => args.run().map(|()| Outcome::Done),
        }
    }
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) {
    std::io::Write::write_all(&mut std::io::stdout(), text.as_bytes()).ok();
}

/// The threads asked for, or else one for each core.
fn threads(asked: Option<u16>) -> usize {
    asked.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
}
