//! `lockloom compare`.

mod campaign;
mod experiment;
mod grid;
mod integrity;
mod record;
mod results;
mod statistics;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use lockloom_flow::NameOrPath;
use lockloom_flow::document::{Document, is_path, suggestion};

use self::campaign::{Campaign, RUNS};
use self::experiment::{Experiment, Input, Receiver};
use self::grid::Grid;
use self::integrity::ByPipeline;
use self::results::{Results, csv_text};
use super::simulation::parse_value;
use super::{Outcome, print};
use crate::catalog::EXPERIMENTS;
use crate::commands::receive::console::remark;
use crate::report::Comparison;
use crate::run::Level;
use crate::run::folder::{REPORT, write_whole};
use crate::run::lock::FolderLock;
use crate::run::wording::aligned;

const RESULTS: &str = "results.csv";
const SUMMARY: &str = "summary.csv";
const THRESHOLDS: &str = "thresholds.csv";
const PRINT_FLAG: &str = "--print-commands";
const LEGEND: &str = "Errors are the RMS of each run's fixes. Figures are means over the seeds, \
    with 95 % confidence\nintervals; (n) says that only n runs had one.";

/// Run pipelines over inputs, settings and seeds, and tabulate how they do
#[derive(clap::Args)]
pub struct Args {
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
    /// Look for plugins here, and not in the usual places; may repeat
    #[arg(long, value_name = "DIR")]
    plugin_path: Vec<PathBuf>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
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
    pub fn run(self) -> Result<Outcome> {
        let Some(name) = &self.experiment else { return list() };
        let document = open(name)?;
        let grid = Grid::new(self.adjust(document.check()?)?, &document, &self.set)?;
        let total = grid.jobs.len();
        let Some(output) = &self.output else {
            Campaign::new(&grid, &grid.jobs, Path::new(""), &self.plugin_path)?;
            bail!("`{name}` has {total} runs; give -o a folder for their results");
        };
        // The parts of one experiment run side by side, and each writes its own record.
        let is_part = self.only.is_some() || self.print_commands;
        let _lock =
            if is_part { FolderLock::shared(output) } else { FolderLock::exclusive(output) }?;
        refuse_foreign_files(output)?;
        let jobs = match self.only {
            Some(number) => grid.jobs.get(number.wrapping_sub(1)..number).with_context(|| {
                format!("--only {number}: the runs are numbered from 1 to {total}")
            })?,
            None => &grid.jobs,
        };
        let campaign = Campaign::new(&grid, jobs, output, &self.plugin_path)?;
        campaign.notes.iter().for_each(|note| remark(&format!("{note}\n")));
        if self.print_commands {
            return print_commands(total);
        }
        if !self.merge {
            let is_done = |job| {
                campaign.record(job).is_some() && (!self.keep || campaign.kept_path(job).is_dir())
            };
            let pending: Vec<_> = jobs.iter().copied().filter(|&job| !is_done(job)).collect();
            if self.only.is_none() {
                remark(&format!(
                    "{total} runs, of which {} are done already\n",
                    total - pending.len()
                ));
            }
            campaign.make(&pending, super::threads(self.threads), self.keep)?;
        }
        if self.only.is_some() {
            return Ok(Outcome::Done);
        }
        conclude(&experiment::stem(name), &grid, &campaign, output)
    }

    /// Applies the flags that change the experiment.
    fn adjust(&self, mut experiment: Experiment) -> Result<Experiment> {
        experiment.seeds = self.seeds.map_or(experiment.seeds, u64::from);
        experiment.first_seed = self.first_seed.map_or(experiment.first_seed, u64::from);
        experiment.level = self.level.map_or(experiment.level, Into::into);
        select(&mut experiment.inputs, &self.input, Input::label, Input::Bare);
        select(&mut experiment.pipelines, &self.pipeline, Receiver::label, Receiver::Bare);
        let flat = experiment::flatten(&experiment.sweep).into_iter();
        experiment.sweep = flat.map(|(key, values)| (key, values.clone())).collect();
        for sweep in &self.sweep {
            let Some((key, values)) = sweep.split_once('=') else {
                bail!("--sweep {sweep}: write it as BLOCK.KEY=A,B,...");
            };
            let values = match parse_value(&format!("[{values}]")) {
                toml::Value::Array(values) => values,
                _ => values.split(',').map(|value| parse_value(value.trim())).collect(),
            };
            experiment.sweep.insert(key.trim().into(), serde_json::to_value(values)?);
        }
        for (key, _) in self.set.iter().filter_map(|setting| setting.split_once('=')) {
            let is_swept = experiment.sweep.contains_key(key.trim());
            ensure!(
                !is_swept,
                "--set {key}: the experiment sweeps it; give its values with --sweep"
            );
        }
        Ok(experiment)
    }
}

/// If any are `wanted`, replaces the entries by those: the entry of that label, or else a new one.
fn select<T: Clone>(
    entries: &mut Vec<T>,
    wanted: &[String],
    label: fn(&T) -> String,
    new: fn(NameOrPath) -> T,
) {
    if !wanted.is_empty() {
        let find = |name: &String| entries.iter().find(|entry| label(entry) == *name).cloned();
        *entries = wanted
            .iter()
            .map(|name| find(name).unwrap_or_else(|| new(name.as_str().into())))
            .collect();
    }
}

