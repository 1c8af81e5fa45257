//! The receiver's oscillator.

use lockloom_gnss::C_MPS;
use lockloom_gnss::estimation::clock::{ClockNoise, Oscillator};

use crate::random::Random;
use crate::scenario::{OscillatorClass, Scenario};
use crate::{STEP_S, crystal};

/// How far the count of samples has run ahead of GPS time.
pub(crate) struct Clock {
    /// The steady part, for each second of the receiver's.
    rate_mps: f64,
    /// The random part, at every step.
    wander_m: Vec<f64>,
}

impl Clock {
    pub fn new(scenario: &Scenario, duration_s: f64, random: Random) -> Self {
        let offset = scenario.oscillator.offset_ppm * 1e-6;
        let steps = (duration_s / STEP_S) as usize + 10;
        let wander_m = match &scenario.crystal {
            Some(crystal) => crystal::wander_m(crystal, steps, random),
            None => class_wander_m(scenario.oscillator.class, steps, random),
        };
        Self { rate_mps: C_MPS * offset / (1.0 + offset), wander_m }
    }

    pub fn bias_m(&self, t_s: f64) -> f64 {
        let index = ((t_s / STEP_S) as usize).min(self.wander_m.len() - 2);
        let (before_m, after_m) = (self.wander_m[index], self.wander_m[index + 1]);
        self.rate_mps * t_s + before_m + (after_m - before_m) * (t_s / STEP_S - index as f64)
    }
}

/// White and random-walk frequency noise, at each of `steps` steps.
fn class_wander_m(class: OscillatorClass, steps: usize, mut random: Random) -> Vec<f64> {
    let factor = noise(class).and_then(|noise| noise.covariance(STEP_S).cholesky());
    let factor = factor.map(|factor| factor.unpack()).unwrap_or_default();
    let (mut wander_m, mut bias_m, mut drift_mps) = (Vec::with_capacity(steps), 0.0, 0.0);
    for _ in 0..steps {
        wander_m.push(bias_m);
        let kick = factor * nalgebra::Vector2::new(random.normal(), random.normal());
        bias_m += drift_mps * STEP_S + kick.x;
        drift_mps += kick.y;
    }
    wander_m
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
