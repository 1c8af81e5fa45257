//! The command line.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::commands::{self, Outcome};

/// A GPS and GLONASS L1 software receiver: recording in, positions out.
#[derive(Parser)]
#[command(name = "lockloom", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Receive(commands::receive::Command),
    #[command(flatten)]
    Inspect(commands::inspect::Command),
    #[command(flatten)]
    Experiment(commands::experiment::Command),
    #[command(flatten)]
    Author(commands::author::Command),
}

/// Runs the `lockloom` command on this process's arguments.
pub fn main() -> ExitCode {
    crate::signals::survive_file_size_limit();
    let result = match Cli::parse().command {
        Command::Receive(command) => command.run(),
        Command::Inspect(command) => command.run(),
        Command::Experiment(command) => command.run(),
        Command::Author(command) => command.run(),
    };
    match result {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::NothingFound) => ExitCode::from(1),
        // As for any program whose reader has left: no message, and the status of SIGPIPE.
        Err(error) if error.chain().any(is_closed_pipe) => ExitCode::from(141),
        Err(error) => {
            // If standard error is closed too, the status is all that can be said.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn is_closed_pipe(error: &(dyn std::error::Error + 'static)) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
