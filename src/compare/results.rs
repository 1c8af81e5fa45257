//! The runs of an experiment as tables and charts.

use lockloom_blocks::sinks::csv_cell;

use super::grid::{Grid, Job};
use super::integrity::COUNTS;
use super::record::Record;
use super::statistics::{Mean, share_interval};
use crate::report::Sweep;
use crate::score::Score;
use crate::text::figure;

/// The share of the seeds that must hold lock at a threshold.
const THRESHOLD_SHARE: f64 = 0.9;

/// A number that a run may have.
struct Measure {
    column: &'static str,
    of: fn(&Score) -> Option<f64>,
    /// Its heading and factor in the printed table, if it is there.
    shown: Option<(&'static str, f64)>,
}

#[rustfmt::skip]
const MEASURES: [Measure; 15] = [
    Measure { column: "horizontal_rms_m", of: |it| Some(it.horizontal_m?.rms), shown: Some(("horizontal m", 1.0)) },
    Measure { column: "horizontal_median_m", of: |it| Some(it.horizontal_m?.median), shown: None },
    Measure { column: "horizontal_p95_m", of: |it| Some(it.horizontal_m?.p95), shown: Some(("95th m", 1.0)) },
    Measure { column: "vertical_rms_m", of: |it| Some(it.vertical_m?.rms), shown: Some(("vertical m", 1.0)) },
    Measure { column: "vertical_median_m", of: |it| Some(it.vertical_m?.median), shown: None },
    Measure { column: "vertical_p95_m", of: |it| Some(it.vertical_m?.p95), shown: None },
    Measure { column: "velocity_rms_mps", of: |it| Some(it.velocity_mps?.rms), shown: Some(("velocity m/s", 1.0)) },
    Measure { column: "velocity_p95_mps", of: |it| Some(it.velocity_mps?.p95), shown: None },
    Measure { column: "with_coast_rms_m", of: |it| Some(it.horizontal_with_coast_m?.rms), shown: None },
    Measure { column: "with_coast_p95_m", of: |it| Some(it.horizontal_with_coast_m?.p95), shown: None },
    Measure { column: "worst_m", of: |it| it.worst_m, shown: None },
    Measure { column: "availability", of: |it| Some(it.availability), shown: Some(("fix %", 100.0)) },
    Measure { column: "lock_share", of: |it| Some(it.lock_share), shown: Some(("tracked %", 100.0)) },
    Measure { column: "recovery_s", of: |it| it.recovery_s, shown: Some(("recovery s", 1.0)) },
    Measure { column: "within_3_sigma", of: |it| it.within_3_sigma, shown: Some(("3 sigma %", 100.0)) },
];

impl Measure {
    fn in_run(&self, record: &Record) -> Option<f64> {
        record.score.as_ref().and_then(self.of).filter(|value| value.is_finite())
    }
}

/// Every run's record, cell by cell and seed by seed.
pub struct Results<'a> {
    grid: &'a Grid,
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
        let mut header = self.axis_names();
        header.extend(["seed", "result", "locked", "first_fix_s"].map(String::from));
        header
            .extend(MEASURES.iter().map(|measure| measure.column.into()).chain(["detail".into()]));
        header.extend(COUNTS.map(|count| count.column.into()));
        let rows = self.runs().map(|(job, record)| {
            let mut row = self.labels(job.cell);
            row.extend([
                job.seed.map(|seed| seed.to_string()).unwrap_or_default(),
                record.verdict().into(),
            ]);
            let locked =
                self.grid.has_truth(job.cell).then(|| u8::from(self.is_locked(record)).to_string());
            row.extend([locked.unwrap_or_default(), number(record.first_fix_s)]);
            row.extend(MEASURES.iter().map(|measure| number(measure.in_run(record))));
            row.push(record.failure.clone().or(record.reason.clone()).unwrap_or_default());
            row.extend(COUNTS.map(|count| count.text([record])));
            row
        });
        csv_text(std::iter::once(header).chain(rows))
    }

    /// `summary.csv`: a row for each cell.
    pub fn cells_csv(&self) -> String {
        let mut header = self.axis_names();
        header.extend(["runs", "failed", "locked", "locked_low", "locked_high"].map(String::from));
        for Measure { column, .. } in &MEASURES {
            header.extend([column.to_string(), format!("{column}_ci95"), format!("{column}_runs")]);
        }
        header.extend(COUNTS.map(|count| count.column.into()));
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
            for mean in MEASURES.iter().map(|measure| self.mean(cell, measure)) {
                row.extend(
                    [mean.map(|mean| mean.value), mean.and_then(|mean| mean.margin)].map(number),
                );
                row.push(mean.map_or(0, |mean| mean.count).to_string());
            }
            let records = || self.cells[cell].iter().map(|(_, record)| record);
            row.extend(COUNTS.map(|count| count.text(records())));
            row
        });
        csv_text(std::iter::once(header).chain(rows))
    }

    /// The table to print, with its header.
    pub fn table(&self) -> Vec<Vec<String>> {
        let grid = self.grid;
        let shown = || MEASURES.iter().filter_map(|measure| Some((measure, measure.shown?)));
        let header =
            grid.varied().map(|axis| grid.axes[axis].short_name()).chain(["locked", "failed"]);
        let header =
            header.chain(shown().map(|(_, (heading, _))| heading)).map(String::from).collect();
        let rows = (0..self.cells.len()).map(|cell| {
            let mut row: Vec<_> =
                grid.varied().map(|axis| grid.label(cell, axis).to_owned()).collect();
            let (runs, failed) = (self.cells[cell].len(), self.failed(cell));
            row.push(self.locked(cell).map(|hits| format!("{hits}/{runs}")).unwrap_or_default());
            row.push(if failed > 0 { failed.to_string() } else { String::new() });
            row.extend(shown().map(|(measure, (_, factor))| {
                self.mean(cell, measure).map(|mean| show(mean, factor, runs)).unwrap_or_default()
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
        let rows = self.curves(axis).into_iter().map(|curve| {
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

    /// Lock and errors against each swept number.
    pub fn charts(&self) -> Vec<Sweep> {
        let mut charts = Vec::new();
        for (axis, swept) in self.grid.axes.iter().enumerate().filter(|(_, axis)| axis.is_numeric())
        {
            let mut chart =
                |title: &str, y_label: &str, point: &dyn Fn(usize) -> Option<[f64; 2]>| {
                    let curves = self.curves(axis).into_iter().map(|curve| {
                        let points = curve
                            .iter()
                            .filter_map(|&(x, cell)| point(cell).map(|[y, margin]| [x, y, margin]));
                        (self.grid.describe(curve[0].1, Some(axis)), points.collect())
                    });
                    let (title, x_label, y_label) =
                        (title.into(), swept.name.clone(), y_label.into());
                    charts.push(Sweep { title, x_label, y_label, curves: curves.collect() });
                };
            let mean_of = |measure| {
                move |cell| self.mean(cell, measure).map(|it| [it.value, it.margin.unwrap_or(0.0)])
            };
            let percent = |cell: usize| {
                Some([100.0 * self.locked(cell)? as f64 / self.cells[cell].len() as f64, 0.0])
            };
            chart("Lock", "Seeds that hold lock (%)", &percent);
            chart("Position", "Horizontal RMS error (m)", &mean_of(&MEASURES[0]));
        }
        charts
    }

    /// The cells that differ on one numeric axis alone, each with its number, in rising order.
    fn curves(&self, axis: usize) -> Vec<Vec<(f64, usize)>> {
        let (grid, choices) = (self.grid, &self.grid.axes[axis].choices);
        let stride: usize = grid.axes[axis + 1..].iter().map(|later| later.choices.len()).product();
        let curve = |first: usize| {
            let points = choices.iter().zip((first..).step_by(stride));
            let mut points: Vec<_> =
                points.filter_map(|(choice, cell)| Some((choice.number?, cell))).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            points
        };
        (0..grid.cells.len()).filter(|&cell| grid.cells[cell][axis] == 0).map(curve).collect()
    }

    fn axis_names(&self) -> Vec<String> {
        self.grid.axes.iter().map(|axis| axis.name.clone()).collect()
    }

    fn labels(&self, cell: usize) -> Vec<String> {
        self.grid.choices(cell).map(|choice| choice.label.clone()).collect()
    }

    fn mean(&self, cell: usize, measure: &Measure) -> Option<Mean> {
        Mean::of(self.cells[cell].iter().filter_map(|(_, record)| measure.in_run(record)))
    }

    fn is_locked(&self, record: &Record) -> bool {
        let lock = &self.grid.experiment.lock;
        record.failure.is_none() && record.score.as_ref().is_some_and(|score| lock.is_held(score))
    }

    /// How many of a cell's runs held lock, if there is a truth to tell by.
    fn locked(&self, cell: usize) -> Option<usize> {
        let runs = self.cells[cell].iter().filter(|(_, record)| self.is_locked(record));
        self.grid.has_truth(cell).then(|| runs.count())
    }

    fn failed(&self, cell: usize) -> usize {
        self.cells[cell].iter().filter(|(_, record)| record.failure.is_some()).count()
    }
}

/// A mean, its margin, and the number of runs behind it if that is not all.
fn show(mean: Mean, factor: f64, runs: usize) -> String {
    let value = figure(mean.value * factor);
    let decimals = value.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let margin = mean.margin.map(|margin| format!(" ±{:.decimals$}", margin * factor));
    let count = (mean.count < runs).then(|| format!(" ({})", mean.count));
    value + &margin.unwrap_or_default() + &count.unwrap_or_default()
}

fn number(value: Option<f64>) -> String {
    value.map(|value| format!("{value:.4}")).unwrap_or_default()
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
