//! From requests to the highest peak of each one's grid.

use std::ops::Range;

use super::grid::Slice;
use super::slice::SliceKey;
use super::{Method, Request, Search, Threads};
use crate::dsp::Kernels;
use crate::signal::PERIOD_S;

/// Slices that are held at a time, which bounds the memory of a wide or long search.
const SLICES_AT_ONCE: usize = 16;
/// Half a slice's width in kilohertz, times the periods searched. At its edge the code then slips by
/// a sixth of a C/A chip.
const HALF_SLICE_KHZ_PERIODS: i64 = 256;
const MOST_HALF_SLICE_KHZ: i64 = 16;
/// The cells on either side of a peak that it raises itself.
const PEAK_CELLS: usize = 4;
/// By chance, a row's variance exceeds that of noise by up to this ratio.
const CHANCE_VARIANCE: f64 = 1.2;
/// What a strong satellite leaves in the row of another code reaches so many of its standard deviations.
const CROSS_CORRELATION_SIGMAS: f64 = 8.0;

/// The highest cell of a grid.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Peak {
    /// A start of the code, in the middle of the samples searched.
    pub start_s: f64,
    pub doppler_hz: f64,
    /// The cell's power over the mean of its Doppler bin, less what the bin's unevenness allows. A tone
    /// raises a whole bin alike, so measured like this it makes no peak.
    pub over_noise: f64,
}

/// One Doppler bin of a grid.
pub(crate) struct Row<'a> {
    pub doppler_hz: f64,
    /// The power at each delay.
    pub powers: &'a [f32],
    pub highest: f32,
    pub mean: f32,
    /// The start of the code, in the middle of the samples searched, that the first delay stands for.
    pub first_s: f64,
    /// The step from one delay to the next.
    pub step_s: f64,
    /// How many blocks' powers were added, and the length of each.
    pub blocks: usize,
    pub coherent_s: f64,
}

/// One request's bins in one slice.
struct Job {
    request: usize,
    slice: usize,
    bins: Range<i64>,
}

impl Search<'_> {
    /// The peak for each request, in the last samples of the window.
    pub(super) fn peaks(
        &self,
        requests: &[Request],
        method: Method,
        threads: &impl Threads,
    ) -> Vec<Peak> {
        let mut peaks = vec![Peak::default(); requests.len()];
        for (request, peak) in self.fold_rows(requests, method, threads, raise) {
            if peak.over_noise > peaks[request].over_noise {
                peaks[request] = peak;
            }
        }
        peaks
    }

    /// Calls `take` with every row of every request's grid, and with the index of that request. Rows of
    /// one request that have the same delays share a `T`, and each `T` is returned with the index.
    pub(crate) fn fold_rows<T: Default + Send>(
        &self,
        requests: &[Request],
        method: Method,
        threads: &impl Threads,
        take: impl Fn(&mut T, usize, &Row) + Sync,
    ) -> Vec<(usize, T)> {
        let (keys, mut jobs) = self.plan(requests);
        jobs.sort_by_key(|job| job.slice);
        let mut jobs: Vec<_> = jobs.into_iter().map(|job| (job, T::default())).collect();
        let (history, kernels) = (self.history, self.options.kernels);
        let group = |job: &(Job, T)| job.0.slice / SLICES_AT_ONCE;
        let groups = jobs.chunk_by_mut(|a, b| group(a) == group(b));
        for (keys, jobs) in keys.chunks(SLICES_AT_ONCE).zip(groups) {
            let mut slices: Vec<_> = keys.iter().map(|&key| (key, None)).collect();
            threads.each(&mut slices, |(key, slice)| {
                *slice = Some(Slice::new(*key, history, method, kernels));
            });
            threads.each(jobs, |(job, folded)| {
                let (key, Some(slice)) = &slices[job.slice % SLICES_AT_ONCE] else { return };
                slice.rows(requests[job.request].sat, job.bins.clone(), &mut |bin, powers| {
                    take(folded, job.request, &Row::new(key, bin, powers, kernels));
                });
            });
        }
        jobs.into_iter().map(|(job, folded)| (job.request, folded)).collect()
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
                jobs.push(Job { request: index, slice, bins: bins.start..end });
                bins.start = end;
            }
        }
        (keys, jobs)
    }
}

impl<'a> Row<'a> {
    pub(super) fn new(key: &SliceKey, bin: i64, powers: &'a [f32], kernels: Kernels) -> Self {
        let (shape, (highest, mean)) = (key.shape, highest_and_mean(powers, kernels));
        let middle = shape.codes() / 2 * shape.code_samples;
        Self {
            doppler_hz: bin as f64 * shape.bin_hz(),
            powers,
            highest,
            mean,
            first_s: key.start_s + middle as f64 * key.sample_s(),
            step_s: key.sample_s(),
            blocks: shape.blocks,
            coherent_s: shape.coherent_s(),
        }
    }

    /// Makes a cell the `best`, if it is higher even without what other signals may have put there.
    pub(super) fn raise(&self, best: &mut Peak, delay: usize) {
        let over_noise = f64::from(self.powers[delay] / self.mean)
            - CROSS_CORRELATION_SIGMAS * self.unevenness(delay);
        if over_noise > best.over_noise {
            let start_s = self.first_s + delay as f64 * self.step_s;
            *best = Peak { start_s, doppler_hz: self.doppler_hz, over_noise };
        }
    }

    /// Its standard deviation beyond that of noise, in units of its mean and without the peak at `delay`.
    /// Adding blocks smooths the noise, but not a strong satellite's cross-correlation, which raises many
    /// delays where a true signal raises one. So this needs no knowledge of that satellite.
    fn unevenness(&self, delay: usize) -> f64 {
        let length = self.powers.len();
        let (first, count) = ((delay + PEAK_CELLS + 1) % length, length - 2 * PEAK_CELLS - 1);
        let before_end = count.min(length - first);
        let others = [&self.powers[first..][..before_end], &self.powers[..count - before_end]];
        let [sum, squares] = sum_and_squares(others);
        let variance = squares * count as f64 / (sum * sum) - 1.0;
        (variance - CHANCE_VARIANCE / self.blocks as f64).max(0.0).sqrt()
    }
}

fn raise(best: &mut Peak, _: usize, row: &Row) {
    if f64::from(row.highest / row.mean) > best.over_noise {
        row.raise(best, row.powers.iter().position(|&it| it == row.highest).unwrap_or_default());
    }
}

/// In lanes, so that it vectorises.
fn sum_and_squares(stretches: [&[f32]; 2]) -> [f64; 2] {
    let (mut sums, mut squares) = ([0.0; 8], [0.0; 8]);
    let mut add = |powers: &[f32]| {
        for ((sum, square), &power) in sums.iter_mut().zip(&mut squares).zip(powers) {
            *sum += f64::from(power);
            *square += f64::from(power).powi(2);
        }
    };
    for (whole, rest) in stretches.map(<[f32]>::as_chunks::<8>) {
        whole.iter().for_each(|powers| add(powers));
        add(rest);
    }
    [sums, squares].map(|lanes| lanes.iter().sum())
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
