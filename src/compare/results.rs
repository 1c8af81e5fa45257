//! The runs of an experiment as tables.

use lockloom_blocks::sinks::csv_cell;

use super::grid::{Grid, Job};
use super::integrity::COUNTS;
use super::measures::{self, Measure, OF_SOLUTION, OF_TRACKING, USUALLY_SHOWN, number};
use super::record::Record;
use super::statistics::{Mean, share_interval};
use crate::text::figure;

/// The share of the seeds that must hold lock at a threshold.
const THRESHOLD_SHARE: f64 = 0.9;

/// Every run's record, cell by cell and seed by seed.
pub struct Results<'a> {
    pub grid: &'a Grid,
    cells: Vec<Vec<(Job, Record)>>,
}

impl<'a> Results<'a> {
    /// `records` are in the order of the grid's jobs.
    pub fn new(grid: &'a Grid, records: Vec<Record>) -> Self {
        let mut cells = vec![Vec::new(); grid.cells.len()];
        grid.jobs
            .iter()
            .zip(records)
            .for_each(|(&job, record)| cells[job.cell].push((job, record)));
        Self { grid, cells }
    }

    pub fn runs(&self) -> impl Iterator<Item = &(Job, Record)> {
        self.cells.iter().flatten()
    }

    /// `results.csv`: a row for each run.
    pub fn runs_csv(&self) -> String {
        let rows = self.runs().map(|(job, record)| self.row(*job, None, record));
        csv_text(std::iter::once(self.header(None)).chain(rows))
    }

    /// `estimators.csv`: the same for each estimator beside a run's main one, if there is any.
    pub fn estimators_csv(&self) -> Option<String> {
        let rows = self.runs().flat_map(|(job, record)| {
            record.asides().map(|(name, own)| self.row(*job, Some(name), &own))
        });
        let rows: Vec<_> = std::iter::once(self.header(Some("estimator"))).chain(rows).collect();
        (rows.len() > 1).then(|| csv_text(rows))
    }

    fn header(&self, estimator: Option<&str>) -> Vec<String> {
        let own = estimator.into_iter().chain(["seed"]).map(String::from);
        self.axis_names()
            .into_iter()
            .chain(own)
            .chain(measures::columns().map(String::from))
            .collect()
    }

    fn row(&self, job: Job, estimator: Option<&str>, record: &Record) -> Vec<String> {
        let mut row = self.labels(job.cell);
        row.extend(estimator.map(String::from));
        row.push(job.seed.map(|seed| seed.to_string()).unwrap_or_default());
        let cells =
            measures::cells(record, &self.grid.experiment.lock, self.grid.has_truth(job.cell));
        row.into_iter().chain(cells.into_iter().map(|(_, cell)| cell)).collect()
    }

    /// `summary.csv`: a row for each cell.
    pub fn cells_csv(&self) -> String {
        let mut header = self.axis_names();
        header.extend(["runs", "failed", "locked", "locked_low", "locked_high"].map(String::from));
        let named = |it: &Measure, endings: &[&str]| {
            endings.iter().map(|end| format!("{}{end}", it.column)).collect::<Vec<_>>()
        };
        let mean_columns = |measure| named(measure, &["", "_ci95", "_runs"]);
        header.extend(OF_SOLUTION.iter().flat_map(mean_columns));
        header.extend(COUNTS.map(|count| count.column.into()));
        header.extend(OF_TRACKING.iter().flat_map(mean_columns));
        header.extend(Measure::all().flat_map(|measure| named(measure, &["_low", "_high"])));
        let rows = (0..self.cells.len()).map(|cell| {
            let (mut row, runs) = (self.labels(cell), self.cells[cell].len());
            row.extend([runs, self.failed(cell)].map(|count| count.to_string()));
            let shares = self
                .locked(cell)
                .map(|hits| (hits as f64 / runs as f64, share_interval(hits, runs)));
            row.extend(
                shares
                    .map_or([None; 3], |(share, [low, high])| [share, low, high].map(Some))
                    .map(number),
            );
            let mean_cells = |measure| {
                let mean = self.mean(cell, measure);
                let [value, margin] =
                    [mean.map(|mean| mean.value), mean.and_then(Mean::margin)].map(number);
                [value, margin, mean.map_or(0, |mean| mean.count).to_string()]
            };
            row.extend(OF_SOLUTION.iter().flat_map(mean_cells));
            let records = || self.cells[cell].iter().map(|(_, record)| record);
            row.extend(COUNTS.map(|count| count.text(records())));
            row.extend(OF_TRACKING.iter().flat_map(mean_cells));
            for interval in Measure::all().map(|measure| self.mean(cell, measure)?.interval) {
                row.extend([0, 1].map(|end| number(interval.map(|ends| ends[end]))));
            }
            row
        });
        csv_text(std::iter::once(header).chain(rows))
    }

