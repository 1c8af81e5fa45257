//! Finding satellites: a coarse grid, a fine fit, and checks that the signal is what it seems.

mod cross_correlation;
mod deep;
mod detect;
mod extent;
mod grid;
mod refine;
mod slice;

use std::ops::Range;

pub use deep::{CodeWindow, DeepFinding, DeepRequest, WeakSignal};
pub(crate) use detect::Row;
use detect::{Peak, highest_and_mean};
pub use extent::Extent;
use grid::Slice;
use slice::{Shape, SliceKey};

use super::{History, Kernels};
use crate::Sat;

/// The fine fit must see at least this share of the grid's signal-to-noise ratio. A true signal
/// shows more there than in the grid, and a peak of noise next to nothing.
const CONFIRMATION: f64 = 0.5;
/// A cross-correlation raises the floor as well as making peaks, so it never looks stronger than
/// this.
const SUSPECT_DBHZ: f64 = 43.0;
/// How far the Dopplers of two satellites can differ.
const SKY_SPREAD_HZ: f64 = 12e3;
/// So many signals that one search has found show where the oscillator has put the others.
const WITNESSES: usize = 3;
/// The most Doppler that a satellite's motion causes on the ground, with some for the receiver's.
pub const SKY_DOPPLER_HZ: f64 = 5e3;
/// The same for the satellites that are high in the sky, and so the strongest.
pub const HIGH_SKY_HZ: f64 = 2.5e3;
/// A search reaches at least this far beyond the Dopplers seen.
const MARGIN_HZ: f64 = 1e3;
const SURFACE: Length = Length { coherent_periods: 1, blocks: 8 };
/// A change of sign within a block moves the peak by up to two bins.
const PEAK_ERROR_BINS: f64 = 3.0;

/// How the grid is filled. All three give the same grid, at very different cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// One transform for all code delays.
    ParallelCode,
    /// One transform for all Dopplers.
    ParallelFrequency,
    /// One correlation for each cell.
    Serial,
}

/// How much signal a grid is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Length {
    /// Periods in a block, which are added coherently. Where the sign can change with every code, a
    /// block is one code, and there are as many more or fewer of them.
    pub coherent_periods: usize,
    /// Blocks whose powers are added.
    pub blocks: usize,
}

impl Length {
    /// Periods in all.
    pub fn periods(self) -> usize {
        self.coherent_periods * self.blocks
    }
}

/// What all requests have in common.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// How the grid is filled.
    pub method: Method,
    /// The most that the chance may be of noise alone passing the threshold in one request.
    pub false_alarm_probability: f64,
    /// The inner loops to use.
    pub kernels: Kernels,
}

/// What to look for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// The PRN or frequency channel, which must have a code.
    pub sat: Sat,
    /// The middle of the Doppler range.
    pub doppler_hz: f64,
    /// How far to search on either side.
    pub doppler_span_hz: f64,
    /// How much signal to use, if there is that much.
    pub length: Length,
}

impl Request {
    fn bins(&self, shape: Shape) -> Range<i64> {
        shape.bins(self.doppler_hz, self.doppler_span_hz)
    }

    /// Without the Dopplers that cannot go with those already found on its carrier.
    fn narrowed(self, found_hz: &[f64]) -> Self {
        let Some((middle_hz, span_hz)) = window_beside(found_hz) else { return self };
        let low_hz = (middle_hz - span_hz).max(self.doppler_hz - self.doppler_span_hz);
        let high_hz = (middle_hz + span_hz).min(self.doppler_hz + self.doppler_span_hz);
        if found_hz.len() < WITNESSES || low_hz > high_hz {
            return self;
        }
        Self {
            doppler_hz: (low_hz + high_hz) / 2.0,
            doppler_span_hz: (high_hz - low_hz) / 2.0,
            ..self
        }
    }
}

/// The middle and the half-width of the Dopplers that other satellites can have, beside those `seen_hz`
/// on the same carrier; `None` if there are none.
pub fn window_beside(seen_hz: &[f64]) -> Option<(f64, f64)> {
    let low_hz = seen_hz.iter().copied().reduce(f64::min)?;
    let half_hz = (seen_hz.iter().copied().fold(low_hz, f64::max) - low_hz) / 2.0;
    Some((low_hz + half_hz, (2.0 * SKY_DOPPLER_HZ - half_hz).max(half_hz + MARGIN_HZ)))
}

/// A satellite's signal.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    /// The first start of the code in the window.
    pub start_s: f64,
    /// The Doppler.
    pub doppler_hz: f64,
    /// The strength, against the floor of the correlation.
    pub cn0_dbhz: f64,
    /// The power in one period's sum.
    power: f64,
}

/// The answer to a [`Request`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Finding {
    /// The power of the grid's highest cell over the threshold.
    pub peak_ratio: f64,
    /// The signal, if that cell passed the threshold and every check.
    pub signal: Option<Signal>,
}

