//! The grids of a deep search, a row at a time, so that none is ever held whole.

use std::ops::Range;

use num_complex::Complex32;

use super::super::detect::{Peak, Row};
use super::super::grid::{code_spectrum, fold_bin};
use super::super::slice::{Shape, SliceKey};
use super::super::{Search, Threads};
use super::DeepRequest;
use crate::dsp::kernels::{Correlation, Spectrum};
use crate::signal::PERIOD_S;

/// Half the range of Doppler that one resampling serves, in lines. At its edge the code slips by a tenth
/// of a chip within a block.
const HALF_SLICE_LINES: i64 = 16;
/// Blocks that are resampled in one piece, and with one value of a drifting frequency.
const BLOCKS_AT_ONCE: usize = 8;

/// The requests that share their samples.
struct Group {
    key: SliceKey,
    drift_hzps: f64,
    /// Each request's index, and its bins in this slice.
    members: Vec<(usize, Range<i64>)>,
}

impl Search<'_> {
    pub(super) fn deep_peaks(&self, requests: &[DeepRequest], threads: &impl Threads) -> Vec<Peak> {
        let codes: Vec<_> =
            requests.iter().map(|it| code_spectrum(it.sat, it.shape().code_samples)).collect();
        let mut peaks = vec![Peak::default(); requests.len()];
        for group in self.groups(requests) {
            let samples = self.resampled(&group, threads);
            let fractions = 0..group.key.shape.bins_per_line();
            let mut jobs: Vec<_> = fractions.map(|fraction| (fraction, peaks.clone())).collect();
            threads.each(&mut jobs, |(fraction, peaks)| {
                self.rows(&group, *fraction, &samples, &codes, |index, row| {
                    requests[index].raise(&mut peaks[index], row);
                });
            });
            for (_, raised) in jobs {
                let higher =
                    peaks.iter_mut().zip(raised).filter(|it| it.1.over_noise > it.0.over_noise);
                higher.for_each(|(peak, raised)| *peak = raised);
            }
        }
        peaks
    }

    fn groups(&self, requests: &[DeepRequest]) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        for (index, request) in requests.iter().enumerate() {
            let (shape, carrier_hz) = (request.shape(), request.sat.carrier_hz());
            let start_s = self.window_s.end - shape.periods() as f64 * PERIOD_S;
            let half = HALF_SLICE_LINES * shape.bins_per_line();
            let mut bins = shape.bins(request.doppler_hz, request.doppler_span_hz);
            while !bins.is_empty() {
                let center_line = 2 * HALF_SLICE_LINES * (bins.start + half).div_euclid(2 * half);
                let (key, drift_hzps) =
                    (SliceKey { carrier_hz, center_line, shape, start_s }, request.drift_hzps);
                let end = bins.end.min(key.center_bin() + half);
                let member = (index, std::mem::replace(&mut bins.start, end)..end);
                match groups.iter_mut().find(|it| (it.key, it.drift_hzps) == (key, drift_hzps)) {
                    Some(group) => group.members.push(member),
                    None => groups.push(Group { key, drift_hzps, members: vec![member] }),
                }
            }
        }
        groups
    }

    /// A group's samples, with the drift taken out about their middle.
    fn resampled(&self, group: &Group, threads: &impl Threads) -> Vec<Complex32> {
        let (key, shape) = (group.key, group.key.shape);
        let (block, total) =
            (shape.coherent_codes * shape.code_samples, shape.codes() * shape.code_samples);
        let mut samples = vec![Complex32::ZERO; total];
        let length = BLOCKS_AT_ONCE * block;
        let mut pieces: Vec<_> = (0..).step_by(length).zip(samples.chunks_mut(length)).collect();
        threads.each(&mut pieces, |(first, piece)| {
            let from_middle = (*first + piece.len() / 2) as f64 - total as f64 / 2.0;
            let own = SliceKey {
                carrier_hz: key.carrier_hz + group.drift_hzps * from_middle * key.sample_s(),
                shape: Shape { blocks: piece.len() / block, ..shape },
                start_s: key.start_s + *first as f64 * key.sample_s(),
                ..key
            };
            piece.copy_from_slice(&own.samples(self.history, self.options.kernels));
        });
        samples
    }

    /// Calls `take` with each member's rows that lie a `fraction` of bins above a whole line.
    fn rows(
        &self,
        Group { key, members, .. }: &Group,
        fraction: i64,
        samples: &[Complex32],
        codes: &[Vec<Complex32>],
        mut take: impl FnMut(usize, &Row),
    ) {
        let (shape, kernels) = (key.shape, self.options.kernels);
        let (length, per_line) = (shape.code_samples, shape.bins_per_line());
        let own =
            |bins: &Range<i64>| bins.clone().filter(|bin| bin.rem_euclid(per_line) == fraction);
        if members.iter().all(|(_, bins)| own(bins).next().is_none()) {
            return;
        }
        let mut folded = vec![Complex32::ZERO; shape.blocks * length];
        fold_bin(shape, fraction, samples, &mut folded, kernels);
        let spectra = Spectrum::of_each(folded, length);

        let mut powers = vec![0.0; length];
        for (index, bins) in members {
            let mut bins = own(bins).peekable();
            if bins.peek().is_none() {
                continue;
            }
            let mut correlation = Correlation::new(&codes[*index], kernels);
            for bin in bins {
                let from_center = bin - key.center_bin();
                // The code's own Doppler moves the peak from block to block.
                let stretch = from_center as f64 * shape.bin_hz() / key.carrier_hz;
                let slip = stretch * (shape.coherent_codes * length) as f64;
                powers.fill(0.0);
                for (block, spectrum) in spectra.iter().enumerate() {
                    let from_middle = block as f64 - (shape.blocks - 1) as f64 / 2.0;
                    let delay = (-slip * from_middle).round() as i64;
                    correlation.add_powers(
                        spectrum,
                        from_center.div_euclid(per_line),
                        delay,
                        &mut powers,
                    );
                }
                take(*index, &Row::new(key, bin, &powers, kernels));
            }
        }
    }
}
