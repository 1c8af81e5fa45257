//! The GLONASS orbit and clock (thesis (4.37) to (4.41), with the sign of J2 corrected).

use super::SatState;
use crate::ephemeris::GlonassEphemeris;
use crate::{GpsTime, Vec3};

// The constants of PZ-90.
const MU_M3PS2: f64 = 3.986_004_4e14;
const J2: f64 = 1.082_625_7e-3;
const RADIUS_M: f64 = 6_378_136.0;
const RATE_RADPS: f64 = 7.292_115e-5;

/// Good to 1 mm after 15 minutes.
const STEP_S: f64 = 60.0;
/// Bounds the work for a time that is days away, where the result is of no use anyway.
const MOST_STEPS: f64 = 2000.0;

pub(super) fn state(set: &GlonassEphemeris, time: GpsTime) -> SatState {
    let age_s = time - set.toe;
    let force = |p, v| acceleration(p, v) + Vec3::from(set.acceleration_mps2);
    let steps = (age_s.abs() / STEP_S).ceil().min(MOST_STEPS);
    let (mut p, mut v) = (Vec3::from(set.position_m), Vec3::from(set.velocity_mps));
    for _ in 0..steps as u32 {
        // One step of the classical Runge-Kutta method.
        let h = age_s / steps;
        let a1 = force(p, v);
        let v2 = v + a1 * (h / 2.0);
        let a2 = force(p + v * (h / 2.0), v2);
        let v3 = v + a2 * (h / 2.0);
        let a3 = force(p + v2 * (h / 2.0), v3);
        let v4 = v + a3 * h;
        let a4 = force(p + v3 * h, v4);
        p += (v + (v2 + v3) * 2.0 + v4) * (h / 6.0);
        v += (a1 + (a2 + a3) * 2.0 + a4) * (h / 6.0);
    }
    SatState {
        position_m: p,
        velocity_mps: v,
        acceleration_mps2: force(p, v),
        clock_s: set.gamma * age_s - set.tau_s,
        clock_rate: set.gamma,
    }
}

/// The acceleration of any satellite in the turning frame: gravity with the Earth's flattening,
/// and the centrifugal and Coriolis terms.
pub(super) fn acceleration(position_m: Vec3, velocity_mps: Vec3) -> Vec3 {
    let radius_m2 = position_m.norm_squared();
    let central = MU_M3PS2 / (radius_m2 * radius_m2.sqrt());
    let oblate = 1.5 * J2 * central * RADIUS_M * RADIUS_M / radius_m2;
    let inward = central + oblate * (1.0 - 5.0 * position_m.z * position_m.z / radius_m2);
    let spin = Vec3::z() * RATE_RADPS;
    -position_m * inward
        - Vec3::z() * (2.0 * oblate * position_m.z)
        - spin.cross(&(spin.cross(&position_m) + velocity_mps * 2.0))
}
