//! Follows a satellite's code without a loop, so that a jump cannot lose it.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::fold::{Fold, code};
use crate::Sat;

/// The least number of bins that a chip is folded into.
const BINS_A_CHIP: usize = 4;
/// The same for a code, whatever its length.
const LEAST_BINS: usize = 4096;
/// The power over the mean at which a peak is no noise. Noise gets there in 1 block of 10,000.
const THRESHOLD: f32 = 17.0;
/// The least change of delay that is a jump.
const JUMP_CHIPS: f64 = 0.7;
/// The error of a delay that does not average out, from interpolating between bins.
const BIAS_CHIPS: f64 = 0.015;

/// Measures the delay of one satellite's code afresh in each block of samples.
pub struct Follower {
    sat: Sat,
    rate_hz: f64,
    place_hz: f64,
    doppler_hz: f64,
    code: Vec<Complex32>,
    transforms: [Arc<dyn Fft<f32>>; 2],
    /// The time and the delay in chips, for each block in which the code was seen.
    delays: Vec<(f64, f64)>,
}

/// How a code moved.
#[derive(Clone, Debug, PartialEq)]
pub struct CodeTrack {
    /// The carrier's Doppler.
    pub doppler_hz: f64,
    /// The carrier Doppler that the code's rate implies.
    pub code_doppler_hz: f64,
    /// The standard deviation of that.
    pub sigma_hz: f64,
    /// Where it jumped.
    pub jumps: Vec<Jump>,
}

/// A sudden change in a code's delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    /// The middle of the last block before it and of the first after it.
    pub between_s: [f64; 2],
    /// How much signal is missing, modulo a code period.
    pub lost_s: f64,
}

impl Follower {
    /// How long a block should be: short enough to survive a change of symbol now and then.
    pub const BLOCK_S: f64 = 0.004;

    /// For a satellite whose carrier, Doppler included, lies at `place_hz` in the samples.
    pub fn new(sat: Sat, rate_hz: f64, place_hz: f64, doppler_hz: f64) -> Self {
        let bins = (BINS_A_CHIP * sat.signal().code_chips).next_power_of_two().max(LEAST_BINS);
        let mut planner = FftPlanner::new();
        let transforms = [planner.plan_fft_forward(bins), planner.plan_fft_inverse(bins)];
        let mut code = code(sat, bins);
        transforms[0].process(&mut code);
        Self { sat, rate_hz, place_hz, doppler_hz, code, transforms, delays: Vec::new() }
    }

    /// Takes one block, which starts at sample `first`.
    pub fn push(&mut self, first: u64, values: &[f32], complex: bool) {
        let bins = self.code.len();
        let periods = self.sat.code_rate_hz(self.doppler_hz) / self.chips() / self.rate_hz;
        let fold = Fold { cycles: self.place_hz / self.rate_hz, periods };
        let mut folded = fold.apply(first, values, complex, bins);
        let count = values.len() >> usize::from(complex);
        self.transforms[0].process(&mut folded);
        folded.iter_mut().zip(&self.code).for_each(|(bin, code)| *bin *= code.conj());
        // An offset from zero would otherwise raise every delay alike.
        folded[0] = Complex32::ZERO;
        self.transforms[1].process(&mut folded);
        let scale = folded.iter().fold(f32::MIN_POSITIVE, |most, x| most.max(x.l1_norm()));
        let powers: Vec<f32> = folded.iter().map(|x| (x / scale).norm_sqr()).collect();
        let peak =
            (0..bins).fold(0, |peak, bin| if powers[bin] > powers[peak] { bin } else { peak });
        if powers[peak] > THRESHOLD * powers.iter().sum::<f32>() / bins as f32 {
            let [early, prompt, late] = [bins - 1, 0, 1].map(|n| powers[(peak + n) % bins].sqrt());
            let fraction = 0.5 * (late - early) / (2.0 * prompt - early - late).max(1e-9);
            let delay_chips = (peak as f64 + f64::from(fraction)) / bins as f64 * self.chips();
            self.delays.push(((first as f64 + count as f64 / 2.0) / self.rate_hz, delay_chips));
        }
    }

    /// Fits one slope to the stretches between jumps. `None` if the code was seen too seldom.
    pub fn finish(&self) -> Option<CodeTrack> {
        let stretches = self.stretches()?;
        let (mut tt, mut td, mut dd, mut freedom) = (0.0, 0.0, 0.0, -1.0);
        for stretch in &stretches {
            let count = stretch.len() as f64;
            let sums = stretch.iter().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
            for (t_s, delay) in
                stretch.iter().map(|it| (it.0 - sums.0 / count, it.1 - sums.1 / count))
            {
                (tt, td, dd) = (tt + t_s * t_s, td + t_s * delay, dd + delay * delay);
            }
            freedom += count - 1.0;
        }
        let slope = (freedom >= 3.0).then_some(td / tt)?;
        let scatter = ((dd - slope * td) / freedom).max(0.0);
        let span_s = (12.0 * tt / (freedom + 2.0)).sqrt();
        let sigma = (scatter / tt + (BIAS_CHIPS / span_s).powi(2)).sqrt();
        let hz_per_chip = self.sat.carrier_hz() / self.sat.signal().chip_rate_hz();
        let jump = |pair: &[Vec<(f64, f64)>]| {
            let (before, after) = (pair[0].last()?, pair[1].first()?);
            let earlier = before.1 + slope * (after.0 - before.0) - after.1;
            let lost_s = earlier.rem_euclid(self.chips()) / self.sat.signal().chip_rate_hz();
            let is_jump = self.wrap(earlier).abs() > JUMP_CHIPS;
            is_jump.then_some(Jump { between_s: [before.0, after.0], lost_s })
        };
        Some(CodeTrack {
            doppler_hz: self.doppler_hz,
            code_doppler_hz: self.doppler_hz - slope * hz_per_chip,
            sigma_hz: sigma * hz_per_chip,
            jumps: stretches.windows(2).filter_map(jump).collect(),
        })
    }

    /// The delays, unwrapped and parted at jumps. One that agrees with no neighbour is left out.
    fn stretches(&self) -> Option<Vec<Vec<(f64, f64)>>> {
        let slope_of =
            |pair: &[(f64, f64)]| self.wrap(pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0);
        let mut slopes: Vec<f64> = self.delays.windows(2).map(slope_of).collect();
        slopes.sort_by(f64::total_cmp);
        let slope = *slopes.get(slopes.len() / 2)?;
        let mut stretches: Vec<Vec<(f64, f64)>> = Vec::new();
        for &(t_s, delay) in &self.delays {
            let continued = stretches.last().and_then(|it| it.last()).and_then(|last| {
                let change = self.wrap(delay - last.1);
                ((change - slope * (t_s - last.0)).abs() < JUMP_CHIPS).then_some(last.1 + change)
            });
            match (continued, stretches.last_mut()) {
                (Some(delay), Some(stretch)) => stretch.push((t_s, delay)),
                _ => stretches.push(vec![(t_s, delay)]),
            }
        }
        stretches.retain(|stretch| stretch.len() > 1);
        Some(stretches)
    }

    fn chips(&self) -> f64 {
        self.sat.signal().code_chips as f64
    }

    /// The smallest change of delay that is the same modulo the code.
    fn wrap(&self, chips: f64) -> f64 {
        chips - (chips / self.chips()).round() * self.chips()
    }
}
