//! An experiment's results against its swept numbers.

use lockloom_gnss::System;
use lockloom_gnss::tracking::jitter;

use super::experiment::Textbook;
use super::grid::{Axis, PIPELINE};
use super::measures::Measure;
use super::results::Results;
use super::statistics::share_interval;
use crate::report::{Chart, Curve, HeatMap, Point, Quantity, Sweep};

/// More curves than this can't be told apart, and more maps fill pages.
const MOST_CURVES: usize = 12;
const MOST_MAPS: usize = 6;
const REFERENCE_POINTS: u32 = 30;

/// The endings of settings' names, and the words in them that are written otherwise.
const UNITS: [(&str, &str); 13] = [
    ("dbhz", "dB-Hz"),
    ("db", "dB"),
    ("hz", "Hz"),
    ("m", "m"),
    ("mps", "m/s"),
    ("mps2", "m/s²"),
    ("s", "s"),
    ("ms", "ms"),
    ("deg", "°"),
    ("chips", "chips"),
    ("cycles", "cycles"),
    ("ppm", "ppm"),
    ("ppb", "ppb"),
];
const WORDS: [(&str, &str); 7] = [
    ("cn0", "C/N0"),
    ("pll", "PLL"),
    ("fll", "FLL"),
    ("dll", "DLL"),
    ("s4", "S4"),
    ("gps", "GPS"),
    ("glonass", "GLONASS"),
];

/// A setting in words: `loops.pll_bandwidth_hz` is the PLL bandwidth, in Hz.
fn quantity(axis: &Axis) -> Quantity {
    let find = |table: &[(&str, &'static str)], word: &str| {
        table.iter().find(|it| it.0 == word).map(|it| it.1)
    };
    let name = axis.short_name();
    let with_unit =
        name.rsplit_once('_').and_then(|(stem, ending)| Some((stem, find(&UNITS, ending)?)));
    let (stem, unit) = with_unit.unwrap_or((name, ""));
    let words = stem
        .split(['_', '.'])
        .map(|word| find(&WORDS, word).unwrap_or(word))
        .collect::<Vec<_>>()
        .join(" ");
    let mut letters = words.chars();
    Quantity {
        words: letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect(),
        unit,
    }
}

/// What is drawn: a measure, or else the share of the seeds that hold lock.
#[derive(Clone, Copy)]
struct Drawn<'a> {
    results: &'a Results<'a>,
    measure: Option<&'static Measure>,
}

/// For each thing that is drawn, a chart against each swept number and maps over the first two.
pub fn all(results: &Results) -> Vec<Chart> {
    let grid = results.grid;
    let numeric: Vec<_> =
        (0..grid.axes.len()).filter(|&axis| grid.axes[axis].is_numeric()).collect();
    let measures: Vec<_> = match &grid.experiment.measures[..] {
        [] => vec![None, Measure::named("horizontal_rms_m")],
        named => named.iter().map(|column| Measure::named(column)).collect(),
    };
    let mut charts = Vec::new();
    for drawn in measures.into_iter().map(|measure| Drawn { results, measure }) {
        let sweeps = numeric.iter().map(|&axis| drawn.sweep(axis));
        let is_legible = |sweep: &Sweep| numeric.len() == 1 || sweep.curves.len() <= MOST_CURVES;
        charts.extend(sweeps.filter(is_legible).map(Chart::Sweep));
        if let [x, y, ..] = numeric[..] {
            let firsts = (0..grid.cells.len())
                .filter(|&cell| [x, y].iter().all(|&axis| grid.cells[cell][axis] == 0));
            let mut maps: Vec<_> =
                firsts.take(MOST_MAPS).map(|first| drawn.map(first, x, y)).collect();
            HeatMap::share_scale(&mut maps);
            charts.extend(maps.into_iter().map(Chart::HeatMap));
        }
    }
    charts
}

