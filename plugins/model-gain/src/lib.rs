//! Weighted least squares with a model and one gain g: x = A x + g (HᵀWH)⁻¹ HᵀW δz; thesis (A.7).

use lockloom_sdk::Result;
use lockloom_sdk::estimator::{Estimator, EstimatorBlock, StateCorrection, Update};
use lockloom_sdk::messages::Solution;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "model-gain" => EstimatorBlock<ModelGain> }

/// Predicts with constant velocity, then goes a fixed share of the way to the weighted
/// least-squares solution.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// That share, for one measurement of every satellite. A smaller one is smoother and lags more.
    #[schemars(range(min = 0.0001, max = 1))]
    gain: f64,
    /// Whether one clock bias serves all systems.
    one_clock: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gain: 0.1, one_clock: false }
    }
}

struct ModelGain(Settings);

impl Estimator for ModelGain {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        Ok(Self(settings))
    }

    fn update(&mut self, update: Update) -> Solution {
        let predicted = update.predicted();
        let Some(correction) = StateCorrection::weighted(&predicted, update.latest) else {
            return update.coast();
        };
        let share_of_sky = update.measurements.len() as f64 / update.latest.len() as f64;
        correction.scaled(self.0.gain * share_of_sky).apply(&predicted)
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
    fn an_error_shrinks_by_the_gain_and_steady_motion_leaves_none() {
        let mut rig = Rig::<ModelGain>::new(Settings::default(), 6, 4).unwrap();
        (rig.noisy, rig.truth.velocity_mps) = (false, [20.0, 0.0, 0.0]);
        rig.run(1.0).unwrap();
        rig.truth.position_m[2] += 5.0;
        for epoch in 1..20 {
            let solution = rig.step(0.02).unwrap();
            assert!((rig.error_m(&solution) - 5.0 * 0.9_f64.powi(epoch)).abs() < 1e-3);
        }
    }
}