fn open(name: &str) -> Result<Document> {
    match EXPERIMENTS.get(name) {
        Some(text) => Ok(Document::parse(text, &format!("built-in {name}.toml"), None)?),
        None if is_path(name) || Path::new(name).is_file() => Document::read(Path::new(name)),
        None => {
            let hint = suggestion(name, EXPERIMENTS.files().iter().map(|&(name, _)| name));
            bail!("there is no built-in experiment `{name}`{hint}")
        }
    }
}

fn list() -> Result<Outcome> {
    let mut table = vec![["experiment", "runs", "shows"].map(String::from).to_vec()];
    for &(name, _) in EXPERIMENTS.files() {
        let document = open(name)?;
        let grid = Grid::new(document.check()?, &document, &[])?;
        table.push(vec![name.into(), grid.jobs.len().to_string(), grid.experiment.description]);
    }
    print(&aligned(&table));
    Ok(Outcome::Done)
}

fn refuse_foreign_files(output: &Path) -> Result<()> {
    let files = [RESULTS, SUMMARY, THRESHOLDS, REPORT].map(|name| output.join(name));
    match files.iter().find(|file| file.exists()) {
        Some(file) if !output.join(RUNS).is_dir() => bail!(
            "{} is not from an earlier `compare`, and the results would replace it; give -o another folder",
            file.display()
        ),
        _ => Ok(()),
    }
}

/// This very command once for each run, in a form that a POSIX shell takes from any folder.
fn print_commands(total: usize) -> Result<Outcome> {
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
    let mut command = format!(
        "cd {} && {}",
        quote(std::env::current_dir()?.as_ref())?,
        quote(std::env::current_exe()?.as_ref())?
    );
    for argument in std::env::args_os().skip(1).filter(|argument| argument != PRINT_FLAG) {
        command += &format!(" {}", quote(&argument)?);
    }
    print(&(1..=total).map(|number| format!("{command} --only {number}\n")).collect::<String>());
    remark(&format!(
        "When all {total} have ended, give the same command with --merge for {PRINT_FLAG}.\n"
    ));
    Ok(Outcome::Done)
}

/// Writes and prints the results.
fn conclude(title: &str, grid: &Grid, campaign: &Campaign, output: &Path) -> Result<Outcome> {
    let records: Vec<_> = grid.jobs.iter().map(|&job| campaign.record(job)).collect();
    let missing: Vec<_> =
        (1..).zip(&records).filter(|(_, record)| record.is_none()).map(|(n, _)| n).collect();
    ensure!(
        missing.is_empty(),
        "{} of {} runs are not in {}, such as run {}. A run counts only if it was made by the same \
         program from the same files and settings; leave out --merge to make the rest",
        missing.len(),
        records.len(),
        output.join(RUNS).display(),
        missing[0]
    );
    let results = Results::new(grid, records.into_iter().flatten().collect());
    write_whole(&output.join(RESULTS), &results.runs_csv())?;
    write_whole(&output.join(SUMMARY), &results.cells_csv())?;
    let mut text = format!("{}\n{LEGEND}\n", aligned(&results.table()));
    if let Some(thresholds) = results.thresholds() {
        text += &format!(
            "\nThe lowest C/N0 from which up 90 % of the seeds hold lock:\n{}",
            aligned(&thresholds)
        );
        write_whole(&output.join(THRESHOLDS), &csv_text(thresholds))?;
    } else {
        // One from an earlier experiment would mislead.
        fs::remove_file(output.join(THRESHOLDS)).ok();
    }
    let by_pipeline = ByPipeline::of(grid, &results);
    let totals = by_pipeline.table();
    if totals.len() > 1 {
        text += &format!(
            "\nWrong fixes, and errors over their protection levels, in all runs:\n{}",
            aligned(&totals)
        );
    }
    let tracks = results
        .runs()
        .filter_map(|(job, record)| Some((grid.describe(job.cell, None), record.track.clone()?)));
    let report = Comparison {
        title: title.into(),
        description: format!("{}. {LEGEND}", grid.experiment.description)
            .trim_start_matches(". ")
            .into(),
        table: results.table(),
        charts: results.charts(),
        tracks: tracks.collect(),
        totals,
        diagrams: by_pipeline.diagrams(),
    };
    report.write(&output.join(REPORT))?;
    print(&text);

    let mut failures =
        results.runs().filter_map(|(job, record)| Some((job, record.failure.as_ref()?)));
    if let Some((job, failure)) = failures.next() {
        let (count, cell) = (failures.count() + 1, grid.describe(job.cell, None));
        remark(&format!(
            "warning: {count} of the runs failed, the first of them ({cell}) with: {failure}\n"
        ));
    }
    remark(&format!("Wrote {RESULTS}, {SUMMARY} and {REPORT} to {}\n", output.display()));
    Ok(Outcome::Done)
}