/// A way to spread jobs over threads.
pub trait Threads {
    /// Calls `job` on every item, in any order, and returns when all are done.
    fn each<T: Send>(&self, items: &mut [T], job: impl Fn(&mut T) + Sync);
}

/// A search of one stretch of one band.
pub struct Search<'a> {
    /// The samples.
    pub history: &'a History,
    /// The grid is made from the end of this stretch, and the fine fit uses all of it.
    pub window_s: Range<f64>,
    /// What all requests have in common.
    pub options: Options,
}

impl Search<'_> {
    /// Answers each request. Longer codes cost more, so they come later, and only where the signals
    /// found by then leave room for them.
    pub fn run(&self, requests: &[Request], threads: &impl Threads) -> Vec<Finding> {
        let code_periods = |&index: &usize| requests[index].sat.signal().code_periods;
        let mut order: Vec<_> = (0..requests.len()).collect();
        order.sort_by_key(code_periods);
        let (mut all, mut found_hz) = (vec![Finding::default(); requests.len()], Vec::new());
        for group in order.chunk_by(|a, b| code_periods(a) == code_periods(b)) {
            let requests: Vec<_> =
                group.iter().map(|&it| requests[it].narrowed(&found_hz)).collect();
            let mut findings = self.find(&requests, self.options.method, threads);
            self.reject_cross_correlations(&requests, &mut findings, threads);
            found_hz.extend(findings.iter().filter_map(|it| Some(it.signal?.doppler_hz)));
            group.iter().zip(findings).for_each(|(&index, finding)| all[index] = finding);
        }
        all
    }

    /// Fills `rows` with the grid about `doppler_hz`, in units of its mean. The columns span one
    /// repetition of the code from the start of the window. Returns the first row's Doppler and the step.
    pub fn surface<const COLUMNS: usize>(
        &self,
        sat: Sat,
        doppler_hz: f64,
        rows: &mut [[f32; COLUMNS]],
    ) -> Option<(f64, f64)> {
        let shape = self.fit(sat, SURFACE)?;
        let (center_line, start_s) =
            ((doppler_hz / shape.line_hz()).round() as i64, self.window_s.start);
        let key = SliceKey { carrier_hz: sat.carrier_hz(), center_line, shape, start_s };
        let first = (doppler_hz / shape.bin_hz()).round() as i64 - rows.len() as i64 / 2;
        let kernels = self.options.kernels;
        let slice = Slice::new(key, self.history, Method::ParallelCode, kernels);
        let mut floor = 0.0;
        slice.rows(sat, first..first + rows.len() as i64, &mut |bin, powers| {
            floor += highest_and_mean(powers, kernels).1 / rows.len() as f32;
            let cells = powers.chunks(powers.len().div_ceil(COLUMNS));
            for (cell, powers) in rows[(bin - first) as usize].iter_mut().zip(cells) {
                *cell = powers.iter().copied().fold(0.0, f32::max);
            }
        });
        rows.as_flattened_mut().iter_mut().for_each(|cell| *cell /= floor.max(f32::MIN_POSITIVE));
        Some((first as f64 * shape.bin_hz(), shape.bin_hz()))
    }

    /// As much of `length` as the window has room for, give or take a few samples.
    fn fit(&self, sat: Sat, length: Length) -> Option<Shape> {
        let signal = sat.signal();
        let room = ((self.window_s.end - self.window_s.start) / signal.code_s() + 0.1) as usize;
        Shape::within(signal, length, room)
    }

    fn find(&self, requests: &[Request], method: Method, threads: &impl Threads) -> Vec<Finding> {
        let peaks = self.peaks(requests, method, threads);
        let mut jobs: Vec<_> =
            requests.iter().zip(peaks).map(|job| (job, Finding::default())).collect();
        threads.each(&mut jobs, |((request, peak), finding)| *finding = self.judge(request, *peak));
        jobs.into_iter().map(|(_, finding)| finding).collect()
    }

    fn judge(&self, request: &Request, peak: Peak) -> Finding {
        let Some(shape) = self.fit(request.sat, request.length) else { return Finding::default() };
        let extent = Extent::new(shape, request.bins(shape).count());
        let peak_ratio = peak.over_noise / extent.threshold(self.options.false_alarm_probability);
        if peak_ratio < 1.0 {
            return Finding { peak_ratio, signal: None };
        }
        let signal = self.refine(request.sat, peak, PEAK_ERROR_BINS * shape.bin_hz());
        let grid_cn0 = (peak.over_noise - 1.0) / shape.coherent_s();
        let least_dbhz = (10.0 * (CONFIRMATION * grid_cn0).log10()).min(SUSPECT_DBHZ);
        Finding { peak_ratio, signal: signal.filter(|signal| signal.cn0_dbhz >= least_dbhz) }
    }
}
