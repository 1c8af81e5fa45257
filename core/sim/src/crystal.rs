//! The phase of a poor crystal.

use lockloom_gnss::C_MPS;

use crate::STEP_S;
use crate::random::Random;
use crate::scenario::Crystal;

/// Drift and steps die away over this time, so that hours of them stay within a few ppm.
const SETTLING_S: f64 = 1000.0;

/// A stationary first-order Gauss-Markov process, at every step.
struct GaussMarkov {
    value: f64,
    decay: f64,
    kick_sigma: f64,
    random: Random,
}

impl GaussMarkov {
    fn new(sigma: f64, correlation_s: f64, mut random: Random) -> Self {
        let decay = (-STEP_S / correlation_s).exp();
        let kick_sigma = sigma * (1.0 - decay * decay).sqrt();
        Self { value: sigma * random.normal(), decay, kick_sigma, random }
    }

    fn advance(&mut self) -> f64 {
        self.value = self.value * self.decay + self.kick_sigma * self.random.normal();
        self.value
    }
}

/// The random part of the clock's bias, at each of `steps` steps.
pub(crate) fn wander_m(crystal: &Crystal, steps: usize, random: Random) -> Vec<f64> {
    let mut wander = GaussMarkov::new(crystal.wander_ppb, crystal.wander_s, random.branch(0));
    let mut drift = GaussMarkov::new(crystal.drift_ppb_per_s, crystal.drift_s, random.branch(1));
    let (mut for_dips, mut for_steps) = (random.branch(2), random.branch(3));
    let (mut bias_m, mut slow_ppb, mut dip_ages_s) = (0.0, 0.0, Vec::<f64>::new());
    let advance = |_| {
        slow_ppb += (drift.advance() - slow_ppb / SETTLING_S) * STEP_S;
        if for_steps.chance(STEP_S / crystal.step_interval_s) {
            slow_ppb += crystal.step_ppb * for_steps.sign();
        }
        if for_dips.chance(STEP_S / crystal.dip_interval_s) {
            dip_ages_s.push(0.0);
        }
        dip_ages_s.iter_mut().for_each(|age_s| *age_s += STEP_S);
        dip_ages_s.retain(|&age_s| age_s < 2.0 * crystal.dip_s);
        let dips: f64 =
            dip_ages_s.iter().map(|age_s| 1.0 - (age_s / crystal.dip_s - 1.0).abs()).sum();
        let frequency_ppb = slow_ppb + wander.advance() - crystal.dip_ppb * dips;
        let before_m = bias_m;
        bias_m += frequency_ppb * 1e-9 * C_MPS * STEP_S;
        before_m
    };
    (0..steps).map(advance).collect()
}
