//! Runs pipelines over inputs, settings and seeds: the library call behind `lockloom compare`.

mod campaign;
mod charts;
mod compared;
pub(crate) mod experiment;
mod grid;
mod integrity;
pub(crate) mod measures;
pub(crate) mod record;
mod results;
mod statistics;
mod worker;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, bail, ensure};
pub use compared::{Compared, RunResult};
use lockloom_flow::{NameOrPath, Registry};
use serde::{Deserialize, Serialize};
pub use worker::serve;

use self::campaign::{Campaign, Means};
use self::experiment::{DescribedInput, Experiment, Input, Receiver};
use self::grid::{Grid, Job};
use self::worker::{Brief, Workers};
use crate::catalog::EXPERIMENTS;
use crate::output::FolderLock;
use crate::simulate::parse_value;
use crate::text::aligned;
use crate::{Catalog, Host, Level, threads};

/// An experiment that is still to be made. Runs that its folder has already are not made again.
///
/// ```no_run
/// let compared = lockloom::Compare::new("jamming").seeds(3).execute("results/jamming")?;
/// for run in &compared.runs {
///     println!("{:?}: {:?}", run.labels, run.score.as_ref().map(|score| score.availability));
/// }
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Compare {
    terms: Terms,
    keep: bool,
    catalog: Catalog,
    threads: Option<usize>,
    worker: Option<Vec<OsString>>,
    stop: Arc<AtomicBool>,
}

/// All that decides which runs there are.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Terms {
    experiment: String,
    seeds: Option<u64>,
    first_seed: Option<u64>,
    pipelines: Vec<String>,
    inputs: Vec<String>,
    overrides: Vec<String>,
    sweeps: Vec<String>,
    level: Option<Level>,
}

/// How an experiment goes. It may be told from any thread.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// Something that checking the runs showed, such as a plugin that is out of date.
    Note(&'a str),
    /// The runs begin.
    #[non_exhaustive]
    Started {
        /// How many were asked for.
        runs: usize,
        /// How many of those the folder has already.
        done: usize,
    },
    /// One more has been made.
    RunEnded,
}

impl Compare {
    /// Of a built-in experiment or a file.
    pub fn new(experiment: impl Into<String>) -> Self {
        let terms = Terms { experiment: experiment.into(), ..Terms::default() };
        Self { terms, ..Self::default() }
    }

    /// How many seeds to run, in place of the experiment's.
    pub fn seeds(mut self, seeds: u64) -> Self {
        self.terms.seeds = Some(seeds);
        self
    }

    /// The first of them.
    pub fn first_seed(mut self, seed: u64) -> Self {
        self.terms.first_seed = Some(seed);
        self
    }

    /// Uses this pipeline, one of the experiment's or another, and none that is not named likewise.
    pub fn pipeline(mut self, name_or_path: impl Into<String>) -> Self {
        self.terms.pipelines.push(name_or_path.into());
        self
    }

    /// The same for an input.
    pub fn input(mut self, name_or_path: impl Into<String>) -> Self {
        self.terms.inputs.push(name_or_path.into());
        self
    }

    /// Overrides a setting in every run, given as `BLOCK.KEY=VALUE` or `scenario.KEY=VALUE`.
    pub fn set(mut self, setting: impl Into<String>) -> Self {
        self.terms.overrides.push(setting.into());
        self
    }

    /// Sweeps a setting, or changes the values of a sweep, given as `BLOCK.KEY=A,B,...`.
    pub fn sweep(mut self, sweep: impl Into<String>) -> Self {
        self.terms.sweeps.push(sweep.into());
        self
    }

    /// How closely scenarios are simulated, in place of the experiment's level.
    pub fn level(mut self, level: Level) -> Self {
        self.terms.level = Some(level);
        self
    }

    /// Whether every run also writes its own files, into a folder each.
    pub fn keep(self, keep: bool) -> Self {
        Self { keep, ..self }
    }

    /// Offers the pipelines a program's own blocks and pipelines, beside the built-in ones.
    pub fn registry(self, own: &Registry) -> Self {
        Self { catalog: self.catalog.registry(own), ..self }
    }

