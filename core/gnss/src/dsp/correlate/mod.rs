//! Correlation of baseband samples with one satellite's replica.

mod carrier;
mod code;
mod cuts;

use std::sync::Arc;

use carrier::CarrierTable;
pub use code::CodeTable;
use cuts::{Cut, Cutter, Integration, ceiling};
use num_complex::Complex32;

use super::history::Reader;
use super::kernels::{Run, each};
use super::{History, Kernels, Tuning};
use crate::Sat;
use crate::tracking::peak::{MAX_TAP_CHIPS, TapSums};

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
    cutter: Cutter,
}

impl Correlator {
    /// A correlator for `sat`, whose `code` was made for the samples that it will be given.
    pub fn new(sat: Sat, code: Arc<CodeTable>, kernels: Kernels) -> Self {
        let carrier = CarrierTable::new();
        Self { carrier_hz: sat.carrier_hz(), code, carrier, kernels, cutter: Cutter::default() }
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
        let Tuning { rate_hz, zero_hz, .. } = history.tuning();
        let (nominal_hz, code) = (self.carrier_hz - zero_hz, &*self.code);
        self.carrier.tune(self.kernels, nominal_hz + course.doppler_hz, rate_hz);
        let integration = Integration {
            course,
            periods: first_period..first_period + sums.len(),
            code,
            half_spacing_steps: self.half_spacing_steps(course.spacing_chips),
            nominal_hz,
            table_hz: self.carrier.frequency_hz,
        };
        let cuts = self.cutter.cut(&integration, history);
        let mut mixer = Mixer {
            samples: history.reader(),
            carrier: &self.carrier.parts,
            kernels: self.kernels,
        };

        sums.fill(Sums::default());
        data.iter_mut().take(sums.len()).for_each(|sum| *sum = Complex32::ZERO);
        for cut in cuts {
            let [early, prompt, late, noise, data_sum] =
                mixer.usual_sums(cut, code, course.noise_offset_chips != 0);
            let sums = &mut sums[cut.period];
            sums.early += early;
            sums.prompt += prompt;
            sums.late += late;
            sums.noise += noise;
            if let Some(data) = data.get_mut(cut.period) {
                *data += data_sum;
            }
        }
        taps.chunks_mut(4).for_each(|four| mixer.fill_taps(cuts, code, four));
    }
}

/// Takes the carrier and a code off the samples of a run.
struct Mixer<'a> {
    samples: Reader<'a>,
    carrier: &'a carrier::Parts,
    kernels: Kernels,
}

impl Mixer<'_> {
    /// Early, prompt, late, noise and data.
    #[inline(always)]
    fn usual_sums(&mut self, cut: &Cut, code: &CodeTable, has_noise_tap: bool) -> [Complex32; 5] {
        let [early, prompt, late, noise] = each(cut.places, |place| code.samples(place, cut.count));
        let (data, zero) = (code.data_samples(cut.places[1], cut.count), Complex32::ZERO);
        match (has_noise_tap, data) {
            (false, None) => {
                let [early, prompt, late] = self.sums(cut, [early, prompt, late]);
                [early, prompt, late, zero, zero]
            }
            (true, None) => {
                let [early, prompt, late, noise] = self.sums(cut, [early, prompt, late, noise]);
                [early, prompt, late, noise, zero]
            }
            (false, Some(data)) => {
                let [early, prompt, late, data] = self.sums(cut, [early, prompt, late, data]);
                [early, prompt, late, zero, data]
            }
            (true, Some(data)) => self.sums(cut, [early, prompt, late, noise, data]),
        }
    }

    /// Fills up to four further taps, and rounds their delays to those that were used.
    fn fill_taps(&mut self, cuts: &[Cut], code: &CodeTable, taps: &mut [TapSums]) {
        let mut delays = [0; 4];
        for (tap, steps) in taps.iter_mut().zip(&mut delays) {
            let delay_chips = f64::from(tap.delay_chips.clamp(-MAX_TAP_CHIPS, MAX_TAP_CHIPS));
            *steps = ceiling(delay_chips * code.steps_per_chip - 0.5);
            let delay_chips = (*steps as f64 / code.steps_per_chip) as f32;
            *tap = TapSums { delay_chips, ..TapSums::default() };
        }
        for cut in cuts {
            let codes =
                each(delays, |steps| code.samples(code.place(cut.prompt_step - steps), cut.count));
            let sums = self.sums(cut, codes);
            taps.iter_mut().zip(sums).for_each(|(tap, sum)| tap.sums[cut.period] += sum);
        }
    }

    #[inline(always)]
    fn sums<const TAPS: usize>(&mut self, cut: &Cut, codes: [&[i8]; TAPS]) -> [Complex32; TAPS] {
        let carrier::Parts { in_phase, quadrature } = self.carrier;
        let samples = self.samples.run(cut.first_sample, cut.count);
        let sums = self.kernels.correlate(Run { samples, in_phase, quadrature, codes });
        each(sums, |[re, im]| Complex32::new(re as f32, im as f32) * cut.turn)
    }
}
