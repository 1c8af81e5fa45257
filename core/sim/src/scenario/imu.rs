//! A scenario's inertial measurement unit.

use lockloom_gnss::inertial::Grade;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An IMU at the antenna, in a vehicle that points along its velocity and does not roll.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Imu {
    /// Its class. The seed draws the errors of this unit from the class's.
    pub grade: Grade,
    /// Multiplies those errors; 0 makes it perfect.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub error_factor: f64,
    /// Readings a second.
    #[schemars(range(min = 5.0, max = 2000.0))]
    pub rate_hz: f64,
    /// Its roll, pitch and yaw in the vehicle.
    pub mounting_deg: [f64; 3],
    /// How late its time tags are.
    #[schemars(range(min = -3600.0, max = 3600.0))]
    pub delay_s: f64,
    /// Multiplies the gyros' readings, as a wrong unit or sign does.
    #[schemars(range(min = -100.0, max = 100.0))]
    pub gyro_factor: f64,
    /// What goes wrong with it on the way.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<ImuFailure>,
}

impl Default for Imu {
    fn default() -> Self {
        let (grade, mounting_deg, delay_s, failures) = Default::default();
        let (error_factor, rate_hz, gyro_factor) = (1.0, 100.0, 1.0);
        Self { grade, error_factor, rate_hz, mounting_deg, delay_s, gyro_factor, failures }
    }
}

/// A time in which an IMU misbehaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ImuFailure {
    /// Its start.
    #[schemars(range(min = 0.0))]
    pub from_s: f64,
    /// Its end; by default that of the scenario.
    #[schemars(range(min = 0.0))]
    pub to_s: Option<f64>,
    /// The log has no rows.
    pub gap: bool,
    /// The rows repeat the last sound one.
    pub stuck: bool,
    /// Added to the gyros.
    pub gyro_step_dps: [f64; 3],
    /// Added to the accelerometers.
    pub accel_step_mps2: [f64; 3],
}
