//! The phase of a poor crystal.

use lockloom_gnss::C_MPS;

use crate::STEP_S;
use crate::random::Random;
use crate::scenario::Crystal;

/// Drift and steps die away over this time, so that hours of them stay within a few ppm.
const SETTLING_S: f64 = 1000.0;

/// A stationary first-order Gauss-Markov process, at every step.
#[derive(Clone)]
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

/// The random part of the clock's bias, step by step.
#[derive(Clone)]
pub(crate) struct CrystalWander {
    crystal: Crystal,
    wander: GaussMarkov,
    drift: GaussMarkov,
    for_dips: Random,
    for_steps: Random,
    bias_m: f64,
    slow_ppb: f64,
    dip_ages_s: Vec<f64>,
}

impl CrystalWander {
    pub fn new(crystal: Crystal, random: Random) -> Self {
        Self {
            crystal,
            wander: GaussMarkov::new(crystal.wander_ppb, crystal.wander_s, random.branch(0)),
            drift: GaussMarkov::new(crystal.drift_ppb_per_s, crystal.drift_s, random.branch(1)),
            for_dips: random.branch(2),
            for_steps: random.branch(3),
            bias_m: 0.0,
            slow_ppb: 0.0,
            dip_ages_s: Vec::new(),
        }
    }

    /// Gives the bias, and takes a step.
    pub fn advance_m(&mut self) -> f64 {
        let Self { crystal, wander, drift, for_dips, for_steps, bias_m, slow_ppb, dip_ages_s } =
            self;
        *slow_ppb += (drift.advance() - *slow_ppb / SETTLING_S) * STEP_S;
        if for_steps.chance(STEP_S / crystal.step_interval_s) {
            *slow_ppb += crystal.step_ppb * for_steps.sign();
        }
        if for_dips.chance(STEP_S / crystal.dip_interval_s) {
            dip_ages_s.push(0.0);
        }
        dip_ages_s.iter_mut().for_each(|age_s| *age_s += STEP_S);
        dip_ages_s.retain(|&age_s| age_s < 2.0 * crystal.dip_s);
        let dips: f64 =
            dip_ages_s.iter().map(|age_s| 1.0 - (age_s / crystal.dip_s - 1.0).abs()).sum();
        let frequency_ppb = *slow_ppb + wander.advance() - crystal.dip_ppb * dips;
        let before_m = *bias_m;
        *bias_m += frequency_ppb * 1e-9 * C_MPS * STEP_S;
        before_m
    }
}
