//! The command line: it parses flags, calls the library, and prints. Of all this, only [`main`],
//! [`main_with`] and [`Task`] can be named from outside.

mod authoring;
mod codes;
mod compare;
mod console;
mod input;
mod inspect;
mod run;
mod signals;
mod simulate;
mod task;
mod test;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand};
use lockloom::{Catalog, System};
pub use task::Task;

/// The exit statuses beside success and that of a signal.
const UNMET: u8 = 1;
const FAILED: u8 = 2;
/// What shells report for a program that SIGPIPE has ended.
const READER_LEFT: u8 = 141;

/// A GNSS L1 software receiver: recording in, positions out.
#[derive(Parser)]
#[command(name = "lockloom", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Turn a recording, a scenario or RINEX observations into positions
    Run(Box<run::Args>),
    /// Simulate a jammed drive, and compare scalar and vector tracking on it
    Demo(run::DemoArgs),
    /// List the satellites in a recording
    Acquire(inspect::AcquireArgs),
    /// Say what a recording is, and what is wrong with it
    Probe(inspect::ProbeArgs),
    /// Write a scenario as a recording, with its truth and its navigation data
    Simulate(simulate::Args),
    /// List the built-in scenarios, or check and print one
    Scenarios(simulate::ScenariosArgs),
    /// Install the code tables that Galileo needs
    #[command(subcommand)]
    Codes(codes::Command),
    Compare(compare::Args),
    Test(test::Args),
    #[command(flatten)]
    Authoring(authoring::Command),
}

/// How a command ended that had good input.
enum Outcome {
    Done,
    /// No fix, no satellite, or a test that failed. The command has said why.
    Unmet,
}

#[derive(clap::Args)]
struct Threads {
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Threads {
    fn count(&self) -> Option<usize> {
        self.threads.map(usize::from)
    }
}

#[derive(clap::Args)]
struct PluginPath {
    /// Look for plugins here, and not in the usual places; may repeat
    #[arg(long, value_name = "DIR")]
    plugin_path: Vec<PathBuf>,
}

impl PluginPath {
    fn catalog(&self) -> Catalog {
        Catalog::default().with(&self.plugin_path, Catalog::plugin_path)
    }
}

#[derive(clap::Args)]
struct Systems {
    /// The systems to receive [default: all that the input covers]
    #[arg(long, value_delimiter = ',', value_parser = system(), ignore_case = true)]
    systems: Vec<System>,
}

fn system() -> impl TypedValueParser<Value = System> {
    PossibleValuesParser::new(System::all().map(System::key)).try_map(|key| key.parse::<System>())
}

/// Gives a builder the values of a flag, which may be absent or may repeat.
trait With: Sized {
    fn with<T>(self, values: impl IntoIterator<Item = T>, set: impl Fn(Self, T) -> Self) -> Self {
        values.into_iter().fold(self, set)
    }
}

impl<B> With for B {}

/// Runs the `lockloom` command on this process's arguments.
pub fn main() -> ExitCode {
    main_with(&std::env::args_os().skip(1).collect::<Vec<_>>()).into()
}

/// The same on these arguments, which follow the program's name. It gives the exit status, or ends the
/// process itself, as after `--help` or Ctrl-C.
pub fn main_with(arguments: &[OsString]) -> u8 {
    signals::survive_file_size_limit();
    let words = ["lockloom".into()].into_iter().chain(arguments.iter().cloned());
    let result = match Cli::parse_from(words).command {
        Command::Run(args) => args.run(),
        Command::Demo(args) => args.run(),
        Command::Acquire(args) => args.run(),
        Command::Probe(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Scenarios(args) => args.run(),
        Command::Codes(command) => command.run(),
        Command::Compare(args) => args.run(arguments),
        Command::Test(args) => args.run(),
        Command::Authoring(command) => command.run(),
    };
    match result {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::Unmet) => UNMET,
        // As for any program whose reader has left: no message.
        Err(error) if error.chain().any(is_closed_pipe) => READER_LEFT,
        Err(error) => {
            // If standard error is closed too, the status is all that can be said.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            FAILED
        }
    }
}

fn is_closed_pipe(error: &(dyn std::error::Error + 'static)) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
