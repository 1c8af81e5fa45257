//! Code replicas.
//!
//! A replica of ±1 sampled at a few times the chip rate has aliases, which bias a narrow correlator
//! by metres when the two rates are commensurate. These replicas are band-limited, so they have
//! none, and are tabulated at a fine grid of delays, so the kernel only has to multiply.

use crate::Sat;
use crate::codes::{chips, data_chips};
use crate::dsp::history::RUN;
use crate::dsp::kernels::round_to_byte;
use crate::dsp::window::low_pass;
use crate::dsp::{Tuning, USABLE_SHARE};
use crate::tracking::peak::MAX_TAP_CHIPS;

/// What stands for a chip of +1. Overshoot fits a byte, and the sum over a run fits an `i32` even for a
/// signal of three times the baseband's level.
const AMPLITUDE: f32 = 80.0;
/// The least number of delays in a chip. More would crowd the cache.
const STEPS_PER_CHIP: f64 = 64.0;
/// Zero crossings of the band-limiting filter on either side.
const REACH: f64 = 8.0;
/// Points at which a chip edge is tabulated.
const EDGE_POINTS: usize = 1024;
/// An edge is placed to this share of a step, which is 2 cm.
const EDGE_LEADS: usize = 128;

/// One code at one sample rate, band-limited, at every delay on a grid of *steps*.
pub struct CodeTable {
    /// A row for each step within a sample. Entry (row, column) is the code at step
    /// `column * rows + row - margin`.
    values: Vec<i8>,
    /// The same for the data component beside a pilot; empty if that is not tabulated.
    data: Vec<i8>,
    rows: usize,
    columns: usize,
    margin: usize,
    pub(super) chips: usize,
    /// How many periods the code lasts.
    pub(super) periods: usize,
    pub(super) steps_per_chip: f64,
    pub(super) mean_square: f32,
}

impl CodeTable {
    /// Tabulates the code of `sat`; `None` if it has none.
    pub fn new(sat: Sat, tuning: Tuning) -> Option<Self> {
        Self::tabulate(sat, &[], tuning)
    }

    /// The same, and the code of its data component if it has a pilot.
    pub fn with_data(sat: Sat, tuning: Tuning) -> Option<Self> {
        Self::tabulate(sat, data_chips(sat), tuning)
    }

    fn tabulate(sat: Sat, data_code: &[i8], tuning: Tuning) -> Option<Self> {
        let code = Some(chips(sat)).filter(|code| !code.is_empty())?;
        let samples_per_chip = tuning.rate_hz * sat.signal().code_s() / code.len() as f64;
        let rows = (STEPS_PER_CHIP / samples_per_chip).ceil() as usize;
        let steps_per_chip = rows as f64 * samples_per_chip;
        // Room for the taps, and what half a run slips by when the chip rate is 1 % off.
        let spare_columns =
            ((f64::from(MAX_TAP_CHIPS) + 0.5) * samples_per_chip) as usize + RUN / 128;
        let margin = rows * spare_columns;
        let columns = (code.len() as f64 * samples_per_chip) as usize + 2 * spare_columns + RUN;

        let bandwidth_hz = tuning.bandwidth_hz.min(USABLE_SHARE * tuning.rate_hz);
        let reach_steps = REACH * rows as f64 * tuning.rate_hz / bandwidth_hz;
        let subchips = sat.signal().modulation.subchips();
        let tabulate = |code: &[i8]| {
            let parts = code.iter().flat_map(|chip| subchips.iter().map(move |sign| chip * sign));
            let (parts, steps) =
                (parts.collect::<Vec<_>>(), steps_per_chip / subchips.len() as f64);
            in_rows(&waveform(&parts, steps, margin, reach_steps, rows * columns), rows)
        };
        let values = tabulate(code);
        let data = if data_code.is_empty() { Vec::new() } else { tabulate(data_code) };
        // Sums of 32 bits vectorise, and hold so many squares.
        let squares =
            |values: &[i8]| values.iter().map(|&value| i32::from(value).pow(2)).sum::<i32>();
        let energy: i64 = values.chunks(1 << 16).map(|values| i64::from(squares(values))).sum();
        let mean_square = energy as f32 / values.len() as f32;
        let (chips, periods) = (code.len(), sat.signal().code_periods);
        Some(Self {
            values,
            data,
            rows,
            columns,
            margin,
            chips,
            periods,
            steps_per_chip,
            mean_square,
        })
    }

    /// Steps in the whole code.
    pub(super) fn code_steps(&self) -> f64 {
        self.chips as f64 * self.steps_per_chip
    }

    /// Steps from one sample to the next.
    pub(super) fn steps_per_sample(&self) -> f64 {
        self.rows as f64
    }