    /// Looks for plugins in this folder, and not in the usual places. It may be repeated.
    pub fn plugin_path(self, folder: impl Into<PathBuf>) -> Self {
        Self { catalog: self.catalog.plugin_path(folder), ..self }
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Leaves the runs that have a block in Python to processes that these words start, one for each
    /// thread, since threads would take turns. Each must call [`serve`].
    pub fn worker(self, words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        Self { worker: Some(words.into_iter().map(Into::into).collect()), ..self }
    }

    /// Gives up, with an error, once `stop` is set. The runs that have ended are kept.
    pub fn stop_on(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Checks every run without making any, and says how many there are.
    pub fn check(&self) -> Result<usize> {
        let grid = self.terms.grid()?;
        Campaign::new(&grid, &grid.jobs, Path::new(""), &self.catalog)?;
        Ok(grid.jobs.len())
    }

    /// The same, and checks that the results can go into `output`.
    pub fn check_for(
        &self,
        output: impl AsRef<Path>,
        listener: impl Fn(Progress),
    ) -> Result<usize> {
        let (grid, output) = (self.terms.grid()?, output.as_ref());
        let _lock = FolderLock::shared(output)?;
        self.campaign(&grid, &grid.jobs, output, &listener)?;
        Ok(grid.jobs.len())
    }

    /// Makes the runs, and writes their tables and their report into `output`. A run that fails is a
    /// result, and no error.
    pub fn execute(&self, output: impl AsRef<Path>) -> Result<Compared> {
        self.execute_with(output, |_| {})
    }

    /// The same, and tells `listener` how it goes.
    pub fn execute_with(
        &self,
        output: impl AsRef<Path>,
        listener: impl Fn(Progress) + Sync,
    ) -> Result<Compared> {
        let (grid, output) = (self.terms.grid()?, output.as_ref());
        let _lock = FolderLock::exclusive(output)?;
        let campaign = self.campaign(&grid, &grid.jobs, output, &listener)?;
        self.make(&campaign, &grid.jobs, &listener)?;
        Compared::write(&experiment::stem(&self.terms.experiment), &grid, &campaign, output)
    }

    /// Makes only the run of this number, counted from 1. Several programs may do so in one folder at
    /// once, and [`merge`](Self::merge) then gives the results.
    pub fn execute_one(
        &self,
        output: impl AsRef<Path>,
        number: usize,
        listener: impl Fn(Progress) + Sync,
    ) -> Result<()> {
        let (grid, output) = (self.terms.grid()?, output.as_ref());
        let _lock = FolderLock::shared(output)?;
        let job = grid.jobs.get(number.wrapping_sub(1)..number).with_context(|| {
            format!("--only {number}: the runs are numbered from 1 to {}", grid.jobs.len())
        })?;
        self.make(&self.campaign(&grid, job, output, &listener)?, job, &listener)
    }

    /// Makes no run, and writes the results of those in `output`, which must all be there.
    pub fn merge(&self, output: impl AsRef<Path>, listener: impl Fn(Progress)) -> Result<Compared> {
        let (grid, output) = (self.terms.grid()?, output.as_ref());
        let _lock = FolderLock::exclusive(output)?;
        let campaign = self.campaign(&grid, &grid.jobs, output, &listener)?;
        Compared::write(&experiment::stem(&self.terms.experiment), &grid, &campaign, output)
    }

    fn campaign<'a>(
        &'a self,
        grid: &'a Grid,
        jobs: &[Job],
        output: &Path,
        listener: &dyn Fn(Progress),
    ) -> Result<Campaign<'a>> {
        compared::refuse_foreign_files(output)?;
        let campaign = Campaign::new(grid, jobs, output, &self.catalog)?;
        campaign.notes.iter().for_each(|note| listener(Progress::Note(note)));
        Ok(campaign)
    }

    fn make(
        &self,
        campaign: &Campaign,
        jobs: &[Job],
        listener: &(dyn Fn(Progress) + Sync),
    ) -> Result<()> {
        let is_done = |job| {
            campaign.record(job).is_some() && (!self.keep || campaign.kept_path(job).is_dir())
        };
        let pending: Vec<_> = jobs.iter().copied().filter(|&job| !is_done(job)).collect();
        listener(Progress::Started { runs: jobs.len(), done: jobs.len() - pending.len() });
        let command = self.worker.clone().unwrap_or_else(|| Host::current().worker.clone());
        let brief =
            Brief { terms: self.terms.clone(), plugin_path: self.catalog.plugin_path.clone() };
        let (threads, workers) = (threads::count(self.threads), Workers { command, brief });
        let means = Means { threads, keep: self.keep, workers, stop: &self.stop };
        campaign.make(&pending, &means, &|| listener(Progress::RunEnded))
    }
}

impl Terms {
    fn grid(&self) -> Result<Grid> {
        let document = EXPERIMENTS.shelf().open(&self.experiment)?;
        Grid::new(self.adjust(document.check()?)?, &document, &self.overrides)
    }

    /// Applies the options that change the experiment.
    fn adjust(&self, mut experiment: Experiment) -> Result<Experiment> {
        experiment.seeds = self.seeds.unwrap_or(experiment.seeds);
        ensure!(experiment.seeds > 0, "an experiment needs at least one seed");
        experiment.first_seed = self.first_seed.unwrap_or(experiment.first_seed);
        let last_seed = experiment.first_seed.checked_add(experiment.seeds - 1);
        ensure!(last_seed.is_some(), "the seeds go past the largest, {}", u64::MAX);
        experiment.level = self.level.unwrap_or(experiment.level);
        select(&mut experiment.inputs, &self.inputs, Input::label, Input::Bare);
        select(&mut experiment.pipelines, &self.pipelines, Receiver::label, Receiver::Bare);
        for input in experiment.inputs.iter_mut().filter(|_| !self.pipelines.is_empty()) {
            *input =
                Input::Described(Box::new(DescribedInput { pipeline: None, ..input.described() }));
        }
        let flat = experiment::flatten(&experiment.sweep).into_iter();
        experiment.sweep = flat.map(|(key, values)| (key, values.clone())).collect();
        for sweep in &self.sweeps {
            let Some((key, values)) = sweep.split_once('=') else {
                bail!("--sweep {sweep}: write it as BLOCK.KEY=A,B,...");
            };
            let values = match parse_value(&format!("[{values}]")) {
                toml::Value::Array(values) => values,
                _ => values.split(',').map(|value| parse_value(value.trim())).collect(),
            };
            experiment.sweep.insert(key.trim().into(), serde_json::to_value(values)?);
        }
        for (key, _) in self.overrides.iter().filter_map(|setting| setting.split_once('=')) {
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

/// The built-in experiments, as a table.
pub fn list() -> Result<String> {
    let mut table = vec![["experiment", "runs", "shows"].map(String::from).to_vec()];
    for &(name, _) in EXPERIMENTS.files() {
        let grid = Compare::new(name).terms.grid()?;
        table.push(vec![name.into(), grid.jobs.len().to_string(), grid.experiment.description]);
    }
    Ok(aligned(&table))
}
