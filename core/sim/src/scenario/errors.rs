//! Random errors of the receiver's oscillator and of what the satellites broadcast.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A poor crystal, in place of the noise of `oscillator.class`. Its frequency is the sum of a
/// wander, a drift, dips and steps. The defaults are fitted to a real one; 1 ppb is 1.575 Hz at L1.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Crystal {
    /// The standard deviation of the frequency's fast wander, a first-order Gauss-Markov process.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub wander_ppb: f64,
    /// Its correlation time.
    #[schemars(range(min = 0.02, max = 21600.0))]
    pub wander_s: f64,
    /// The standard deviation of the frequency's rate of change, also a Gauss-Markov process.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub drift_ppb_per_s: f64,
    /// Its correlation time.
    #[schemars(range(min = 0.02, max = 21600.0))]
    pub drift_s: f64,
    /// The depth of a dip, in which the frequency falls and comes back.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub dip_ppb: f64,
    /// How long a dip takes to fall, and again to come back.
    #[schemars(range(min = 0.02, max = 10.0))]
    pub dip_s: f64,
    /// The mean time between dips.
    #[schemars(range(min = 1.0, max = 21600.0))]
    pub dip_interval_s: f64,
    /// The size of a lasting step of the frequency, up or down.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub step_ppb: f64,
    /// The mean time between steps.
    #[schemars(range(min = 1.0, max = 21600.0))]
    pub step_interval_s: f64,
}

impl Default for Crystal {
    fn default() -> Self {
        Self {
            wander_ppb: 1.06,
            wander_s: 0.25,
            drift_ppb_per_s: 3.4,
            drift_s: 60.0,
            dip_ppb: 4.0,
            dip_s: 0.25,
            dip_interval_s: 10.0,
            step_ppb: 3.0,
            step_interval_s: 50.0,
        }
    }
}

/// How far the truth lies from what the satellites broadcast, as standard deviations.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BroadcastErrors {
    /// Of a GPS orbit, away from the Earth.
    #[schemars(range(min = 0.0, max = 10000.0))]
    pub radial_m: f64,
    /// Of a GPS orbit, along the track.
    #[schemars(range(min = 0.0, max = 10000.0))]
    pub along_track_m: f64,
    /// Of a GPS orbit, out of its plane.
    #[schemars(range(min = 0.0, max = 10000.0))]
    pub cross_track_m: f64,
    /// Of a GPS satellite's clock.
    #[schemars(range(min = 0.0, max = 10000.0))]
    pub clock_m: f64,
    /// How many times larger those four are for GLONASS.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub glonass_factor: f64,
    /// Of the ionosphere's delay, as a share of the broadcast model's.
    #[schemars(range(min = 0.0, max = 3.0))]
    pub ionosphere_share: f64,
}

impl Default for BroadcastErrors {
    fn default() -> Self {
        Self {
            radial_m: 0.2,
            along_track_m: 1.0,
            cross_track_m: 0.5,
            clock_m: 0.6,
            glonass_factor: 4.0,
            ionosphere_share: 0.3,
        }
    }
}
