//! The samples that a search works on: two to four a chip, for one carrier and a range of Doppler.

use std::ops::Range;

use num_complex::Complex32;

use super::Length;
use crate::Signal;
use crate::dsp::window::low_pass;
use crate::dsp::{History, Kernels, phasor};
use crate::signal::PERIOD_S;

/// Zero crossings of the resampling filter on either side.
const REACH: f64 = 3.0;
/// Delays within one input sample for which the resampling filter is tabulated.
const PHASES: usize = 32;
/// Sums that are kept side by side, so that a dot product vectorises.
const LANES: usize = 8;
/// A short code that cannot be added coherently gets this much more signal, to make up for some of it.
const NONCOHERENT_FACTOR: usize = 2;

/// The shape of a grid for one signal.
///
/// A code that repeats has a line spectrum, and a Doppler of whole *lines* turns every repetition
/// alike. Lines are a kilohertz apart for a code of 1 ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Shape {
    /// Repetitions of the code in a block, which are added coherently.
    pub coherent_codes: usize,
    /// Blocks whose powers are added.
    pub blocks: usize,
    pub code_periods: usize,
    /// Samples in one repetition: the power of two that gives two a chip, or three with a subcarrier.
    pub code_samples: usize,
}

impl Shape {
    pub fn new(signal: &Signal, coherent_codes: usize, blocks: usize) -> Self {
        let per_chip = 1 + signal.modulation.subchips().len();
        let code_samples = (per_chip * signal.code_chips).next_power_of_two();
        Self { coherent_codes, blocks, code_periods: signal.code_periods, code_samples }
    }

    /// As much of `length` as fits into `room` repetitions of the code.
    pub fn within(signal: &Signal, length: Length, room: usize) -> Option<Self> {
        let codes =
            |periods: usize| ((periods + signal.code_periods / 2) / signal.code_periods).max(1);
        let (coherent_codes, blocks) = match signal.flips_every_code() {
            true if signal.has_long_code() => (1, codes(length.periods())),
            true => (1, NONCOHERENT_FACTOR * length.periods()),
            false => (codes(length.coherent_periods).min(room), length.blocks),
        };
        let blocks = blocks.min(room.checked_div(coherent_codes)?);
        (blocks > 0).then(|| Self::new(signal, coherent_codes, blocks))
    }

    /// Repetitions of the code in all.
    pub fn codes(self) -> usize {
        self.coherent_codes * self.blocks
    }

    pub fn periods(self) -> usize {
        self.codes() * self.code_periods
    }

    /// How many times finer its delays are than those of a C/A code, rounded up.
    pub fn fineness(self) -> usize {
        self.code_samples.div_ceil(2048 * self.code_periods)
    }

    pub fn coherent_s(self) -> f64 {
        (self.coherent_codes * self.code_periods) as f64 * PERIOD_S
    }

    pub fn line_hz(self) -> f64 {
        (self.code_periods as f64 * PERIOD_S).recip()
    }

    /// Bins are half the inverse of a block's length apart, which loses at most 0.9 dB.
    pub fn bins_per_line(self) -> i64 {
        2 * self.coherent_codes as i64
    }

    pub fn bin_hz(self) -> f64 {
        self.line_hz() / self.bins_per_line() as f64
    }

    /// The bins that reach `span_hz` to either side of a Doppler.
    pub fn bins(self, doppler_hz: f64, span_hz: f64) -> Range<i64> {
        let bin = |hz: f64| (hz / self.bin_hz()).round() as i64;
        bin(doppler_hz - span_hz)..bin(doppler_hz + span_hz) + 1
    }
}

/// Which samples a slice holds. Satellites that agree in it share them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SliceKey {
    pub carrier_hz: f64,
    /// The Doppler that is taken out, of the carrier and of the code alike.
    pub center_line: i64,
    pub shape: Shape,
    pub start_s: f64,
}

impl SliceKey {
    /// The Doppler bin at the centre.
    pub fn center_bin(&self) -> i64 {
        self.center_line * self.shape.bins_per_line()
    }

