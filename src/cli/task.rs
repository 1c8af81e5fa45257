//! A command line as the library's builder.

use std::ffi::OsString;

use anyhow::{Context, Result, anyhow, bail};
use clap::Parser;
use lockloom::{Acquire, Compare, Probe, Run, Simulate};

use super::{Cli, Command};

/// What a command line asks for, so that another face of the program takes the same flags, and refuses
/// them in the same words. Flags that only choose what is printed have no effect.
#[derive(Debug)]
#[non_exhaustive]
pub enum Task {
    /// `lockloom run`.
    Run(Box<Run<'static>>),
    /// `lockloom acquire`.
    Acquire(Acquire),
    /// `lockloom probe`.
    Probe(Probe),
    /// `lockloom simulate`, but for its folder.
    Simulate(Simulate),
    /// `lockloom compare`, but for its folder.
    Compare(Compare),
}

impl Task {
    /// Reads the arguments of a command such as `run`.
    pub fn parse(command: &str, arguments: &[OsString]) -> Result<Self> {
        let words = ["lockloom", command].map(OsString::from).into_iter();
        let parsed = Cli::try_parse_from(words.chain(arguments.iter().cloned()));
        Ok(match parsed.map_err(|error| anyhow!(without_usage(&error.to_string())))?.command {
            Command::Run(args) => Self::Run(Box::new(args.task())),
            Command::Acquire(args) => Self::Acquire(args.task()),
            Command::Probe(args) => Self::Probe(args.task()),
            Command::Simulate(args) => Self::Simulate(args.task()),
            Command::Compare(args) => Self::Compare(args.task().context("name an experiment")?),
            _ => bail!("`{command}` is no task"),
        })
    }
}

fn without_usage(error: &str) -> String {
    let is_cause = |line: &&str| !line.starts_with("Usage:") && !line.starts_with("For more");
    let lines = error.trim_start_matches("error: ").lines().take_while(is_cause);
    lines.map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}
