//! Recursive least squares: x += (HᵀH)⁻¹ Hᵀ δz; thesis (A.4).

use lockloom_sdk::Result;
use lockloom_sdk::estimator::{Estimator, EstimatorBlock, Innovation, StateCorrection, Update};
use lockloom_sdk::messages::Solution;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "rls" => EstimatorBlock<Rls> }

/// Corrects the last solution by least squares, with equal weights and no model of the motion.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// Whether one clock bias serves all systems.
    one_clock: bool,
}

struct Rls(Settings);

impl Estimator for Rls {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        Ok(Self(settings))
    }

    fn update(&mut self, update: Update) -> Solution {
        update.correct_last(|state, latest| {
            StateCorrection::unweighted(state, latest.iter().map(|it| Innovation::new(state, it)))
        })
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
    fn residuals_add_up_to_nothing_whatever_their_variances() {
        let mut rig = Rig::<Rls>::new(Settings::default(), 8, 0).unwrap();
        rig.truth.velocity_mps = [20.0, 0.0, 0.0];
        rig.sky[1].range_variance_m2 = 900.0;
        rig.run(0.2).unwrap();
        let residuals_m = rig.residuals.iter().map(|residual| residual.range_m);
        assert!(residuals_m.clone().sum::<f64>().abs() < 1e-3);
        assert!(residuals_m.map(f64::abs).sum::<f64>() > 1.0);
    }
}
