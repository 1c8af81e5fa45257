//! Finding tones, and notching them out.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::level::{Correction, Level, PIECE, Piece};
use crate::dsp::window::{hann, median};

/// Samples in one of the notch's frames, which overlap by half.
pub(super) const FRAME: usize = 2048;
/// A bin of the averaged spectrum is a tone from this many times the floor. A tone that is just
/// too weak for it costs a satellite at most 0.5 dB.
const ONSET: f32 = 5.0;
/// It stays a tone down to this many times the floor.
const RELEASE: f32 = 2.5;
/// The floor under a bin is the median of the bins up to this far away.
const FLOOR_REACH: usize = 10;
/// Batches over which the spectrum is averaged.
const MEMORY: u32 = 4;
/// The average starts over if the gain changes by more than this.
const STEADY_GAIN: std::ops::Range<f32> = 0.9..1.1;
/// Fewer pieces make a spectrum so rough that noise would pass for a tone.
const FEWEST_PIECES: usize = 6;
/// The notch removes bins of a frame above this many times the floor; noise alone, one in 20,000.
const NOTCH_THRESHOLD: f32 = 10.0;

/// Samples above this many times the RMS are in pulses, whose rough spectrum could pass for tones.
const PULSE: f32 = 5.0;
/// Samples above this many times the RMS could overflow a transform.
const WILD: f32 = 1e4;

/// The strongest tone in a band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Peak {
    /// Its frequency, in cycles a sample.
    pub frequency: f64,
    /// Its power over that of all the noise in the band.
    pub over_noise: f32,
}

/// Watches a band's spectrum, at the price of a few small FFTs a batch.
pub(super) struct Monitor {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    scratch: Vec<Complex32>,
    /// The averaged power spectrum, in which white noise of RMS 1 in I and in Q gives 1.
    spectrum: [f32; PIECE],
    floor: [f32; PIECE],
    age: u32,
    gain: f32,
    pub peak: Option<Peak>,
}

impl Monitor {
    pub fn new() -> Self {
        let fft = FftPlanner::new().plan_fft_forward(PIECE);
        let scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
        let (spectrum, floor) = ([0.0; PIECE], [0.0; PIECE]);
        Self { fft, window: hann(PIECE), scratch, spectrum, floor, age: 0, gain: 0.0, peak: None }
    }

    /// Takes in the live pieces of one batch, whose level is `level`.
    pub fn update(&mut self, pieces: &[Piece], level: &Level) {
        if pieces.len() < FEWEST_PIECES {
            return;
        }
        let correction @ (gain, _) = level.correction(1.0);
        let steady = STEADY_GAIN.contains(&(gain / self.gain));
        self.age = if steady { MEMORY.min(self.age + 1) } else { 1 };
        self.gain = gain;
        let share = 1.0 / self.age as f32;
        self.spectrum.iter_mut().for_each(|power| *power *= 1.0 - share);
        let weight = share / (pieces.len() as f32 * hann_noise_gain(PIECE));
        for [re, im] in pieces {
            let mut bins = [Complex32::ZERO; PIECE];
            for (bin, ((&re, &im), window)) in
                bins.iter_mut().zip(re.iter().zip(im).zip(&self.window))
            {
                *bin = levelled(re, im, correction, PULSE) * window;
            }
            self.fft.process_with_scratch(&mut bins, &mut self.scratch);
            self.spectrum
                .iter_mut()
                .zip(bins)
                .for_each(|(sum, bin)| *sum += weight * bin.norm_sqr());
        }
        self.peak = self.strongest(if self.peak.is_some() { RELEASE } else { ONSET });
    }

    fn strongest(&mut self, threshold: f32) -> Option<Peak> {
        let spectrum = &self.spectrum;
        let near = |bin: usize, step: isize| spectrum[bin.wrapping_add_signed(step) % PIECE];
        let floor = |bin: usize| {
            let mut around: [f32; 2 * FLOOR_REACH + 1] =
                std::array::from_fn(|n| near(bin, n as isize - FLOOR_REACH as isize));
            median(&mut around)
        };
        // The first test passes over spurs in a stop band, and the second saves most medians.
        let stands_out = |&bin: &usize| {
            spectrum[bin] > threshold * 0.5
                && spectrum[bin] > threshold * near(bin, -4).min(near(bin, 4))
                && spectrum[bin] > threshold * floor(bin)
        };
        let bin =
            (0..PIECE).filter(stands_out).max_by(|&a, &b| spectrum[a].total_cmp(&spectrum[b]))?;
        self.floor = std::array::from_fn(floor);
        let lobe = (-2..=2).map(|step| (step as f32, near(bin, step)));
        let (moment, power) = lobe.fold((0.0, 0.0), |sums, (x, p)| (sums.0 + x * p, sums.1 + p));
        Some(Peak {
            frequency: f64::from(bin as f32 + moment / power) / PIECE as f64,
            over_noise: power / self.floor.iter().sum::<f32>(),
        })
    }
}

/// What a Hann window and an FFT make of the power of white noise of RMS 1 in I and in Q.
fn hann_noise_gain(length: usize) -> f32 {
    2.0 * 0.375 * length as f32
}

/// A sample with a gain and an offset applied, or zero if it is then larger than `limit`.
fn levelled(re: f32, im: f32, (gain, offset): Correction, limit: f32) -> Complex32 {
    let sample = Complex32::new(re * gain + offset[0], im * gain + offset[1]);
    if sample.norm_sqr() < limit * limit { sample } else { Complex32::ZERO }
}

/// Memory that the notch reuses.
#[derive(Default)]
pub(super) struct Scratch {
    frame: Vec<Complex32>,
    fft: Vec<Complex32>,
}

/// Removes whatever stands out of the spectrum of each frame. That changes no phase, so unlike
/// a recursive notch it delays nothing, and it needs no state from one frame to the next.
pub(super) struct Notch {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
}

impl Notch {
    pub fn new() -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(FRAME), planner.plan_fft_inverse(FRAME));
        Self { forward, inverse, window: hann(FRAME) }
    }

    /// One windowed frame, at an RMS of 1 before the tones are taken out of it.
    pub fn apply<'a>(
        &self,
        [re, im]: [&[f32]; 2],
        level: &Level,
        monitor: &Monitor,
        scratch: &'a mut Scratch,
    ) -> &'a [Complex32] {
        let Scratch { frame, fft } = scratch;
        let correction = level.correction(1.0);
        frame.clear();
        frame.extend(
            re.iter()
                .zip(im)
                .zip(&self.window)
                .map(|((re, im), window)| levelled(*re, *im, correction, WILD) * window),
        );
        let needed =
            self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len());
        fft.resize(needed, Complex32::ZERO);
        self.forward.process_with_scratch(frame, fft);
        for (bins, floor) in frame.chunks_mut(FRAME / PIECE).zip(monitor.floor) {
            let limit = NOTCH_THRESHOLD * hann_noise_gain(FRAME) * floor;
            for bin in bins {
                *bin *= if bin.norm_sqr() > limit { 0.0 } else { 1.0 / FRAME as f32 };
            }
        }
        self.inverse.process_with_scratch(frame, fft);
        frame
    }
}
