//! The settings of `ekf`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::jerk::Densities;
use crate::estimator::{Oscillator, Platform};

/// An extended Kalman filter with states for position, velocity and the clock, and optionally for
/// acceleration, the offsets between the systems and each satellite's range bias.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// What the antenna is on. It sets the jerks that are not given, and `static` the motion.
    pub platform: Platform,
    /// How the antenna is taken to move.
    pub motion: Motion,
    /// With `acceleration`: the spectral density of the jerk along each horizontal axis.
    #[schemars(range(min = 0, max = 1e6))]
    pub jerk_m2ps5: Option<f64>,
    /// The same along the vertical.
    #[schemars(range(min = 0, max = 1e6))]
    pub vertical_jerk_m2ps5: Option<f64>,
    /// With `acceleration`: the time in which an acceleration is expected to die away.
    #[schemars(range(min = 0.1, max = 1e6))]
    pub acceleration_lasts_s: f64,
    /// With `velocity`: the spectral density of the acceleration along each horizontal axis.
    #[schemars(range(min = 0, max = 1e6))]
    pub acceleration_m2ps3: f64,
    /// The same along the vertical.
    #[schemars(range(min = 0, max = 1e6))]
    pub vertical_acceleration_m2ps3: f64,
    /// Whether the filter opens up when the rates agree on a change that its model did not expect,
    /// and expects more jerk while it sees more.
    pub manoeuvres: bool,
    /// The receiver's oscillator, or with `learn_clock` the best that it may be.
    pub oscillator: Oscillator,
    /// Whether the oscillator's noise is learnt from the data, and steps of the clock are absorbed.
    pub learn_clock: bool,
    /// Whether one clock bias serves all systems.
    pub one_clock: bool,
    /// Whether range biases, of each satellite and of the atmosphere, have Gauss-Markov states.
    /// Without them they count as noise, and the stated standard deviations are too small.
    pub lasting_errors: bool,
    /// With `lasting_errors`: how long an error in the velocity may last, as one from a reflection
    /// does. The position is allowed to stray by that much, so that ranges can pull it back.
    #[schemars(range(min = 0, max = 1000))]
    pub velocity_errors_last_s: f64,
    /// What is done about measurements that are far from their predictions. Faint ones are exempt.
    pub outliers: Outliers,
    /// How many standard deviations count as far.
    #[schemars(range(min = 0.1, max = 1000))]
    pub threshold_sigmas: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            platform: Platform::Any,
            motion: Motion::Acceleration,
            jerk_m2ps5: None,
            vertical_jerk_m2ps5: None,
            acceleration_lasts_s: 10.0,
            acceleration_m2ps3: 10.0,
            vertical_acceleration_m2ps3: 10.0,
            manoeuvres: true,
            oscillator: Oscillator::Tcxo,
            learn_clock: true,
            one_clock: false,
            lasting_errors: true,
            velocity_errors_last_s: 0.5,
            outliers: Outliers::Robust,
            threshold_sigmas: 3.0,
        }
    }
}

impl Settings {
    pub(super) fn jerk_densities(&self) -> Densities {
        let (horizontal, vertical) = match self.platform {
            Platform::Pedestrian => (1.0, 0.1),
            Platform::Car => (3.0, 0.03),
            Platform::Aircraft => (30.0, 30.0),
            Platform::Rocket => (300.0, 3000.0),
            Platform::Any | Platform::Static => (3.0, 0.3),
        };
        Densities {
            horizontal: self.jerk_m2ps5.unwrap_or(horizontal),
            vertical: self.vertical_jerk_m2ps5.unwrap_or(vertical),
        }
    }

    pub(super) fn acceleration_densities(&self) -> Densities {
        Densities {
            horizontal: self.acceleration_m2ps3,
            vertical: self.vertical_acceleration_m2ps3,
        }
    }
}

/// How the antenna is taken to move.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Motion {
    /// With an acceleration that white jerk changes.
    Acceleration,
    /// With a velocity that white acceleration changes, as in the thesis.
    Velocity,
    /// Not at all.
    Static,
}

/// What is done about measurements that are far from their predictions.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outliers {
    /// They lose weight by Cauchy's loss, and so do satellites that stay off on average.
    Robust,
    /// They are left out if |z - h x| > `threshold_sigmas` √(h P hᵀ + r); thesis (A.11).
    Exclude,
    /// Nothing.
    Keep,
}
