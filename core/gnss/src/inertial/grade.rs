//! How good an IMU is.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A class of IMU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Grade {
    /// A MEMS chip, as in a phone.
    #[default]
    Consumer,
    /// A calibrated MEMS module.
    Industrial,
    /// A unit whose gyros feel the Earth turn, and so find north.
    Tactical,
}

/// The errors of each axis, as standard deviations. A reading is the truth, scaled and mixed with the other
/// axes, plus a bias that walks, plus white noise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SensorErrors {
    /// The gyros' bias at the start.
    pub gyro_bias_dps: f64,
    /// How far it walks in a second.
    pub gyro_walk_dps: f64,
    /// How far the noise turns the attitude in an hour: the angle random walk.
    pub gyro_noise_deg: f64,
    /// The accelerometers' bias at the start.
    pub accel_bias_mps2: f64,
    /// How far it walks in a second.
    pub accel_walk_mps2: f64,
    /// How far the noise moves the velocity in an hour: the velocity random walk.
    pub accel_noise_mps: f64,
    /// The error of either sensor's scale, as a share.
    pub scale: f64,
    /// The share of one axis that shows in another.
    pub cross_axis: f64,
}

impl Grade {
    /// What a data sheet of this class says.
    pub fn errors(self) -> SensorErrors {
        let (gyro, accel, [scale, cross_axis]) = match self {
            Self::Consumer => ([0.2, 1e-3, 0.4], [0.1, 5e-4, 0.1], [5e-3, 2e-3]),
            Self::Industrial => ([0.02, 5e-5, 0.15], [0.02, 1e-4, 0.04], [1e-3, 5e-4]),
            Self::Tactical => ([1.0 / 3600.0, 2e-6, 0.05], [0.005, 2e-5, 0.02], [2e-4, 1e-4]),
        };
        let [gyro_bias_dps, gyro_walk_dps, gyro_noise_deg] = gyro;
        let [accel_bias_mps2, accel_walk_mps2, accel_noise_mps] = accel;
        SensorErrors {
            gyro_bias_dps,
            gyro_walk_dps,
            gyro_noise_deg,
            accel_bias_mps2,
            accel_walk_mps2,
            accel_noise_mps,
            scale,
            cross_axis,
        }
    }

    /// What a filter should expect of a unit that has been soldered, mounted and warmed up. The factors
    /// suit real logs of consumer units.
    pub fn errors_in_use(self) -> SensorErrors {
        let sheet = self.errors();
        SensorErrors {
            gyro_bias_dps: 2.5 * sheet.gyro_bias_dps,
            gyro_noise_deg: 1.25 * sheet.gyro_noise_deg,
            accel_bias_mps2: 5.0 * sheet.accel_bias_mps2,
            accel_walk_mps2: 2.0 * sheet.accel_walk_mps2,
            accel_noise_mps: 1.5 * sheet.accel_noise_mps,
            scale: 2.0 * sheet.scale,
            ..sheet
        }
    }
}

impl SensorErrors {
    /// The spectral density of the gyros' noise.
    pub fn gyro_noise_rad2ps(&self) -> f64 {
        self.gyro_noise_deg.to_radians().powi(2) / 3600.0
    }

    /// That of the accelerometers'.
    pub fn accel_noise_m2ps3(&self) -> f64 {
        self.accel_noise_mps.powi(2) / 3600.0
    }
}
