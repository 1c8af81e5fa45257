//! The settings of a [`Monitor`](super::Monitor), and of the `integrity` block.

use lockloom_gnss::estimation::separation::FaultModel;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Judges any estimator's fixes by all the ranges, those that it left out too. It gives each fix
/// protection levels, widens its sigmas by what a fault could hide, and makes it a coast if it is
/// likely to be wrong. It changes no position, and makes no coast a fix.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The probability with which an error may pass its protection level.
    #[schemars(range(min = 1e-8, max = 1e-2))]
    pub risk: f64,
    /// The probability that a given satellite's range is faulty, while no fault has been seen.
    #[schemars(range(min = 1e-7, max = 0.02))]
    pub fault_probability: f64,
    /// The usual size of a fault.
    #[schemars(range(min = 1, max = 1e5))]
    pub fault_m: f64,
    /// The least bias of a sound range, whatever its measurement states.
    #[schemars(range(min = 0.01, max = 1000))]
    pub least_sigma_m: f64,
    /// How many times their stated biases the ranges are taken to have, to be safe.
    #[schemars(range(min = 1, max = 100))]
    pub margin: f64,
    /// An error below this is never called wrong; nor is one within six of the stated sigmas.
    #[schemars(range(min = 0, max = 1e6))]
    pub tolerance_m: f64,
    /// A solution that is likely to be further off than this, and than six of its own sigmas, is no
    /// fix. Below it the sigmas are widened instead.
    #[schemars(range(min = 0, max = 1e6))]
    pub alert_limit_m: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let faults = FaultModel::default();
        Self {
            risk: 1e-5,
            fault_probability: faults.probability,
            fault_m: faults.size,
            least_sigma_m: 1.5,
            margin: 1.7,
            tolerance_m: 30.0,
            alert_limit_m: 100.0,
        }
    }
}
