//! Correlation of baseband samples with one satellite's replica.

mod carrier;
mod code;

use std::ops::Range;
use std::sync::Arc;

use carrier::CarrierTable;
pub use code::CodeTable;
use num_complex::Complex32;

use super::history::RUN;
use super::kernels::{Run, each};
use super::{BASEBAND_RMS, History, Iq, Kernels, Tuning, phasor};
use crate::Sat;
use crate::tracking::peak::{MAX_TAP_CHIPS, TapSums};

/// Long runs are quicker. But what rounding the delay has cost an integration is that of its last run, so its last
/// period has runs no longer than the first of these. So do all periods, if the code would slip by the second in a long run.
const SHORT_RUN: usize = RUN / 2;
const MOST_SLIP_STEPS: f64 = 1.0;

/// A replica's course from the start of a period.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    /// When the first period begins.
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

/// The sums of one period, scaled so that white noise gives a mean |sum|² of 1.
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

/// Where the sums go that are not always wanted.
#[derive(Default)]
pub struct Further<'a> {
    /// Further taps, whose delays are rounded to within 0.01 chip.
    pub taps: &'a mut [TapSums],
    /// The data component's prompt for each period, given a [table](CodeTable::with_data) of it.
    pub data: &'a mut [Complex32],
}

/// Correlates with one satellite.
pub struct Correlator {
    carrier_hz: f64,
    code: Arc<CodeTable>,
    carrier: CarrierTable,
    kernels: Kernels,
    /// The code table has a grid of some metres. This is what rounding to it has cost so far, in
    /// steps times samples, and the next run makes up for it.
    residue: f64,
}

impl Correlator {
    /// A correlator for `sat`, whose `code` was made for the samples that it will be given.
    pub fn new(sat: Sat, code: Arc<CodeTable>, kernels: Kernels) -> Self {
        let carrier = CarrierTable::new();
        Self { carrier_hz: sat.carrier_hz(), code, carrier, kernels, residue: 0.0 }
    }

    /// The spacing that is used when `spacing_chips` is asked for: within 0.03 chip of it.
    pub fn spacing_chips(&self, spacing_chips: f32) -> f32 {
        (2.0 * self.half_spacing_steps(spacing_chips) as f64 / self.code.steps_per_chip) as f32
    }

    fn half_spacing_steps(&self, spacing_chips: f32) -> i64 {
        let half_chip = self.code.steps_per_chip / 2.0;
        ((f64::from(spacing_chips) * half_chip + 0.5).min(half_chip) as i64).max(1)
    }

    /// Fills `sums`, one for each period from a start of the code. Samples that are not held count
    /// as zeros.
    pub fn integrate(&mut self, history: &History, course: &Course, sums: &mut [Sums]) {
        self.integrate_from(0, history, course, sums, Further::default());
    }

    /// The same for a course that begins `first_period` periods after a start of the code, and
    /// with further sums.
    pub fn integrate_from(
        &mut self,
        first_period: usize,
        history: &History,
        course: &Course,
        sums: &mut [Sums],
        Further { taps, data }: Further,
    ) {
        for tap in &mut *taps {
            let delay_chips = (self.delay_steps(tap) as f64 / self.code.steps_per_chip) as f32;
            *tap = TapSums { delay_chips, ..TapSums::default() };
        }
        let Tuning { rate_hz, zero_hz, .. } = history.tuning();
        let nominal_hz = self.carrier_hz - zero_hz;
        let frequency_hz = nominal_hz + course.doppler_hz;
        self.carrier.tune(self.kernels, frequency_hz, rate_hz);

        let periods = self.code.periods;
        let period_steps = self.code.code_steps() / periods as f64;
        let period_samples = (self.code.chips / periods) as f64 / course.code_rate_hz * rate_hz;
        let (noise_chips, steps_per_sample) =
            (course.noise_offset_chips % self.code.chips as u32, period_steps / period_samples);
        let layout = |most_samples: usize| {
            let runs = (period_samples as usize + 1).div_ceil(most_samples);
            let run_samples = (period_samples as usize + 1).div_ceil(runs).next_multiple_of(16);
            Layout {
                run_samples,
                run_turn: phasor(-frequency_hz / rate_hz * run_samples as f64),
                lag_cycles: (frequency_hz - self.carrier.frequency_hz) / rate_hz
                    * (period_samples / runs as f64 / 2.0),
                steps_per_sample,
                half_spacing_steps: self.half_spacing_steps(course.spacing_chips),
                noise_steps: (course.noise_offset_chips != 0)
                    .then_some(f64::from(noise_chips) * self.code.steps_per_chip),
            }
        };
        let slip_steps = (steps_per_sample - self.code.steps_per_sample()).abs() * RUN as f64;
        let usual = layout(if slip_steps < MOST_SLIP_STEPS { RUN } else { SHORT_RUN });
        let (closing, last_period) = (layout(SHORT_RUN), sums.len().saturating_sub(1));
        let noise_power = 2.0 * period_samples as f32 * self.code.mean_square;
        let scale = 1.0 / (BASEBAND_RMS * carrier::AMPLITUDE * noise_power.sqrt());

        for (period, sums) in sums.iter_mut().enumerate() {
            let layout = if period == last_period { &closing } else { &usual };
            let edge = |n: usize| course.start_s * rate_hz + n as f64 * period_samples;
            let first_s = ceiling(edge(period)) as f64 / rate_hz;
            let cycles = nominal_hz * first_s
                + course.carrier_cycles
                + course.doppler_hz * (first_s - course.start_s);
            let turn = scale * phasor(-cycles - layout.lag_cycles);
            let first_step = ((first_period + period) % periods) as f64 * period_steps;
            let span = Span { period, samples: edge(period)..edge(period + 1), first_step, turn };
            let [early, prompt, late, noise, data_sum] = self.period(history, layout, span, taps);
            *sums = Sums { early, prompt, late, noise };
            if let Some(data) = data.get_mut(period) {
                *data = data_sum;
            }
        }
    }

