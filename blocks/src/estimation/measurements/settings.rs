//! The settings of `measurements`, and the error model that they describe.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use lockloom_gnss::signal::SatPattern;
use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::Observable;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The largest standard deviation that a setting may give.
const MOST_SIGMA_M: f64 = 1000.0;
/// Errors grow as the sine of the elevation falls, down to this.
const LEAST_SINE: f64 = 0.1;
/// Satellites claim a range accuracy of up to this when all is well, and do better. More is a
/// warning.
const USUAL_CLAIM_M: f64 = 7.0;
/// The zenith delay's error is this many times the part of it that satellites do not share.
const SHARED_TO_OWN_DELAY: f64 = 10.0;
/// A stated strength counts for no more than this.
const MOST_DBHZ: f64 = 60.0;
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
    pub systems: Vec<System>,
    /// Only these satellites or systems, such as ["G01", "glonass"]; if there are none, all.
    pub sats: Vec<SatPattern>,
    /// Not these.
    pub exclude: Vec<SatPattern>,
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
    /// The bias from orbit and clock of a GPS range, and of any other on a shared carrier.
    #[schemars(range(min = 0, max = 1000))]
    pub gps_sigma_m: f64,
    /// The same for GLONASS, with the receiver's delay on each frequency channel.
    #[schemars(range(min = 0, max = 1000))]
    pub glonass_sigma_m: f64,
    /// The same for any system by its name, in place of those two.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub system_sigmas_m: BTreeMap<System, f64>,
    /// The bias from the atmosphere and the ground, which grows towards the horizon.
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
            systems: System::all().collect(),
            sats: Vec::new(),
            exclude: Vec::new(),
            mask_deg: 10.0,
            ionosphere: true,
            troposphere: true,
            humidity_percent: 70.0,
            weights: Weights::Full,
            gps_sigma_m: 0.7,
            glonass_sigma_m: 2.5,
            system_sigmas_m: BTreeMap::new(),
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
    /// Thermal noise, the floors, reflections, and the biases of orbits and the atmosphere.
    Full,
    /// Thermal noise and the floors alone, as in the thesis.
    Thermal,
}

/// The variances of the errors that are new in each measurement.
pub struct Noise {
    pub range_m2: f64,
    pub rate_m2ps2: f64,
}

/// The variances of a range's errors that last for minutes.
#[derive(Default)]
pub struct Biases {
    pub own_m2: f64,
    /// Of the atmosphere's delay at the zenith, which all satellites share.
    pub zenith_m2: f64,
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        for (system, sigma_m) in &self.system_sigmas_m {
            ensure!(
                (0.0..=MOST_SIGMA_M).contains(sigma_m),
                "`system_sigmas_m.{}` is {sigma_m}, but must lie from 0 to {MOST_SIGMA_M}",
                system.key()
            );
        }
        Ok(())
    }

    pub fn noise(&self, observable: &Observable, elevation_rad: f64) -> Noise {
        let or_from_strength = |stated: f64, sigma: f64| {
            if stated.is_nan() {
                sigma * sigma * weakness(observable, elevation_rad)
            } else {
                stated
            }
        };
        Noise {
            range_m2: or_from_strength(observable.range_variance_m2, self.range_sigma_m)
                + self.range_floor_m.powi(2),
            rate_m2ps2: or_from_strength(observable.rate_variance_m2ps2, self.rate_sigma_mps)
                + self.rate_floor_mps.powi(2),
        }
    }

    /// `accuracy_m` is what the satellite claims. `ionosphere_m` is the modelled delay at the
    /// zenith, if there is a model.
    pub fn biases(
        &self,
        sat: Sat,
        accuracy_m: f64,
        elevation_rad: f64,
        ionosphere_m: Option<f64>,
    ) -> Biases {
        if self.weights == Weights::Thermal {
            return Biases::default();
        }
        let warned_m = (accuracy_m - USUAL_CLAIM_M).max(0.0);
        let missed_m = ionosphere_m.map_or(USUAL_IONOSPHERE_M, |model| model * IONOSPHERE_MISSED);
        let zenith_m = missed_m + if self.troposphere { 0.0 } else { USUAL_TROPOSPHERE_M };
        let slant_m =
            self.slant_sigma_m.hypot(zenith_m / SHARED_TO_OWN_DELAY) / floored_sine(elevation_rad);
        Biases {
            own_m2: self.orbit_sigma_m(sat).powi(2) + warned_m.powi(2) + slant_m.powi(2),
            zenith_m2: zenith_m.powi(2),
        }
    }

    fn orbit_sigma_m(&self, sat: Sat) -> f64 {
        let usual_m = if sat.signal().is_fdma() { self.glonass_sigma_m } else { self.gps_sigma_m };
        self.system_sigmas_m.get(&sat.system).copied().unwrap_or(usual_m)
    }
}

/// The sine of the elevation, kept from zero.
pub fn floored_sine(elevation_rad: f64) -> f64 {
    elevation_rad.sin().max(LEAST_SINE)
}

/// How many times weaker than nominal a signal is; by its elevation if its strength is unknown.
fn weakness(observable: &Observable, elevation_rad: f64) -> f64 {
    if observable.cn0_dbhz.is_nan() {
        floored_sine(elevation_rad).recip()
    } else {
        10_f64.powf((NOMINAL_DBHZ - observable.cn0_dbhz.clamp(0.0, MOST_DBHZ)) / 10.0)
    }
}
