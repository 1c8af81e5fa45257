//! Errors that come with a signal which is much weaker than its neighbours.
//!
//! Such a signal has passed through leaves or bounced off a wall, and what is left of it holds
//! reflections. Their errors are larger than the noise, and last for many integrations. Jamming
//! weakens all signals alike and brings no reflections, so it is the comparison that counts.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;
use lockloom_sdk::estimator::LEAST_SATELLITES;
use lockloom_sdk::messages::{Measurement, Observable};

use super::settings::{Settings, Weights, floored_sine};

/// How long a satellite's strength counts in the comparison.
const RECENT_S: f64 = 1.5;
/// Under an open sky a satellite overhead has at least this share of the strongest one's power.
const USUAL_SHARE: f64 = 0.3;
/// How long a reflection's error lasts in the range, and in the rate.
const RANGE_LASTS_S: f64 = 2.0;
const RATE_LASTS_S: f64 = 0.5;
/// A reflection arrives from another direction, so its rate is off in proportion to the speed.
/// Below this speed, swaying leaves and passing vehicles take over.
const AMBIENT_MPS: f64 = 3.0;
/// A signal counts as at most this much weaker than the strongest.
const MOST_WEAKER_DB: f64 = 40.0;

struct Strength {
    t_s: f64,
    cn0_dbhz: f64,
}

/// Compares the strengths of the satellites.
#[derive(Default)]
pub struct Shadowing {
    /// The latest of each that is not faint.
    strengths: BTreeMap<Sat, Strength>,
    strongest_dbhz: f64,
    /// The receiver's speed.
    pub speed_mps: f64,
}

impl Shadowing {
    /// Notes the latest strengths.
    pub fn note(&mut self, observables: &[Observable]) {
        let Some(latest) = observables.last() else { return };
        for each in observables {
            if each.faint.is_set() || each.no_signal.is_set() {
                self.strengths.remove(&each.sat);
            } else {
                self.strengths
                    .insert(each.sat, Strength { t_s: each.t_s, cn0_dbhz: each.cn0_dbhz });
            }
        }
        self.strengths.retain(|_, seen| latest.t_s - seen.t_s <= RECENT_S);
        self.strongest_dbhz =
            self.strengths.values().map(|each| each.cn0_dbhz).fold(f64::NAN, f64::max);
    }

    /// Adds to a measurement's variances what its weakness suggests.
    pub fn widen(&self, measurement: &mut Measurement, settings: &Settings) {
        let is_needed = measurement.faint.is_set() && self.strengths.len() < LEAST_SATELLITES;
        if is_needed || settings.weights == Weights::Thermal {
            return;
        }
        // Antennas are weaker towards the horizon, about as the sine of the elevation.
        let usual = USUAL_SHARE * floored_sine(measurement.elevation_deg.to_radians());
        let weaker_db = (self.strongest_dbhz - measurement.cn0_dbhz).clamp(0.0, MOST_WEAKER_DB);
        let excess = (usual * 10_f64.powf(weaker_db / 10.0) - 1.0).max(0.0);
        // An error that repeats in n measurements weighs as much as noise of n times its variance.
        let repeats = |lasts_s: f64| match measurement.interval_s {
            0.0 => 1.0,
            interval_s => (lasts_s / interval_s).max(1.0),
        };
        let rate_mps = settings.shadow_speed_share * (self.speed_mps + AMBIENT_MPS);
        let range_m2 = excess * settings.shadow_sigma_m.powi(2) * repeats(RANGE_LASTS_S);
        measurement.rate_variance_m2ps2 += excess * rate_mps.powi(2) * repeats(RATE_LASTS_S);
        measurement.range_variance_m2 += range_m2;
    }
}