    /// The table to print, with its header.
    pub fn table(&self) -> Vec<Vec<String>> {
        let grid = self.grid;
        let shown: Vec<_> = match &grid.experiment.measures[..] {
            [] => USUALLY_SHOWN.into_iter().filter_map(Measure::named).collect(),
            named => named.iter().filter_map(|column| Measure::named(column)).collect(),
        };
        let locked = grid.experiment.measures.is_empty().then_some("locked");
        let header =
            grid.varied().map(|axis| grid.axes[axis].short_name()).chain(locked).chain(["failed"]);
        let header =
            header.chain(shown.iter().map(|measure| measure.heading)).map(String::from).collect();
        let rows = (0..self.cells.len()).map(|cell| {
            let mut row: Vec<_> =
                grid.varied().map(|axis| grid.label(cell, axis).to_owned()).collect();
            let (runs, failed) = (self.cells[cell].len(), self.failed(cell));
            let held = self.locked(cell).map(|hits| format!("{hits}/{runs}"));
            row.extend(locked.map(|_| held.unwrap_or_default()));
            row.push(if failed > 0 { failed.to_string() } else { String::new() });
            row.extend(shown.iter().map(|measure| {
                self.mean(cell, measure).map(|mean| show(mean, measure, runs)).unwrap_or_default()
            }));
            row
        });
        std::iter::once(header).chain(rows).collect()
    }

    /// If C/N0 is swept, a table of the lowest level from which up nine seeds in ten hold lock.
    pub fn thresholds(&self) -> Option<Vec<Vec<String>>> {
        let grid = self.grid;
        let axis = grid
            .axes
            .iter()
            .position(|axis| axis.is_numeric() && axis.name.ends_with("cn0_dbhz"))?;
        let others = || grid.varied().filter(move |&other| other != axis);
        let header = others().map(|other| grid.axes[other].short_name()).chain(["threshold_dbhz"]);
        let rows = grid.curves(axis).into_iter().map(|curve| {
            let holds = |&&(_, cell): &&(f64, usize)| {
                self.locked(cell).unwrap_or(0) as f64
                    >= THRESHOLD_SHARE * self.cells[cell].len() as f64
            };
            let threshold = match curve.iter().rev().take_while(holds).count() {
                0 => format!("above {}", curve[curve.len() - 1].0),
                all if all == curve.len() => format!("{} or below", curve[0].0),
                count => curve[curve.len() - count].0.to_string(),
            };
            others().map(|other| grid.label(curve[0].1, other).into()).chain([threshold]).collect()
        });
        Some(std::iter::once(header.map(String::from).collect()).chain(rows).collect())
    }

    fn axis_names(&self) -> Vec<String> {
        self.grid.axes.iter().map(|axis| axis.name.clone()).collect()
    }

    fn labels(&self, cell: usize) -> Vec<String> {
        self.grid.choices(cell).map(|choice| choice.label.clone()).collect()
    }

    pub fn mean(&self, cell: usize, measure: &Measure) -> Option<Mean> {
        Mean::of(
            self.cells[cell].iter().filter_map(|(_, record)| measure.in_run(record)),
            measure.bounds(),
        )
    }

    /// How many runs a cell has.
    pub fn count(&self, cell: usize) -> usize {
        self.cells[cell].len()
    }

    /// How many of a cell's runs held lock, if there is a truth to tell by.
    pub fn locked(&self, cell: usize) -> Option<usize> {
        let runs =
            self.cells[cell].iter().filter(|(_, record)| record.holds(&self.grid.experiment.lock));
        self.grid.has_truth(cell).then(|| runs.count())
    }

    fn failed(&self, cell: usize) -> usize {
        self.cells[cell].iter().filter(|(_, record)| record.failure.is_some()).count()
    }
}

/// A mean, its interval, and the number of runs behind it if that is not all.
fn show(mean: Mean, measure: &Measure, runs: usize) -> String {
    let value = figure(mean.value * measure.factor());
    let decimals = value.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let text = |number: f64| format!("{:.decimals$}", number * measure.factor());
    let interval = mean.interval.map(|[low, high]| {
        let is_cut = low < high && measure.bounds().iter().any(|bound| [low, high].contains(bound));
        if is_cut {
            format!(" [{}, {}]", text(low), text(high))
        } else {
            format!(" ±{}", text((high - low) / 2.0))
        }
    });
    let count = (mean.count < runs).then(|| format!(" ({})", mean.count));
    value + &interval.unwrap_or_default() + &count.unwrap_or_default()
}

/// Names and messages are the user's own words, so every cell is kept from being a formula.
pub fn csv_text(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut text = String::new();
    for row in rows {
        for (index, cell) in row.iter().enumerate() {
            text.extend((index > 0).then_some(','));
            csv_cell(&mut text, cell);
        }
        text.push('\n');
    }
    text
}
