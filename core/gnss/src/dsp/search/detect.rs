//! From requests to the highest peak of each one's grid.

use std::ops::Range;

use super::grid::Slice;
use super::slice::{Shape, SliceKey};
use super::{Method, Request, Search, Threads};
use crate::Sat;
use crate::dsp::Kernels;
use crate::signal::PERIOD_S;

/// Slices that are held at a time, which bounds the memory of a wide or long search.
const SLICES_AT_ONCE: usize = 16;
/// Half a slice's width in kilohertz, times the periods searched. At its edge the code then slips by
/// a sixth of a C/A chip.
const HALF_SLICE_KHZ_PERIODS: i64 = 256;
const MOST_HALF_SLICE_KHZ: i64 = 16;

/// The highest cell of a grid.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Peak {
    /// A start of the code, in the middle of the samples searched.
    pub start_s: f64,
    pub doppler_hz: f64,
    /// The cell's power over the mean of its Doppler bin. A tone raises a whole bin alike, so
    /// measured like this it makes no peak.
    pub over_noise: f64,
}

/// One request's bins in one slice.
struct Job {
    request: usize,
    slice: usize,
    bins: Range<i64>,
    peak: Peak,
}

impl Search<'_> {
    /// The peak for each request, in the last samples of the window.
    pub(super) fn peaks(
        &self,
        requests: &[Request],
        method: Method,
        threads: &impl Threads,
    ) -> Vec<Peak> {
        let (keys, mut jobs) = self.plan(requests);
        jobs.sort_by_key(|job| job.slice);
        let (history, kernels) = (self.history, self.options.kernels);
        let groups = jobs.chunk_by_mut(|a, b| a.slice / SLICES_AT_ONCE == b.slice / SLICES_AT_ONCE);
        for (keys, jobs) in keys.chunks(SLICES_AT_ONCE).zip(groups) {
            let mut slices: Vec<_> = keys.iter().map(|&key| (key, None)).collect();
            threads.each(&mut slices, |(key, slice)| {
                *slice = Some(Slice::new(*key, history, method, kernels));
            });
            threads.each(jobs, |job| {
                if let (_, Some(slice)) = &slices[job.slice % SLICES_AT_ONCE] {
                    job.peak = peak(slice, requests[job.request].sat, job.bins.clone(), kernels);
                }
            });
        }
        let mut peaks = vec![Peak::default(); requests.len()];
        for job in jobs {
            if job.peak.over_noise > peaks[job.request].over_noise {
                peaks[job.request] = job.peak;
            }
        }
        peaks
    }

    /// Cuts each request's bins where the code's Doppler needs another slice.
    fn plan(&self, requests: &[Request]) -> (Vec<SliceKey>, Vec<Job>) {
        let (mut keys, mut jobs) = (Vec::new(), Vec::new());
        for (index, request) in requests.iter().enumerate() {
            let Some(shape) = self.fit(request.sat, request.length) else { continue };
            let carrier_hz = request.sat.carrier_hz();
            let start_s = self.window_s.end - shape.periods() as f64 * PERIOD_S;
            let half_khz = HALF_SLICE_KHZ_PERIODS / (shape.periods() * shape.fineness()) as i64;
            let half_khz = half_khz.clamp(1, MOST_HALF_SLICE_KHZ);
            let half_lines = half_khz * shape.code_periods as i64;
            let half = half_lines * shape.bins_per_line();
            let mut bins = request.bins(shape);
            while !bins.is_empty() {
                let center_line = 2 * half_lines * (bins.start + half).div_euclid(2 * half);
                let key = SliceKey { carrier_hz, center_line, shape, start_s };
                let slice = keys.iter().position(|&known| known == key).unwrap_or_else(|| {
                    keys.push(key);
                    keys.len() - 1
                });
                let end = bins.end.min(key.center_bin() + half);
                jobs.push(Job {
                    request: index,
                    slice,
                    bins: bins.start..end,
                    peak: Peak::default(),
                });
                bins.start = end;
            }
        }
        (keys, jobs)
    }
}

fn peak(slice: &Slice, sat: Sat, bins: Range<i64>, kernels: Kernels) -> Peak {
    let key = slice.key;
    let middle = key.shape.codes() / 2 * key.shape.code_samples;
    let mut best = Peak::default();
    slice.rows(sat, bins, &mut |bin, row| {
        let (highest, mean) = highest_and_mean(row, kernels);
        let over_noise = f64::from(highest / mean);
        if over_noise > best.over_noise {
            let delay = row.iter().position(|&power| power == highest).unwrap_or_default();
            let start_s = key.start_s + (middle + delay) as f64 * key.sample_s();
            best = Peak { start_s, doppler_hz: bin as f64 * key.shape.bin_hz(), over_noise };
        }
    });
    best
}

pub(super) fn highest_and_mean(row: &[f32], kernels: Kernels) -> (f32, f32) {
    let (mut highest, mut sums) = ([0.0f32; 32], [0.0; 32]);
    kernels.vectorised(
        #[inline(always)]
        || {
            for powers in row.as_chunks::<32>().0 {
                for (lane, &power) in powers.iter().enumerate() {
                    highest[lane] = if highest[lane] > power { highest[lane] } else { power };
                    sums[lane] += power;
                }
            }
        },
    );
    (highest.into_iter().fold(0.0, f32::max), sums.iter().sum::<f32>() / row.len() as f32)
}

/// The [`Peak::over_noise`] that noise alone exceeds in a grid with at most `probability`.
///
/// A cell is the sum of one exponential variable for each block, and so has a gamma distribution.
/// Neighbouring cells are counted as independent, which errs on the safe side.
pub(super) fn threshold(request: &Request, shape: Shape, probability: f64) -> f64 {
    let cells = request.bins(shape).count() * shape.code_samples;
    let exceeds = |x: f64| {
        let terms = (1..shape.blocks).scan((-x).exp(), |term, k| {
            *term *= x / k as f64;
            Some(*term)
        });
        ((-x).exp() + terms.sum::<f64>()) * cells as f64
    };
    let (mut low, mut high) = (0.0, 700.0);
    while high - low > 1e-3 {
        let middle = (low + high) / 2.0;
        if exceeds(middle) > probability { low = middle } else { high = middle }
    }
    high / shape.blocks as f64
}
