//! Correlation of baseband samples with one satellite's replica.

mod carrier;
mod code;

use std::sync::Arc;

use carrier::CarrierTable;
pub use code::CodeTable;
use num_complex::Complex32;

use super::history::RUN;
use super::kernels::Run;
use super::{BASEBAND_RMS, History, Kernels, phasor};
use crate::Sat;

/// A replica's course from a start of its code.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    /// When the first code period begins.
    pub start_s: f64,
    /// The chip rate, within 1 % of nominal.
    pub code_rate_hz: f64,
    /// The Doppler.
    pub doppler_hz: f64,
    /// The carrier phase at `start_s`, less that of the nominal carrier.
    pub carrier_cycles: f64,
    /// The distance from the early to the late tap, at most 1 chip.
    pub spacing_chips: f32,
    /// How far the noise tap is delayed from the prompt; 0 for no noise tap.
    pub noise_offset_chips: u32,
}

/// The sums of one code period, scaled so that white noise gives a mean |sum|² of 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sums {
    /// With the replica advanced by half the spacing.
    pub early: Complex32,
    /// With the replica itself.
    pub prompt: Complex32,
    /// With the replica delayed by half the spacing.
    pub late: Complex32,
    /// With the noise tap; zero if there is none.
    pub noise: Complex32,
}

/// Correlates with one satellite.
pub struct Correlator {
    carrier_hz: f64,
    code: Arc<CodeTable>,
    carrier: CarrierTable,
    kernels: Kernels,
    /// The code table has a grid of about 2 m. This is what rounding to it has cost so far, in
    /// steps times samples, and the next run makes up for it.
    debt: f64,
}

impl Correlator {
    /// A correlator for `sat`, whose `code` was made for the samples that it will be given.
    pub fn new(sat: Sat, code: Arc<CodeTable>, kernels: Kernels) -> Self {
        let carrier = CarrierTable::default();
        Self { carrier_hz: sat.carrier_hz(), code, carrier, kernels, debt: 0.0 }
    }

    /// The spacing that is used when `spacing_chips` is asked for: within 0.016 chip of it.
    pub fn spacing_chips(&self, spacing_chips: f32) -> f32 {
        (2.0 * self.half_spacing_steps(spacing_chips) as f64 / self.code.steps_per_chip) as f32
    }

    fn half_spacing_steps(&self, spacing_chips: f32) -> i64 {
        let half_chip = self.code.steps_per_chip / 2.0;
        ((f64::from(spacing_chips) * half_chip + 0.5).min(half_chip) as i64).max(1)
    }

    /// Fills `sums`, one for each code period. Samples that are not held count as zeros.
    pub fn integrate(&mut self, history: &History, course: &Course, sums: &mut [Sums]) {
        let tuning = history.tuning();
        let nominal_hz = self.carrier_hz - tuning.zero_hz;
        let period_samples = self.code.chips as f64 / course.code_rate_hz * tuning.rate_hz;
        let frequency_hz = nominal_hz + course.doppler_hz;
        self.carrier.tune(self.kernels, frequency_hz, tuning.rate_hz, period_samples as usize + 2);
        let noise_power = 2.0 * period_samples as f32 * self.code.mean_square;
        let scale = 1.0 / (BASEBAND_RMS * carrier::AMPLITUDE * noise_power.sqrt());

        for (period, sums) in sums.iter_mut().enumerate() {
            let edge = |n: usize| course.start_s * tuning.rate_hz + n as f64 * period_samples;
            let (start, end) = (edge(period), edge(period + 1));
            let (first, last) = (ceiling(start), ceiling(end) - 1);
            let raw = self.period(history, course, start, period_samples, first..last + 1);

            let middle_s = (first + last) as f64 / 2.0 / tuning.rate_hz;
            let wanted_cycles = nominal_hz * middle_s
                + course.carrier_cycles
                + course.doppler_hz * (middle_s - course.start_s);
            let table_cycles =
                self.carrier.frequency_hz * (last - first) as f64 / 2.0 / tuning.rate_hz;
            let turn = scale * phasor(table_cycles - wanted_cycles);
            let [early, prompt, late, noise] = raw.map(|sum| sum * turn);
            *sums = Sums { early, prompt, late, noise };
        }
    }

    /// The unscaled sums over `samples`, in a period that begins at the fractional sample `start`.
    ///
    /// The table runs at the nominal chip rate, so the period is cut into runs, and each run is
    /// given the delay that is right at its middle.
    fn period(
        &mut self,
        history: &History,
        course: &Course,
        start: f64,
        period_samples: f64,
        samples: std::ops::Range<i64>,
    ) -> [Complex32; 4] {
        let code = &*self.code;
        let period_steps = code.chips as f64 * code.steps_per_chip;
        let steps_per_sample = period_steps / period_samples;
        let slip_per_sample = steps_per_sample - code.steps_per_sample();
        let half = self.half_spacing_steps(course.spacing_chips);
        let noise_steps =
            f64::from(course.noise_offset_chips % code.chips as u32) * code.steps_per_chip;
        let total = (samples.end - samples.start) as usize;
        let run_length = total.div_ceil(total.div_ceil(RUN).max(1)).next_multiple_of(16).max(16);

        let mut sums = [Complex32::ZERO; 4];
        for done in (0..total).step_by(run_length) {
            let (first, count) = (samples.start + done as i64, run_length.min(total - done));
            let Some(samples) = history.run(first, count) else { continue };
            let wanted = (first as f64 - start) * steps_per_sample
                + (count - 1) as f64 / 2.0 * slip_per_sample;
            let owed = (self.debt / count as f64).clamp(-1.0, 1.0);
            let step = ceiling(wanted + owed - 0.5);
            self.debt += (wanted - step as f64) * count as f64;

            let in_phase = &self.carrier.in_phase[done..];
            let quadrature = &self.carrier.quadrature[done..];
            let [early, prompt, late] =
                [step + half, step, step - half].map(|step| code.samples(step, count));
            let mut add = |run_sums: &[[i32; 2]]| {
                for (sum, &[re, im]) in sums.iter_mut().zip(run_sums) {
                    *sum += Complex32::new(re as f32, im as f32);
                }
            };
            if course.noise_offset_chips == 0 {
                let codes = [early, prompt, late];
                add(&self.kernels.correlate(Run { samples, in_phase, quadrature, codes }));
            } else {
                let delayed = wanted - noise_steps;
                let delayed = if delayed < 0.0 { delayed + period_steps } else { delayed };
                let codes = [early, prompt, late, code.samples(ceiling(delayed - 0.5), count)];
                add(&self.kernels.correlate(Run { samples, in_phase, quadrature, codes }));
            }
        }
        sums
    }
}

/// `ceil`, without the library call that it is on a processor that may lack SSE4.
fn ceiling(value: f64) -> i64 {
    let whole = value as i64;
    whole + i64::from((whole as f64) < value)
}
