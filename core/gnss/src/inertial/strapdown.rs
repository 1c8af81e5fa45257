//! The navigation equations in the Earth-fixed frame (Groves, section 5.3).

use nalgebra::UnitQuaternion;

use crate::frames::{ECCENTRICITY_SQUARED, FLATTENING, Geodetic, SEMI_MAJOR_M};
use crate::{EARTH_RATE_RADPS, Vec3};

/// The unit g.
pub const STANDARD_GRAVITY_MPS2: f64 = 9.806_65;

/// The Earth's rate of rotation, as a vector.
pub fn earth_rate_radps() -> Vec3 {
    Vec3::z() * EARTH_RATE_RADPS
}

/// Normal gravity of WGS 84, with the centrifugal part: Somigliana's formula, continued upwards to
/// second order in the height.
pub fn gravity_mps2(position_m: Vec3) -> Vec3 {
    const AT_EQUATOR_MPS2: f64 = 9.780_325_335_9;
    const SOMIGLIANA: f64 = 1.931_852_652_41e-3;
    /// The centrifugal acceleration at the equator over gravity there.
    const SPIN_RATIO: f64 = 3.449_786_506_84e-3;

    let place = Geodetic::from_ecef(position_m);
    let (sine2, height) = (place.lat_rad.sin().powi(2), place.height_m / SEMI_MAJOR_M);
    let ground_mps2 =
        AT_EQUATOR_MPS2 * (1.0 + SOMIGLIANA * sine2) / (1.0 - ECCENTRICITY_SQUARED * sine2).sqrt();
    let slope = 2.0 * (1.0 + FLATTENING + SPIN_RATIO - 2.0 * FLATTENING * sine2);
    let up = place.enu_from_ecef().row(2).transpose();
    -up * ground_mps2 * (1.0 - slope * height + 3.0 * height * height)
}

/// Where an IMU is, how it moves and how it is turned.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Strapdown {
    /// Earth-fixed.
    pub position_m: Vec3,
    /// Earth-fixed.
    pub velocity_mps: Vec3,
    /// From body to Earth-fixed axes.
    pub attitude: UnitQuaternion<f64>,
}

impl Strapdown {
    /// The state to start from.
    pub fn new(position_m: Vec3, velocity_mps: Vec3, attitude: UnitQuaternion<f64>) -> Self {
        Self { position_m, velocity_mps, attitude }
    }

    /// Moves on by `dt_s`, in which the angular rate ω and the specific force f are constant in body axes:
    /// Ċ = C [ω×] - [Ω×] C, and v̇ = C f + g - 2 Ω × v. Gravity changes so slowly that one value serves
    /// for many steps.
    pub fn advance(&mut self, rate_radps: Vec3, force_mps2: Vec3, dt_s: f64, gravity_mps2: Vec3) {
        let earth_radps = earth_rate_radps();
        let turn_rad = (rate_radps - self.attitude.inverse_transform_vector(&earth_radps)) * dt_s;
        // The force turns with the body, so its mean is that of the step's middle.
        let force_mps2 = self.attitude * (force_mps2 + turn_rad.cross(&force_mps2) / 2.0);
        let gained_mps =
            (force_mps2 + gravity_mps2 - 2.0 * earth_radps.cross(&self.velocity_mps)) * dt_s;
        self.position_m += (self.velocity_mps + gained_mps / 2.0) * dt_s;
        self.velocity_mps += gained_mps;
        self.attitude *= UnitQuaternion::from_scaled_axis(turn_rad);
        self.attitude.renormalize_fast();
    }
}
