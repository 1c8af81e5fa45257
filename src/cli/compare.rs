//! `lockloom compare`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use lockloom::compare::{self, Progress};
use lockloom::{Compare, Host, Level};

use super::console::{print, remark};
use super::{Outcome, PluginPath, Threads, With};

const PRINT_FLAG: &str = "--print-commands";

/// Run pipelines over inputs, settings and seeds, and tabulate how they do
#[derive(clap::Args)]
pub(super) struct Args {
    /// A built-in experiment or a file; without one, list the built-in ones
    experiment: Option<String>,
    /// Where the results go; runs that are there already are not made again
    #[arg(short, long, value_name = "DIR", requires = "experiment")]
    output: Option<PathBuf>,
    /// How many seeds to run, in place of the experiment's
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    seeds: Option<u32>,
    /// The first of them
    #[arg(long, value_name = "N")]
    first_seed: Option<u32>,
    /// Use this pipeline, one of the experiment's or another; may repeat
    #[arg(short, long)]
    pipeline: Vec<String>,
    /// Use this input, one of the experiment's or another; may repeat
    #[arg(long)]
    input: Vec<String>,
    /// Override a setting in every run; may repeat
    #[arg(long, value_name = "BLOCK.KEY=VALUE")]
    set: Vec<String>,
    /// Sweep a setting, or change the values of a sweep; may repeat
    #[arg(long, value_name = "BLOCK.KEY=A,B,...")]
    sweep: Vec<String>,
    /// How closely scenarios are simulated, in place of the experiment's level
    #[arg(long)]
    level: Option<Level>,
    /// Write every run's files too, into a folder each
    #[arg(long)]
    keep: bool,
    #[command(flatten)]
    plugins: PluginPath,
    #[command(flatten)]
    threads: Threads,
    /// Print a command for each run, for GNU parallel or a Slurm array
    #[arg(long, group = "part", help_heading = "Many machines")]
    print_commands: bool,
    /// Make only run N, counted from 1
    #[arg(long, value_name = "N", group = "part", help_heading = "Many machines")]
    only: Option<usize>,
    /// Make no run, and write the results of those in DIR
    #[arg(long, group = "part", help_heading = "Many machines")]
    merge: bool,
}

impl Args {
    pub(super) fn task(&self) -> Option<Compare> {
        let compare = Compare::new(self.experiment.as_ref()?)
            .with(self.seeds.map(u64::from), Compare::seeds)
            .with(self.first_seed.map(u64::from), Compare::first_seed)
            .with(&self.pipeline, Compare::pipeline)
            .with(&self.input, Compare::input)
            .with(&self.set, Compare::set)
            .with(&self.sweep, Compare::sweep)
            .with(self.level, Compare::level)
            .with(&self.plugins.plugin_path, Compare::plugin_path)
            .with(self.threads.count(), Compare::threads)
            .keep(self.keep);
        Some(compare)
    }

    /// `arguments` are those that it was parsed from.
    pub(super) fn run(self, arguments: &[OsString]) -> Result<Outcome> {
        let Some((name, compare)) = self.experiment.as_ref().zip(self.task()) else {
            return print(&compare::list()?);
        };
        let Some(output) = &self.output else {
            bail!("`{name}` has {} runs; give -o a folder for their results", compare.check()?);
        };
        let style = ProgressStyle::with_template("{bar:30} {pos} of {len} runs, {eta} left")?;
        let bar = ProgressBar::no_length().with_style(style);
        let show = |progress: Progress| match progress {
            Progress::Note(note) => remark(&format!("{note}\n")),
            Progress::Started { runs, done, .. } if self.only.is_none() => {
                remark(&format!("{runs} runs, of which {done} are done already\n"));
                bar.set_length((runs - done) as u64);
            }
            Progress::RunEnded if self.only.is_none() => bar.inc(1),
            _ => {}
        };
        if self.print_commands {
            return print_commands(arguments, compare.check_for(output, show)?);
        } else if let Some(number) = self.only {
            return compare.execute_one(output, number, show).map(|()| Outcome::Done);
        }
        let compared = if self.merge {
            compare.merge(output, show)
        } else {
            compare.execute_with(output, show)
        };
        bar.finish_and_clear();
        let compared = compared?;
        print(&compared.to_string())?;
        compared.warnings.iter().for_each(|warning| remark(&format!("warning: {warning}\n")));
        remark(&format!(
            "Wrote results.csv, summary.csv and report.html to {}\n",
            output.display()
        ));
        Ok(Outcome::Done)
    }
}

/// This very command once for each run, in a form that a POSIX shell takes from any folder.
fn print_commands(arguments: &[OsString], total: usize) -> Result<Outcome> {
    let quote = |word: &std::ffi::OsStr| {
        let word = word.to_str().with_context(|| format!("{} is not Unicode", word.display()))?;
        let is_plain =
            word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_./=,".contains(letter));
        anyhow::Ok(if is_plain && !word.is_empty() {
            word.into()
        } else {
            format!("'{}'", word.replace('\'', r"'\''"))
        })
    };
    let mut command = format!("cd {} &&", quote(std::env::current_dir()?.as_ref())?);
    for word in Host::current().command_words().iter().chain(arguments) {
        if word != PRINT_FLAG {
            command += &format!(" {}", quote(word)?);
        }
    }
    print(&(1..=total).map(|number| format!("{command} --only {number}\n")).collect::<String>())?;
    remark(&format!(
        "When all {total} have ended, give the same command with --merge for {PRINT_FLAG}.\n"
    ));
    Ok(Outcome::Done)
}
