//! `lockloom demo`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::MultiProgress;

use super::{Outcome, console};
use crate::commands::experiment::Simulation;
use crate::report::Comparison;
use crate::run::wording::{aligned, figure, percent};
use crate::run::{Run, Summary, folder};
use crate::score::Spread;

const SCENARIO: &str = "demo";
const PIPELINES: [&str; 2] = ["scalar", "vector"];
const PICTURE: &str = "demo.svg";

#[derive(clap::Args)]
pub struct Args {
    /// Where results go, in place of those of an earlier demo
    #[arg(short, long, value_name = "DIR", default_value = "results/demo")]
    output: PathBuf,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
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

    /// Side by side, which keeps the cores busier than one after the other.
    fn run_both(&self) -> Result<[Summary; 2]> {
        let threads = crate::run::all_cores().div_ceil(2);
        let (bars, stop) = (&MultiProgress::new(), console::stop_on_interrupt());
        let [scalar, vector] = std::thread::scope(|scope| {
            let running = PIPELINES.map(|name| {
                let mut run = Run::new(SCENARIO).pipeline(name).output(self.output.join(name));
                // The built-in scenario is meant, even if a file here has its name.
                run.is_built_in_scenario = true;
                let run = run.threads(threads).stop_on(stop);
                scope.spawn(move || console::follow(&run, bars, Some(name)))
            });
            running.map(|run| run.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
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