    /// `count` samples of the code from a [place](Self::place).
    pub(super) fn samples(&self, place: usize, count: usize) -> &[i8] {
        &self.values[place..][..count]
    }

    /// The same of the data component's code, if that is tabulated.
    pub(super) fn data_samples(&self, place: usize, count: usize) -> Option<&[i8]> {
        (!self.data.is_empty()).then(|| &self.data[place..][..count])
    }

    /// Where the samples lie that begin at `step`, which is near or within the code.
    pub(super) fn place(&self, step: i64) -> usize {
        let (index, rows) = ((step + self.margin as i64) as u32, self.rows as u32);
        (index % rows) as usize * self.columns + (index / rows) as usize
    }
}

/// Rounds a waveform to bytes, and deals its steps out to `rows` rows.
fn in_rows(wave: &[f32], rows: usize) -> Vec<i8> {
    let mut bytes = vec![0; wave.len()];
    // At a commensurate rate every chip edge would be rounded the same way, which is a bias.
    // So each row's errors are kept from correlating with the code.
    let mut residues = vec![0.0; rows];
    for (bytes, levels) in bytes.chunks_mut(rows).zip(wave.chunks(rows)) {
        for ((byte, level), residue) in bytes.iter_mut().zip(levels).zip(&mut residues) {
            *byte = round_to_byte(((AMPLITUDE + *residue) * level).clamp(-127.0, 127.0));
            *residue += 0.1 * level * (AMPLITUDE * level - f32::from(*byte));
        }
    }
    let mut values = Vec::with_capacity(wave.len());
    (0..rows).for_each(|row| values.extend(bytes.chunks_exact(rows).map(|column| column[row])));
    values
}

/// The band-limited code at `length` steps, of which `margin` come before chip 0.
fn waveform(
    code: &[i8],
    steps_per_chip: f64,
    margin: usize,
    reach_steps: f64,
    length: usize,
) -> Vec<f32> {
    let chip = |index: i64| f32::from(code[index.rem_euclid(code.len() as i64) as usize]);
    let index_from = |position: f64| (position.ceil().max(0.0) as usize).min(length);
    let edges = smooth_edges(reach_steps);
    let spare_chips = ((margin as f64 + reach_steps) / steps_per_chip) as i64 + 1;
    let mut wave = vec![0.0; length];
    for index in -spare_chips..(length as f64 / steps_per_chip) as i64 + spare_chips {
        let [start, end] = [index, index + 1].map(|n| margin as f64 + n as f64 * steps_per_chip);
        let (level, rise) = (chip(index), chip(index) - chip(index - 1));
        wave[index_from(start)..index_from(end)].iter_mut().for_each(|value| *value += level);
        if rise == 0.0 {
            continue;
        }
        // Take the sharp edge out again, and put the smooth one in.
        let first = (start - reach_steps).ceil();
        let edge = &edges[((first - (start - reach_steps)) * EDGE_LEADS as f64 + 0.5) as usize];
        let edge = edge.get((-first).max(0.0) as usize..).unwrap_or_default();
        wave[index_from(start)..index_from(first + edges[0].len() as f64)]
            .iter_mut()
            .for_each(|value| *value -= rise);
        wave[index_from(first)..]
            .iter_mut()
            .zip(edge)
            .for_each(|(value, share)| *value += rise * share);
    }
    wave
}

/// The filter's step response at whole steps, for each fraction of a step by which the first may be late.
fn smooth_edges(reach_steps: f64) -> Vec<Vec<f32>> {
    let (shape, points_per_step) = (edge_shape(), EDGE_POINTS as f64 / (2.0 * reach_steps));
    let at = |steps: f64| {
        let place = (steps * points_per_step).min(EDGE_POINTS as f64);
        let point = (place as usize).min(EDGE_POINTS - 1);
        shape[point] + (shape[point + 1] - shape[point]) * (place - point as f64) as f32
    };
    let steps = 0..(2.0 * reach_steps).ceil() as usize;
    let edge = |lead: usize| {
        steps.clone().map(|step| at(step as f64 + lead as f64 / EDGE_LEADS as f64)).collect()
    };
    (0..=EDGE_LEADS).map(edge).collect()
}

/// The filter's step response, from 0 to 1.
fn edge_shape() -> &'static [f32] {
    static SHAPE: std::sync::LazyLock<Vec<f32>> = std::sync::LazyLock::new(|| {
        let mut sums = vec![0.0];
        for point in 0..EDGE_POINTS {
            let x = REACH * ((2 * point + 1) as f64 / EDGE_POINTS as f64 - 1.0);
            sums.push(sums[point] + low_pass(x, REACH, 4.0));
        }
        sums.iter().map(|sum| (sum / sums[EDGE_POINTS]) as f32).collect()
    });
    &SHAPE
}
