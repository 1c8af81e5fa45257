//! Coherent integration of the sums of single periods.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::signal::{MAX_PERIODS, PERIOD_S};

/// From this signal-to-noise ratio up, one coherent sum shows its own power and phase well enough.
pub const STRONG_SNR: f64 = 25.0;

/// Early, prompt and late, added over periods whose signs are constant or known, and scaled so that
/// their noise has a mean |sum|² of 1.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CoherentSum {
    /// How many periods.
    pub periods: usize,
    /// With the replica advanced by half the spacing.
    pub early: Complex64,
    /// With the replica itself.
    pub prompt: Complex64,
    /// With the replica delayed by half the spacing.
    pub late: Complex64,
    /// The part of the prompt that the first half gave.
    pub first_half: Complex64,
    /// The prompt with each period weighted by its distance from the middle.
    pub ramp: Complex64,
    /// The middle of the periods.
    pub middle_s: f64,
    /// The replica's carrier phase at `middle_s`.
    pub carrier_cycles: f64,
    /// Whether the data have been wiped off, so that it adds coherently to other such sums.
    pub is_wiped: bool,
}

impl CoherentSum {
    /// Adds the periods in `range` of early, prompt and late, each times its sign. `noise_power` is
    /// that of one period's sum. The last three fields are left for the caller.
    pub fn new(
        taps: [&[Complex32]; 3],
        range: Range<usize>,
        signs: &[f32],
        noise_power: f64,
    ) -> Self {
        let periods = range.len();
        let middle = (range.start + range.end) as f32 / 2.0;
        let [mut early, mut prompt, mut late, mut first_half, mut ramp] = [Complex32::ZERO; 5];
        for index in range.clone() {
            let wiped = taps[1][index] * signs[index];
            early += taps[0][index] * signs[index];
            late += taps[2][index] * signs[index];
            prompt += wiped;
            ramp += wiped * (index as f32 + 0.5 - middle);
            if index - range.start + 1 == periods / 2 {
                first_half = prompt;
            }
        }
        let scale = (noise_power * periods as f64).sqrt().recip();
        let [early, prompt, late, first_half, ramp] = [early, prompt, late, first_half, ramp]
            .map(|sum| Complex64::new(sum.re.into(), sum.im.into()) * scale);
        Self { periods, early, prompt, late, first_half, ramp, ..Self::default() }
    }

    /// Its length.
    pub fn length_s(&self) -> f64 {
        self.periods as f64 * PERIOD_S
    }

    /// Its length as a share of a full integration of [`MAX_PERIODS`].
    pub fn share(&self) -> f64 {
        self.periods as f64 / MAX_PERIODS as f64
    }

    /// The signal-to-noise ratio that it shows by itself.
    pub fn snr(&self) -> f64 {
        self.prompt.norm_sqr() - 1.0
    }
}
