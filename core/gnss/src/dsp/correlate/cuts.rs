//! How an integration is cut into runs, over each of which the replica's delay and the carrier's table are held.
//!
//! All of them are worked out before any is summed. Between two calls of the kernel, the processor would
//! otherwise wait for a long chain of divisions and roundings.

use std::ops::Range;

use num_complex::Complex32;

use super::{CodeTable, Course, carrier};
use crate::dsp::history::RUN;
use crate::dsp::{BASEBAND_RMS, History, phasor};

/// Long runs are quicker. But what rounding the delay has cost an integration is that of its last run, so its last
/// period has runs no longer than the first of these. So do all periods, if the code would slip by the second in a long run.
const SHORT_RUN: usize = RUN / 2;
const MOST_SLIP_STEPS: f64 = 1.0;
/// Adding this rounds an `f64` to a whole number.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// One run of an integration.
pub(super) struct Cut {
    /// Its period's place in the integration.
    pub period: usize,
    pub first_sample: i64,
    pub count: usize,
    /// The step of the code at which its prompt begins.
    pub prompt_step: i64,
    /// The places in the code table of the early, prompt, late and noise taps.
    pub places: [usize; 4],
    /// What its sums are multiplied by.
    pub turn: Complex32,
}

/// An integration, in the terms of its tables.
pub(super) struct Integration<'a> {
    pub course: &'a Course,
    /// Its periods, counted from a start of the code.
    pub periods: Range<usize>,
    pub code: &'a CodeTable,
    pub half_spacing_steps: i64,
    /// Where the carrier would lie in the samples with no Doppler, and what its table was made for.
    pub nominal_hz: f64,
    pub table_hz: f64,
}

/// What all the runs of one period have in common.
#[derive(Clone, Copy)]
struct Layout {
    /// The length of each run but a period's last.
    run_samples: usize,
    /// The conjugate of what the carrier turns by in one run.
    run_turn: Complex32,
    /// What the table falls behind the wanted carrier by, up to the middle of a run.
    lag_cycles: f64,
}

/// Cuts one channel's integrations, one after the other.
#[derive(Default)]
pub(super) struct Cutter {
    /// The code table has a grid of some metres. This is what rounding to it has cost so far, in
    /// steps times samples, and the next run makes up for it.
    residue: f64,
    cuts: Vec<Cut>,
}

impl Cutter {
    /// The runs whose samples are held.
    ///
    /// The code table runs at the nominal chip rate, so each run is given the delay that is right at its middle.
    pub fn cut(&mut self, integration: &Integration, history: &History) -> &[Cut] {
        let &Integration { course, code, half_spacing_steps: half, nominal_hz, .. } = integration;
        let rate_hz = history.tuning().rate_hz;
        let period_steps = code.code_steps() / code.periods as f64;
        let period_samples = (code.chips / code.periods) as f64 / course.code_rate_hz * rate_hz;
        let steps_per_sample = period_steps / period_samples;
        let slip_per_sample = steps_per_sample - code.steps_per_sample();
        let layout = |most_samples| integration.layout(most_samples, period_samples, rate_hz);
        let closing = layout(SHORT_RUN);
        let is_steady = slip_per_sample.abs() * (RUN as f64) < MOST_SLIP_STEPS;
        let usual = if is_steady && integration.periods.len() > 1 { layout(RUN) } else { closing };
        let noise_power = 2.0 * period_samples as f32 * code.mean_square;
        let scale = 1.0 / (BASEBAND_RMS * carrier::AMPLITUDE * noise_power.sqrt());

        self.cuts.clear();
        for (period, of_code) in integration.periods.clone().enumerate() {
            let layout = if of_code + 1 == integration.periods.end { closing } else { usual };
            let edge = |n: usize| course.start_s * rate_hz + n as f64 * period_samples;
            let (start, end) = (edge(period), ceiling(edge(period + 1)));
            let first_s = ceiling(start) as f64 / rate_hz;
            let cycles = nominal_hz * first_s
                + course.carrier_cycles
                + course.doppler_hz * (first_s - course.start_s);
            let mut turn = scale * phasor(-cycles - layout.lag_cycles);
            let first_step = (of_code % code.periods) as f64 * period_steps;
            let mut first_sample = ceiling(start);
            while first_sample < end {
                let count = layout.run_samples.min((end - first_sample) as usize);
                if history.holds(first_sample, count) {
                    let step = (first_sample as f64 - start) * steps_per_sample
                        + (count - 1) as f64 / 2.0 * slip_per_sample
                        + first_step;
                    let prompt_step = self.whole_step(step, count);
                    let place = |delay: i64| code.place(prompt_step - delay);
                    let places =
                        [place(-half), place(0), place(half), integration.noise_place(step)];
                    self.cuts.push(Cut { period, first_sample, count, prompt_step, places, turn });
                }
                turn *= layout.run_turn;
                first_sample += count as i64;
            }
        }
        &self.cuts
    }

    /// The step at which the prompt of a run of `count` samples starts, for a fractional one.
    fn whole_step(&mut self, step: f64, count: usize) -> i64 {
        // Each run waits here for the one before, so the way from residue to residue has no division or conversion.
        let correction = (self.residue * (count as f64).recip()).clamp(-1.0, 1.0);
        let prompt = step + correction + ROUNDER - ROUNDER;
        self.residue += (step - prompt) * count as f64;
        prompt as i64
    }
}

impl Integration<'_> {
    /// For equal runs of up to `most_samples`.
    fn layout(&self, most_samples: usize, period_samples: f64, rate_hz: f64) -> Layout {
        let frequency_hz = self.nominal_hz + self.course.doppler_hz;
        let runs = (period_samples as usize + 1).div_ceil(most_samples);
        let run_samples = (period_samples as usize + 1).div_ceil(runs).next_multiple_of(16);
        Layout {
            run_samples,
            run_turn: phasor(-frequency_hz / rate_hz * run_samples as f64),
            lag_cycles: (frequency_hz - self.table_hz) / rate_hz
                * (period_samples / runs as f64 / 2.0),
        }
    }

    /// The noise tap's place for a prompt at `step`, or 0 if there is no such tap.
    fn noise_place(&self, step: f64) -> usize {
        let Self { code, course: Course { noise_offset_chips, .. }, .. } = self;
        if *noise_offset_chips == 0 {
            return 0;
        }
        let noise_steps = f64::from(noise_offset_chips % code.chips as u32) * code.steps_per_chip;
        let wrap_steps = if step < noise_steps { code.code_steps() } else { 0.0 };
        code.place(ceiling(step - noise_steps + wrap_steps - 0.5))
    }
}

/// `ceil`, without the library call that it is on a processor that may lack SSE4.
pub(super) fn ceiling(value: f64) -> i64 {
    let whole = value as i64;
    whole + i64::from((whole as f64) < value)
}