    /// The sums of one period: early, prompt, late, noise and data.
    ///
    /// The code table runs at the nominal chip rate, so each run of samples is given the delay that
    /// is right at its middle.
    fn period(
        &mut self,
        history: &History,
        layout: &Layout,
        Span { period, samples: span, first_step, mut turn }: Span,
        taps: &mut [TapSums],
    ) -> [Complex32; 5] {
        let slip_per_sample = layout.steps_per_sample - self.code.steps_per_sample();
        let (end, mut sums) = (ceiling(span.end), [Complex32::ZERO; 5]);
        for first in (ceiling(span.start)..end).step_by(layout.run_samples) {
            let count = layout.run_samples.min((end - first) as usize);
            if let Some(samples) = history.run(first, count) {
                let step = (first as f64 - span.start) * layout.steps_per_sample
                    + (count - 1) as f64 / 2.0 * slip_per_sample
                    + first_step;
                let turned = |[re, im]: [i32; 2]| Complex32::new(re as f32, im as f32) * turn;
                let prompt = self.whole_step(step, count);
                for (sum, new) in sums.iter_mut().zip(self.run(samples, layout, step, prompt)) {
                    *sum += turned(new);
                }
                for four in taps.chunks_mut(4) {
                    let new = self.run_taps(samples, prompt, four);
                    four.iter_mut().zip(new).for_each(|(tap, new)| tap.sums[period] += turned(new));
                }
            }
            turn *= layout.run_turn;
        }
        sums
    }

    /// The step at which the prompt of a run of `count` samples starts, for a fractional one.
    fn whole_step(&mut self, step: f64, count: usize) -> i64 {
        let correction = (self.residue / count as f64).clamp(-1.0, 1.0);
        let prompt = ceiling(step + correction - 0.5);
        self.residue += (step - prompt as f64) * count as f64;
        prompt
    }

    fn delay_steps(&self, tap: &TapSums) -> i64 {
        let delay_chips = f64::from(tap.delay_chips.clamp(-MAX_TAP_CHIPS, MAX_TAP_CHIPS));
        ceiling(delay_chips * self.code.steps_per_chip - 0.5)
    }

    /// The sums over `samples` of up to four further taps.
    fn run_taps(&self, samples: &[Iq], prompt: i64, taps: &[TapSums]) -> [[i32; 2]; 4] {
        let step = |index: usize| prompt - taps.get(index).map_or(0, |tap| self.delay_steps(tap));
        let code = |index| self.code.samples(step(index), samples.len());
        self.sums(samples, std::array::from_fn(code))
    }

    /// The usual taps' sums over `samples`, with the prompt at `step`, rounded to `prompt`.
    fn run(&self, samples: &[Iq], layout: &Layout, step: f64, prompt: i64) -> [[i32; 2]; 5] {
        let code = |step| self.code.samples(step, samples.len());
        let half = layout.half_spacing_steps;
        let noise = layout.noise_steps.map(|noise_steps| {
            let wrap_steps = if step < noise_steps { self.code.code_steps() } else { 0.0 };
            code(ceiling(step - noise_steps + wrap_steps - 0.5))
        });
        let data = self.code.data_samples(prompt, samples.len());
        let [early, prompt, late] = each([prompt + half, prompt, prompt - half], code);
        match (noise, data) {
            (None, None) => {
                let [early, prompt, late] = self.sums(samples, [early, prompt, late]);
                [early, prompt, late, [0; 2], [0; 2]]
            }
            (Some(noise), None) => {
                let [early, prompt, late, noise] = self.sums(samples, [early, prompt, late, noise]);
                [early, prompt, late, noise, [0; 2]]
            }
            (None, Some(data)) => {
                let [early, prompt, late, data] = self.sums(samples, [early, prompt, late, data]);
                [early, prompt, late, [0; 2], data]
            }
            (Some(noise), Some(data)) => self.sums(samples, [early, prompt, late, noise, data]),
        }
    }

    #[inline(always)]
    fn sums<const TAPS: usize>(&self, samples: &[Iq], codes: [&[i8]; TAPS]) -> [[i32; 2]; TAPS] {
        let carrier::Parts { in_phase, quadrature } = &*self.carrier.parts;
        self.kernels.correlate(Run { samples, in_phase, quadrature, codes })
    }
}

/// One period of an integration.
struct Span {
    /// Its place in the integration.
    period: usize,
    /// Its ends, in fractional samples.
    samples: Range<f64>,
    /// Where in the code it begins.
    first_step: f64,
    /// What the sums of its first run are multiplied by.
    turn: Complex32,
}

/// What all the runs of one period have in common.
struct Layout {
    /// The length of each run but a period's last.
    run_samples: usize,
    /// The conjugate of what the carrier turns by in one run.
    run_turn: Complex32,
    /// What the table falls behind the wanted carrier by, up to the middle of a run.
    lag_cycles: f64,
    /// The code table's steps that pass in one sample, at the commanded chip rate.
    steps_per_sample: f64,
    half_spacing_steps: i64,
    noise_steps: Option<f64>,
}

/// `ceil`, without the library call that it is on a processor that may lack SSE4.
fn ceiling(value: f64) -> i64 {
    let whole = value as i64;
    whole + i64::from((whole as f64) < value)
}
