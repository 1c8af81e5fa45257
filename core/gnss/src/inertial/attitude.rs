//! Roll, pitch and yaw.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use crate::Vec3;
use crate::frames::Geodetic;

/// The rotation from north, east and down at a place to Earth-fixed axes.
pub fn ned_axes(position_m: Vec3) -> UnitQuaternion<f64> {
    let enu = Geodetic::from_ecef(position_m).enu_from_ecef().transpose();
    let columns = [enu.column(1).into(), enu.column(0).into(), -enu.column(2)];
    Rotation3::from_matrix_unchecked(Matrix3::from_columns(&columns)).into()
}

/// How a body lies to north, east and down: turned by the yaw, then by the pitch, then by the roll.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EulerAngles {
    /// The right side down is positive, from -180 to 180.
    pub roll_deg: f64,
    /// The nose up is positive, from -90 to 90.
    pub pitch_deg: f64,
    /// From north through east, from 0 to 360.
    pub yaw_deg: f64,
}

impl EulerAngles {
    /// Of the rotation from body axes to north, east and down.
    pub fn of(attitude: UnitQuaternion<f64>) -> Self {
        let (roll, pitch, yaw) = attitude.euler_angles();
        let yaw_deg = yaw.to_degrees().rem_euclid(360.0);
        Self { roll_deg: roll.to_degrees(), pitch_deg: pitch.to_degrees(), yaw_deg }
    }

    /// That rotation.
    pub fn rotation(self) -> UnitQuaternion<f64> {
        let [roll, pitch, yaw] = <[f64; 3]>::from(self).map(f64::to_radians);
        UnitQuaternion::from_euler_angles(roll, pitch, yaw)
    }
}

impl From<[f64; 3]> for EulerAngles {
    fn from([roll_deg, pitch_deg, yaw_deg]: [f64; 3]) -> Self {
        Self { roll_deg, pitch_deg, yaw_deg }
    }
}

impl From<EulerAngles> for [f64; 3] {
    fn from(angles: EulerAngles) -> Self {
        [angles.roll_deg, angles.pitch_deg, angles.yaw_deg]
    }
}
