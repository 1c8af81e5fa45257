//! The Cornell scintillation model (Humphreys et al., 2009): a steady signal plus Gaussian noise with
//! the spectrum of a second-order Butterworth filter, so that the amplitude is Ricean.

use std::f64::consts::{PI, SQRT_2};

use num_complex::Complex32;

use crate::phasor;
use crate::random::Random;

/// The noise is a sum of so many tones, which lets any instant be had on its own.
const TONES: u32 = 64;
/// The noise's correlation is exp(-x) (cos x + sin x), which is 1/e at this x.
const DECORRELATED: f64 = 1.239_646_4;
/// The spectrum is cut off at this many times its corner, and inverted in so many halvings.
const WIDEST: f64 = 20.0;
const HALVINGS: u32 = 30;

/// The fading of one signal.
pub(crate) struct Fading {
    /// The frequency of each tone in hertz, and its first phase in cycles.
    tones: Vec<[f64; 2]>,
}

impl Fading {
    pub fn new(decorrelation_s: f64, mut random: Random) -> Self {
        let corner_hz = DECORRELATED / (SQRT_2 * PI * decorrelation_s);
        // Each tone stands for an equal share of the power.
        let tone = |index| {
            let share = (f64::from(index) + random.uniform()) / f64::from(TONES);
            [corner_hz * frequency_below(share), random.uniform()]
        };
        Self { tones: (0..TONES).map(tone).collect() }
    }

    /// What multiplies the signal. Its mean power is 1.
    pub fn at(&self, t_s: f64, s4: f64) -> Complex32 {
        let steady_power = (1.0 - s4 * s4).sqrt();
        let noise: Complex32 =
            self.tones.iter().map(|[hz, cycles]| phasor(cycles + hz * t_s)).sum();
        noise * ((1.0 - steady_power) / f64::from(TONES)).sqrt() as f32 + steady_power.sqrt() as f32
    }
}

/// The frequency, over the corner, below which this share of the spectrum 1 / (1 + x⁴) lies.
fn frequency_below(share: f64) -> f64 {
    let below = |x: f64| {
        let (above, under) = (x * x + SQRT_2 * x + 1.0, x * x - SQRT_2 * x + 1.0);
        0.5 + ((above / under).ln() / 2.0 + (SQRT_2 * x).atan2(1.0 - x * x)) / (2.0 * PI)
    };
    let [low, _] = (0..HALVINGS).fold([-WIDEST, WIDEST], |[low, high], _| {
        let middle = (low + high) / 2.0;
        if below(middle) < share { [middle, high] } else { [low, middle] }
    });
    low
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;

    #[test]
    fn the_noise_decorrelates_in_the_time_asked_for() {
        let fading = Fading::new(0.5, Random::new(1, Purpose::Surroundings));
        let correlation = |lag_s: f64| {
            let product = |t_s: f64| (fading.at(t_s, 1.0) * fading.at(t_s + lag_s, 1.0).conj()).re;
            (0..5000).map(|index| f64::from(product(f64::from(index) * 0.37))).sum::<f64>() / 5000.0
        };
        assert!((correlation(0.0) - 1.0).abs() < 0.05, "{}", correlation(0.0));
        assert!((correlation(0.5) - (-1_f64).exp()).abs() < 0.05, "{}", correlation(0.5));
    }
}
