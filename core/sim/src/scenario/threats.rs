//! Scintillation, a chirp jammer and a spoofer.

use lockloom_gnss::{C_MPS, Vec3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Ionospheric scintillation: each signal fades and turns on its own, by the Cornell model.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scintillation {
    /// The standard deviation of the signal's power, over its mean. From 0.6 it is called strong.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub s4: f64,
    /// The time in which the correlation of the fading falls to 1/e.
    #[schemars(range(min = 0.1, max = 100.0))]
    pub decorrelation_s: f64,
}

/// A tone that sweeps upwards and jumps back, as that of a cheap in-car jammer does.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Chirp {
    /// Its power over that of the thermal noise in the front end's band.
    #[schemars(range(min = -30.0, max = 100.0))]
    pub power_db: f64,
    /// How wide the sweep is, about the stream's centre. What lies outside the band is lost.
    #[schemars(range(min = 1e3, max = 1e8))]
    pub span_hz: f64,
    /// How long one sweep lasts.
    #[schemars(range(min = 1e-6, max = 0.01))]
    pub period_s: f64,
}

impl Chirp {
    /// The share of the time that it is within a band about the stream's centre.
    pub(crate) fn share_in(&self, width_hz: f64) -> f64 {
        (width_hz / self.span_hz).min(1.0)
    }
}

/// Counterfeit signals that begin on top of the true ones, and then move off smoothly to those of
/// another place and time.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Spoofer {
    /// How much stronger than the true signals they are.
    #[schemars(range(min = -20.0, max = 30.0))]
    pub advantage_db: f64,
    /// How long they stay on the true signals.
    #[schemars(range(min = 0.0, max = 21600.0))]
    pub hold_s: f64,
    /// How long they then take to move off.
    #[schemars(range(min = 0.1, max = 21600.0))]
    pub pull_s: f64,
    /// Where they end, from the antenna: east, north and up, each within 10 km.
    pub offset_m: [f64; 3],
    /// How late they end, which sets the receiver's time back.
    #[schemars(range(min = -1e-3, max = 1e-3))]
    pub delay_s: f64,
}

impl Default for Spoofer {
    fn default() -> Self {
        Self { advantage_db: 3.0, hold_s: 5.0, pull_s: 60.0, offset_m: [0.0; 3], delay_s: 0.0 }
    }
}

impl Spoofer {
    /// How much longer the counterfeit range is, `since_s` after the spoofer began.
    pub(crate) fn detour_m(&self, since_s: f64, sight: Vec3) -> f64 {
        let done = ((since_s - self.hold_s) / self.pull_s).clamp(0.0, 1.0);
        let share = done * done * (3.0 - 2.0 * done);
        share * (C_MPS * self.delay_s - sight.dot(&Vec3::from(self.offset_m)))
    }

    /// The fastest that any range moves off.
    pub(crate) fn most_rate_mps(&self) -> f64 {
        1.5 * (C_MPS * self.delay_s.abs() + Vec3::from(self.offset_m).norm()) / self.pull_s
    }
}
