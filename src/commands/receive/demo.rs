//! `lockloom demo`.

use std::panic::resume_unwind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::MultiProgress;

use super::{Outcome, console};
use crate::commands::experiment::Simulation;
use crate::report::Comparison;
use crate::run::lock::FolderLock;
use crate::run::wording::{aligned, figure, percent};
use crate::run::{Run, Summary, folder};
use crate::score::Spread;
use crate::signals;

const SCENARIO: &str = "demo";
const PIPELINES: [&str; 2] = ["scalar", "vector"];
const PICTURE: &str = "demo.svg";

#[derive(clap::Args)]
pub struct Args {
    /// Where results go, in place of those of an earlier demo
    #[arg(short, long, value_name = "DIR", default_value = "results/demo")]
    output: PathBuf,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let _lock = FolderLock::exclusive(&self.output)?;
        clear(&self.output)?;
        let description = Simulation::built_in(SCENARIO)?.scenario().description.clone();
        console::remark(&format!("{description}.\n"));
        let summaries = self.run_both()?;

        let tracks = summaries.iter().map(|run| (run.pipeline.clone(), run.track.clone()));
        let comparison = Comparison {
            title: "Scalar and vector tracking through jamming".into(),
            description,
            table: table(&summaries),
            tracks: tracks.collect(),
            ..Comparison::default()
        };
        let report = self.output.join(folder::REPORT);
        comparison.write(&report)?;
        folder::write_whole(&self.output.join(PICTURE), &comparison.picture())?;
        console::print(&format!(
            "\n{}\nOpen {} to compare the two. Each has its own results and report beside it.\n",
            aligned(&comparison.table),
            report.display(),
        ))?;
        let [scalar, vector] = &summaries;
        Ok(match (console::outcome(scalar)?, console::outcome(vector)?) {
            (Outcome::Done, outcome) | (outcome, _) => outcome,
        })
    }

    /// Side by side if there are two threads, which keeps the cores busier than one after the other.
    fn run_both(&self) -> Result<[Summary; 2]> {
        let threads = self.threads.map_or_else(crate::run::all_cores, usize::from);
        let (bars, stop) = (&MultiProgress::new(), signals::stop_flag());
        let follow = |name: &str| {
            let mut run = Run::new(SCENARIO).pipeline(name).output(self.output.join(name));
            // The built-in scenario is meant, even if a file here has its name.
            run.is_built_in_scenario = true;
            console::follow(&run.threads(threads.div_ceil(2)).stop_on(stop), bars, Some(name))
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
    let held_demo = PIPELINES.iter().all(|name| folder::holds_results(&output.join(name)));
    for file in [folder::REPORT, PICTURE].map(|name| output.join(name)) {
        if file.exists() {
            ensure!(
                held_demo && !folder::holds_results(output),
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
        row("Horizontal error, RMS", &|run| rms(run.score.as_ref()?.horizontal_m, "m")),
        row("Vertical error, RMS", &|run| rms(run.score.as_ref()?.vertical_m, "m")),
        row("Velocity error, RMS", &|run| rms(run.score.as_ref()?.velocity_mps, "m/s")),
        row("Time in lock", &|run| Some(percent(run.score.as_ref()?.lock_share))),
        row("Satellites back after jamming", &|run| {
            seconds(run.score.as_ref()?.recovery_s).or(Some("never".into()))
        }),
    ]
}