impl Drawn<'_> {
    fn quantity(self) -> Quantity {
        self.measure
            .map_or(Quantity { words: "Seeds that hold lock".into(), unit: "%" }, Measure::quantity)
    }

    fn point(self, x: f64, cell: usize) -> Option<Point> {
        let (y, interval, factor) = match self.measure {
            Some(measure) => {
                let mean = self.results.mean(cell, measure)?;
                (mean.value, mean.interval, measure.factor())
            }
            None => {
                let (hits, runs) = (self.results.locked(cell)?, self.results.count(cell));
                (hits as f64 / runs as f64, Some(share_interval(hits, runs)), 100.0)
            }
        };
        Some(Point {
            x,
            y: y * factor,
            interval: interval.map(|ends| ends.map(|end| end * factor)),
        })
    }

    /// The axes, but for these, on which cells differ; or else the pipeline.
    fn others(self, without: &[usize]) -> Vec<usize> {
        let axes = &self.results.grid.axes;
        let others: Vec<_> = (0..axes.len())
            .filter(|axis| axes[*axis].choices.len() > 1 && !without.contains(axis))
            .collect();
        if others.is_empty() { vec![PIPELINE] } else { others }
    }

    fn sweep(self, axis: usize) -> Sweep {
        let (grid, others) = (self.results.grid, self.others(&[axis]));
        let curve = |cells: Vec<(f64, usize)>| Curve {
            name: others
                .iter()
                .map(|&other| grid.label(cells[0].1, other))
                .collect::<Vec<_>>()
                .join(", "),
            points: cells.iter().filter_map(|&(x, cell)| self.point(x, cell)).collect(),
        };
        let curves: Vec<_> = grid.curves(axis).into_iter().map(curve).collect();
        let titles: Vec<_> =
            others.iter().map(|&other| quantity(&grid.axes[other]).title()).collect();
        let is_plain = others.iter().all(|&other| other <= PIPELINE);
        let textbook =
            grid.experiment.textbook.filter(|_| grid.axes[axis].name.ends_with("cn0_dbhz"));
        let swept = grid.axes[axis].choices.iter().filter_map(|choice| choice.number);
        let span = swept.fold([f64::MAX, f64::MIN], |[low, high], it| [it.min(low), it.max(high)]);
        Sweep {
            x: quantity(&grid.axes[axis]),
            y: self.quantity(),
            curves,
            legend: if is_plain { String::new() } else { titles.join(", ") },
            reference: textbook
                .zip(self.measure)
                .and_then(|(it, measure)| reference(it, measure, span)),
        }
    }

    /// Over the cells that differ from `first` on these two axes alone.
    fn map(self, first: usize, x: usize, y: usize) -> HeatMap {
        let grid = self.results.grid;
        let along = |axis: usize| {
            let cells = grid.curve(first, axis).into_iter();
            (
                quantity(&grid.axes[axis]),
                cells.map(|(_, cell)| grid.label(cell, axis).into()).collect(),
            )
        };
        let row = |(_, start)| {
            grid.curve(start, x).into_iter().map(|(x, cell)| Some(self.point(x, cell)?.y)).collect()
        };
        let case: Vec<_> =
            self.others(&[x, y]).into_iter().map(|axis| grid.word(first, axis)).collect();
        HeatMap {
            case: case.join(", "),
            x: along(x),
            y: along(y),
            z: self.quantity(),
            range: [0.0; 2],
            cells: grid.curve(first, y).into_iter().map(row).collect(),
        }
    }
}

/// The textbook's curve for a measure, if it has one.
fn reference(
    book: Textbook,
    measure: &Measure,
    [low, high]: [f64; 2],
) -> Option<(String, Vec<(f64, f64)>)> {
    let signal = book.system.or(System::all().next())?.signal();
    let (integration_s, front_end) =
        (book.integration_ms * 1e-3, book.bandwidth_hz / signal.chip_rate_hz());
    let (bandwidth_hz, jitter): (f64, &dyn Fn(f64, f64) -> f64) = match measure.column {
        "phase_jitter_deg" => (book.pll_bandwidth_hz?, &|hz, cn0| {
            jitter::pll_rad(hz, cn0, integration_s).to_degrees()
        }),
        "code_jitter_m" => (book.dll_bandwidth_hz?, &|hz, cn0| {
            signal.chip_m()
                * jitter::dll_chips(hz, cn0, integration_s, book.spacing_chips, front_end)
        }),
        _ => return None,
    };
    let levels = (0..=REFERENCE_POINTS)
        .map(|step| low + (high - low) * f64::from(step) / f64::from(REFERENCE_POINTS));
    Some((
        format!("textbook, {bandwidth_hz} Hz"),
        levels.map(|cn0| (cn0, jitter(bandwidth_hz, cn0))).collect(),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_are_put_into_words_with_their_units() {
        let names =
            ["scenario.events.weak.cn0_dbhz", "loops.pll_bandwidth_hz", "a.mask_deg", "b.s4", "m"];
        let titles = names.map(|name| {
            quantity(&Axis { name: name.into(), choices: Vec::new(), telling_parts: 1 }).title()
        });
        assert_eq!(titles, ["C/N0 (dB-Hz)", "PLL bandwidth (Hz)", "Mask (°)", "S4", "M"]);
    }
}
