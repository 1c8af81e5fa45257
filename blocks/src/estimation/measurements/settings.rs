//! The settings of `measurements`, and the error model that they describe.

use lockloom_gnss::System;
use lockloom_sdk::messages::Observable;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::sources::SystemName;

/// The strength at which the standard deviations of the settings hold.
const NOMINAL_DBHZ: f64 = 45.0;
/// The ionosphere's delay at the zenith on an ordinary day.
const USUAL_IONOSPHERE_M: f64 = 4.0;
/// The share of that delay which the broadcast model misses.
const IONOSPHERE_MISSED: f64 = 0.3;
/// The troposphere's delay at the zenith.
const USUAL_TROPOSPHERE_M: f64 = 2.4;

/// Adds to each observable its satellite's state, the delays in the atmosphere and variances.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The systems to use. Satellites of others are dropped.
    pub systems: Vec<SystemName>,
    /// Satellites below this elevation are not used.
    #[schemars(range(min = -90, max = 90))]
    pub mask_deg: f64,
    /// Whether the ionosphere's delay is taken from the broadcast model, and until that is known
    /// from its floor of 5 ns.
    pub ionosphere: bool,
    /// Whether the troposphere's delay is taken from Saastamoinen's model.
    pub troposphere: bool,
    /// The relative humidity in that model.
    #[schemars(range(min = 0, max = 100))]
    pub humidity_percent: f64,
    /// What the variances account for.
    pub weights: Weights,
    /// The lasting error of a GPS range at the zenith, from orbit and clock.
    #[schemars(range(min = 0, max = 1000))]
    pub gps_sigma_m: f64,
    /// The same for GLONASS, with the receiver's delay on each frequency channel.
    #[schemars(range(min = 0, max = 1000))]
    pub glonass_sigma_m: f64,
    /// The lasting error from the atmosphere and the ground, which grows towards the horizon.
    #[schemars(range(min = 0, max = 1000))]
    pub slant_sigma_m: f64,
    /// The error that reflections bring to a range whose signal has half the power that the
    /// strongest satellite and its elevation suggest. It grows as the signal weakens.
    #[schemars(range(min = 0, max = 1000))]
    pub shadow_sigma_m: f64,
    /// The same for a rate, as a share of the receiver's speed.
    #[schemars(range(min = 0, max = 10))]
    pub shadow_speed_share: f64,
    /// The least noise of a range.
    #[schemars(range(min = 0, max = 1000))]
    pub range_floor_m: f64,
    /// The least noise of a rate.
    #[schemars(range(min = 0, max = 1000))]
    pub rate_floor_mps: f64,
    /// The noise of a range at 45 dB-Hz, for observables that state none, as in RINEX.
    #[schemars(range(min = 0.001, max = 1000))]
    pub range_sigma_m: f64,
    /// The same for a rate.
    #[schemars(range(min = 0.0001, max = 1000))]
    pub rate_sigma_mps: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            systems: SystemName::ALL.into(),
            mask_deg: 10.0,
            ionosphere: true,
            troposphere: true,
            humidity_percent: 70.0,
            weights: Weights::Full,
            gps_sigma_m: 0.7,
            glonass_sigma_m: 2.5,
            slant_sigma_m: 0.2,
            shadow_sigma_m: 12.0,
            shadow_speed_share: 0.035,
            range_floor_m: 0.3,
            rate_floor_mps: 0.01,
            range_sigma_m: 0.7,
            rate_sigma_mps: 0.03,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Weights {
    /// Thermal noise, the floors, reflections, and lasting errors of orbits and the atmosphere.
    Full,
    /// Thermal noise and the floors alone, as in thesis (4.45) and (4.46).
    Thermal,
}

impl Settings {
    /// The variances of the noise in range and rate.
    pub fn noise(&self, observable: &Observable, elevation_rad: f64) -> (f64, f64) {
        let or_from_strength = |stated: f64, sigma: f64| {
            if stated.is_nan() {
                sigma * sigma * weakness(observable, elevation_rad)
            } else {
                stated
            }
        };
        (
            or_from_strength(observable.range_variance_m2, self.range_sigma_m)
                + self.range_floor_m.powi(2),
            or_from_strength(observable.rate_variance_m2ps2, self.rate_sigma_mps)
                + self.rate_floor_mps.powi(2),
        )
    }

    /// The variances of a range's lasting errors: its own, and the atmosphere's at the zenith.
    /// `ionosphere_m` is the modelled delay at the zenith, if there is a model.
    pub fn lasting(
        &self,
        system: System,
        accuracy_m: f64,
        elevation_rad: f64,
        ionosphere_m: Option<f64>,
    ) -> (f64, f64) {
        if self.weights == Weights::Thermal {
            return (0.0, 0.0);
        }
        let usual_m = if system == System::GPS { self.gps_sigma_m } else { self.glonass_sigma_m };
        // Satellites claim 2 to 7 m when all is well, and do better. More is a warning.
        let warned_m = (accuracy_m - 7.0).max(0.0);
        let missed_m = ionosphere_m.map_or(USUAL_IONOSPHERE_M, |model| model * IONOSPHERE_MISSED);
        let zenith_m = missed_m + if self.troposphere { 0.0 } else { USUAL_TROPOSPHERE_M };
        let slant_m = self.slant_sigma_m.hypot(zenith_m / 10.0) / elevation_rad.sin().max(0.1);
        (usual_m.powi(2) + warned_m.powi(2) + slant_m.powi(2), zenith_m.powi(2))
    }
}

/// How many times weaker than nominal a signal is; by its elevation if its strength is unknown.
fn weakness(observable: &Observable, elevation_rad: f64) -> f64 {
    if observable.cn0_dbhz.is_nan() {
        elevation_rad.sin().max(0.1).recip()
    } else {
        10_f64.powf((NOMINAL_DBHZ - observable.cn0_dbhz.clamp(0.0, 60.0)) / 10.0)
    }
}
