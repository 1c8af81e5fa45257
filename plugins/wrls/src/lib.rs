//! Weighted recursive least squares: x += (HᵀWH)⁻¹ HᵀW δz; thesis (A.5).

use lockloom_sdk::Result;
use lockloom_sdk::estimator::{Estimator, EstimatorBlock, StateCorrection, Update};
use lockloom_sdk::messages::Solution;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "wrls" => EstimatorBlock<Wrls> }

/// Corrects the last solution by least squares, weighting each measurement by the inverse of its
/// variance, with no model of the motion.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// Whether one clock bias serves all systems.
    one_clock: bool,
}

struct Wrls(Settings);

impl Estimator for Wrls {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        Ok(Self(settings))
    }

    fn update(&mut self, update: Update) -> Solution {
        update.correct_last(StateCorrection::weighted)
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
    fn a_noisy_satellite_does_not_spoil_the_position() {
        let mut rig = Rig::<Wrls>::new(Settings::default(), 8, 0).unwrap();
        rig.sky.iter_mut().for_each(|each| each.range_variance_m2 = 0.01);
        rig.sky[1].range_variance_m2 = 900.0;
        let solution = rig.run(0.2).unwrap();
        assert!(rig.error_m(&solution) < 0.6);
        let pairs = rig.residuals.iter().zip(&rig.sky);
        let weighted = pairs.map(|(residual, each)| residual.range_m / each.range_variance_m2);
        assert!(weighted.sum::<f64>().abs() < 1e-3);
    }
}
