//! Filtered codes and filtered noise, worked out once so that making samples is mere copying.

use std::ops::Range;

use lockloom_gnss::Signal;
use num_complex::{Complex32, Complex64};
use rustfft::FftPlanner;

use crate::random::Random;
use crate::scenario::Passband;
use crate::{phasor, sinc};

/// The rate at which a code is tabulated, at least. Its delay is dithered between two rows.
const TABLE_RATE_HZ: f64 = 64e6;
/// The points from which the table is interpolated, for each period of a code.
const FINE_POINTS: usize = 1 << 17;
const NOISE_POINTS: usize = 1 << 17;

/// Complex samples with I and Q apart, which is what vector instructions like.
#[derive(Clone, Default)]
pub(super) struct Planes {
    pub re: Vec<f32>,
    pub im: Vec<f32>,
}

pub(super) type Slices<'a> = (&'a [f32], &'a [f32]);

impl Planes {
    pub fn get(&self, range: Range<usize>) -> Slices<'_> {
        (&self.re[range.clone()], &self.im[range])
    }

    pub fn set_zeros(&mut self, count: usize) {
        for plane in [&mut self.re, &mut self.im] {
            plane.clear();
            plane.resize(count, 0.0);
        }
    }

    /// Becomes `count` samples, a power of two, of a carrier that starts at 1.
    pub fn set_carrier(&mut self, cycles_per_sample: f64, count: usize) {
        self.set_zeros(count);
        self.re[0] = 1.0;
        for done in (0..count.ilog2()).map(|doubling| 1 << doubling) {
            let turn = phasor(cycles_per_sample * done as f64);
            let ((re, next_re), (im, next_im)) =
                (self.re.split_at_mut(done), self.im.split_at_mut(done));
            add_scaled(next_re, next_im, (re, im), turn);
        }
    }

    /// Adds `values` times `factor`, from sample `at` on.
    pub fn add(&mut self, at: usize, values: Slices, factor: Complex32) {
        add_scaled(&mut self.re[at..], &mut self.im[at..], values, factor);
    }

    /// Adds `code` times `carrier` times `factor`, from sample `at` on. Nearly all the time of a
    /// simulation is spent here.
    pub fn add_product(&mut self, at: usize, code: Slices, carrier: Slices, factor: Complex32) {
        add_product(&mut self.re[at..], &mut self.im[at..], code, carrier, factor);
    }
}

#[inline(never)]
fn add_scaled(re: &mut [f32], im: &mut [f32], values: Slices, factor: Complex32) {
    let count = values.0.len();
    let (re, im, values_im) = (&mut re[..count], &mut im[..count], &values.1[..count]);
    for n in 0..count {
        let value = Complex32::new(values.0[n], values_im[n]) * factor;
        re[n] += value.re;
        im[n] += value.im;
    }
}

// As arguments of their own, the two outputs are known to overlap nothing.
#[inline(never)]
fn add_product(re: &mut [f32], im: &mut [f32], code: Slices, carrier: Slices, factor: Complex32) {
    let count = code.0.len();
    let (re, im, code_im) = (&mut re[..count], &mut im[..count], &code.1[..count]);
    let (carrier_re, carrier_im) = (&carrier.0[..count], &carrier.1[..count]);
    for n in 0..count {
        let value = Complex32::new(carrier_re[n], carrier_im[n])
            * factor
            * Complex32::new(code.0[n], code_im[n]);
        re[n] += value.re;
        im[n] += value.im;
    }
}

impl FromIterator<Complex32> for Planes {
    fn from_iter<I: IntoIterator<Item = Complex32>>(values: I) -> Self {
        let (re, im) = values.into_iter().map(|value| (value.re, value.im)).unzip();
        Self { re, im }
    }
}

/// A code behind a filter, sampled with a number of fractional delays.
pub(super) struct Code {
    /// Row r holds the samples that begin r / rows of a sample into the period.
    rows: Vec<Planes>,
    samples_per_code: f64,
}

