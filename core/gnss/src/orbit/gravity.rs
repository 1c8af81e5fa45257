//! The forces on a satellite in the Earth-fixed frame.

use crate::Vec3;

// The constants of PZ-90.
const MU_M3PS2: f64 = 3.986_004_4e14;
const J2: f64 = 1.082_625_7e-3;
const RADIUS_M: f64 = 6_378_136.0;
const RATE_RADPS: f64 = 7.292_115e-5;

/// The acceleration of any satellite in the turning frame: gravity with the Earth's flattening,
/// and the centrifugal and Coriolis terms.
pub(crate) fn acceleration(position_m: Vec3, velocity_mps: Vec3) -> Vec3 {
    let radius_m2 = position_m.norm_squared();
    let central = MU_M3PS2 / (radius_m2 * radius_m2.sqrt());
    let oblate = 1.5 * J2 * central * RADIUS_M * RADIUS_M / radius_m2;
    let inward = central + oblate * (1.0 - 5.0 * position_m.z * position_m.z / radius_m2);
    let spin = Vec3::z() * RATE_RADPS;
    -position_m * inward
        - Vec3::z() * (2.0 * oblate * position_m.z)
        - spin.cross(&(spin.cross(&position_m) + velocity_mps * 2.0))
}
