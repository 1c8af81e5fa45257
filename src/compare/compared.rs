//! What an experiment came to, as values and as files.

use std::path::Path;
use std::{fmt, fs};

use anyhow::{Result, bail, ensure};

use super::campaign::{Campaign, RUNS};
use super::charts;
use super::grid::{Grid, Job};
use super::integrity::ByPipeline;
use super::record::Record;
use super::results::{Results, csv_text};
use crate::output::{REPORT, write_whole};
use crate::report::Comparison;
use crate::text::aligned;
use crate::{EstimatorResult, Score};

const RESULTS: &str = "results.csv";
const SUMMARY: &str = "summary.csv";
const THRESHOLDS: &str = "thresholds.csv";
const ESTIMATORS: &str = "estimators.csv";
const LEGEND: &str = "Errors are the RMS of each run's fixes. Figures are means over the seeds, \
    with 95 % confidence\nintervals, in brackets where they are cut to what is possible; (n) says that only n runs had one.";

/// What an experiment came to. It displays as the tables that `lockloom compare` prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compared {
    /// Every run, in the order of `results.csv`.
    pub runs: Vec<RunResult>,
    /// About runs that failed.
    pub warnings: Vec<String>,
    table: Vec<Vec<String>>,
    thresholds: Option<Vec<Vec<String>>>,
    totals: Vec<Vec<String>>,
}

/// One run of an experiment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunResult {
    /// Its input, its pipeline, and its choice of each variant and swept value.
    pub labels: Vec<String>,
    /// A recording has none.
    pub seed: Option<u64>,
    /// The `t_s` of the first row that is a fix.
    pub first_fix_s: Option<f64>,
    /// The errors, if there is a truth.
    pub score: Option<Score>,
    /// Why there was never a fix.
    pub reason: Option<String>,
    /// Why it broke off.
    pub failure: Option<String>,
    /// How the estimators beside the main one did.
    pub estimators: Vec<EstimatorResult>,
}

impl Compared {
    /// Gathers the records of all runs, and writes the tables and the report.
    pub(super) fn write(
        title: &str,
        grid: &Grid,
        campaign: &Campaign,
        output: &Path,
    ) -> Result<Self> {
        let results = Results::new(grid, records(grid, campaign, output)?);
        write_whole(&output.join(RESULTS), &results.runs_csv())?;
        write_whole(&output.join(SUMMARY), &results.cells_csv())?;
        let thresholds = results.thresholds();
        for (name, text) in
            [(THRESHOLDS, thresholds.clone().map(csv_text)), (ESTIMATORS, results.estimators_csv())]
        {
            match text {
                Some(text) => write_whole(&output.join(name), &text)?,
                // One from an earlier experiment would mislead.
                None => drop(fs::remove_file(output.join(name))),
            }
        }
        let by_pipeline = ByPipeline::of(grid, &results);
        let track = |(job, record): &(Job, Record)| {
            Some((grid.describe(job.cell, None), record.track.clone()?))
        };
        let description = format!("{}. {LEGEND}", grid.experiment.description);
        let report = Comparison {
            title: title.into(),
            description: description.trim_start_matches(". ").into(),
            table: results.table(),
            charts: charts::all(&results),
            tracks: results.runs().filter_map(track).collect(),
            totals: by_pipeline.table(),
            diagrams: by_pipeline.diagrams(),
        };
        report.write(&output.join(REPORT))?;
        Ok(Self {
            runs: results.runs().map(|(job, record)| RunResult::of(grid, *job, record)).collect(),
            warnings: failures(grid, &results).into_iter().collect(),
            table: report.table,
            thresholds: thresholds.filter(|_| grid.experiment.measures.is_empty()),
            totals: report.totals,
        })
    }
}

impl fmt::Display for Compared {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n{LEGEND}", aligned(&self.table))?;
        if let Some(thresholds) = &self.thresholds {
            let title = "The lowest C/N0 at which, and above which, 90 % of the seeds hold lock";
            write!(out, "\n{title}:\n{}", aligned(thresholds))?;
        }
        if self.totals.len() > 1 {
            let title = "Wrong fixes, and errors over their protection levels, in all runs";
            write!(out, "\n{title}:\n{}", aligned(&self.totals))?;
        }
        Ok(())
    }
}

impl RunResult {
    fn of(grid: &Grid, job: Job, record: &Record) -> Self {
        Self {
            labels: grid.choices(job.cell).map(|choice| choice.label.clone()).collect(),
            seed: job.seed,
            first_fix_s: record.first_fix_s,
            score: record.score.clone(),
            reason: record.reason.clone(),
            failure: record.failure.clone(),
            estimators: record.estimators.clone(),
        }
    }
}

pub(super) fn refuse_foreign_files(output: &Path) -> Result<()> {
    let files = [RESULTS, SUMMARY, THRESHOLDS, ESTIMATORS, REPORT].map(|name| output.join(name));
    match files.iter().find(|file| file.exists()) {
        Some(file) if !output.join(RUNS).is_dir() => bail!(
            "{} is not from an earlier `compare`, and the results would replace it; give -o another folder",
            file.display()
        ),
        _ => Ok(()),
    }
}

/// In the order of the grid's jobs.
fn records(grid: &Grid, campaign: &Campaign, output: &Path) -> Result<Vec<Record>> {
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
    Ok(records.into_iter().flatten().collect())
}

fn failures(grid: &Grid, results: &Results) -> Option<String> {
    let mut failed =
        results.runs().filter_map(|(job, record)| Some((job, record.failure.as_ref()?)));
    let (job, failure) = failed.next()?;
    let (count, cell) = (failed.count() + 1, grid.describe(job.cell, None));
    Some(format!("{count} of the runs failed, the first of them ({cell}) with: {failure}"))
}