impl Code {
    /// Each row is long enough for `spare` samples from anywhere in the code.
    pub fn new(
        signal: &Signal,
        chips: impl Iterator<Item = Complex32>,
        band: Passband,
        rate_hz: f64,
        spare: usize,
        planner: &mut FftPlanner<f32>,
    ) -> Self {
        let (subchips, points) = (signal.modulation.subchips(), FINE_POINTS * signal.code_periods);
        let mut lines: Vec<Complex32> =
            chips.flat_map(|chip| subchips.iter().map(move |&it| chip * f32::from(it))).collect();
        planner.plan_fft_forward(lines.len()).process(&mut lines);
        let mut fine = vec![Complex32::ZERO; points];
        let reach = points as i64 / 4;
        let [low, high] = [band.low_hz, band.high_hz]
            .map(|hz| ((hz * signal.code_s()) as i64).clamp(-reach, reach));
        for harmonic in low..=high {
            // The spectrum of one chip or subchip, which begins at 0.
            let lobes = harmonic as f64 / lines.len() as f64;
            let chip = phasor(-lobes / 2.0) * (sinc(lobes) / lines.len() as f64) as f32;
            let line = lines[harmonic.rem_euclid(lines.len() as i64) as usize];
            fine[harmonic.rem_euclid(points as i64) as usize] = line * chip;
        }
        planner.plan_fft_inverse(points).process(&mut fine);

        let (samples_per_code, rows) =
            (rate_hz * signal.code_s(), (TABLE_RATE_HZ / rate_hz).ceil());
        let value = |sample: f64| {
            let position = sample / samples_per_code * points as f64;
            let index = position as usize;
            let (before, after) = (fine[index % points], fine[(index + 1) % points]);
            before + (after - before) * (position - index as f64) as f32
        };
        let length = samples_per_code as usize + spare + 2;
        let row = |row: u32| (0..length).map(|n| value(n as f64 + f64::from(row) / rows)).collect();
        Self { rows: (0..rows as u32).map(row).collect(), samples_per_code }
    }

    /// `count` samples from `phase`, a share of the code. Over many values of `dither`, from 0
    /// to 1, the mean delay is exact.
    pub fn samples(&self, phase: f64, dither: f64, count: usize) -> Slices<'_> {
        let index = (phase * self.samples_per_code * self.rows.len() as f64 + dither) as usize;
        let first = index / self.rows.len();
        self.rows[index % self.rows.len()].get(first..first + count)
    }
}

/// A stock of Gaussian noise of power 1 whose spectrum is flat within a band.
pub(super) struct Noise(Planes);

impl Noise {
    /// The most samples that are taken from one place.
    const STRETCH: usize = 1024;

    /// The band's middle and width are in cycles a sample.
    pub fn new(middle: f64, width: f64, mut random: Random, planner: &mut FftPlanner<f32>) -> Self {
        let mut values = vec![Complex32::ZERO; NOISE_POINTS];
        let (first, count) =
            ((middle - width / 2.0) * NOISE_POINTS as f64, width * NOISE_POINTS as f64);
        for line in (first as i64..).take(count as usize) {
            let value = Complex64::from_polar(
                count.sqrt().recip(),
                random.between(0.0, std::f64::consts::TAU),
            );
            values[line.rem_euclid(NOISE_POINTS as i64) as usize] =
                Complex32::new(value.re as f32, value.im as f32);
        }
        planner.plan_fft_inverse(NOISE_POINTS).process(&mut values);
        Self(values.into_iter().collect())
    }

    /// Adds noise of this power to a range of samples. Each stretch is the sum of two from random
    /// places, turned by random angles, so no two samples of a recording are correlated but those
    /// that the filter makes so.
    pub fn add_to(
        &self,
        samples: &mut Planes,
        range: Range<usize>,
        power: f64,
        random: &mut Random,
    ) {
        for at in range.clone().step_by(Self::STRETCH) {
            let count = Self::STRETCH.min(range.end - at);
            for _ in 0..2 {
                let from = (random.uniform() * (NOISE_POINTS - Self::STRETCH) as f64) as usize;
                let factor = phasor(random.uniform()) * (power / 2.0).sqrt() as f32;
                samples.add(at, self.0.get(from..from + count), factor);
            }
        }
    }
}
