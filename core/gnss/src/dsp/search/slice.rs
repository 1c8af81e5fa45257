//! The samples that a search works on: about two a chip, for one carrier and a range of Doppler.

use num_complex::Complex32;

use super::Length;
use crate::Sat;
use crate::dsp::window::low_pass;
use crate::dsp::{History, Kernels, phasor};
use crate::signal::CODE_PERIOD_S;

/// Zero crossings of the resampling filter on either side.
const REACH: f64 = 3.0;
/// Delays within one input sample for which the resampling filter is tabulated.
const PHASES: usize = 32;
/// Sums that are kept side by side, so that a dot product vectorises.
const LANES: usize = 8;

/// Samples in one code period: the power of two that gives two a chip.
pub(super) fn period_samples(sat: Sat) -> usize {
    (2 * sat.signal().code_chips).next_power_of_two()
}

/// Which samples a slice holds. Satellites that agree in it share them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SliceKey {
    /// Any one satellite on the carrier.
    pub carrier: Sat,
    /// The Doppler that is taken out, of the carrier and of the code alike.
    pub center_khz: i64,
    pub length: Length,
    pub start_s: f64,
}

impl SliceKey {
    /// The Doppler bin at the centre.
    pub fn center_bin(&self) -> i64 {
        self.center_khz * self.length.bins_per_khz()
    }

    /// The time from one sample to the next.
    pub fn sample_s(&self) -> f64 {
        let stretch = 1.0 + 1e3 * self.center_khz as f64 / self.carrier.carrier_hz();
        CODE_PERIOD_S / stretch / period_samples(self.carrier) as f64
    }

    /// Mixes, filters and resamples.
    pub fn samples(&self, history: &History, kernels: Kernels) -> Vec<Complex32> {
        let tuning = history.tuning();
        let ratio = self.sample_s() * tuning.rate_hz;
        let (taps, width) = resampling_taps(ratio.max(1.0));
        let count = self.length.periods() * period_samples(self.carrier);
        let start = self.start_s * tuning.rate_hz;
        let first = start.floor() as i64 - (width / 2 - 1) as i64;
        let frequency_hz =
            self.carrier.carrier_hz() - tuning.zero_hz + 1e3 * self.center_khz as f64;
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
