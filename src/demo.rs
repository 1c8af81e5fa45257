//! Scalar and vector tracking on a jammed drive: the library call behind `lockloom demo`.

use std::fmt;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::output::{self, FolderLock};
use crate::report::Comparison;
use crate::simulate::Simulation;
use crate::text::{aligned, figure, percent, wrapped};
use crate::{Run, Spread, Summary, threads};

const SCENARIO: &str = "demo";
const PIPELINES: [&str; 2] = ["scalar", "vector"];
const PICTURE: &str = "demo.svg";

/// The demonstration, still to be made.
#[derive(Clone, Debug)]
#[must_use]
pub struct Demo {
    output: PathBuf,
    threads: Option<usize>,
}

/// What the demonstration came to. It displays as a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Demonstrated {
    /// The scalar receiver's run, and the vector receiver's.
    pub runs: [Summary; 2],
    /// The page that overlays them.
    pub report: PathBuf,
}

impl fmt::Display for Demonstrated {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n{}", aligned(&table(&self.runs)), wrapped(Demo::lesson(), 0))
    }
}

/// Executes one of the two runs, given the name of its pipeline.
type Execute<'e> = &'e (dyn Fn(&str, Run<'static>) -> Result<Summary> + Sync);

impl Demo {
    /// With its results in this folder, in place of those of an earlier one.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Self { output: output.into(), threads: None }
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// What happens on the drive, in a line.
    pub fn description() -> Result<String> {
        Ok(Simulation::built_in(SCENARIO)?.scenario().description.clone())
    }

    /// What to see in the results, in a sentence.
    fn lesson() -> &'static str {
        "Under the jammer a channel can hardly hold its signal alone, so scalar tracking loses the fix; \
         vector tracking pools all signals in one filter, and keeps it through the turn."
    }

    /// Makes both runs, and a report that overlays them.
    pub fn execute(&self) -> Result<Demonstrated> {
        self.execute_with(|_, run| run.execute())
    }

    /// The same, but hands each run and the name of its pipeline to `execute`, which can watch it.
    pub fn execute_with(
        &self,
        execute: impl Fn(&str, Run<'static>) -> Result<Summary> + Sync,
    ) -> Result<Demonstrated> {
        let _lock = FolderLock::exclusive(&self.output)?;
        clear(&self.output)?;
        let runs = self.run_both(&execute)?;
        let comparison = Comparison {
            title: "Scalar and vector tracking through jamming".into(),
            description: format!("{}. {}", Self::description()?, Self::lesson()),
            table: table(&runs),
            tracks: runs.iter().map(|run| (run.pipeline.clone(), run.track.clone())).collect(),
            ..Comparison::default()
        };
        let report = self.output.join(output::REPORT);
        comparison.write(&report)?;
        output::write_whole(&self.output.join(PICTURE), &comparison.picture())?;
        Ok(Demonstrated { runs, report })
    }

    /// Side by side if there are two threads, which keeps the cores busier than one after the other.
    fn run_both(&self, execute: Execute) -> Result<[Summary; 2]> {
        let threads = threads::count(self.threads);
        let follow = |name: &str| {
            let mut run = Run::new(SCENARIO).pipeline(name).output(self.output.join(name));
            // The built-in scenario is meant, even if a file here has its name.
            run.is_built_in_scenario = true;
            execute(name, run.threads(threads.div_ceil(2)))
        };
        let [scalar, vector] = match threads {
            1 => PIPELINES.map(follow),
            _ => std::thread::scope(|scope| {
                let running = PIPELINES.map(|name| scope.spawn(move || follow(name)));
                running.map(|run| run.join().unwrap_or_else(|panic| resume_unwind(panic)))
            }),
        };
        Ok([scalar?, vector?])
    }
}

/// Removes the two files of an earlier demo that its runs do not replace themselves.
fn clear(output: &Path) -> Result<()> {
    let held_demo = PIPELINES.iter().all(|name| output::holds_results(&output.join(name)));
    for file in [output::REPORT, PICTURE].map(|name| output.join(name)) {
        if file.exists() {
            ensure!(
                held_demo && !output::holds_results(output),
                "{} is not from an earlier demo, and would be replaced; give -o another folder",
                file.display()
            );
            std::fs::remove_file(&file)
                .with_context(|| format!("cannot replace {}", file.display()))?;
        }
    }
    Ok(())
}

fn table(runs: &[Summary; 2]) -> Vec<Vec<String>> {
    let row = |name: &str, cell: &dyn Fn(&Summary) -> Option<String>| {
        let cells = runs.iter().map(|run| cell(run).unwrap_or_else(|| "none".into()));
        std::iter::once(name.into()).chain(cells).collect()
    };
    let rms = |spread: Option<Spread>, unit| Some(format!("{} {unit}", figure(spread?.rms)));
    let seconds = |time_s: Option<f64>| Some(format!("{:.1} s", time_s?));
    vec![
        row("Tracking", &|run| Some(run.pipeline.clone())),
        row("First fix", &|run| seconds(run.first_fix_s)),
        row("Rows with a fix", &|run| Some(percent(run.score.as_ref()?.availability))),
        row("Horizontal RMS error, all rows", &|run| {
            rms(run.score.as_ref()?.horizontal_with_coast_m, "m")
        }),
        row("The same, fixes alone", &|run| rms(run.score.as_ref()?.horizontal_m, "m")),
        row("Time in lock", &|run| Some(percent(run.score.as_ref()?.lock_share))),
        row("Satellites back after jamming", &|run| {
            seconds(run.score.as_ref()?.recovery_s).or(Some("never".into()))
        }),
    ]
}
