//! The receiver's oscillator.

use std::iter::Take;

use lockloom_gnss::C_MPS;
use lockloom_gnss::estimation::clock::{ClockNoise, Oscillator};
use nalgebra::{Matrix2, Vector2};

use crate::STEP_S;
use crate::crystal::CrystalWander;
use crate::random::Random;
use crate::replay::Replay;
use crate::scenario::{OscillatorClass, Scenario};

/// How far the count of samples has run ahead of GPS time.
pub(crate) struct Clock {
    /// The steady part, for each second of the receiver's.
    rate_mps: f64,
    /// The random part, at each of `steps` steps.
    wander_m: Replay<Take<Wander>>,
    steps: usize,
}

impl Clock {
    pub fn new(scenario: &Scenario, duration_s: f64, random: Random) -> Self {
        let offset = scenario.oscillator.offset_ppm * 1e-6;
        let steps = (duration_s / STEP_S) as usize + 10;
        let wander = match scenario.crystal {
            Some(crystal) => Wander::Crystal(CrystalWander::new(crystal, random)),
            None => Wander::of_class(scenario.oscillator.class, random),
        };
        let wander_m = Replay::new(wander.take(steps));
        Self { rate_mps: C_MPS * offset / (1.0 + offset), wander_m, steps }
    }

    pub fn bias_m(&self, t_s: f64) -> f64 {
        let index = ((t_s / STEP_S) as usize).min(self.steps - 2);
        let [before_m, after_m] = self.wander_m.pair(index);
        self.rate_mps * t_s + before_m + (after_m - before_m) * (t_s / STEP_S - index as f64)
    }
}

/// The random part of the bias in metres, step by step.
#[derive(Clone)]
enum Wander {
    /// White and random-walk frequency noise; `factor` is the Cholesky factor of a step's.
    Class {
        factor: Matrix2<f64>,
        bias_m: f64,
        drift_mps: f64,
        random: Random,
    },
    Crystal(CrystalWander),
}

impl Wander {
    fn of_class(class: OscillatorClass, random: Random) -> Self {
        let factor = noise(class).and_then(|noise| noise.covariance(STEP_S).cholesky());
        let factor = factor.map(|factor| factor.unpack()).unwrap_or_default();
        Self::Class { factor, bias_m: 0.0, drift_mps: 0.0, random }
    }
}

impl Iterator for Wander {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        Some(match self {
            Self::Crystal(crystal) => crystal.advance_m(),
            Self::Class { factor, bias_m, drift_mps, random } => {
                let before_m = *bias_m;
                let kick = *factor * Vector2::new(random.normal(), random.normal());
                *bias_m += *drift_mps * STEP_S + kick.x;
                *drift_mps += kick.y;
                before_m
            }
        })
    }
}

fn noise(kind: OscillatorClass) -> Option<ClockNoise> {
    let class = match kind {
        OscillatorClass::Tcxo => Oscillator::Tcxo,
        OscillatorClass::Ocxo => Oscillator::Ocxo,
        OscillatorClass::Rubidium => Oscillator::Rubidium,
        OscillatorClass::Csac => Oscillator::Csac,
        OscillatorClass::Perfect => return None,
    };
    Some(class.noise())
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::random::Purpose;
    use crate::scenario;

    #[test]
    fn the_allan_variance_follows_from_the_coefficients() {
        let kinds =
            [(OscillatorClass::Tcxo, Oscillator::Tcxo), (OscillatorClass::Csac, Oscillator::Csac)];
        for ((kind, class), tau_s) in kinds.into_iter().flat_map(|kind| [(kind, 0.04), (kind, 1.0)])
        {
            let oscillator = scenario::Oscillator { class: kind, offset_ppm: 3.0 };
            let scenario = Scenario { oscillator, ..Scenario::default() };
            let clock = Clock::new(&scenario, 3002.0, Random::new(1, Purpose::Clock));
            let bias_s = |n: u32| clock.bias_m(f64::from(n) * tau_s) / C_MPS;
            let bends = (0..3000).map(|n| bias_s(n + 2) - 2.0 * bias_s(n + 1) + bias_s(n));
            let measured = bends.map(|bend| (bend / tau_s).powi(2) / 2.0).sum::<f64>() / 3000.0;
            let expected =
                class.h0() / (2.0 * tau_s) + 2.0 / 3.0 * PI * PI * class.h_minus2() * tau_s;
            assert!((measured / expected - 1.0).abs() < 0.1, "{kind:?} at {tau_s} s");
        }
    }
}