    pub fn center_hz(&self) -> f64 {
        self.shape.line_hz() * self.center_line as f64
    }

    /// The time from one sample to the next.
    pub fn sample_s(&self) -> f64 {
        let stretch = 1.0 + self.center_hz() / self.carrier_hz;
        self.shape.code_periods as f64 * PERIOD_S / stretch / self.shape.code_samples as f64
    }

    /// Mixes, filters and resamples.
    pub fn samples(&self, history: &History, kernels: Kernels) -> Vec<Complex32> {
        let tuning = history.tuning();
        let ratio = self.sample_s() * tuning.rate_hz;
        let (taps, width) = resampling_taps(ratio.max(1.0));
        let count = self.shape.codes() * self.shape.code_samples;
        let start = self.start_s * tuning.rate_hz;
        let first = start.floor() as i64 - (width / 2 - 1) as i64;
        let frequency_hz = self.carrier_hz - tuning.zero_hz + self.center_hz();
        let needed = (count as f64 * ratio) as usize + width + 2;
        let [re, im] = mixed(history, first, needed, frequency_hz / tuning.rate_hz, kernels);

        let (lead, mut samples) = (start - start.floor(), vec![Complex32::ZERO; count]);
        kernels.vectorised(
            #[inline(always)]
            || {
                for (index, sample) in (0i32..).zip(&mut samples) {
                    let place =
                        ((lead + f64::from(index) * ratio) * PHASES as f64 + 0.5) as i64 as usize;
                    let (at, taps) = (place / PHASES, &taps[place % PHASES * width..][..width]);
                    *sample = Complex32::new(dot(taps, &re[at..]), dot(taps, &im[at..]));
                }
            },
        );
        samples
    }
}

/// The taps for each phase, and how many there are to a phase. `ratio` sets the cut-off.
fn resampling_taps(ratio: f64) -> (Vec<f32>, usize) {
    let width = ((2.0 * REACH * ratio) as usize).next_multiple_of(LANES);
    let tap = |index: usize| {
        let lag = (index % width) as f64 - (width / 2 - 1) as f64;
        let lag = lag - (index / width) as f64 / PHASES as f64;
        (low_pass(lag / ratio, width as f64 / 2.0 / ratio, 3.5) / ratio) as f32
    };
    ((0..PHASES * width).map(tap).collect(), width)
}

/// At least `count` samples from `first` on, moved down by `frequency` cycles a sample.
fn mixed(
    history: &History,
    first: i64,
    count: usize,
    frequency: f64,
    kernels: Kernels,
) -> [Vec<f32>; 2] {
    const STRIDE: usize = 512;
    let count = count.next_multiple_of(STRIDE);
    let turns: [Complex32; STRIDE] = std::array::from_fn(|n| phasor(-frequency * n as f64));
    let (mut re, mut im) = (vec![0.0; count], vec![0.0; count]);
    let strides = re.as_chunks_mut::<STRIDE>().0.iter_mut().zip(im.as_chunks_mut::<STRIDE>().0);
    let mut samples = [[0; 2]; STRIDE];
    kernels.vectorised(
        #[inline(always)]
        || {
            for (done, (re, im)) in (0..).step_by(STRIDE).zip(strides) {
                history.copy(first + done, &mut samples);
                let turn = phasor(-frequency * done as f64);
                for n in 0..STRIDE {
                    let sample = Complex32::new(samples[n][0].into(), samples[n][1].into());
                    Complex32 { re: re[n], im: im[n] } = sample * turns[n] * turn;
                }
            }
        },
    );
    [re, im]
}

/// The dot product over the length of `weights`, which is a multiple of 8.
#[inline(always)]
pub(super) fn dot(weights: &[f32], values: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    let pairs = weights.as_chunks::<LANES>().0.iter().zip(values.as_chunks::<LANES>().0);
    for (weights, values) in pairs {
        for lane in 0..LANES {
            sums[lane] += weights[lane] * values[lane];
        }
    }
    let halves: [f32; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}
