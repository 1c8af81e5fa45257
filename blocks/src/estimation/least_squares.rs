//! The `least-squares` estimator.

use lockloom_flow::Result;
use lockloom_sdk::estimator::{Estimator, SingleEpochFit, Update};
use lockloom_sdk::messages::Solution;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Solves each epoch on its own by weighted least squares: position and clock bias from the
/// ranges, velocity and clock drift from the rates.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Whether one clock bias serves all systems.
    one_clock: bool,
    /// Whether measurements that contradict the others are left out.
    exclusion: bool,
    /// How many standard deviations count as a contradiction.
    #[schemars(range(min = 1, max = 1000))]
    threshold_sigmas: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            one_clock: false,
            exclusion: true,
            threshold_sigmas: SingleEpochFit::THRESHOLD_SIGMAS,
        }
    }
}

pub struct LeastSquares {
    fit: SingleEpochFit,
    one_clock: bool,
}

impl Estimator for LeastSquares {
    type Settings = Settings;

    fn new(Settings { one_clock, exclusion, threshold_sigmas }: Settings) -> Result<Self> {
        let threshold_sigmas = if exclusion { threshold_sigmas } else { f64::INFINITY };
        Ok(Self { fit: SingleEpochFit::new(one_clock, threshold_sigmas), one_clock })
    }

    fn update(&mut self, update: Update) -> Solution {
        let solution = self.fit.solve(update.epoch, update.latest);
        for residual in update.residuals.iter_mut() {
            residual.used = self.fit.used().contains(&residual.sat).into();
        }
        solution.unwrap_or_else(|obstacle| Solution { obstacle, ..update.coast() })
    }

    fn has_one_clock(&self) -> bool {
        self.one_clock
    }
}
