//! Finding satellites: a coarse grid, a fine fit, and checks that the signal is what it seems.

mod detect;
mod grid;
mod refine;
mod slice;

use std::ops::Range;

use detect::{Peak, highest_and_mean, threshold};
use grid::Slice;
use refine::ALIAS_HZ;
use slice::SliceKey;

use super::{History, Kernels};
use crate::signal::CODE_PERIOD_S;
use crate::{Sat, System};

/// The fine fit must see at least this share of the grid's signal-to-noise ratio. A true signal
/// shows more there than in the grid, and a peak of noise next to nothing.
const CONFIRMATION: f64 = 0.5;
/// A cross-correlation raises the floor as well as making peaks, so it never looks stronger than
/// this.
const SUSPECT_DBHZ: f64 = 43.0;
/// Gold codes correlate at most 19 dB down at any Doppler; this is 16 dB.
const CROSS_CORRELATION: f64 = 1.0 / 40.0;
/// How far the Dopplers of two satellites can differ.
const SKY_SPREAD_HZ: f64 = 12e3;
/// The length that finds any satellite that is strong enough to pass for another.
const SURVEY: Length = Length { coherent_periods: 1, blocks: 2 };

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
    /// Code periods in a block, which are added coherently.
    pub coherent_periods: usize,
    /// Blocks whose powers are added.
    pub blocks: usize,
}

impl Length {
    /// Code periods in all.
    pub fn periods(self) -> usize {
        self.coherent_periods * self.blocks
    }

    /// Bins are half the inverse of a block's length apart, which loses at most 0.9 dB.
    fn bins_per_khz(self) -> i64 {
        2 * self.coherent_periods as i64
    }

    fn bin_hz(self) -> f64 {
        1e3 / self.bins_per_khz() as f64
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
    fn bins(&self, length: Length) -> Range<i64> {
        let bin = |hz: f64| (hz / length.bin_hz()).round() as i64;
        bin(self.doppler_hz - self.doppler_span_hz)..bin(self.doppler_hz + self.doppler_span_hz) + 1
    }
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

/// A search of one stretch of one system's band.
pub struct Search<'a> {
    /// The samples.
    pub history: &'a History,
    /// The grid is made from the end of this stretch, and the fine fit uses all of it.
    pub window_s: Range<f64>,
    /// What all requests have in common.
    pub options: Options,
}

impl Search<'_> {
    /// Answers each request.
    pub fn run(&self, requests: &[Request], threads: &impl Threads) -> Vec<Finding> {
        let mut findings = self.find(requests, self.options.method, threads);
        self.reject_cross_correlations(requests, &mut findings, threads);
        findings
    }

    /// Fills `rows` with the grid about `doppler_hz`, in units of its mean. The columns span one
    /// code period from the start of the window. Returns the first row's Doppler and the step.
    pub fn surface<const COLUMNS: usize>(
        &self,
        sat: Sat,
        doppler_hz: f64,
        rows: &mut [[f32; COLUMNS]],
    ) -> Option<(f64, f64)> {
        let length = self.fit(Length { coherent_periods: 1, blocks: 8 })?;
        let center_khz = (doppler_hz / 1e3).round() as i64;
        let key = SliceKey { carrier: sat, center_khz, length, start_s: self.window_s.start };
        let first = (doppler_hz / length.bin_hz()).round() as i64 - rows.len() as i64 / 2;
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
        Some((first as f64 * length.bin_hz(), length.bin_hz()))
    }

    /// As much of `length` as the window has room for, give or take a few samples.
    fn fit(&self, length: Length) -> Option<Length> {
        let room = ((self.window_s.end - self.window_s.start) / CODE_PERIOD_S + 0.1) as usize;
        let coherent_periods = length.coherent_periods.min(room);
        let blocks = length.blocks.min(room.checked_div(coherent_periods)?);
        (blocks > 0).then_some(Length { coherent_periods, blocks })
    }

    fn find(&self, requests: &[Request], method: Method, threads: &impl Threads) -> Vec<Finding> {
        let peaks = self.peaks(requests, method, threads);
        let mut jobs: Vec<_> =
            requests.iter().zip(peaks).map(|job| (job, Finding::default())).collect();
        threads.each(&mut jobs, |((request, peak), finding)| *finding = self.judge(request, *peak));
        jobs.into_iter().map(|(_, finding)| finding).collect()
    }

    fn judge(&self, request: &Request, peak: Peak) -> Finding {
        let Some(length) = self.fit(request.length) else { return Finding::default() };
        let peak_ratio =
            peak.over_noise / threshold(request, length, self.options.false_alarm_probability);
        if peak_ratio < 1.0 {
            return Finding { peak_ratio, signal: None };
        }
        // A change of sign within a block moves the peak by up to two bins.
        let signal = self.refine(request.sat, peak, 3.0 * length.bin_hz());
        let grid_cn0 = (peak.over_noise - 1.0) / (length.coherent_periods as f64 * CODE_PERIOD_S);
        let least_dbhz = (10.0 * (CONFIRMATION * grid_cn0).log10()).min(SUSPECT_DBHZ);
        Finding { peak_ratio, signal: signal.filter(|signal| signal.cn0_dbhz >= least_dbhz) }
    }

    /// A strong GPS satellite shows in the grid of other codes, a whole number of kilohertz from
    /// its own Doppler. It need not be among the requests, so it is looked for.
    fn reject_cross_correlations(
        &self,
        requests: &[Request],
        findings: &mut [Finding],
        threads: &impl Threads,
    ) {
        let found: Vec<_> = (requests.iter().zip(&*findings))
            .filter_map(|(request, finding)| Some((request.sat, finding.signal?)))
            .filter(|(sat, _)| sat.system == System::GPS)
            .collect();
        let suspects_hz = found.iter().filter(|(_, signal)| signal.cn0_dbhz < SUSPECT_DBHZ);
        let suspects_hz = suspects_hz.map(|(_, signal)| signal.doppler_hz);
        let Some(low_hz) = suspects_hz.clone().reduce(f64::min) else { return };
        let high_hz = suspects_hz.fold(low_hz, f64::max);

        let known =
            |sat| found.iter().any(|other| other.0 == sat && other.1.cn0_dbhz >= SUSPECT_DBHZ);
        let survey: Vec<_> = Sat::searchable()
            .filter(|&sat| sat.system == System::GPS && !known(sat))
            .map(|sat| Request {
                sat,
                doppler_hz: (low_hz + high_hz) / 2.0,
                doppler_span_hz: (high_hz - low_hz) / 2.0 + SKY_SPREAD_HZ,
                length: SURVEY,
            })
            .collect();
        let surveyed = self.find(&survey, Method::ParallelCode, threads);
        let others = surveyed.iter().filter_map(|finding| finding.signal);
        let others: Vec<_> = others.chain(found.iter().map(|&(_, signal)| signal)).collect();

        let tolerance_hz = 60.0 + 0.5 / (self.window_s.end - self.window_s.start);
        let explains = |strong: &Signal, weak: &Signal| {
            let apart = (strong.doppler_hz - weak.doppler_hz) / ALIAS_HZ;
            weak.power < CROSS_CORRELATION * strong.power
                && (apart - apart.round()).abs() * ALIAS_HZ < tolerance_hz
        };
        for finding in findings {
            finding.signal.take_if(|weak| others.iter().any(|strong| explains(strong, weak)));
        }
    }
}
