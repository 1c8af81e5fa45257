//! What a scenario tells the receiver beforehand.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The receiver gets the broadcast ephemerides, and a time and a place that are off by this much.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Assistance {
    /// How much later the time given is than the true one.
    #[schemars(range(min = -86400.0, max = 86400.0))]
    pub time_error_s: f64,
    /// How far north-east the place given is from the start. Its height is 0.
    #[schemars(range(min = -5e6, max = 5e6))]
    pub place_error_m: f64,
}

impl Default for Assistance {
    fn default() -> Self {
        Self { time_error_s: 2.0, place_error_m: 30e3 }
    }
}
