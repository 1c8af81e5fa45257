//! A state-space observer whose gain puts the poles of its error where they are wanted:
//! thesis (A.8).
//!
//! The gain is L = M H⁺. The pseudo-inverse H⁺ turns the innovations into the errors of each axis
//! and of its rate, and the 2 by 2 matrix M = I - diag(z₁, z₂) A⁻¹ then makes the error's step,
//! (I - M) A, equal to diag(z₁, z₂), with z = exp(pole × T).

use lockloom_sdk::Result;
use lockloom_sdk::estimator::{
    Estimator, EstimatorBlock, Innovation, POSITION_UNKNOWNS, StateCorrection, Update,
};
use lockloom_sdk::messages::Solution;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "pole-placement" => EstimatorBlock<PolePlacement> }

/// A constant-velocity observer whose errors die away at chosen rates. It ignores variances.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The continuous-time pole of position and clock bias.
    #[schemars(range(min = -1000, max = -0.0001))]
    position_pole_radps: f64,
    /// That of velocity and clock drift.
    #[schemars(range(min = -1000, max = -0.0001))]
    velocity_pole_radps: f64,
    /// Whether one clock bias serves all systems.
    one_clock: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { position_pole_radps: -1.0, velocity_pole_radps: -8.0, one_clock: false }
    }
}

struct PolePlacement(Settings);

impl Estimator for PolePlacement {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        Ok(Self(settings))
    }

    fn update(&mut self, update: Update) -> Solution {
        let (predicted, dt_s) = (update.predicted(), update.dt_s());
        let innovations = update.latest.iter().map(|each| Innovation::new(&predicted, each));
        let Some(mut correction) = StateCorrection::unweighted(&predicted, innovations) else {
            return update.coast();
        };
        let position_kept = (self.0.position_pole_radps * dt_s).exp();
        let velocity_kept = (self.0.velocity_pole_radps * dt_s).exp();
        correction.place_m = correction.place_m * (1.0 - position_kept)
            + correction.motion_mps.fixed_resize::<POSITION_UNKNOWNS, 1>(0.0)
                * (position_kept * dt_s);
        correction.motion_mps *= 1.0 - velocity_kept;
        correction.apply(&predicted)
    }

    fn has_one_clock(&self) -> bool {
        self.0.one_clock
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::estimator::testing::Rig;

    use super::*;

    #[test]
    fn each_error_dies_away_at_its_own_pole() {
        let mut rig = Rig::<PolePlacement>::new(Settings::default(), 6, 4).unwrap();
        rig.noisy = false;
        rig.run(0.1).unwrap();
        rig.truth.position_m[0] += 5.0;
        rig.truth.velocity_mps[1] += 1.0;
        let solution = rig.run(0.5).unwrap();
        assert!((rig.error_m(&solution) - 5.0 * f64::exp(-0.5)).abs() < 1e-3);
        assert!((rig.error_mps(&solution) - f64::exp(-4.0)).abs() < 1e-4);
    }
}
